"""Equations 8 to 10: this person's response at each line, as learnt from lessons.

It is all kept in whitened channels, where the background is unit noise, so nothing here depends on the EEG's unit.
"""

import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hbci.core.arrays import TINY, Bools, Complexes, Floats
from hbci.detectors.adaptive.background import adjoint
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.tuning import LENGTHS, SNR_WINDOW, Tuning

_PHASES = 64  # tried in aligning a lesson, which is a tenth of a turn of the sixth harmonic
_CHANCE = 0.85  # times √(directions · windows): the size of eigenvalue that the noise in lessons gives by itself
_OWN_WEIGHT = 0.2  # extra weight of a line's own lessons, beside those of a line at the same frequency
_ENOUGH_CHANNELS = 3  # fewer catch only their share of the expected SNR
_WEAKEST = 0.3  # of the expected SNR; a model of no response could never find that a gaze had ended
_WELL_LEARNT = 10  # windows of lessons, a line, on which a threshold may be eased
_PASSES = 3  # over a calibration's lessons, each aligning them to the template from the last
_OVERLAP = 0.5  # s that two lessons may share


@dataclass(frozen=True)
class Lesson:
    """One window that probably held a gaze."""

    target: int
    amplitudes: Complexes  # (its lines, channels): a steady wave has the size that it would in SNR_WINDOW
    seconds: float
    weight: float  # the probability that it did, or more if that is known


@dataclass(frozen=True)
class Expectation:
    """What a gaze should add in SNR_WINDOW. Each array but the first two is (lines, directions)."""

    filters: Complexes  # (lines, directions, channels), from whitened channels
    unfilters: Complexes  # (lines, channels, directions), back again
    template: Complexes  # the part that is known but for one phase a target
    spread: Floats  # the power of the part that is not
    unlearnt: Floats  # the power that is expected of anyone


@dataclass
class Memory:
    """The sums of all lessons, which a profile can keep."""

    counts: Floats  # (lines,), in windows of SNR_WINDOW
    sums: Complexes  # (lines, channels): amplitudes, aligned in phase
    scatter: Complexes  # (lines, channels, channels): their outer products, less the noise

    @classmethod
    def empty(cls, lines: int, channels: int) -> "Memory":
        sums = np.zeros((lines, channels), complex)
        return cls(np.zeros(lines), sums, np.zeros((lines, channels, channels), complex))


class _Waiting(NamedTuple):
    end: float
    nats: float
    lesson: Lesson


class LessonQueue:
    """Queues the windows to learn from. Of those that overlap, only the likeliest is kept.

    It first waits until no window holds its samples. Otherwise a burst of noise would be compared with itself.
    """

    def __init__(self) -> None:
        self._waiting: list[_Waiting] = []

    def offer(self, start: float, end: float, nats: float, lesson: Callable[[], Lesson]) -> None:
        apart = [other for other in self._waiting if other.end <= start + _OVERLAP]
        if all(other.nats < nats for other in self._waiting[len(apart) :]):
            self._waiting = [*apart, _Waiting(end, nats, lesson())]

    def next_due(self, t: float) -> Lesson | None:
        is_due = self._waiting and self._waiting[0].end <= t - LENGTHS[-1]
        return self._waiting.pop(0).lesson if is_due else None


