"""Equations 16 to 19 and 21: from each target's evidence to one candidate per gaze."""

import math
from collections.abc import Callable

import numpy as np

from hbci.commands.machine import LONGEST_HOLD
from hbci.commands.types.command import MENU, STOP
from hbci.commands.types.events import Evidence
from hbci.core.arrays import Complexes, Floats
from hbci.core.settings import Settings
from hbci.detectors.adaptive.likelihood import NO_EVIDENCE
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.proof import RenewalTest
from hbci.detectors.adaptive.tuning import AGE_1_5S, AGE_2S, AGE_3S, AGE_4S, AGE_6S, LENGTHS, SLACK, Tuning

# A longer gaze is the newest 3 or 6 s joined to earlier 6 s windows, each with a phase of its own, since no flicker
# keeps exact time with the amplifier's clock. Each pair is (the newest window, how many are joined to it).
_JOINED = [(newest, count) for count in (1, 2, 3, 4) for newest in (AGE_3S, AGE_6S)]
AGES = np.array([*LENGTHS, *(LENGTHS[newest] + count * LENGTHS[AGE_6S] for newest, count in _JOINED)])  # s, rising
# What sums each age: (lengths, AGES) picks its newest window, and (joined ages, AGES) the earlier ones.
_NEWEST = np.eye(len(LENGTHS))[:, [*range(len(LENGTHS)), *(newest for newest, _ in _JOINED)]]
_EARLIER = np.array([[0.0] * len(LENGTHS) + [a == c and b <= d for c, d in _JOINED] for a, b in _JOINED])
_PEAK_WITHIN = 3.0  # s over which evidence that has fallen shows that a gaze is already over
_GONE_FOR = 0.5  # s with no sign of a gaze before it is over, so that one noisy step cannot end it
# s before a gaze was found to be over, or another began, that the next gaze at a target may still draw on. The finding
# comes late, so those samples are taken to be from after the old gaze.
_FENCE_IF_GONE, _FENCE_IF_DISPLACED = 0.5, 1.0
_LEVEL_RANGE = 7  # nats under the threshold at which a target's displayed level is 0; it decides nothing
_FITTED_TARGETS = 3  # with which the curve was fitted
_LEAST = 0.5  # nats, so that on the curve even odds are never a command
# False a minute: up to the first the curve is kept to, and from the second the person's own idle level counts in full.
_STRICT_RATE, _LOOSE_RATE = 0.1, 0.3
_SHARE_ABOVE = 0.2  # of the time that the evidence is over the idle level
_FOLLOWING = 0.6  # nats a second by which that level may move
_MOST_LOWERED = 4.0  # nats


class Threshold:
    """Equation 18: the evidence that a command needs, for the false rate that was asked for.

    Strong alpha leaves idle evidence far below the curve, but not its rare peaks, so only a loose threshold follows it.
    """

    def __init__(self, false_rate: float, targets: int, step: float, tuning: Tuning) -> None:
        chances = math.log(targets / _FITTED_TARGETS)

        def curve(rate: float) -> float:
            return max(_LEAST, tuning.threshold_at_one + tuning.threshold_slope * math.log(1 / rate) + chances)

        self.nats = self._curve = curve(false_rate)
        self.renewal = curve(min(false_rate, _STRICT_RATE))  # allowing more false commands must not lengthen each
        self._share = min(1.0, max(0.0, math.log(false_rate / _STRICT_RATE) / math.log(_LOOSE_RATE / _STRICT_RATE)))
        self._usual, self._below, self._stride = tuning.idle_level + chances, 0.0, _FOLLOWING * step

    def note_idle(self, best: float) -> None:
        """Follow a quantile of the `best` target's evidence, at a step with no candidate."""
        change = self._stride * ((best > self._usual - self._below) - _SHARE_ABOVE)
        self._below = min(max(0.0, self._below - change), _MOST_LOWERED)
        self.nats = self._curve - self._share * self._below


