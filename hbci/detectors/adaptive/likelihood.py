"""Equations 11 to 14 and 20: how much likelier a gaze makes the last few seconds than idling does."""

import math
from typing import NamedTuple

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats, Ints
from hbci.detectors.adaptive.background import adjoint
from hbci.detectors.adaptive.baseband import HISTORY, RATE, Baseband, window_matrix
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.response import Expectation, Lesson
from hbci.detectors.adaptive.tuning import AGE_2S, AGE_4S, LENGTHS, SNR_WINDOW, Tuning

NO_EVIDENCE = -50.0  # nats for a window that cannot be judged; finite, so that sums stay so
_BINS = (0, 1, -1, 2, -2, 3, -3)  # the line, then its neighbours: enough to measure the noise, yet still near
_NEIGHBOURS = len(_BINS) - 1
_WINDOWS = np.stack([window_matrix(seconds, _BINS) for seconds in LENGTHS], axis=2)  # (HISTORY, bins, lengths)
_TAPERS = _WINDOWS[:, 0].real
_FILLS = np.hstack([_TAPERS, _TAPERS**2])
_LEAST_FILLED = 0.5 * np.array(LENGTHS)  # s of a window that must not be blanked
_EMPTY = 1e-12  # the weight left in a window that is wholly blanked, so that it can be divided by
_SCALE_PRIOR = 24.0  # neighbours' worth of trust in a line's usual level, which steadies it on few channels
_CLOSE = ([1, 2, 1, 2, 3, 4], [AGE_2S] * 2 + [AGE_4S] * 4)  # (bins, lengths) that are 0.25 to 0.5 Hz off the line
_LINE_AND_TWO = np.add.outer(len(LENGTHS) * np.array([0, 3, 4]), np.arange(len(LENGTHS))).ravel()  # bins 0 and ±2
_PHASES = 16  # of the fundamental, over which the likelihood is averaged
PREDICTED_FROM = 3 * RATE  # blocks from which a held wave is predicted
_REACHES = 0.6  # the most power that a response puts in the extra channels, as a share of that in the others
_IN_ONE = 0.5  # share of all the power beyond which one extra channel alone is taken to be its source
_ERRORS = 2  # standard errors of chance


class LinePowers(NamedTuple):
    powers: Floats  # (lines, lengths), summed over directions in each of which noise alone gives about 1
    directions: Ints  # (lines,); none for a line that cannot be heard
    windows: Floats  # (lengths,): the standard windows of clean EEG in each, by which an SNR is multiplied


class StrayPower:
    """Equation 11's `stray`: a steady wave in the extra channels, which noise cancelling would copy into the others."""

    def __init__(self, whiteners: Complexes, extra: int) -> None:
        """`whiteners` is (lines, all channels, all channels), with the `extra` channels first."""
        self._whiteners, self._extra = whiteners, extra
        alone = whiteners[..., :extra]  # what a wave in each extra channel alone looks like once whitened
        self._alone = adjoint(alone / (np.linalg.norm(alone, axis=1, keepdims=True) + TINY))

    def power(self, amplitudes: Complexes) -> Floats:
        """Measure it as (lines, lengths), from (lines, all channels, lengths at the line and at two neighbours)."""
        white, extra = self._whiteners @ amplitudes, self._extra
        power = (white.real**2 + white.imag**2).reshape(*white.shape[:2], 3, -1)
        elsewhere, own = power[:, :extra].sum(axis=1), power[:, extra:, 0].sum(axis=1)
        chance = elsewhere[:, 1:].mean(axis=1) * (1 + _ERRORS / math.sqrt(extra))
        in_one = (np.abs(self._alone @ white[..., : own.shape[1]]) ** 2).max(axis=1)
        spread, single = elsewhere[:, 0] - chance - _REACHES * own, in_one - _IN_ONE * (elsewhere[:, 0] + own)
        return np.asarray(np.maximum(np.maximum(spread, single), 0))


