"""Recognises bad channels, gaps, artefacts and a frozen source. Every test is relative, so the unit does not matter.

The rules are hbci's own. Their numbers are guesses: each comment says what a number is for.
"""

import math
from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import TINY, Bools, Floats

BLOCK = 0.25  # s judged at a time, about as long as a blink
_SETTLING = 1.0  # s for the high-pass to recover from a jump
_LONGEST_GAP = 0.1  # s missing from a window that may be bridged
_REPEAT_MEMORY, _REPEATS_TRIED = 10.0, 20  # s searched for a repeat, and matching samples followed up; both bound work
_SUSPECT, _RAILED = 0.15, 0.2  # shares of a block: repeats that earn a closer look, and repeats at an extreme that fail
_NOISY, _FEWEST_TO_COMPARE = 8.0**2, 3  # fast power over the median channel's, and the channels that a median needs
_FASTEST_GROWTH = 10  # times a step, in fast power, so that only lasting noise costs a channel, and one pop does not
_CLENCH, _POP = 5.0**2, 10.0**2  # fast power over its own usual: averaged over the channels, and in any one
_INVOLVED = _CLENCH / 4  # the same, for a channel to share in a burst; a burst in most channels is muscle
_BLINK, _SLOW_SHARE = 7.0**2, 0.1  # slow power over its own usual, and its least share of all the power
# The usual log power follows with this time constant in s, by an excess that is clipped to these natural logs. Rising
# slowly keeps a long clench from becoming normal; falling fast forgets a bad start.
_FOLLOW, _MOST_FALL, _MOST_RISE = 5, 1.5, 0.8
FEWEST_GOOD = 0.25  # share of the channels that must be good, so that a few bad electrodes do not end a drive
FROZEN = "the EEG is frozen: the source repeats its samples"


class ChannelCheck:
    """Finds gaps, flat or railed channels and a frozen source in raw samples, before a filter can hide them."""

    def __init__(self, fs: float, channels: int, window: float) -> None:
        self.faults = [""] * channels
        self.frozen = False
        self._fs, self._window, self._block = fs, window, round(BLOCK * fs)
        self._recent: Floats = np.empty((channels, 0))
        self._keys = 2 * np.random.default_rng(0).integers(2**63, size=(channels, 1), dtype=np.uint64) + 1
        self._hashes = np.empty(0, np.uint64)  # one for each sample
        self._bad_until = np.full(channels, -math.inf)
        self._frozen_until = -math.inf

    def update(self, t: float, raw: Floats) -> Bools:
        """(channels,): True for those that have been sound for a whole window. `raw` is (channels, new samples)."""
        keep = max(round(self._window * self._fs), raw.shape[1])
        self._recent = np.concatenate([self._recent, raw], axis=1)[:, -keep:]
        newest = self._recent[:, -max(raw.shape[1], self._block) :]
        missing = np.isnan(self._recent)
        if missing.any():
            gapped = (missing.sum(axis=1) > _LONGEST_GAP * self._fs) & missing[:, -raw.shape[1] :].any(axis=1)
            self._mark_bad(gapped, "has a gap of lost or NaN samples", t)
        if (newest[:, 1:] == newest[:, :-1]).sum(axis=1).max() > _SUSPECT * self._block:
            self._find_stuck(newest, t)
        good = t >= self._bad_until
        self.frozen = self._repeats(raw)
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

    def _mark_bad(self, which: Bools, fault: str, t: float) -> None:
        for channel in np.flatnonzero(which):
            self.faults[channel], self._bad_until[channel] = fault, t + self._window + _SETTLING

    def _repeats(self, raw: Floats) -> bool:
        """Whether the newest block has been seen before, sample for sample."""
        # Hashed from the bits, since in a sum of values channels can cancel, or a huge one can hide the rest.
        bits = raw.view(np.uint64)
        fresh = ((bits ^ (bits >> 32)) * self._keys).sum(axis=0)
        self._hashes = np.concatenate([self._hashes, fresh])[-round(_REPEAT_MEMORY * self._fs) :]
        if np.isnan(raw[:, -1]).all():  # a gap, which is judged apart
            return False
        hashes, size = self._hashes, self._block
        ends = np.flatnonzero(hashes[size - 1 : -1] == hashes[-1])[-_REPEATS_TRIED:] + size
        return any(np.array_equal(hashes[end - size : end], hashes[-size:]) for end in ends)


