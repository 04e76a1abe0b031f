"""From each target's evidence to one candidate per gaze."""

import math
from collections.abc import Sequence

from hbci.commands.reading import Evidence
from hbci.detectors.adaptive.tuning import LENGTHS, Tuning

_LEADING_FOR = 0.5  # s that the newest second must favour a target before it can be a candidate
_GONE_FOR = 0.5  # s with no sign of a gaze before it is over
_LEAD_SLACK = 0.5  # nats
_WAKENING = 0.6  # share of a rest's penalty that one gaze removes, so that one false command does not invite more


class GazeTracker:
    def __init__(self, targets: int, threshold: float, step: float, tuning: Tuning) -> None:
        self.candidate: int | None = None
        self.began_at = 0.0
        self._threshold, self._step, self._tuning = threshold, step, tuning
        self._ages = list(zip(LENGTHS, tuning.length_priors, strict=True))
        self._fences = [-math.inf] * targets  # no window may reach back past these times
        self._leading = [0.0] * targets
        self._gone = self._doubt = 0.0
        self._fresh = False
        self._rested = 0.0  # from 0 just after some gazes to 1 after a long rest

    def forget(self, t: float) -> None:
        self.candidate = None
        self._fences = [t] * len(self._fences)

    def pause(self) -> Evidence:
        self._leading = [0.0] * len(self._leading)
        return Evidence(tuple(float(index == self.candidate) for index in range(len(self._leading))), self.candidate)

    def update(
        self, t: float, nats: Sequence[Sequence[float]], penalties: Sequence[float], continuing: float
    ) -> Evidence:
        """`nats` is (targets, lengths); `continuing` is the evidence that the present candidate's gaze goes on."""
        self._rested += (1 - self._rested) * self._step / self._tuning.rest_after
        totals = self._totals(t, nats, penalties)
        newest = max(row[0] for row in nats)
        for index, row in enumerate(nats):
            leads = row[0] > self._tuning.recent and row[0] > newest - _LEAD_SLACK
            self._leading[index] = self._leading[index] + self._step if leads else 0.0
        if self.candidate is not None:
            self._doubt = min(max(0.0, self._doubt - continuing), 1.5 * self._tuning.doubt)
            self._gone = self._gone + self._step if max(nats[self.candidate][:3]) < 0 else 0.0
            if self._gone >= _GONE_FOR - 1e-9:
                self._fences[self.candidate], self.candidate = t - 1.5, None
        ready = [
            i for i, total in enumerate(totals) if total > self._threshold and self._leading[i] > _LEADING_FOR - 1e-9
        ]
        if ready and (best := max(ready, key=totals.__getitem__)) != self.candidate:
            if self.candidate is not None:
                self._fences[self.candidate] = t - 1.0
            self.candidate, self.began_at, self._gone, self._doubt = best, t, 0.0, 0.0
            self._fresh = True
            self._rested *= 1 - _WAKENING
        levels = [min(1.0, max(0.0, (total + 2) / (self._threshold + 2))) for total in totals]
        if self.candidate is None:
            return Evidence(tuple(levels))
        row, levels[self.candidate] = nats[self.candidate], 1.0
        least = self._tuning.recent if self._fresh else self._tuning.resume
        self._fresh = self._doubt < self._tuning.doubt and max(row[:2]) > least
        needed = self._threshold + penalties[self.candidate]
        enough = (length for length, value in zip(LENGTHS, row, strict=True) if value > needed)
        return Evidence(tuple(levels), self.candidate, self._fresh, next(enough, math.inf))

    def _totals(self, t: float, nats: Sequence[Sequence[float]], penalties: Sequence[float]) -> list[float]:
        """Each target's likelihood, averaged over when its gaze may have begun, less its best rival's."""
        second, first = sorted([0.0, 0.0, *(row[1] for row in nats)])[-2:]
        rest, totals = self._tuning.rest_penalty * self._rested**2, []
        for row, fence, penalty in zip(nats, self._fences, penalties, strict=True):
            odds = 0.0
            for value, (length, prior) in zip(row, self._ages, strict=True):
                if t - length >= fence:
                    odds += math.exp(value + prior) if value < 100 else 1e43
            rival = second if row[1] >= first else first
            totals.append(math.log(odds + 1e-9) - penalty - rest - self._tuning.rivalry * rival)
        return totals
