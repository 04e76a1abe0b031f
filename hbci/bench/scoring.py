"""Scores decisions against labels. docs/benchmarks.md defines each measure."""

import statistics
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields

from hbci.bench.statistics import bits_per_selection, poisson_interval
from hbci.commands.events import Commanded, Decision, Rejected, State, StateChanged
from hbci.recordings.labels import Span

ECHO_SECONDS = 2.5  # a command this soon after its own gaze is late, not false

Measures = dict[str, float | None]


@dataclass
class Tally:
    """Counts that add up across recordings."""

    trials: int = 0
    wrong: int = 0
    rejected: int = 0  # undecided trials in which a candidate was held back
    idle_seconds: float = 0.0
    false: int = 0
    hit_latencies: list[float] = field(default_factory=list)
    decision_times: list[float] = field(default_factory=list)
    validations: list[int] = field(default_factory=list)  # per decided trial
    confusion: Counter[tuple[float | None, float | None]] = field(default_factory=Counter)  # (label, command)

    @classmethod
    def total(cls, tallies: Iterable["Tally"]) -> "Tally":
        result = cls()
        for tally in tallies:
            for item in fields(cls):
                setattr(result, item.name, getattr(result, item.name) + getattr(tally, item.name))
        return result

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


def score(spans: Sequence[Span], decisions: Sequence[Decision]) -> Tally:
    commands, validations = _commands_with_validations(decisions)
    times = [command.t for command in commands]
    rejections = [decision.t for decision in decisions if isinstance(decision, Rejected)]
    tally, previous = Tally(), Span(0.0, 0.0, None)
    for span in spans:
        echo_until = previous.end + ECHO_SECONDS if previous.freq != span.freq else 0.0
        inside = [
            index
            for index in range(bisect_left(times, span.onset), bisect_left(times, span.end))
            if commands[index].freq != previous.freq or times[index] >= echo_until
        ]
        previous = span
        if span.freq is None:
            tally.idle_seconds += span.duration
            tally.false += len(inside)
            tally.confusion.update((None, commands[index].freq) for index in inside)
            continue
        tally.trials += 1
        tally.confusion[span.freq, commands[inside[0]].freq if inside else None] += 1
        if not inside:
            tally.rejected += bisect_left(rejections, span.end) > bisect_left(rejections, span.onset)
            continue
        first = commands[inside[0]]
        tally.decision_times.append(first.t - span.onset)
        tally.validations.append(validations[inside[0]])
        if first.freq == span.freq:
            tally.hit_latencies.append(first.t - span.onset)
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
