"""Equations 11 to 14 and 20: how much likelier a gaze makes the last few seconds than idling does."""

import math
from typing import NamedTuple

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats, Ints
from hbci.detectors.adaptive.baseband import HISTORY, RATE, Baseband, window_matrix
from hbci.detectors.adaptive.lines import PHASES, Lines
from hbci.detectors.adaptive.response import Expectation, Lesson
from hbci.detectors.adaptive.tuning import AGE_2S, AGE_4S, LENGTHS, SNR_WINDOW, Tuning

NO_EVIDENCE = -50.0  # nats for a window that cannot be judged; finite, so that sums stay so
_REACH = 3  # bins on each side of the line: enough to measure the noise, yet still near
_NEIGHBOURS = 2 * _REACH
_WINDOWS = np.stack([window_matrix(seconds, _REACH) for seconds in LENGTHS], axis=1)  # (bins, lengths, HISTORY)
_FILLS = np.vstack([_WINDOWS[0], _WINDOWS[0] ** 2])
_LINE_AND_REST = np.repeat(np.eye(2), [1, _NEIGHBOURS], axis=1)  # sums over the bins
_LEAST_FILLED = [0.5 * seconds for seconds in LENGTHS]  # s of a window that must not be blanked
_EMPTY = 1e-12  # the weight left in a window that is wholly blanked, so that it can be divided by
_SCALE_PRIOR = 24.0  # neighbours' worth of trust in a line's usual level, which steadies it on few channels
# The windows that are 0.25 to 0.5 Hz off the line, among all (bins × lengths).
_CLOSE = np.ravel_multi_index(([1, 2, 1, 2, 3, 4], [AGE_2S] * 2 + [AGE_4S] * 4), _WINDOWS.shape[:2])
_LINE_AND_TWO = [0, 3, 4]  # the line, and the pair that is two bins away
PREDICTED_FROM = 3 * RATE  # blocks from which a held wave is predicted
_REACHES = 0.6  # the most power that a response puts in the extra channels, as a share of that in the others
_IN_ONE = 0.5  # share of all the power beyond which one extra channel alone is taken to be its source
_ERRORS = 2  # standard errors of chance


class Strengths(NamedTuple):
    """How strong each line is, in the directions where a response is expected, beside its neighbours."""

    power: Floats  # (lengths, lines): noise alone gives `directions`, and a wave adds its SNR times `windows`
    directions: Floats  # (lines,): how many count, in effect; none for a line that cannot be heard
    windows: Floats  # (lengths,): clean EEG, in units of SNR_WINDOW

    def snr(self, lines: slice | Ints) -> Floats:
        """The lines' SNRs in the newest SNR_WINDOW. Noise alone gives a mean of about 0."""
        return np.asarray((self.power[AGE_2S] - self.directions)[lines] / max(self.windows[AGE_2S], 0.5))


def _windowed(windows: Floats, blocks: Complexes) -> Complexes:
    """Equation 3: (bins, lengths, HISTORY) on (HISTORY, lines, channels) gives (bins, lengths, lines, channels)."""
    parts = windows.reshape(-1, HISTORY).dot(blocks.reshape(HISTORY, -1).view(float))  # real and imaginary alike
    return np.asarray(parts.view(complex).reshape(windows.shape[:2] + blocks.shape[1:]))


class StrayPower:
    """Equation 11's `stray`: a steady wave in the extra channels, which noise cancelling would copy into the others."""

    def __init__(self, whiteners: Complexes, extra: int) -> None:
        """`whiteners` is (lines, all channels, all channels), with the `extra` channels first."""
        self._whiteners, self._extra = whiteners.mT, extra
        alone = whiteners[..., :extra]  # what a wave in each extra channel alone looks like once whitened
        self._alone = alone.conj() / (np.linalg.norm(alone, axis=1, keepdims=True) + TINY)

    def power(self, amplitudes: Complexes) -> Floats:
        """Measure it as (lengths, lines), from (the line and two neighbours, lengths, lines, all channels)."""
        bins, lengths, lines, channels = amplitudes.shape
        white, extra = amplitudes.reshape(-1, lines, channels).swapaxes(0, 1) @ self._whiteners, self._extra
        at_line = white[:, :lengths]
        elsewhere, *beside = np.vecdot(white[..., :extra], white[..., :extra]).real.T.reshape(bins, lengths, lines)
        own = np.vecdot(at_line[..., extra:], at_line[..., extra:]).real.T
        chance = (beside[0] + beside[1]) * ((1 + _ERRORS / math.sqrt(extra)) / 2)
        in_one = np.abs(at_line @ self._alone).max(axis=2).T ** 2
        spread, single = elsewhere - chance - _REACHES * own, in_one - _IN_ONE * (elsewhere + own)
        return np.asarray(np.maximum(np.maximum(spread, single), 0))


