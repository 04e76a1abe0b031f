"""What the adaptive detector keeps in a profile."""

from collections.abc import Sequence

import numpy as np

from hbci.core.arrays import TINY, Complexes, Floats
from hbci.core.profile import Part, Profile, pack, unpack
from hbci.detectors.adaptive.background import adjoint
from hbci.detectors.adaptive.lines import HARMONICS, Lines
from hbci.detectors.adaptive.response import Memory

LESSONS, PATTERNS = "lessons", "response"  # the parts' names in a profile of version 2, and of version 1
_PATTERN_HARMONICS = 3
_PATTERN_WORTH = 8.0  # windows of lessons that a version 1 pattern counts for
_LARGEST_ENTRY = 1.01  # of a pattern of unit size, allowing for rounding
_MOST_POWER = 1e12  # over the background's, which no recording comes near


def pack_memory(memory: Memory, lines: Lines, freqs: Sequence[float], order: Sequence[float]) -> Part:
    """Pack lessons as (targets in `order`, HARMONICS, ...), which no sampling rate or order of --freqs changes."""

    def packed(values: Floats | Complexes) -> Part:
        grid = np.zeros((len(order), HARMONICS, *values.shape[1:]), values.dtype)
        grid[_rows(lines, freqs, order), lines.harmonic - 1] = values
        return pack(np.stack([grid.real, grid.imag]) if np.iscomplexobj(grid) else grid)

    return {"counts": packed(memory.counts), "sums": packed(memory.sums), "scatter": packed(memory.scatter)}


def stored_memory(profile: Profile, lines: Lines, freqs: Sequence[float]) -> Memory:
    part, size, grid = profile.parts[LESSONS], len(profile.channels), (len(profile.freqs), HARMONICS)
    at = (_rows(lines, freqs, profile.freqs), lines.harmonic - 1)
    counts, sums = unpack(part["counts"], *grid)[at], _complex(unpack(part["sums"], 2, *grid, size))[at]
    scatter = _complex(unpack(part["scatter"], 2, *grid, size, size))[at]
    if counts.min() < 0 or max(counts.max(), np.abs(sums).max(), np.abs(scatter).max()) > _MOST_POWER:
        raise ValueError("its lessons are out of range")
    return Memory(counts, sums, scatter)


class StoredPatterns:
    """A version 1 calibration: each line's scalp pattern in the channels' own unit, at unit size, and its SNR."""

    def __init__(self, profile: Profile, lines: Lines, freqs: Sequence[float]) -> None:
        part, size, grid = profile.parts[PATTERNS], len(profile.channels), (len(profile.freqs), _PATTERN_HARMONICS)
        parts, snr = unpack(part["patterns"], 2, *grid, size, size), unpack(part["snr"], *grid)
        if not np.allclose(np.einsum("thcc->th", parts[0])[snr != 0], 1) or np.abs(parts).max() > _LARGEST_ENTRY:
            raise ValueError("its patterns are not of unit size")
        at = (_rows(lines, freqs, profile.freqs), np.minimum(lines.harmonic, _PATTERN_HARMONICS) - 1)
        self._patterns = _complex(parts)[at]
        self._snr = np.clip(snr[at], 0, _MOST_POWER) * (lines.harmonic <= _PATTERN_HARMONICS)

    def as_memory(self, whiteners: Complexes) -> Memory:
        """Scale the patterns to the present background. They have no phases, so they give no template."""
        whiteners = whiteners[:, -self._patterns.shape[1] :, -self._patterns.shape[1] :]
        known, counts = whiteners @ self._patterns @ adjoint(whiteners), _PATTERN_WORTH * (self._snr > 0)
        sizes = counts * self._snr / np.maximum(np.einsum("lcc->l", known).real, TINY)
        return Memory(counts, np.zeros(known.shape[:2], complex), known * sizes[:, None, None])


def _rows(lines: Lines, freqs: Sequence[float], order: Sequence[float]) -> list[int]:
    return [list(order).index(freqs[target]) for target in lines.target]


def _complex(parts: Floats) -> Complexes:
    return np.asarray(parts[0] + 1j * parts[1])
