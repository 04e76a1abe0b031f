"""Finds saccades and fixations by the method and features of Rodrigue et al. 2015. The numbers are hbci's guesses."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from hbci.core.arrays import Bools, Floats

_WINDOW, _SMOOTHING = 0.03, 0.006  # s in each mean, about a short saccade; and s of smoothing before taking the speed
_PEAK = 5.0  # times the median distance, which is the tracker's noise, for a peak to be a saccade
_OF_PEAK_SPEED, _OF_USUAL_SPEED = 0.1, 2.5  # a saccade lasts while the speed is above both these multiples
_FEWEST_SEEN, _LEAST_SEEN = 8, 0.5  # samples with the eye in view to look for movements, and their share for features
_DISTANCE_FLOOR, _VARIANCE_FLOOR = 1e-12, 1e-6  # in the tracker's unit and its square; for an eye that is quite still


@dataclass(frozen=True)
class Movements:
    in_saccade: Bools  # per sample
    fixations: Floats  # (fixations, 3): the median x and y, and the middle sample
    velocities: Floats  # (saccades, 2): peak speed along x and y, per second


def find_movements(position: Floats, fs: float) -> Movements:
    """Find saccades where two adjoining windows' means differ. `position` is (2, samples), any unit, NaN if lost."""
    seen, index = np.isfinite(position).all(axis=0), np.arange(position.shape[1])
    if seen.sum() < _FEWEST_SEEN:
        return Movements(np.zeros(len(index), bool), np.empty((0, 3)), np.empty((0, 2)))
    position = np.array([np.interp(index, index[seen], axis[seen]) for axis in position])
    reach = max(2, round(_WINDOW * fs))
    means = uniform_filter1d(np.pad(position, ((0, 0), (reach, reach)), "edge"), reach)
    distance = np.hypot(*(means[:, index + reach + reach // 2] - means[:, index + reach - reach // 2]))
    peaks = find_peaks(distance, height=_PEAK * np.median(distance) + _DISTANCE_FLOOR, distance=2 * reach)[0]
    velocity = np.gradient(uniform_filter1d(position, max(1, round(_SMOOTHING * fs))), axis=1) * fs
    speed, in_saccade, fastest = np.hypot(*velocity), np.zeros(len(index), bool), []
    usual = np.median(speed)
    for peak in peaks:
        # A peak only places the saccade; it lasts while the eye is fast.
        start = max(0, peak - reach // 2)
        fastest.append(top := start + int(speed[start : peak + reach // 2 + 1].argmax()))
        slow = np.flatnonzero(speed < max(_OF_PEAK_SPEED * speed[top], _OF_USUAL_SPEED * usual))
        in_saccade[slow[slow < top].max(initial=0) : slow[slow > top].min(initial=len(index) - 1) + 1] = True
    fixations = [[*np.median(position[:, a:b], axis=1), (a + b) / 2] for a, b in pairwise([0, *peaks, len(index)])]
    return Movements(in_saccade, np.array(fixations), np.abs(velocity[:, fastest]).T)


def eye_features(side: Mapping[str, Floats], fs: float) -> Floats | None:
    """(6,): fixations, median saccade length, mean velocities (2), log variance of the lengths, and pupil size."""
    position = np.array([side["GAZEX"], side["GAZEY"]])
    if np.isfinite(position).mean() < _LEAST_SEEN:
        return None
    found, pupil = find_movements(position, fs), side.get("PUPIL", np.zeros(1))
    moved = len(found.velocities) > 0
    lengths = np.hypot(*np.diff(found.fixations[:, :2], axis=0).T) if moved else np.zeros(1)
    velocities = found.velocities.mean(axis=0) if moved else np.zeros(2)
    size = np.nanmean(pupil) if np.isfinite(pupil).any() else 0.0
    spread = np.log(lengths.var() + _VARIANCE_FLOOR)
    return np.array([len(found.fixations), np.median(lengths), *velocities, spread, size])
