"""Equations 1 to 3: each line's complex amplitude through time, and windows over it."""

from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats
from hbci.detectors.adaptive.tuning import LENGTHS

RATE = 8  # blocks a second, so that a short artefact spoils few
SPECTRUM = 2  # s of samples kept for the background's spectrum, which gives it 0.5 Hz bins
HISTORY = round(LENGTHS[-1] * RATE)  # blocks kept: the longest window
_TAPER = 0.12  # s at each end of a window, so that distant rhythms do not leak in
_EMPHASIS = 6.0  # Hz; flattening 1/f above here keeps slow waves from leaking through a window
_HALF_SAMPLE = 0.501  # samples; just over a half, so that a block's rounded edge is never past the newest sample
_NOISE_RATE = 256  # Hz at which differences measure the noise, so that it means the same on every amplifier
_USUAL_NOISE = 1.3  # a block up to this many times noisier than usual keeps its full weight
_WILD = 100  # times its usual noise at which an extra channel would add more noise than it cancels
_NOISE_MEMORY, _MOST_RISE = 2, 4  # s over which the usual is learnt, from at most this many times itself, not a clench


def window_matrix(seconds: float, bins: Sequence[int]) -> Complexes:
    """Equation 3: (HISTORY, bins) unit-energy windows over the newest `seconds`, at whole bins away from the line.

    A steady response puts next to nothing into any bin but 0, so the others measure the background during a gaze.
    """
    ago = (HISTORY - 0.5 - np.arange(HISTORY)) / RATE
    taper = np.clip(np.minimum(ago, seconds - ago) / _TAPER, 0, 1)
    waves = np.exp(2j * np.pi * np.outer(ago, bins) / (seconds - _TAPER))
    return np.asarray(taper[:, None] * waves / np.linalg.norm(taper))


class Baseband:
    """Shifts each line to 0 Hz and sums it in blocks, so that later work does not depend on the sampling rate."""

    def __init__(self, lines: Floats, fs: float, channels: int, extra: int) -> None:
        """The `extra` channels come first, and have a say in the weights only if they go wild."""
        self._extra, channels = extra, channels + extra
        self._usual_noise = np.zeros((channels, 1))
        self.weights: Floats = np.zeros(HISTORY)  # of each block
        self.blocks: Complexes = np.zeros((len(lines), channels, HISTORY), complex)
        self.samples: Floats = np.zeros((channels, round(SPECTRUM * fs)))  # emphasised and weighted
        self.count = 0  # blocks so far
        self._fs, self._lag = fs, max(1, round(fs / _NOISE_RATE))
        self._pole = float(np.exp(-2 * np.pi * _EMPHASIS / fs))
        self._rates = -2j * np.pi * lines[:, None] / fs
        self._waves = np.exp(self._rates * np.arange(int(fs / RATE) + 1)).T
        self._waiting: Floats = np.zeros((channels, 1))  # the last sample used, then those not yet in a block

    def push(self, samples: Floats, *, trusted: bool) -> None:
        """Equation 1: add (channels, samples) to `blocks` (lines, channels, HISTORY); as silence, if not trusted."""
        self._waiting = np.concatenate([self._waiting, samples], axis=1)
        start = round(self.count * self._fs / RATE)
        count = int((start + self._waiting.shape[1] - _HALF_SAMPLE) * RATE / self._fs) - self.count
        if count <= 0:
            return
        edges = np.rint((self.count + np.arange(count + 1)) * self._fs / RATE).astype(int) - start
        used, self._waiting = self._waiting[:, : edges[-1] + 1], self._waiting[:, edges[-1] :]
        emphasised = used[:, 1:] - self._pole * used[:, :-1]
        offsets, sizes = np.arange(len(self._waves)), edges[1:] - edges[:-1]
        inside = offsets < sizes[:, None]
        blocked = emphasised[:, np.minimum(edges[:-1, None] + offsets, edges[-1] - 1)]  # (channels, blocks, samples)
        weights = self._weigh(blocked) if trusted else np.zeros(count)
        blocked *= inside * weights[:, None]
        self.weights = np.concatenate([self.weights, weights])[-HISTORY:]
        fresh = (blocked @ self._waves).transpose(2, 0, 1) * np.exp(self._rates * (start + edges[:-1]))[:, None]
        self.blocks = np.concatenate([self.blocks, fresh], axis=2)[:, :, -HISTORY:]
        self.samples = np.concatenate([self.samples, blocked[:, inside]], axis=1)[:, -self.samples.shape[1] :]
        self.count += count

    def _weigh(self, blocked: Floats) -> Floats:
        """Equation 2: inverse-variance weights of (channels, blocks, samples), to turn down muscle and heartbeats."""
        fast = blocked[..., self._lag :] - blocked[..., : -self._lag]
        noise = np.vecdot(fast, fast)
        mean = noise.sum(axis=1, keepdims=True) / noise.shape[1]
        usual = np.where(self._usual_noise > 0, self._usual_noise, mean)
        # A dropped channel is silent. If that became its usual, its return would weigh every channel down to nothing.
        share = min(1.0, noise.shape[1] / (_NOISE_MEMORY * RATE)) * (mean > 0)
        self._usual_noise = usual + (np.minimum(mean, _MOST_RISE * usual) - usual) * share
        ratios = noise / (usual + TINY)
        excess = ratios[self._extra :].sum(axis=0) / max(1, np.count_nonzero(mean[self._extra :]))
        if self._extra:
            excess = np.maximum(excess, ratios[: self._extra].max(axis=0) / _WILD)
        return np.asarray(1 / np.maximum(excess / _USUAL_NOISE, 1))
