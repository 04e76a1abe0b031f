"""Equations 1 to 3: each line's complex amplitude through time, and windows over it."""

from functools import lru_cache

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats, Ints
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


def window_matrix(seconds: float, reach: int) -> Floats:
    """Equation 3: (1 + 2 reach, HISTORY) windows over the newest `seconds`: the line's, then a pair for each distance.

    A steady response puts next to nothing into any but the first, so the others measure the background during a gaze.
    A pair is a cosine and a sine. They hold the same power as the bins on either side, and being real, cost half.
    """
    ago = (HISTORY - 0.5 - np.arange(HISTORY)) / RATE
    taper = np.clip(np.minimum(ago, seconds - ago) / _TAPER, 0, 1)
    phase = 2 * np.pi * ago / (seconds - _TAPER)
    pairs = [np.sqrt(2) * wave(away * phase) for away in range(1, reach + 1) for wave in (np.cos, np.sin)]
    return np.asarray(np.array([np.ones(HISTORY), *pairs]) * taper / np.linalg.norm(taper))


@lru_cache(maxsize=64)
def _layout(edges: tuple[int, ...], width: int) -> tuple[Ints, Floats, Ints]:
    """How to cut samples at `edges` into rows of one `width`, which may run on into the next block.

    It gives each place's sample, 1 for the places that are inside their own block, and those places' flat indices.
    """
    places = np.add.outer(edges[:-1], np.arange(width))
    inside = places < np.array(edges[1:])[:, None]
    return np.minimum(places, edges[-1] - 1), 1.0 * inside, np.flatnonzero(inside)


class Baseband:
    """Shifts each line to 0 Hz and sums it in blocks, so that later work does not depend on the sampling rate."""

    def __init__(self, lines: Floats, fs: float, channels: int, extra: int) -> None:
        """The `extra` channels come first, and have a say in the weights only if they go wild."""
        self._extra, channels = extra, channels + extra
        self._usual_noise = [0.0] * channels
        self.weights: Floats = np.zeros(HISTORY)  # of each block
        self.blocks: Complexes = np.zeros((HISTORY, len(lines), channels), complex)
        self.samples: Floats = np.zeros((channels, round(SPECTRUM * fs)))  # emphasised and weighted
        self.count = 0  # blocks so far
        self._fs, self._lag = fs, max(1, round(fs / _NOISE_RATE))
        self._pole = float(np.exp(-2 * np.pi * _EMPHASIS / fs))
        self._rates = -2j * np.pi * lines[None] / fs
        # (samples, each line's real and imaginary part), for a real product
        self._waves = np.exp(np.arange(int(fs / RATE) + 1)[:, None] * self._rates).view(float)
        self._waiting: Floats = np.zeros((channels, 1))  # the last sample used, then those not yet in a block

    def push(self, samples: Floats, *, trusted: bool) -> None:
        """Equation 1: add (channels, samples) to `blocks` (HISTORY, lines, channels); as silence, if not trusted."""
        self._waiting = np.concatenate([self._waiting, samples], axis=1)
        start = round(self.count * self._fs / RATE)
        count = int((start + self._waiting.shape[1] - _HALF_SAMPLE) * RATE / self._fs) - self.count
        if count <= 0:
            return
        edges = [round(block * self._fs / RATE) for block in range(self.count, self.count + count + 1)]
        places, inside, own = _layout(tuple([edge - start for edge in edges]), len(self._waves))
        used, self._waiting = self._waiting, self._waiting[:, edges[-1] - start :]
        blocked = (used[:, 1:] - self._pole * used[:, :-1]).take(places, axis=1)  # (channels, blocks, samples)
        weights = self._weigh(blocked) if trusted else [0.0] * count
        blocked *= inside if min(weights) == 1 else inside * np.array(weights)[:, None]
        sums = blocked.reshape(-1, len(self._waves)).dot(self._waves).view(complex).reshape(len(blocked), count, -1)
        sums *= np.exp(np.array(edges[:-1], complex)[:, None].dot(self._rates))
        self.blocks = np.concatenate([self.blocks, sums.transpose(1, 2, 0)])[-HISTORY:]
        self.weights = np.concatenate([self.weights, weights])[-HISTORY:]
        weighted = blocked.reshape(len(blocked), -1).take(own, axis=1)
        self.samples = np.concatenate([self.samples, weighted], axis=1)[:, -self.samples.shape[1] :]
        self.count += count

    def _weigh(self, blocked: Floats) -> list[float]:
        """Equation 2: inverse-variance weights of (channels, blocks, samples), to turn down muscle and heartbeats."""
        fast = blocked[..., self._lag :] - blocked[..., : -self._lag]
        extra, count = self._extra, blocked.shape[1]
        share, noise = min(1.0, count / (_NOISE_MEMORY * RATE)), np.vecdot(fast, fast)
        scales, heard = [0.0] * len(noise), 0
        for channel, energies in enumerate(noise.tolist()):
            # A dropped channel is silent. If that became its usual, its return would weigh every channel down to 0.
            if mean := sum(energies) / count:
                usual = self._usual_noise[channel] or mean
                self._usual_noise[channel] = usual + (min(mean, _MOST_RISE * usual) - usual) * share
                scales[channel] = 1 / (usual + TINY)
                heard += channel >= extra
        excess = [total / max(1, heard) for total in noise[extra:].T.dot(scales[extra:]).tolist()]
        if extra:
            excess = np.maximum(excess, (noise[:extra].T * scales[:extra]).max(axis=1) / _WILD).tolist()
        return [1 / max(ratio / _USUAL_NOISE, 1) for ratio in excess]
