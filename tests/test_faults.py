import math
from dataclasses import replace

from support import posix_only

from hbci.bench.faults.plan import VEHICLES, Fault, plan_cases
from hbci.bench.faults.runner import run_cases


def test_the_plan_is_seeded_and_puts_every_fault_on_every_vehicle():
    assert plan_cases(65) == plan_cases(65) != plan_cases(65, seed=1)
    assert len({(case.fault, case.vehicle) for case in plan_cases(65)}) == len(Fault) * len(VEHICLES)


@posix_only
def test_each_fault_stops_a_moving_vehicle_and_it_stays_stopped():
    """Deadlines are the benchmark's business; a busy test machine may miss them."""
    cases = [replace(plan_cases(65)[5 * index + index % 5], mode="latched") for index in range(len(Fault))]
    for result in list(run_cases(cases, at_once=3)):
        if "never moved" in result.failure:  # starved before its fault came, it rightly stopped; so try it alone
            (result,) = run_cases([result.case], at_once=1)
        assert not result.failure or "it took" in result.failure, result
        assert not math.isnan(result.stopped_after) and result.stopped_after < 1.2, result
