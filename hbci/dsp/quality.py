"""Recognises bad channels, gaps, artefacts and a frozen source. Every test is relative, so the unit does not matter.

The rules are hbci's own. Their numbers are guesses: each comment says what a number is for.
"""

import math
from collections.abc import Sequence
from itertools import compress
from statistics import median

import numpy as np

from hbci.core.arrays import TINY, Bools, Floats

BLOCK = 0.25  # s judged at a time, about as long as a blink
_SETTLING = 1.0  # s for the high-pass to recover from a jump
_LONGEST_GAP = 0.1  # s missing from a window that may be bridged
_REPEAT_MEMORY = 10.0  # s searched for a repeat, which bounds the work
_HASH = 8  # bytes
_SUSPECT, _RAILED = 0.15, 0.2  # shares of a block: repeats that earn a closer look, and repeats at an extreme that fail
_CLIPPED, _FINE, _CLIPPING_EVERY = 0.15, 48, 1.0  # share of a window at its extremes; values that it must take; and s
_NOISY, _FEWEST_TO_COMPARE = 8.0**2, 3  # fast power over the median channel's, and the channels that a median needs
_FASTEST_GROWTH = 10  # times a step, in fast power, so that only lasting noise costs a channel, and one pop does not
_CLENCH, _POP = 5.0**2, 10.0**2  # fast power over its own usual: averaged over the channels, and in any one
_INVOLVED = _CLENCH / 4  # the same, for a channel to share in a burst; a burst in most channels is muscle
_BLINK, _SLOW_SHARE = 7.0**2, 0.1  # slow power over its own usual, and its least share of all the power
# The usual power follows with this time constant in s, on a log scale, by a ratio that is clipped to these. Rising
# slowly keeps a long clench from becoming normal; falling fast forgets a bad start.
_FOLLOW, _LEAST_RATIO, _MOST_RATIO = 5, math.exp(-1.5), math.exp(0.8)
FEWEST_GOOD = 0.25  # share of the channels that must be good, so that a few bad electrodes do not end a drive
FROZEN = "the EEG is frozen: the source repeats its samples"


class ChannelCheck:
    """Finds gaps, flat or railed channels and a frozen source in raw samples, before a filter can hide them."""

    def __init__(self, fs: float, channels: int, window: float) -> None:
        self.faults = [""] * channels
        self.frozen = False
        self._fs, self._window, self._block = fs, window, round(BLOCK * fs)
        self._recent: Floats = np.empty((channels, 0))
        self._keys = 2 * np.random.default_rng(0).integers(2**63, size=channels, dtype=np.uint64) + 1
        self._hashes = bytearray()  # one for each sample
        self._bad_until = np.full(channels, -math.inf)
        self._frozen_until = self._looked_at = -math.inf

    def update(self, t: float, raw: Floats, *, whole: bool) -> Bools:
        """(channels,): True for those that have been sound for a whole window.

        `raw` is (channels, new samples), and is `whole` if it has no NaN.
        """
        keep = max(round(self._window * self._fs), raw.shape[1])
        self._recent = np.concatenate([self._recent, raw], axis=1)[:, -keep:]
        newest = self._recent[:, -max(raw.shape[1], self._block) :]
        if not whole:
            missing = np.isnan(self._recent)
            gapped = (missing.sum(axis=1) > _LONGEST_GAP * self._fs) & missing[:, -raw.shape[1] :].any(axis=1)
            self._mark_bad(gapped, "has a gap of lost or NaN samples", t)
        repeated, suspect = newest[:, 1:] == newest[:, :-1], _SUSPECT * self._block
        if np.count_nonzero(repeated) > suspect and repeated.sum(axis=1).max() > suspect:  # the first is far quicker
            self._find_stuck(newest, t)
        if t >= self._looked_at + _CLIPPING_EVERY:
            self._find_clipped(t)
        good = t >= self._bad_until
        is_lost = not whole and np.isnan(raw[:, -1]).all()  # a gap, which is judged apart
        self.frozen = self._repeats(raw) and not is_lost
        if self.frozen:
            self._frozen_until = t + self._window
        return good if t >= self._frozen_until else np.zeros_like(good)

    def trouble(self, good: Bools, names: Sequence[str], faults: Sequence[str]) -> str:
        if good.sum() >= FEWEST_GOOD * len(good):
            return ""
        bad = [f"{name} {fault}" for name, fault, ok in zip(names, faults, good, strict=True) if fault and not ok]
        if self.frozen or not bad:
            return FROZEN if self.frozen else "the EEG was frozen a moment ago"
        return f"too few good channels: {', '.join(bad[:2])}{', and more' * (len(bad) > 2)}"

    def _find_stuck(self, newest: Floats, t: float) -> None:
        top, bottom = (extreme.reduce(newest, axis=1, keepdims=True) for extreme in (np.fmax, np.fmin))
        # Coarse quantising repeats values too, but in the middle of the range and not at its ends.
        at_an_end = (newest[:, 1:] == newest[:, :-1]) & ((newest == top) | (newest == bottom))[:, 1:]
        self._mark_bad(at_an_end.sum(axis=1) > _RAILED * newest.shape[1], "is railed", t)
        self._mark_bad((top == bottom)[:, 0], "is flat", t)

    def _find_clipped(self, t: float) -> None:
        """Noise that swings from rail to rail repeats no sample, but is at one of two values far too often."""
        recent, self._looked_at = self._recent, t
        at_an_end = (recent == recent.max(axis=1, keepdims=True)) | (recent == recent.min(axis=1, keepdims=True))
        if (is_suspect := at_an_end.mean(axis=1) > _CLIPPED).any():
            self._mark_bad(is_suspect & [len(np.unique(row)) > _FINE for row in recent], "is railed", t)

    def _mark_bad(self, which: Bools, fault: str, t: float) -> None:
        for channel in np.flatnonzero(which):
            self.faults[channel], self._bad_until[channel] = fault, t + self._window + _SETTLING

    def _repeats(self, raw: Floats) -> bool:
        """Whether the newest block has been seen before, sample for sample."""
        # Hashed from the bits, since in a sum of values channels can cancel, or a huge one can hide the rest.
        bits = raw.view(np.uint64)
        self._hashes += self._keys.dot(bits ^ (bits >> 32)).tobytes()
        del self._hashes[: -_HASH * round(_REPEAT_MEMORY * self._fs)]
        newest = self._hashes[-_HASH * self._block :]
        return self._hashes.find(newest) < len(self._hashes) - len(newest)