class Response:
    """Learns each target's template, and a scalp pattern that lines at like frequencies share."""

    def __init__(self, lines: Lines, channels: int, tuning: Tuning) -> None:
        self.memory = Memory.empty(len(lines), channels)
        self.confirm()
        self._lines, self._tuning, self._turns = lines, tuning, lines.turns(_PHASES)
        self._expected = tuning.expected_snr / lines.harmonic**tuning.harmonic_fall
        apart = np.log(lines.freqs[:, None] / lines.freqs) / tuning.kinship
        self._kinship = np.exp(-0.5 * apart**2) + _OWN_WEIGHT * np.eye(len(lines))
        self._matched: Complexes = np.zeros((len(lines), channels), complex)  # what a lesson is aligned to

    def learn(self, lesson: Lesson) -> None:
        """Equation 8: turn the lesson to the phase that best fits the template, and add it."""
        memory, lines, amplitudes = self.memory, self._lines.of(lesson.target), lesson.amplitudes
        turns, windows = self._turns[lines], lesson.seconds / SNR_WINDOW
        best = (np.vecdot(self._matched[lines], amplitudes) @ turns).real.argmax()
        weights = np.where(amplitudes.any(axis=1), lesson.weight * windows, 0.0)  # an unheard line is all zeros
        noise = np.eye(amplitudes.shape[1]) * amplitudes.any(axis=0) / windows
        memory.sums[lines] += (weights * turns[:, best])[:, None] * amplitudes
        memory.scatter[lines] += weights[:, None, None] * (amplitudes[..., None] * amplitudes.conj()[:, None] - noise)
        memory.counts[lines] += weights
        kept = min(1.0, self._tuning.most_lessons / (memory.counts[lines].max() + TINY))
        for sums in (memory.sums, memory.scatter, memory.counts):
            sums[lines] *= kept

    def confirm(self) -> None:
        """Keep what has been learnt so far, since a plain gaze shows that there were gazes to learn from."""
        self._confirmed = deepcopy(self.memory)

    def fade(self, seconds: float) -> None:
        """Forget part of what is unconfirmed. In hours of idling, the likeliest windows add up to a false template."""
        lost = 1 - math.exp(-seconds / self._tuning.unconfirmed_memory)
        memory, confirmed = self.memory, self._confirmed
        memory.counts += lost * (confirmed.counts - memory.counts)
        memory.sums += lost * (confirmed.sums - memory.sums)
        memory.scatter += lost * (confirmed.scatter - memory.scatter)

    def easing(self) -> Floats:
        """Equation 18: (targets,) nats that are spared a target whose lessons show a weak response.

        Such a target leaks little when it is not looked at, and its template seldom matches noise.
        """
        memory, members, tuning = self.memory, self._lines.members, self._tuning
        snr = members @ (np.einsum("lcc->l", memory.scatter).real / (memory.counts + TINY))
        eased = np.minimum(np.log(tuning.strong_snr / np.clip(snr, 1, tuning.strong_snr)), tuning.most_eased)
        return np.asarray(eased * (members @ memory.counts / members.sum(axis=1) >= _WELL_LEARNT))

    def study(self, lessons: Sequence[Lesson]) -> Memory:
        """Learn a calibration's lessons, and then learn them again, now that the early ones can be aligned better."""
        lines, channels = self.memory.sums.shape
        unchanged = np.tile(np.eye(channels, dtype=complex), (lines, 1, 1))
        for turn in range(_PASSES):
            self.memory = Memory.empty(lines, channels)
            for index, lesson in enumerate(lessons, 1):
                self.learn(lesson)
                if not turn or index == len(lessons):
                    self.expect(unchanged, unchanged, np.ones(channels, bool), np.ones(lines, bool))
        return self.memory

    def expect(
        self, attenuate: Complexes, restore: Complexes, use: Bools, audible: Bools, given: Memory | None = None
    ) -> Expectation:
        """Equations 9 and 10: predict a gaze's response on the channels in `use`. `restore` undoes `attenuate` (7).

        `given` holds patterns to count beside the memory's.
        """
        memory, tuning, kinship, used = self.memory, self._tuning, self._kinship, np.count_nonzero(use)
        counts = memory.counts + (given.counts if given else 0)
        scatter = memory.scatter + given.scatter if given else memory.scatter
        pooled = (kinship @ scatter.reshape(len(counts), -1).view(float)).view(complex).reshape(scatter.shape)
        # The tiny term keeps the channels that are not in use in directions of their own.
        values, vectors = np.linalg.eigh((attenuate @ pooled @ attenuate) * np.outer(use, use) - np.diag(1e-6 * ~use))
        filters, live = adjoint(vectors) @ attenuate, use @ np.abs(vectors) ** 2 > 0.5
        expected = (self._expected * audible)[:, None] * live
        prior, evenly = tuning.pattern_prior * tuning.expected_snr, 1 / max(int(used), _ENOUGH_CHANNELS)
        learnt = np.maximum(values - _CHANCE * np.sqrt(used * kinship**2 @ counts)[:, None], 0)
        snr = expected * (learnt + prior * evenly) / (kinship @ (counts * self._expected) + prior)[:, None]
        snr *= np.maximum(1, _WEAKEST * evenly * expected.sum(axis=1) / (snr.sum(axis=1) + TINY))[:, None]
        steady, seen = (1 - tuning.unsteady) * snr, memory.counts[:, None]
        gain = steady / (steady * seen + tuning.template_prior * (1 + 2 * tuning.unsteady * snr))
        template, spread = gain * (filters @ memory.sums[..., None])[..., 0], snr - steady * gain * seen
        self._matched = (adjoint(filters) @ (template / (1 + spread))[..., None])[..., 0]
        return Expectation(filters, restore @ vectors, template, spread, expected * evenly)
