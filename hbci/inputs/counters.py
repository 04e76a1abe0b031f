"""Finds lost samples from a board's packet counter. Each board counts in its own way."""

from dataclasses import dataclass

import numpy as np

from hbci.core.arrays import Floats
from hbci.inputs.source import Chunk

_MOST_FILLED = 2.0  # s; a larger jump is as likely a counter restarting, and either way ends a window


@dataclass(frozen=True)
class CounterRule:
    period: int  # the counter's range
    step: int = 1
    samples: int = 1  # that share one value
    ignored: tuple[int, ...] = ()  # values that some firmware skips, or uses for other things


_MUSES = ("muse-2", "muse-s", "muse-2016", "muse-2-bled", "muse-s-bled", "muse-2016-bled")
RULES = {
    **dict.fromkeys(["synthetic", "cyton"], CounterRule(256)),
    "cyton-daisy": CounterRule(256, step=2),
    **dict.fromkeys(["ganglion", "ganglion-native"], CounterRule(100, samples=2, ignored=(0,))),
    **dict.fromkeys(_MUSES, CounterRule(65536, samples=12)),
    "unicorn": CounterRule(2**24),
}


class LossCounter:
    """Counts the samples missing between packets. With no rule it counts none, and only the clock can reveal loss."""

    def __init__(self, rule: CounterRule | None, fs: float) -> None:
        self._rule, self._most = rule, round(_MOST_FILLED * fs)
        self._last = np.nan

    def fill(self, samples: Floats, counters: Floats) -> Chunk:
        return with_gaps(samples, self.missing_before(counters))

    def missing_before(self, counters: Floats) -> Floats:
        if self._rule is None or not counters.size:
            return np.zeros(len(counters))
        rule, values = self._rule, np.concatenate([[self._last], counters])
        self._last = counters[-1]
        steps = np.nan_to_num(np.diff(values), nan=0, posinf=0, neginf=0)
        missed = steps % rule.period // rule.step - 1
        is_restart = missed > 2**40
        missed[np.isin(values[1:], rule.ignored) | np.isin(values[:-1], rule.ignored) | is_restart] = 0
        return np.asarray(np.clip(missed * rule.samples, 0, self._most))


def with_gaps(samples: Floats, missing_before: Floats, age: float = 0.0) -> Chunk:
    """Put NaN where samples are missing, so that the later ones keep their phase."""
    gaps = missing_before.astype(int)
    if not gaps.any():
        return Chunk(samples, 0, age)
    filled = np.full((len(samples), samples.shape[1] + gaps.sum()), np.nan)
    filled[:, np.arange(samples.shape[1]) + gaps.cumsum()] = samples
    return Chunk(filled, int(gaps.sum()), age)
