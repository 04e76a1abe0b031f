"""Runs every case under every setting, each beside its own gate shifted in time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from hbci.bench.cases import Case, check_labels
from hbci.bench.scoring import Tally, score
from hbci.commands.events import Commanded, Decision
from hbci.commands.machine import CommandMachine
from hbci.commands.reading import Reading
from hbci.control.replay import replay
from hbci.recordings.labels import Span
from hbci.settings import Settings

SHIFTS = 5


@dataclass(frozen=True)
class Outcome:
    """One case under one setting."""

    tally: Tally
    shifted: tuple[Tally, ...]  # empty for gate A, which has nothing to shift
    commands: tuple[Commanded, ...]


@dataclass(frozen=True)
class CaseResult:
    name: str
    person: str
    spans: Sequence[Span]
    outcomes: Sequence[Outcome]  # one per setting
    warnings: Sequence[str]


def sweep(cases: Sequence[Case], grid: Sequence[Settings], *, jobs: int = -1) -> Iterator[CaseResult]:
    """Results in the order of `cases`, as each is ready."""
    parallel = Parallel(n_jobs=jobs if len(cases) > 1 else 1, return_as="generator")
    yield from parallel(delayed(run_case)(case, grid) for case in cases)


def run_case(case: Case, grid: Sequence[Settings]) -> CaseResult:
    with threadpool_limits(1):
        recording, spans = case.load()
        warnings = check_labels(recording, spans, grid[0])
        outcomes = []
        for settings in grid:
            events = list(replay(recording, settings))
            readings = [event for event in events if isinstance(event, Reading)]
            decisions = [event for event in events if not isinstance(event, Reading)]
            shares = [] if settings.gate == "a" else [(index + 1) / (SHIFTS + 1) for index in range(SHIFTS)]
            shifted = tuple(score(spans, decide(shift_gate(readings, share), settings)) for share in shares)
            commands = tuple(decision for decision in decisions if isinstance(decision, Commanded))
            outcomes.append(Outcome(score(spans, decisions), shifted, commands))
    return CaseResult(case.name, case.person, spans, outcomes, warnings)


def shift_gate(readings: Sequence[Reading], share: float) -> list[Reading]:
    """Rotate the verdicts by a share of the recording: as many pass, as patchily, but they know nothing."""
    clean = [reading.verdict for reading in readings if not reading.trouble]
    cut = round(share * len(clean))
    verdicts = iter(clean[cut:] + clean[:cut])
    return [reading if reading.trouble else replace(reading, verdict=next(verdicts)) for reading in readings]


def decide(readings: Sequence[Reading], settings: Settings) -> list[Decision]:
    machine = CommandMachine(settings.targets)
    return machine.arm(0.0) + [decision for reading in readings for decision in machine.step(reading)]
