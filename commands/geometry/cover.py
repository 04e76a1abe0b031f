"""Notices something that falls over part of a lidar. Its silence would otherwise pass for open floor."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from hbci.commands.geometry.outline import Flags
from hbci.commands.geometry.sectors import SECTORS, sector
from hbci.commands.types.scan import FEWEST_ECHOES, Scan

_MOMENT = 0.25  # s, in which neither turning nor driving sweeps a dull wall across half of `_WIDE`
_WIDE = 50  # sectors in a row
_FAR = 0.8  # m; someone nearer than this could fill so wide a view, and then step out of it
_ECHOING, _UNCOVERED = 0.5, 0.15  # shares of the sectors that had an echo before, and that must have one again


class CoverCheck:
    """Marks a wide sector as unread when its distant echoes all stop at once, until some come back."""

    def __init__(self) -> None:
        self._earlier: deque[tuple[float, Flags]] = deque()
        self._covered: Flags = np.zeros(SECTORS, bool)

    def masked(self, scan: Scan, now: float) -> Scan:
        at, ranges = sector(np.exp(1j * np.array(scan.angles, float))), np.array(scan.ranges, float)
        is_heard = np.isfinite(ranges)
        if (is_heard & (ranges > _FAR)).sum() < FEWEST_ECHOES and not self._covered.any():
            return scan  # nothing shows that any of it is uncovered, so there is nothing to compare
        read, heard, far = (
            np.bincount(at[beams], minlength=SECTORS) > 0
            for beams in (~np.isnan(ranges), is_heard, is_heard & (ranges > _FAR))
        )
        self._earlier.append((now, far))
        while len(self._earlier) > 1 and now - self._earlier[1][0] >= _MOMENT:
            self._earlier.popleft()
        if (heard & self._covered).sum() > _UNCOVERED * (read & self._covered).sum():
            self._covered = np.zeros(SECTORS, bool)
        had_echoes = _runs(self._earlier[0][1]) > _ECHOING * _runs(read)
        self._covered |= np.roll(_runs((_runs(heard) == 0) & (_runs(read) > _WIDE / 4) & had_echoes) > 0, _WIDE - 1)
        if not self._covered.any():
            return scan
        return replace(scan, ranges=np.where(self._covered[at] & (ranges == math.inf), math.nan, ranges).tolist())


def _runs(flags: Flags) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    """How many are set in the `_WIDE` sectors from each one on."""
    sums = np.concatenate([[0], flags, flags[:_WIDE]]).cumsum()
    return np.asarray(sums[_WIDE:-1] - sums[:SECTORS])