class ArtefactCheck:
    """Finds noise, clenches, pops and blinks, from each channel's power against its own usual and the others'."""

    def __init__(self, fs: float, channels: int, window: float, step: float) -> None:
        self.marred_until = -math.inf  # until then the window still holds a large artefact
        self._block, self._lag = round(BLOCK * fs), max(1, round(fs / 256))  # one sample at 256 Hz, at any rate
        self._window, self._step = window, step
        self._usual = np.full((2, channels), np.nan)  # log power: slow, fast
        self._fast = np.zeros(channels)
        self._noisy_until = np.full(channels, -math.inf)
        self._trouble, self._trouble_until = "", -math.inf

    def update(self, t: float, samples: Floats, new: int, good: Bools) -> tuple[Bools, str]:
        """From (channels, samples): which (channels,) are noisy, and the artefact that is going on now, if any."""
        blocks = min(math.ceil(new / self._block - 0.1) or 1, samples.shape[1] // self._block)
        power = self._powers(samples[:, -blocks * self._block :].reshape(len(samples), blocks, -1))
        unknown = np.isnan(self._usual[0]) & good
        if unknown.any():
            self._usual[:, unknown] = np.log(np.median(power[:, unknown], axis=2))
            self._fast[unknown] = np.median(power[1, unknown], axis=1)
        latest = power.max(axis=2)
        noisy = self._find_noisy(t, latest[1], good)
        use = good & ~noisy
        if use.any():
            excess = np.log(latest[:, use]) - self._usual[:, use]
            self._usual[:, use] += np.clip(excess, -_MOST_FALL, _MOST_RISE) * min(1.0, self._step / _FOLLOW)
            self._classify(t, np.exp(excess), samples[:, -self._block :], latest[0])
        return noisy, self._trouble if t < self._trouble_until else ""

    def _powers(self, blocks: Floats) -> Floats:
        """Measure (2, channels, blocks): slow power, under about 4 Hz, and fast power, over about 40."""
        half, lag = self._block // 2, self._lag
        slow = blocks[..., : 2 * half].reshape(*blocks.shape[:2], 2, half).sum(axis=3)
        fast = blocks[..., 2 * lag :] - 2 * blocks[..., lag:-lag] + blocks[..., : -2 * lag]
        return np.array([np.vecdot(slow, slow) + TINY, np.vecdot(fast, fast) + TINY])

    def _find_noisy(self, t: float, fast: Floats, good: Bools) -> Bools:
        self._fast = np.minimum(0.5 * (self._fast + fast), _FASTEST_GROWTH * self._fast)
        levels = np.sort(self._fast[good])
        if len(levels) >= _FEWEST_TO_COMPARE and levels[-1] > (limit := _NOISY * levels[len(levels) // 2]):
            self._noisy_until[good & (self._fast > limit)] = t + self._window
        return t < self._noisy_until

    def _classify(self, t: float, ratios: Floats, newest: Floats, slow_power: Floats) -> None:
        slow, fast = ratios.sum(axis=1) / ratios.shape[1]
        if fast > _CLENCH or ratios[1].max() > _POP:
            widespread = 2 * np.count_nonzero(ratios[1] > _INVOLVED) > ratios.shape[1]
            self._trouble = "a clench or other muscle burst" if widespread else "an electrode pop"
            self._trouble_until, self.marred_until = t + 2 * BLOCK, t + self._window
        elif slow > _BLINK and t >= self._trouble_until - BLOCK:
            # A huge response or alpha burst leaks into the slow measure, but only a small share of it does.
            mostly_slow = slow_power.sum() / (self._block // 2) > _SLOW_SHARE * np.vdot(newest, newest)
            if mostly_slow:
                self._trouble, self._trouble_until = "a blink or movement", t + BLOCK
