"""Scores decisions against labels. docs/benchmarks.md defines each measure."""

import math
import statistics
from bisect import bisect_left
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from scipy import stats

from hbci.commands.machine import CommandMachine
from hbci.commands.types.events import Commanded, Decision, Held, Reading, Rejected, Released, State, StateChanged
from hbci.core.settings import Settings
from hbci.core.spans import Span

ECHO_SECONDS = 2.5  # a command this soon after its own gaze is late, not false
_MISTAKE = 2  # hits that a wrong or false command outweighs

Measures = dict[str, float | None]


class Gaze(NamedTuple):
    """One scored trial."""

    freq: float
    duration: float  # s
    latency: float  # s until its command; infinite if it gave none, or a wrong one first


@dataclass
class Tally:
    """Counts that add up across recordings."""

    trials: int = 0
    wrong: int = 0
    rejected: int = 0  # undecided trials in which a candidate was held back
    idle_seconds: float = 0.0
    false: int = 0
    hit_latencies: list[float] = field(default_factory=list)
    gazes: list[Gaze] = field(default_factory=list)
    decision_times: list[float] = field(default_factory=list)
    validations: list[int] = field(default_factory=list)  # per decided trial
    driving_seconds: float = 0.0  # from each hit to the end of its gaze
    held_seconds: float = 0.0  # the part of that in which hold-to-drive would move
    stop_times: list[float] = field(default_factory=list)  # from a held gaze's end to its last motion
    confusion: Counter[tuple[float | None, float | None]] = field(default_factory=Counter)  # (label, command)

    @classmethod
    def total(cls, tallies: Iterable["Tally"]) -> "Tally":
        result = cls()
        for tally in tallies:
            for item in fields(cls):
                setattr(result, item.name, getattr(result, item.name) + getattr(tally, item.name))
        return result

    @property
    def merit(self) -> int:
        """The hits, less the cost of the mistakes; for choosing between two ways of deciding on the same spans."""
        return len(self.hit_latencies) - _MISTAKE * (self.wrong + self.false)

    @property
    def mean_latency(self) -> float:
        """The hits' mean latency in seconds, rounded as it is reported; NaN with no hits."""
        return round(statistics.fmean(self.hit_latencies), 2) if self.hit_latencies else math.nan

    def described(self) -> str:
        speed = f" in {self.mean_latency:.2f} s" if self.hit_latencies else ""
        return f"{len(self.hit_latencies)} of {self.trials} hits{speed}, {self.wrong} wrong, {self.false} false"

    def measures(self, settings: Settings) -> Measures:
        return self.trial_measures(len(settings.freqs)) | self.idle_measures(settings.step)

    def trial_measures(self, targets: int) -> Measures:
        if not self.trials:
            return {}
        hits, decided = len(self.hit_latencies), len(self.decision_times)
        false_positive_rate = self.wrong / (self.wrong + self.trials)
        time_to_decide = statistics.fmean(self.decision_times) if decided else None
        bits = bits_per_selection(hits / decided, targets) * decided / self.trials if decided else 0.0
        return {
            "trials": self.trials,
            "hit_pct": 100 * hits / self.trials,
            "wrong_pct": 100 * self.wrong / self.trials,
            "median_latency_s": statistics.median(self.hit_latencies) if hits else None,
            "specificity_pct": 100 * (1 - false_positive_rate),
            "ppv_pct": 100 * hits / decided if decided else None,
            "false_positive_rate": false_positive_rate,
            "itr_bits_per_min": 60 * bits / time_to_decide if time_to_decide else 0.0,
            "time_to_decide_s": time_to_decide,
            "validations_per_trial": statistics.fmean(self.validations) if decided else None,
            "revalidated_trials": sum(count > 1 for count in self.validations),
            "rejected_trials": self.rejected,
            "held_pct": 100 * self.held_seconds / self.driving_seconds if self.driving_seconds else None,
            "stop_median_s": statistics.median(self.stop_times) if self.stop_times else None,
            "stop_p95_s": sorted(self.stop_times)[int(0.95 * len(self.stop_times))] if self.stop_times else None,
        }

    def idle_measures(self, step: float) -> Measures:
        if not self.idle_seconds:
            return {}
        minutes = self.idle_seconds / 60
        low, high = poisson_interval(self.false)
        return {
            "idle_min": minutes,
            "false": self.false,
            "false_per_min": self.false / minutes,
            "false_per_min_low": low / minutes,
            "false_per_min_high": high / minutes,
            "idle_share_pct": 100 * self.false * step / self.idle_seconds,
        }