class GazeTracker:
    """Decides when a gaze begins, whether it is still held, and whether it has earned a renewal."""

    def __init__(self, settings: Settings, lines: Lines, easing: Floats, tuning: Tuning, every: float) -> None:
        """`easing` (targets,) lowers the threshold for a command, but not for a renewal. `every` is `CombTest`'s."""
        self._easing = easing
        targets, false_rate, step = len(settings.freqs), settings.false_rate, settings.step
        self._stops = {index for index, target in enumerate(settings.targets) if target.command in (STOP, MENU)}
        self._sharing: dict[int | None, list[int]] = dict(lines.sharing().items())
        self._interfering: set[int] = set()  # displaced while their wave went on, so interference until it ends
        self.candidate: int | None = None
        self._threshold, self._step, self._tuning = Threshold(false_rate, targets, step, tuning), step, tuning
        self._fences = np.full((targets, 1), -math.inf)  # no window may reach back past these times
        self._priors = np.array([*tuning.length_priors, *(count * tuning.join_prior for _, count in _JOINED)])
        # Rings, with a row for each step: the longest window's nats, and the totals.
        self._steps, self._longest = 0, np.full((math.ceil(AGES[-1] / step), targets), NO_EVIDENCE)
        self._recent = np.full((math.ceil(_PEAK_WITHIN / step), targets), NO_EVIDENCE)
        self._ago = np.ceil((AGES[len(LENGTHS) :] - LENGTHS[AGE_6S]) / step - SLACK).astype(int)
        self.began_at = self._gone = self._doubt = 0.0
        self._lapsed_at: float | None = None
        self._proof = RenewalTest(lines, AGES, self._threshold.renewal, every)

    def forget(self, t: float) -> None:
        self.candidate = None
        self._fences[:], self._recent[:] = t, NO_EVIDENCE

    def pause(self) -> Evidence:
        """Pass over a step that cannot be judged. The candidate stays, but is not fresh."""
        self._remember(NO_EVIDENCE, NO_EVIDENCE)
        return self._paused()

    def update(
        self,
        t: float,
        nats: Floats,
        penalties: Floats,
        shortfall: float,
        filtered: Callable[[int], Complexes] | None,
        *,
        trusted: bool,
    ) -> Evidence:
        """One step. `nats` is (targets, lengths), `penalties` is (targets,), and `shortfall` is equation 20's.

        `filtered` gives a target's blocks, at the steps when a comb is to be looked for.
        """
        if self.candidate is not None:
            self._follow(t, self.candidate, nats[self.candidate].tolist(), shortfall)
        if self._interfering or self.candidate in self._sharing:
            self._explain_away(t, nats)
        by_age = self._by_age(t, nats)
        odds = np.logaddexp.accumulate(by_age + self._priors, axis=1)
        self._remember(nats[:, AGE_6S], overall := odds[:, -1])
        if not trusted:
            return self._paused()
        totals = (overall - penalties + self._easing).tolist()
        if self.candidate is None:
            self._threshold.note_idle(max(totals))
        needed = self._threshold.nats
        if any(total > needed for target, total in enumerate(totals) if target != self.candidate):
            self._choose(t, nats, overall, totals)
        levels = [min(1.0, max(0.0, 1 + (total - needed) / _LEVEL_RANGE)) for total in totals]
        if (held := self.candidate) is None:
            return Evidence(tuple(levels))
        levels[held] = 1.0
        if filtered:
            self._proof.comb.update(filtered(held))
        is_fresh, penalty = self._lapsed_at is None, penalties[held]
        span = self._proof.span(t, odds[held] - penalty, by_age[held] - penalty, nats[held, AGE_4S], is_fresh=is_fresh)
        support = max(0.0, 1 - self._doubt / self._tuning.doubt)
        return Evidence(tuple(levels), held, is_fresh, span, support, self._proof.is_proven)

    def _paused(self) -> Evidence:
        return Evidence(tuple(float(index == self.candidate) for index in range(len(self._fences))), self.candidate)

    def _remember(self, longest: Floats | float, odds: Floats | float) -> None:
        self._longest[self._steps % len(self._longest)] = longest
        self._recent[self._steps % len(self._recent)] = odds
        self._steps += 1

    def _by_age(self, t: float, nats: Floats) -> Floats:
        """Equation 16: (targets, AGES) nats, or none for an age that reaches past the target's fence."""
        earlier = self._longest.take(self._steps - self._ago, axis=0, mode="wrap")
        by_age: Floats = nats.dot(_NEWEST) + earlier.T.dot(_EARLIER)
        by_age[self._fences > (t + SLACK) - AGES] = NO_EVIDENCE
        return by_age

    def _explain_away(self, t: float, nats: Floats) -> None:
        """Discard other targets' evidence from a shared line, while a gaze or interference accounts for it."""
        self._interfering = {index for index in self._interfering if nats[index, AGE_2S] > 0 or nats[index, AGE_4S] > 0}
        for index in {*self._interfering, self.candidate} & self._sharing.keys():
            for other in self._sharing[index]:
                if other != self.candidate and nats[index, AGE_1_5S] > max(nats[other, AGE_1_5S], 0):
                    self._fences[other], self._recent[:, other] = t, NO_EVIDENCE

    def _choose(self, t: float, nats: Floats, odds: Floats, totals: list[float]) -> None:
        """Equation 19: the likeliest target becomes the candidate, if it is over the threshold and not fading.

        It must outdo a held gaze too, unless it stops the vehicle or that gaze has gone on for too long to be one.
        """
        held, free = self.candidate, set(range(len(odds))) - self._interfering - {self.candidate}
        if held is not None and t - self.began_at <= LONGEST_HOLD:
            free = {index for index in free if index in self._stops or nats[index, AGE_2S] >= nats[held, AGE_2S]}
        best = max(sorted(free), key=odds.__getitem__, default=None)
        if best is None or totals[best] <= self._threshold.nats:
            return
        if odds[best] < self._recent[:, best].max() - self._tuning.slack:
            return
        if held is not None and nats[held, AGE_2S] > nats[best, AGE_2S]:
            self._interfering.add(held)
        others = np.arange(len(odds)) != best
        self._fences[others] = np.maximum(self._fences[others], t - _FENCE_IF_DISPLACED)
        self._recent[:, others] = NO_EVIDENCE
        self.candidate, self.began_at, self._gone, self._doubt = best, t, 0.0, 0.0
        self._lapsed_at = None
        self._proof.begin(best, t)

    def _follow(self, t: float, held: int, row: list[float], shortfall: float) -> None:
        """Equation 21: gather doubt about the held gaze, and end it once its `row` (lengths,) shows no sign of it."""
        tuning = self._tuning
        self._doubt = min(max(0.0, self._doubt + shortfall), tuning.most_doubt * tuning.doubt)
        if self._has_slipped(t, row):
            self._doubt = min(self._doubt, tuning.doubt / 2)
        needed = 0.0 if self._lapsed_at is None else tuning.resume
        if self._doubt < tuning.doubt and max(row[: AGE_4S + 1]) >= tuning.absent and max(row) >= needed:
            self._lapsed_at = None
        elif self._lapsed_at is None:
            self._lapsed_at = t
        is_absent = self._lapsed_at is not None and (
            max(row[: AGE_2S + 1]) < tuning.absent or t - self._lapsed_at > LENGTHS[-1]
        )
        self._gone = self._gone + self._step if is_absent else 0.0
        if self._gone >= _GONE_FOR - SLACK:
            self._fences[held], self._recent[:, held], self.candidate = t - _FENCE_IF_GONE, NO_EVIDENCE, None

    def _has_slipped(self, t: float, row: list[float]) -> bool:
        """Whether a proven gaze that lapsed has come back, perhaps with another phase, which the doubt cannot see."""
        if self._lapsed_at is None or not self._proof.has_lasted:
            return False
        since = t - self._lapsed_at + SLACK
        return any(nats > self._tuning.slipped for nats, length in zip(row, LENGTHS, strict=True) if length <= since)