class Likelihood:
    """Weighs a gaze against idling: a template of unknown phase plus a Gaussian remainder, in locally measured noise.

    `whiteners` is (lines, all channels, all channels) and `margins` is (lines,). Summed axes come first in the arrays
    here, which is several times quicker at this size.
    """

    def __init__(
        self, lines: Lines, whiteners: Complexes, expectation: Expectation, margins: Floats, tuning: Tuning
    ) -> None:
        self._lines, self._tuning, self._margins = lines, tuning, margins[:, None]
        extra = whiteners.shape[1] - expectation.filters.shape[2]
        self._strays = StrayPower(whiteners, extra) if extra else None
        self._filters, self._unfilters = expectation.filters @ whiteners[:, extra:], expectation.unfilters
        self._filters *= (expectation.unlearnt > 0)[..., None]
        self._impurity = tuning.impurity * lines.in_alpha[:, None]
        self._directions = np.count_nonzero(expectation.unlearnt, axis=1)[:, None]
        self._audible = (lines.members @ self._directions) > 0
        known = np.abs(expectation.template) ** 2
        self._snr = np.maximum(known + expectation.spread, tuning.stale * expectation.unlearnt)
        # The learnt model and the unlearnt one, each (directions, models, lines, 1).
        self._spread = np.stack([expectation.spread.T, expectation.unlearnt.T], axis=1)[..., None]
        self._known = np.stack([known.T, 0 * known.T], axis=1)[..., None]
        self._template = expectation.template.T.conj()[..., None]
        self._turns = lines.turns(_PHASES).T[..., None]
        self._priors = math.log((1 - tuning.stale) / _PHASES), math.log(tuning.stale)

    def weigh(self, baseband: Baseband) -> Floats:
        """Equations 12 to 14: (targets, lengths) nats. The other methods read what this one measures."""
        tuning, members = self._tuning, self._lines.members
        amplitudes, power, noise = self._measure(baseband)
        self._over_noise = power / noise
        windows, noise, power = self._seconds / SNR_WINDOW, noise[:, None], power[:, None]
        gazing = self._spread * windows
        gazing[:, 1:] *= noise  # a response so strong that it raises its own noise must still be heard
        gazing += noise
        ratios = (power / noise - (power + self._known * windows) / gazing - np.log(gazing / noise)).sum(axis=0)
        learnt, unlearnt = members @ (ratios - (1 - tuning.beyond_knee) * np.maximum(ratios - tuning.knee, 0))
        matches = (self._template * amplitudes / gazing[:, 0]).sum(axis=0) * (2 * np.sqrt(windows))
        by_phase = members @ (self._turns * matches).real
        best = by_phase.max(axis=0)
        learnt += best + np.log(np.exp(by_phase - best).sum(axis=0))
        nats = np.logaddexp(learnt + self._priors[0], unlearnt + self._priors[1])
        return np.where(self._audible & (self._seconds >= _LEAST_FILLED), nats, NO_EVIDENCE)

    def _measure(self, baseband: Baseband) -> tuple[Complexes, Floats, Floats]:
        """Equation 11: each line's amplitude, power and noise, as (directions, lines, lengths)."""
        tuning, (lines, directions, _) = self._tuning, self._filters.shape
        sums, energies = (baseband.weights @ _FILLS).reshape(2, -1) + _EMPTY
        self._seconds, self._weights = sums**2 / energies / RATE, baseband.weights
        self._white = self._filters @ baseband.blocks
        windows = (_WINDOWS / np.sqrt(energies)).reshape(HISTORY, -1)
        windowed = (self._white.reshape(-1, HISTORY) @ windows).reshape(lines, directions, len(_BINS), -1)
        self._amplitudes = amplitudes = np.ascontiguousarray(windowed.transpose(2, 1, 0, 3))
        power = amplitudes.real**2 + amplitudes.imag**2
        line, beside = power[0], power[1:].sum(axis=0)
        # Rescaling by the neighbours' present level makes an artefact lower the evidence, not raise it.
        self._scale = scale = (beside.sum(axis=0) + _SCALE_PRIOR) / (_NEIGHBOURS * self._directions + _SCALE_PRIOR)
        level = (beside + tuning.level_prior * scale) / (_NEIGHBOURS + tuning.level_prior)
        # Alpha wanders in phase and size, so its own scalp pattern spills into the two nearest bins.
        spill = np.abs((amplitudes[0].conj() * amplitudes[1:3]).sum(axis=1)) ** 2
        impure = np.maximum((spill[0] + spill[1]) / (2 * line.sum(axis=0) * scale + TINY) - 1, 0)
        margins = self._margins * (1 + self._impurity * impure)
        noise = np.maximum(level, tuning.level_floor) * margins + line / tuning.tail
        if self._strays:
            noise += self._strays.power(baseband.blocks @ windows[:, _LINE_AND_TWO])
        return amplitudes[0], line, noise

    def lesson(self, target: int, length: int, weight: float) -> Lesson:
        """The target's newest window of that length, turned down if it was noisy."""
        lines, seconds = self._lines.of(target), float(self._seconds[length])
        amplitudes = (self._unfilters[lines] @ self._amplitudes[0, :, lines, length].T[..., None])[..., 0]
        amplitudes /= np.sqrt(seconds / SNR_WINDOW * np.maximum(self._scale[lines, length, None], 1))
        return Lesson(target, amplitudes, seconds, weight)

    def close_neighbours(self) -> Complexes:
        """The amplitudes just beside each line, as (lines, whitened channels, neighbours), for equation 7."""
        return np.asarray(self._unfilters @ self._amplitudes[_CLOSE[0], :, :, _CLOSE[1]].transpose(2, 1, 0))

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

    def filtered(self, target: int) -> Complexes:
        """The target's blocks behind the filters, as (its lines, directions, HISTORY)."""
        return np.asarray(self._white[self._lines.of(target)])

    def line_powers(self) -> LinePowers:
        """The power at each line in each window, over the noise that was measured beside it."""
        return LinePowers(self._over_noise.sum(axis=0), self._directions[:, 0], self._seconds / SNR_WINDOW)
