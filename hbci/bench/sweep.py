"""Runs every case under every setting, each beside its own gate shifted in time."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from hbci.bench.cases import Case
from hbci.calibration.labels import check_labels
from hbci.calibration.scoring import Measures, Tally, decide, score
from hbci.commands.machine import CommandMachine
from hbci.commands.types.events import PASS, Commanded, Reading, State, Verdict
from hbci.control.replay import replay
from hbci.core.errors import HbciError
from hbci.core.plugins import Factory, registered
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.core.spans import Span
from hbci.gates.catalog import uses_detector, uses_lead
from hbci.inputs.files.recording import Labelled, Recording

SHIFTS = 5
T = TypeVar("T")
# s that are not counted: after the eyes close, after they open, and at the start of a recording.
_CLOSING, _OPENING, _STARTING = 2.0, 3.0, 5.0

Steps = Counter[tuple[str, bool]]  # by (closed, open or gaze; whether blocked)


@dataclass(frozen=True)
class Outcome:
    """One case under one setting."""

    tally: Tally
    shifted: tuple[Tally, ...]  # empty for gate A, which has nothing to shift
    commands: tuple[Commanded, ...]
    false_wakes: int | None  # None without a wake pattern
    steps: Steps


@dataclass(frozen=True)
class CaseResult:
    name: str
    person: str
    seconds: float
    spans: Sequence[Span]
    outcomes: Sequence[Outcome]  # one per setting
    warnings: Sequence[str]


def in_parallel(
    work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], *, jobs: int = -1, dask: str | None = None
) -> Iterator[T]:
    """Run the tasks, and yield results in order. Dask workers need hbci, and the files at the same paths."""
    with ExitStack() as stack:
        if dask:
            stack.enter_context(_dask_client(dask))
            stack.enter_context(parallel_config(backend="dask", wait_for_workers_timeout=10))
        parallel = Parallel(n_jobs=jobs if dask or len(tasks) > 1 else 1, return_as="generator", max_nbytes=None)
        try:
            yield from parallel(delayed(_on_one_thread)(dict(registered), work, *task) for task in tasks)
        except TimeoutError:
            raise HbciError(f"the Dask cluster at {dask} has no workers; start some with `dask worker`") from None


def _on_one_thread(plugins: dict[tuple[str, str], Factory], work: Callable[..., T], *arguments: Any) -> T:
    registered.update(plugins)  # another process knows only those that are installed
    with threadpool_limits(1):
        return work(*arguments)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise HbciError('--dask needs the dask extra: pip install ".[dask]"') from None
    try:
        return Client(address, timeout=5)
    except (OSError, ValueError, RuntimeError) as error:
        raise HbciError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def run_case(case: Case, grid: Sequence[Settings], profile: Profile | None = None) -> CaseResult:
    return judge_recording(case, case.load(), grid, profile)


def judge_recording(case: Case, run: Labelled, grid: Sequence[Settings], profile: Profile | None) -> CaseResult:
    recording, spans = run
    warnings, analyses = check_labels(recording, spans, grid[0]), _Analyses(recording, profile)
    # Any run holds its detector's readings, so those that must be made anyway come first.
    ordered = sorted(grid, key=lambda settings: (not uses_detector(settings.gate), settings.gate == "a"))
    outcomes = {settings: _judge(analyses.readings(settings), spans, settings) for settings in ordered}
    return CaseResult(case.name, case.person, recording.seconds, spans, [outcomes[s] for s in grid], warnings)


class _Analyses:
    """Caches each detector's and gate's readings. No detector sees a gate, and most gates see no detector."""

    def __init__(self, recording: Recording, profile: Profile | None) -> None:
        self._recording, self._profile = recording, profile
        self._detections: dict[Settings, list[Reading]] = {}
        self._verdicts: dict[Settings | tuple[str, float], list[Verdict]] = {}

    def readings(self, settings: Settings) -> list[Reading]:
        detector, lead = replace(settings, gate="a"), settings.hold * uses_lead(settings.gate)
        gate = settings if uses_detector(settings.gate) else (settings.gate, lead)
        if detector not in self._detections or (gate not in self._verdicts and settings.gate != "a"):
            events = replay(self._recording, settings, self._profile)
            readings = [event for event in events if isinstance(event, Reading)]
            self._detections[detector], self._verdicts[gate] = readings, [reading.verdict for reading in readings]
        readings = self._detections[detector]
        verdicts = self._verdicts.get(gate) or [PASS] * len(readings)
        return [replace(reading, verdict=verdict) for reading, verdict in zip(readings, verdicts, strict=True)]


def _judge(readings: Sequence[Reading], spans: Sequence[Span], settings: Settings) -> Outcome:
    decisions = decide(readings, settings)
    shares = [] if settings.gate == "a" else [(index + 1) / (SHIFTS + 1) for index in range(SHIFTS)]
    return Outcome(
        score(spans, decisions),
        tuple(score(spans, decide(shift_gate(readings, share), settings)) for share in shares),
        tuple(decision for decision in decisions if isinstance(decision, Commanded)),
        count_false_wakes(readings, spans, settings) if settings.wake else None,
        count_steps(readings, spans, settings.freqs),
    )


def shift_gate(readings: Sequence[Reading], share: float) -> list[Reading]:
    """Rotate the verdicts by a share of the recording: as many pass, as patchily, but they know nothing."""
    clean = [reading.verdict for reading in readings if not reading.trouble]
    cut = round(share * len(clean))
    verdicts = iter(clean[cut:] + clean[:cut])
    return [reading if reading.trouble else replace(reading, verdict=next(verdicts)) for reading in readings]


def count_false_wakes(readings: Sequence[Reading], spans: Sequence[Span], settings: Settings) -> int:
    """Count the wakings during idle spans, with control put back to sleep after each."""
    machine, wakes = CommandMachine(settings.targets, settings.wake_pattern), 0
    machine.arm(0.0)
    machine.sleep(0.0)
    for reading in readings:
        machine.step(reading)
        if machine.state is not State.ASLEEP:
            wakes += any(span.freq is None and span.onset <= reading.t < span.end for span in spans)
            machine.sleep(reading.t)
    return wakes


def count_steps(readings: Sequence[Reading], spans: Sequence[Span], freqs: Sequence[float]) -> Steps:
    """Count the steps that the gate blocks and passes. Those with bad EEG are left out, as no command rests on them."""
    clean = [reading for reading in readings if not reading.trouble]
    times, steps, open_from = [reading.t for reading in clean], Steps(), _STARTING
    for span in spans:
        if span.condition == "closed":
            kind, start, open_from = "closed", span.onset + _CLOSING, max(open_from, span.end + _OPENING)
        elif span.freq is None:
            kind, start = "open", max(span.onset, open_from)
        else:
            kind, start = "gaze", span.onset
        verdicts = [reading.verdict for reading in clean[bisect_left(times, start) : bisect_left(times, span.end)]]
        target = freqs.index(span.freq) if span.freq in freqs else None
        steps.update((kind, bool(each.objection if target is None else each.against(target))) for each in verdicts)
    return steps


def blocked_shares(counts: Iterable[Steps]) -> Measures:
    steps = sum(counts, Steps())
    return {
        f"{kind}_blocked_pct": 100 * steps[kind, True] / total
        for kind in ("closed", "open", "gaze")
        if (total := steps[kind, True] + steps[kind, False])
    }
