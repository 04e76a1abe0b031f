"""Pools a sweep's results into rows, and compares the gates across people and at equal false rates."""

import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from hbci.bench.estimates import Estimate, Source, friedman, wilcoxon
from hbci.bench.sweep import CaseResult, Outcome, blocked_shares
from hbci.calibration.scoring import Measures, Tally
from hbci.core.settings import Settings
from hbci.gates.catalog import gate_label, uses_lead

_SHIFTED = ("hit_pct", "wrong_pct", "median_latency_s", "false_per_min")
RATES = (0.1, 0.3, 1.0, 3.0)  # false commands a minute


@dataclass(frozen=True)
class Row:
    settings: Settings
    measures: Measures
    people: dict[str, Measures]
    calibrated: bool = False

    @property
    def identity(self) -> dict[str, str | float | None]:
        """What a sweep varies; None where the detector has no use for it."""
        settings, adaptive = self.settings, self.settings.detector == "adaptive"
        return {
            "detector": settings.detector,
            "gate": gate_label(settings.gate),
            "hold": None if adaptive and not uses_lead(settings.gate) else settings.hold,
            "profile": self.calibrated,
            "threshold": settings.threshold,
            "false_rate": settings.false_rate if adaptive else None,
        }

    @property
    def detection(self) -> str:
        """The setting in words, without its gate."""
        return self.described()

    def described(self, without: Container[str] = ()) -> str:
        numbers = {key: value for key, value in self.identity.items() if isinstance(value, float)}
        parts = [f"{key.replace('_', '-')} {value:g}" for key, value in numbers.items() if key not in without]
        return ", ".join([self.settings.detector, *parts, *["profile"] * self.calibrated])


@dataclass(frozen=True)
class Comparison:
    detection: str
    measure: str
    test: str
    between: str
    people: int
    statistic: float
    p: float


def summarise(results: Sequence[CaseResult], grid: Sequence[Settings], calibrated_from: float = math.inf) -> list[Row]:
    rows = []
    for index, settings in enumerate(grid):
        people = {
            person: _measure([result.outcomes[index] for result in results if result.person == person], settings)
            for person in dict.fromkeys(result.person for result in results)
        }
        measures = _measure([result.outcomes[index] for result in results], settings)
        if rates := [rate for person in people.values() if (rate := person.get("itr_bits_per_min")) is not None]:
            measures |= {"itr_bits_per_min": fmean(rates), "itr_max_bits_per_min": max(rates)}  # as in the gating paper
        rows.append(Row(settings, measures, people, index >= calibrated_from))
    return rows


def _measure(outcomes: Sequence[Outcome], settings: Settings) -> Measures:
    measures = Tally.total(outcome.tally for outcome in outcomes).measures(settings)
    measures |= blocked_shares(outcome.steps for outcome in outcomes)
    if settings.wake:
        measures["false_wakes"] = sum(outcome.false_wakes or 0 for outcome in outcomes)
    by_shift = zip(*(outcome.shifted for outcome in outcomes), strict=True)
    shifts = [Tally.total(tallies).measures(settings) for tallies in by_shift]
    for key in _SHIFTED:
        if values := [value for shift in shifts if (value := shift.get(key)) is not None]:
            measures[f"shifted_{key}"] = fmean(values)
            measures[f"shifted_{key}_min"], measures[f"shifted_{key}_max"] = min(values), max(values)
    return measures


def tally_estimates(source: Source, tally: Tally) -> list[Estimate]:
    return [
        *source.share("Hits", len(tally.hit_latencies), tally.trials),
        *source.share("Wrong", tally.wrong, tally.trials),
        *source.median("Latency, s", tally.hit_latencies),
        *source.rate("False commands a minute", tally.false, tally.idle_seconds / 60),
    ]


def sweep_estimates(results: Sequence[CaseResult], rows: Sequence[Row]) -> list[Estimate]:
    estimates = []
    for index, row in enumerate(rows):
        for person in row.people:
            tally = Tally.total(result.outcomes[index].tally for result in results if result.person == person)
            estimates += tally_estimates(Source(f"{row.detection}, gate {row.identity['gate']}", person), tally)
    return estimates


def compare_gates(rows: Sequence[Row], measures: Sequence[str]) -> list[Comparison]:
    """Test across people: Friedman over the gates; Wilcoxon for each against gate A, and against itself shifted."""
    comparisons = []
    for detection in dict.fromkeys(row.detection for row in rows):
        gates = {gate_label(row.settings.gate): row.people for row in rows if row.detection == detection}
        for measure in measures:
            columns = {gate: [person.get(measure) for person in people.values()] for gate, people in gates.items()}
            contests = [("Friedman", ", ".join(gates), list(columns.values()))]
            for gate in (gate for gate in gates if gate != "A"):
                shifted = [person.get(f"shifted_{measure}") for person in gates[gate].values()]
                contests.append(("Wilcoxon", f"{gate}, {gate} shifted", [columns[gate], shifted]))
                if "A" in gates:
                    contests.append(("Wilcoxon", f"{gate}, A", [columns[gate], columns["A"]]))
            for test, between, table in contests:
                complete = [[v for v in person if v is not None] for person in zip(*table, strict=True)]
                values = list(zip(*(person for person in complete if len(person) == len(table)), strict=True))
                if values and (result := friedman(values) if test == "Friedman" else wilcoxon(*values)):
                    comparisons.append(Comparison(detection, measure, test, between, len(values[0]), *result))
    return comparisons


@dataclass(frozen=True)
class Curve:
    """One gate's hits by false rate as the threshold is swept, which shows if it does more than a threshold would."""

    detection: str
    gate: str
    shifted: bool
    false_per_min_min: float
    false_per_min_max: float
    hit_pct_max: float
    hit_pct: dict[str, float | None]  # by false rate; None where the curve does not reach it


def equal_rate_curves(rows: Sequence[Row]) -> list[Curve]:
    """One curve for each swept setting. There are none unless the recordings have both gazes and idle time."""
    sweeps: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        detection = row.described(without=("false_rate", "threshold"))
        sweeps.setdefault((detection, str(row.identity["gate"])), []).append(row)
    curves = []
    for (detection, gate), sweep in sweeps.items():
        for prefix in ("", "shifted_"):
            pairs = (map(row.measures.get, (f"{prefix}false_per_min", f"{prefix}hit_pct")) for row in sweep)
            points = [(false, hits) for false, hits in pairs if false is not None and hits is not None]
            if len(points) > 1:
                at_rates = {f"{rate:g}": hits_at(rate, points) for rate in RATES}
                falses, hit_shares = zip(*points, strict=True)
                curves.append(Curve(detection, gate, bool(prefix), min(falses), max(falses), max(hit_shares), at_rates))
    return curves


def hits_at(rate: float, points: Iterable[tuple[float, float]]) -> float | None:
    """Interpolate the hits at a false rate between the two nearest (false rate, hits), and never beyond the last."""
    best = dict(sorted(points))  # of the points at one false rate, that with the most hits
    return float(np.interp(rate, list(best), list(best.values()))) if min(best) <= rate <= max(best) else None
