"""The fault benchmark's results."""

import math
import statistics
from collections.abc import Sequence

from hbci.bench.estimates import Source
from hbci.bench.faults.plan import Fault
from hbci.bench.faults.runner import FaultResult
from hbci.bench.results import Results
from hbci.bench.tables import aligned


def results_of(results: Sequence[FaultResult]) -> Results:
    lines = ["Seconds from each fault until the EMULATED vehicle stood still", aligned(summary_table(results))]
    failed = [result for result in results if result.failure]
    for case, failure in ((result.case, result.failure) for result in failed):
        lines.append(f"FAILED {case.fault.value.name}, {case.vehicle} on {case.link}, {case.mode} mode: {failure}")
    if false_starts := sum(result.false_starts for result in results):
        lines.append(
            f"{false_starts} runs faulted before their own fault came, and were started again; try fewer --jobs"
        )
    lines.append(f"{len(results) - len(failed)} of {len(results)} cases passed\n")
    estimates = []
    for fault, vehicle in dict.fromkeys((result.case.fault, result.case.vehicle) for result in results):
        own = [result for result in results if (result.case.fault, result.case.vehicle) == (fault, vehicle)]
        source, times = Source(fault.value.name, vehicle), (result.stopped_after for result in own)
        estimates += source.median("Time to stop, s", [time for time in times if not math.isnan(time)])
        estimates += source.share("Passed", sum(not result.failure for result in own), len(own))
    return Results("faults", "Time to stop after a fault", "\n".join(lines), estimates, True, unit="vehicles")


def summary_table(results: Sequence[FaultResult]) -> list[list[str]]:
    table = [["Fault", "Cases", "Passed", "Median s", "Worst s", "Limit s"]]
    for fault in Fault:
        if own := [result for result in results if result.case.fault is fault]:
            times = [result.stopped_after for result in own if not math.isnan(result.stopped_after)] or [math.nan]
            counts = [str(len(own)), str(sum(not result.failure for result in own))]
            seconds = (statistics.median(times), max(times), fault.value.deadline)
            table.append([fault.value.name, *counts, *(f"{value:.2f}" for value in seconds)])
    return table
