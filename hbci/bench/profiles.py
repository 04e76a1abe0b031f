"""Calibrates on one run of a person, and tests on their others."""

from collections.abc import Sequence
from dataclasses import replace

from hbci.bench.cases import Case
from hbci.bench.sweep import CaseResult, judge_recording
from hbci.calibration.fit import calibrate
from hbci.core.errors import HbciError
from hbci.core.settings import Settings
from hbci.gates.trained.catalog import systems_in


def pairings(cases: Sequence[Case]) -> list[tuple[Case, list[Case]]]:
    pairs = [(case, [other for other in cases if other.person == case.person and other is not case]) for case in cases]
    if not any(others for _, others in pairs):
        raise HbciError("this needs two or more runs of a person; put sub-NAME in each file's name")
    return [pair for pair in pairs if pair[1]]


def baseline(grid: Sequence[Settings]) -> Settings:
    """The first setting, as it can be run with no profile."""
    return replace(grid[0], gate="a") if systems_in(grid[0].gate) else grid[0]


def try_profile(trained_on: Case, others: Sequence[Case], grid: Sequence[Settings]) -> list[CaseResult]:
    """Each other run's outcomes: first the baseline's, then every setting with it."""
    every_gate = replace(grid[0], gate="+".join(settings.gate for settings in grid))
    profile, _ = calibrate([trained_on.load()], every_gate, tests_gates=False)
    results = []
    for case in others:
        run = case.load()
        bare, fitted = judge_recording(case, run, [baseline(grid)], None), judge_recording(case, run, grid, profile)
        outcomes = [*bare.outcomes, *fitted.outcomes]
        results.append(replace(fitted, name=f"{case.name} from {trained_on.name}", outcomes=outcomes))
    return results
