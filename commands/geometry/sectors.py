"""What one scan says about each degree round the lidar."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.outline import Flags, Numbers, Points, exits
from hbci.commands.types.scan import SILENCE_REACH, WIDEST_BLIND_SPOT, Scan

SECTORS = 360
DIRECTIONS: Points = np.exp(2j * np.pi * np.arange(SECTORS) / SECTORS)
_WIDEST_SPOT = round(WIDEST_BLIND_SPOT / (2 * np.pi) * SECTORS)  # sectors
_FEW = 2  # sectors with no echo that take their neighbours' range, as if the lidar had fewer beams
_DROPPED = 10  # sectors in a row whose echoes a lidar may lose by chance
# A gap between two echoes may be a dull patch of the same wall. Its silence counts only as far as they are.
_WIDEST_PATCH, _LONGEST_PATCH = 120, 1.3  # sectors; and m, up to which a wall is expected there
_SURE_REACH = 0.6  # m within which even a dull patch echoes


class Beams(NamedTuple):
    """The beams that left the vehicle."""

    directions: Points
    ranges: Numbers  # +inf for no echo
    ages: Numbers  # s before the scan's end


def beams_of(scan: Scan, footprint: Footprint) -> Beams:
    """An echo from inside the outline is the vehicle or its rider, and hides what lies beyond.

    So may a beam that runs the length of the vehicle and gives none, since what is very near a lidar gives none either.
    And a few silent beams amid such echoes were only dropped.
    """
    directions, ranges = np.exp(1j * np.array(scan.angles, float)), np.array(scan.ranges, float)
    ages = np.linspace(scan.seconds * scan.is_timed, 0, len(ranges))
    inside = np.abs(exits(footprint, directions) - footprint.eye)
    half_diagonal = math.hypot(footprint.length, footprint.width) / 2
    at = sector(directions)
    is_amid_own = np.add(*_to_nearest(np.bincount(at[ranges <= inside], minlength=SECTORS) > 0)) - 1 <= _DROPPED
    is_open = (inside <= half_diagonal + 0.01) & ~is_amid_own[at]
    is_read = (ranges > inside) & ((ranges < scan.farthest) | is_open) & (not scan.doubt)
    return Beams(directions[is_read], ranges[is_read], ages[is_read])


@dataclass(frozen=True, eq=False)
class Sectors:
    """Each array but `echoes` is (SECTORS,). Ranges are from the lidar, and 0 where there is no such evidence."""

    echoes: Points  # from the lidar
    is_echo: Flags
    is_silent: Flags  # it was read, and gave no echo
    is_blind: Flags  # it is part of a wide stretch that was not read
    clear: Numbers  # a beam is known to have gone this far
    likely: Numbers  # with no echo, it is probably free this far
    beside: Numbers  # with no echo, the nearer of the echoes on either side; +inf in a wide gap
    patch: Numbers  # a dull wall is expected here


def sectors_of(echoes: Points, silent: Points, open_to: Points, farthest: float) -> Sectors:
    """Sort a scan into sectors. Each argument holds offsets from the lidar; `open_to` is free, and ends in no echo."""
    clear = np.full(SECTORS, np.inf)
    ends = np.concatenate([echoes, open_to])
    np.minimum.at(clear, sector(ends), np.abs(ends))
    is_clear, is_echo = np.isfinite(clear), np.bincount(sector(echoes), minlength=SECTORS) > 0
    is_silent = (np.bincount(sector(np.concatenate([silent, open_to])), minlength=SECTORS) > 0) & ~is_echo
    is_blind = np.add(*_to_nearest(is_clear | is_silent)) - 1 > _WIDEST_SPOT

    back, on = _to_nearest(is_clear)
    width, each = back + on - 1, np.arange(SECTORS)
    before, after = clear[(each - back) % SECTORS], clear[(each + on) % SECTORS]
    is_gap = ~is_clear & ~is_blind
    is_between = is_gap & (width < _WIDEST_PATCH)
    before, after = np.where(is_between, before, 1.0), np.where(is_between, after, 1.0)
    nearer = np.where(is_between, np.minimum(before, after), np.inf)
    likely = np.minimum(np.clip(nearer, _SURE_REACH, SILENCE_REACH), farthest)
    left, right = after * DIRECTIONS[on % SECTORS], before * DIRECTIONS[-back % SECTORS]  # as if the sector lay ahead
    is_patch = is_between & (width > _FEW) & (np.abs(left - right) < _LONGEST_PATCH)
    crossing = (right.real * left.imag - left.real * right.imag) / np.where(is_patch, (left - right).imag, 1)
    return Sectors(
        _thinned(echoes),
        is_echo,
        is_silent,
        is_blind,
        np.where(is_clear, clear, np.where(is_between & (width <= _FEW), nearer, 0.0)),
        np.where(is_gap, likely, 0.0),
        np.where(is_gap, nearer, 0.0),
        np.where(is_patch & (crossing > _SURE_REACH), crossing, 0.0),
    )


def sector(offsets: Points) -> npt.NDArray[np.intp]:
    return np.rint(np.angle(offsets) * (SECTORS / (2 * np.pi))).astype(np.intp) % SECTORS


def _to_nearest(flags: Flags) -> tuple[npt.NDArray[np.intp], npt.NDArray[np.intp]]:
    """From each sector to the nearest that is flagged, clockwise and anticlockwise; a whole turn if none is."""
    if not (at := np.flatnonzero(flags)).size:
        return np.full(SECTORS, SECTORS), np.full(SECTORS, SECTORS)
    at, each = np.concatenate([at[-1:] - SECTORS, at, at[:1] + SECTORS]), np.arange(SECTORS)
    return each - at[np.searchsorted(at, each, "right") - 1], at[np.searchsorted(at, each)] - each


def _thinned(offsets: Points) -> Points:
    """The nearest in each sector, if there are so many more that they would slow the guard."""
    if len(offsets) <= 2 * SECTORS:
        return offsets
    offsets = offsets[np.argsort(np.abs(offsets))]
    return offsets[np.unique(sector(offsets), return_index=True)[1]]