class ArtefactCheck:
    """Finds noise, clenches, pops and blinks, from each channel's power against its own usual and the others'.

    What has one number for each channel is kept in lists, which at this size are quicker than arrays.
    """

    def __init__(self, fs: float, channels: int, window: float, step: float) -> None:
        self.marred_until = -math.inf  # until then the window still holds a large artefact
        self._block, self._lag = round(BLOCK * fs), max(1, round(fs / 256))  # one sample at 256 Hz, at any rate
        self._window, self._pace = window, min(1.0, step / _FOLLOW)
        self._halves = 1.0 * (np.arange(self._block)[:, None] // (self._block // 2) == [0, 1])  # sums each half
        self._usual_slow, self._usual_fast = [0.0] * channels, [0.0] * channels  # 0 until a channel has been good
        self._fast = [0.0] * channels  # smoothed
        self._noisy_until = np.full(channels, -math.inf)
        self._trouble, self._trouble_until = "", -math.inf

    def update(self, t: float, samples: Floats, new: int, good: Bools) -> tuple[Bools, str]:
        """From (channels, samples): which (channels,) are noisy, and the artefact that is going on now, if any."""
        blocks = min(math.ceil(new / self._block - 0.1) or 1, samples.shape[1] // self._block)
        slow, fast = self._powers(samples[:, -blocks * self._block :].reshape(-1, self._block))
        sound = list(compress(range(len(samples)), good.tolist()))
        for channel in sound:
            if not self._usual_slow[channel]:
                own = slice(channel * blocks, (channel + 1) * blocks)
                self._usual_slow[channel] = median(slow[own])
                self._usual_fast[channel] = self._fast[channel] = median(fast[own])
        if blocks > 1:
            slow, fast = np.reshape([slow, fast], (2, -1, blocks)).max(axis=2).tolist()
        noisy = self._find_noisy(t, fast, sound)
        is_noisy = noisy.tolist()
        if use := [channel for channel in sound if not is_noisy[channel]]:
            slow_ratios = self._follow(self._usual_slow, slow, use)
            fast_ratios = self._follow(self._usual_fast, fast, use)
            self._classify(t, slow_ratios, fast_ratios, samples[:, -self._block :], sum(slow))
        return noisy, self._trouble if t < self._trouble_until else ""

    def _powers(self, blocks: Floats) -> tuple[list[float], list[float]]:
        """Measure each of (blocks, samples): slow power, under about 4 Hz, and fast power, over about 40."""
        lag, slow = self._lag, blocks.dot(self._halves)
        slopes = blocks[:, lag:] - blocks[:, :-lag]
        fast = slopes[:, lag:] - slopes[:, :-lag]
        return (np.vecdot(slow, slow) + TINY).tolist(), (np.vecdot(fast, fast) + TINY).tolist()

    def _find_noisy(self, t: float, fast: list[float], sound: list[int]) -> Bools:
        pairs = zip(self._fast, fast, strict=True)
        self._fast = [min(0.5 * (before + now), _FASTEST_GROWTH * before) for before, now in pairs]
        levels = sorted([self._fast[channel] for channel in sound])
        if len(levels) >= _FEWEST_TO_COMPARE and levels[-1] > (limit := _NOISY * levels[len(levels) // 2]):
            self._noisy_until[[channel for channel in sound if self._fast[channel] > limit]] = t + self._window
        return t < self._noisy_until

    def _follow(self, usual: list[float], power: list[float], use: list[int]) -> list[float]:
        """Return the power over its `usual` for the channels in `use`, and move their usual towards it."""
        ratios = []
        for channel in use:
            ratio = power[channel] / usual[channel]
            clipped = _LEAST_RATIO if ratio < _LEAST_RATIO else _MOST_RATIO if ratio > _MOST_RATIO else ratio
            usual[channel] *= clipped**self._pace
            ratios.append(ratio)
        return ratios

    def _classify(self, t: float, slow: list[float], fast: list[float], newest: Floats, slow_power: float) -> None:
        if sum(fast) / len(fast) > _CLENCH or max(fast) > _POP:
            widespread = 2 * sum(ratio > _INVOLVED for ratio in fast) > len(fast)
            self._trouble = "a clench or other muscle burst" if widespread else "an electrode pop"
            self._trouble_until, self.marred_until = t + 2 * BLOCK, t + self._window
        elif sum(slow) / len(slow) > _BLINK and t >= self._trouble_until - BLOCK:
            # A huge response or alpha burst leaks into the slow measure, but only a small share of it does.
            mostly_slow = slow_power / (self._block // 2) > _SLOW_SHARE * np.vdot(newest, newest)
            if mostly_slow:
                self._trouble, self._trouble_until = "a blink or movement", t + BLOCK