class Likelihood:
    """Weighs a gaze against idling: a template of unknown phase plus a Gaussian remainder, in locally measured noise.

    `whiteners` is (lines, all channels, all channels) and `margins` is (lines,). The arrays are so small that the time
    goes on calls to numpy. So constants are folded beforehand, and sums are products, which start quicker.
    """

    def __init__(
        self, lines: Lines, whiteners: Complexes, expectation: Expectation, margins: Floats, tuning: Tuning
    ) -> None:
        self._lines, self._tuning, self._margins = lines, tuning, margins
        extra, live = whiteners.shape[1] - expectation.filters.shape[2], expectation.unlearnt > 0
        self._strays = StrayPower(whiteners, extra) if extra else None
        self._filters = (expectation.filters @ whiteners[:, extra:] * live[..., None]).mT
        self._unfilters = expectation.unfilters
        self._filtered: Complexes = np.zeros((HISTORY, *live.shape), complex)
        self._count = -HISTORY  # the baseband's, when its blocks were last filtered
        self._ones = np.ones(live.shape[1])
        directions = live.dot(self._ones)
        self._counted = _NEIGHBOURS * directions + _SCALE_PRIOR
        self._impurity = margins * tuning.impurity * lines.in_alpha
        self._is_impure = any(self._impurity.tolist())
        self._unheard = [target for target, heard in enumerate(lines.members.dot(directions).tolist()) if not heard]
        self._template, self._known = 2 * expectation.template, np.abs(expectation.template) ** 2
        self._snr = np.maximum(self._known + expectation.spread, tuning.stale * expectation.unlearnt)
        shares = self._snr * live
        self._worth = shares * (shares.dot(self._ones) / ((shares * shares).dot(self._ones) + TINY))[:, None]
        self._worth_in_all = self._worth.dot(self._ones)
        self._spread, self._unlearnt = expectation.spread, expectation.unlearnt
        self._priors = math.log((1 - tuning.stale) / PHASES), math.log(tuning.stale)

    def weigh(self, baseband: Baseband) -> Floats:
        """Equations 12 to 14: (targets, lengths) nats. The other methods read what this one measures."""
        noise, power = self._measure(baseband), self._power
        windows = (self._seconds / SNR_WINDOW)[:, None, None]
        gazing, surprise = noise + windows * self._spread, power / noise
        learnt = self._by_target(surprise - (power + windows * self._known) / gazing - np.log(gazing / noise))
        growth = 1 + windows * self._unlearnt  # a response so strong that it raises its own noise must still be heard
        unlearnt = self._by_target(surprise - surprise / growth - np.log(growth))
        matches = np.vecdot(self._template, self._amplitudes[0] * (np.sqrt(windows) / gazing))
        by_phase = matches.view(float).dot(self._lines.by_phase).reshape(len(LENGTHS), PHASES, -1)
        learnt += np.logaddexp.reduce(by_phase, axis=1)
        nats: Floats = np.logaddexp(learnt + self._priors[0], unlearnt + self._priors[1])
        for length, seconds in enumerate(self._seconds.tolist()):
            if seconds < _LEAST_FILLED[length]:
                nats[length] = NO_EVIDENCE
        for target in self._unheard:
            nats[:, target] = NO_EVIDENCE
        return nats.T

    def _by_target(self, ratios: Floats) -> Floats:
        """Equation 12: sum (lengths, lines, directions) nats to (lengths, targets)."""
        by_line, share = self._total(ratios), self._tuning.beyond_knee
        return np.asarray(
            np.minimum(by_line, share * by_line + (1 - share) * self._tuning.knee).dot(self._lines.members.T)
        )

    def _total(self, values: Floats) -> Floats:
        """Sum over the last axis, which is the directions."""
        return np.asarray(values.reshape(-1, len(self._ones)).dot(self._ones).reshape(values.shape[:-1]))

    def _measure(self, baseband: Baseband) -> Floats:
        """Equation 11: the noise. It, `_power` and `_near` are (lengths, lines, directions)."""
        tuning = self._tuning
        self._filter(baseband)
        sums, energies = (_FILLS.dot(baseband.weights) + _EMPTY).reshape(2, -1)
        self._seconds, self._weights = sums * sums / energies / RATE, baseband.weights
        windows = _WINDOWS / np.sqrt(energies)[:, None]
        self._amplitudes = amplitudes = _windowed(windows, self._filtered)
        parts = amplitudes.reshape(len(windows), -1).view(float)
        squares = _LINE_AND_REST.dot(parts * parts).ravel()
        powers = (squares[::2] + squares[1::2]).reshape(2, *amplitudes.shape[1:])
        self._power, self._near, totals = powers[0], powers[1], self._total(powers)
        # Rescaling by the neighbours' present level makes an artefact lower the evidence, not raise it.
        scale = (totals[1] + _SCALE_PRIOR) / self._counted
        self._scale = scale.T  # (lines, lengths)
        level = (self._near + tuning.level_prior * scale[..., None]) / (_NEIGHBOURS + tuning.level_prior)
        self._level, margins = level, self._margins
        if self._is_impure:
            # Alpha wanders in phase and size, so its own scalp pattern spills into the two nearest bins.
            spill = np.abs(np.vecdot(amplitudes[0], amplitudes[1:3])) ** 2
            impure = np.maximum((spill[0] + spill[1]) / (2 * totals[0] * scale + TINY) - 1, 0)
            margins = margins + self._impurity * impure
        noise: Floats = np.maximum(level, tuning.level_floor) * margins[..., None] + self._power / tuning.tail
        if self._strays:
            noise += self._strays.power(_windowed(windows[_LINE_AND_TWO], baseband.blocks))[..., None]
        return noise

    def _filter(self, baseband: Baseband) -> None:
        """Pass the blocks that are new since the last step through the filters."""
        new, self._count = min(baseband.count - self._count, HISTORY), baseband.count
        fresh = baseband.blocks[HISTORY - new :].swapaxes(0, 1) @ self._filters
        self._filtered = np.concatenate([self._filtered[new:], np.ascontiguousarray(fresh.swapaxes(0, 1))])
        self._white = self._filtered.transpose(1, 2, 0)  # (lines, directions, HISTORY)

    def lesson(self, target: int, length: int, weight: float) -> Lesson:
        """The target's newest window of that length, turned down if it was noisy."""
        lines, seconds = self._lines.of(target), float(self._seconds[length])
        amplitudes = (self._unfilters[lines] @ self._amplitudes[0, length, lines, :, None])[..., 0]
        amplitudes /= np.sqrt(seconds / SNR_WINDOW * np.maximum(self._scale[lines, length, None], 1))
        return Lesson(target, amplitudes, seconds, weight)

    def close_neighbours(self) -> Complexes:
        """The amplitudes just beside each line, as (lines, whitened channels, neighbours), for equation 7."""
        close = self._amplitudes.reshape(-1, *self._known.shape).take(_CLOSE, axis=0)
        return np.asarray(self._unfilters @ close.transpose(1, 2, 0))

    def shortfall(self, target: int, newest: int) -> float:
        """Equation 20: how far the `newest` blocks fall short of carrying on the wave before them, in standard errors.

        Knowing the phase makes this far quicker than waiting for the response to leave a window.
        """
        lines, edge, tuning = self._lines.of(target), HISTORY - newest, self._tuning
        before, after = slice(edge - PREDICTED_FROM, edge), slice(edge, HISTORY)
        white, snr = self._white[lines], self._snr[lines] / (SNR_WINDOW * RATE)
        wave = white[..., before].sum(axis=2) * snr / (1 + snr * self._weights[before].sum())
        matched = wave / np.maximum(self._scale[lines].min(axis=1, keepdims=True), 1)
        size = math.sqrt(np.vdot(matched, wave).real) + TINY
        expected = max(size, math.sqrt(tuning.least_held_snr / (SNR_WINDOW * RATE))) * self._weights[after].sum()
        found = np.vdot(matched, white[..., after].sum(axis=2)).real / size
        return float(expected / 2 - found) * math.sqrt(2 / RATE)

    def strengths(self) -> Strengths:
        power = np.vecdot(self._power / self._level, self._worth)
        return Strengths(power, self._worth_in_all, self._seconds / SNR_WINDOW)

    def filtered(self, target: int) -> Complexes:
        """The target's blocks behind the filters, as (its lines, directions, HISTORY)."""
        return np.asarray(self._white[self._lines.of(target)])