def decide(readings: Sequence[Reading], settings: Settings) -> list[Decision]:
    """Run the state machine over the readings, with control awake throughout."""
    machine = CommandMachine(settings.targets)
    return machine.arm(0.0) + [decision for reading in readings for decision in machine.step(reading)]


def score(spans: Sequence[Span], decisions: Sequence[Decision], only: Container[Span] | None = None) -> Tally:
    commands, validations = _commands_with_validations(decisions)
    times = [command.t for command in commands]
    rejections = [decision.t for decision in decisions if isinstance(decision, Rejected)]
    holds = _holds(decisions)
    tally, previous = Tally(), Span(0.0, 0.0, None)
    for span in spans:
        echo_until = previous.end + ECHO_SECONDS if previous.freq != span.freq else 0.0
        inside = [
            index
            for index in range(bisect_left(times, span.onset), bisect_left(times, span.end))
            if commands[index].freq != previous.freq or times[index] >= echo_until
        ]
        previous = span
        if only is not None and span not in only:
            continue
        if span.freq is None:
            tally.idle_seconds += span.duration
            tally.false += len(inside)
            tally.confusion.update((None, commands[index].freq) for index in inside)
            continue
        tally.trials += 1
        first = commands[inside[0]] if inside else None
        tally.confusion[span.freq, first.freq if first else None] += 1
        latency = first.t - span.onset if first and first.freq == span.freq else math.inf
        tally.gazes.append(Gaze(span.freq, span.duration, latency))
        if not first:
            tally.rejected += bisect_left(rejections, span.end) > bisect_left(rejections, span.onset)
            continue
        tally.decision_times.append(first.t - span.onset)
        tally.validations.append(validations[inside[0]])
        if first.freq == span.freq:
            tally.hit_latencies.append(latency)
            _score_hold(tally, span, first.t, holds.get(first.freq, []))
        else:
            tally.wrong += 1
    return tally


def _commands_with_validations(decisions: Sequence[Decision]) -> tuple[list[Commanded], list[int]]:
    commands, validations, refusals = [], [], 0
    for decision in decisions:
        if isinstance(decision, StateChanged) and decision.state is State.IDLE:
            refusals = 0
        elif isinstance(decision, Rejected):
            refusals += 1
        elif isinstance(decision, Commanded):
            commands.append(decision)
            validations.append(refusals + 1)
    return commands, validations


def _holds(decisions: Sequence[Decision]) -> dict[float, list[tuple[float, float, float]]]:
    """Per target, each stretch of hold-to-drive: (its command's time, start, end)."""
    holds: dict[float, list[tuple[float, float, float]]] = {}
    command, start = None, None
    for decision in decisions:
        if isinstance(decision, Commanded):
            command, start = decision, decision.t
        elif isinstance(decision, Held) and start is None:
            start = decision.t
        elif isinstance(decision, Released) and command and start is not None:
            holds.setdefault(command.freq, []).append((command.t, start, decision.t))
            start = None
    if command and start is not None and decisions[-1].t > start:  # the recording ended first
        holds.setdefault(command.freq, []).append((command.t, start, decisions[-1].t))
    return holds


def _score_hold(tally: Tally, span: Span, hit_at: float, holds: Sequence[tuple[float, float, float]]) -> None:
    own = [(start, end) for commanded_at, start, end in holds if hit_at <= commanded_at < span.end]
    tally.driving_seconds += span.end - hit_at
    tally.held_seconds += sum(max(0.0, min(end, span.end) - start) for start, end in own)
    if own and own[-1][1] > span.end:
        tally.stop_times.append(own[-1][1] - span.end)


def poisson_interval(count: int) -> tuple[float, float]:
    """The exact (Garwood) 95% interval for the mean behind a count."""
    return float(stats.gamma.ppf(0.025, count)) if count else 0.0, float(stats.gamma.ppf(0.975, count + 1))


def bits_per_selection(accuracy: float, targets: int) -> float:
    """Wolpaw's formula; 0 at or below chance."""
    if targets < 2 or accuracy <= 1 / targets:
        return 0.0
    errors = (1 - accuracy) * math.log2((1 - accuracy) / (targets - 1)) if accuracy < 1 else 0.0
    return math.log2(targets) + accuracy * math.log2(accuracy) + errors
