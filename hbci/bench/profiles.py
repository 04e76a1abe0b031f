"""Calibrates on one run of a person, and tests on their others."""

from collections.abc import Sequence
from dataclasses import replace

from hbci.bench.cases import Case
from hbci.bench.sweep import CaseResult, judge_recording
from hbci.calibration.fit import calibrate
from hbci.errors import HbciError
from hbci.settings import Settings


def pairings(cases: Sequence[Case]) -> list[tuple[Case, list[Case]]]:
    pairs = [(case, [other for other in cases if other.person == case.person and other is not case]) for case in cases]
    if not any(others for _, others in pairs):
        raise HbciError("this needs two or more runs of a person; put sub-NAME in each file's name")
    return [pair for pair in pairs if pair[1]]


def try_profile(trained_on: Case, others: Sequence[Case], grid: Sequence[Settings]) -> list[CaseResult]:
    """Each other run's outcomes: first the grid's first setting with no profile, then every setting with it."""
    profile, _ = calibrate([trained_on.load()], grid[0])
    results = []
    for case in others:
        run = case.load()
        bare, fitted = judge_recording(case, run, grid[:1], None), judge_recording(case, run, grid, profile)
        results.append(
            replace(fitted, name=f"{case.name} from {trained_on.name}", outcomes=[*bare.outcomes, *fitted.outcomes])
        )
    return results
