"""A planar lidar: which of its beams give an echo, and what they measure."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbci.commands.geometry.footprint import Footprint

Numbers = NDArray[np.float64]

_SURE, _TYPICAL = 0.7, 3.0  # m within which any surface that faces the lidar echoes, and at which dullness is given
_FADING = 0.6  # the power of range by which echoes are lost, and of a slant's secant by which it adds to the range
_SPECKLE = 0.015  # in a patch's rank from beam to beam, which frays the edges of a gap
_PATCHES, _PATCH = 2048, (0.2, 1.1)  # before the pattern repeats; and m of surface that is equally dull
_SEAT = -0.15  # ahead of the chair's centre, as a share of its length
_SHINS, _INSIDE = 0.25, 0.8  # m from the lidar to the rider; and their most, as a share of the way to the outline


@dataclass(frozen=True, kw_only=True)
class Lidar:
    """By default an ideal one, at the chair's centre, which sees everything at once."""

    place: tuple[float, float] = (0.0, 0.0)  # ahead and left of the centre, as shares of the chair's length and width
    period: float = 0.1  # s
    beams: int = 360
    first: float = math.radians(-179)  # from ahead
    is_clockwise: bool = False
    smears: bool = False  # each beam is measured in its turn, from where the chair then is
    nearest: float = 0.0  # m
    farthest: float = 8.0  # m
    noise: tuple[float, float] = (0.01, 0.0)  # a standard deviation: m, and a share of the range
    dullness: float = 0.0  # share of surfaces that give no echo head-on at 3 m
    dropouts: float = 0.0  # share of beams that are lost at random
    hidden: float = 0.0  # rad of its view that the rider fills
    jamb: float = 0.0  # m across the free end of a wall. A line has no face, so edge-on only luck would show it

    @property
    def angles(self) -> list[float]:
        """Of one revolution's beams, in the order in which they are measured."""
        step = math.tau / self.beams * (-1 if self.is_clockwise else 1)
        return [math.remainder(self.first + step * beam, math.tau) for beam in range(self.beams)]


IDEAL_LIDAR = Lidar()
CHEAP_LIDAR = Lidar(
    place=(0.35, 0.0),
    period=1 / 7,
    first=math.radians(179.5),
    is_clockwise=True,
    smears=True,
    nearest=0.15,
    farthest=12.0,
    noise=(0.001, 0.003),
    dullness=0.25,
    dropouts=0.03,
    hidden=math.radians(140),
    jamb=0.1,
)


class Hits(NamedTuple):
    """What each beam meets first."""

    ranges: Numbers  # m; infinite if nothing
    squareness: Numbers  # the cosine of its angle of incidence
    spots: Numbers  # m along all the surfaces, laid end to end


class Scanner:
    """One lidar on one chair. The seed picks which patches of surface are dull, and they stay so."""

    def __init__(self, lidar: Lidar, footprint: Footprint, seed: int) -> None:
        self._lidar, self._footprint, self._rng = lidar, footprint, np.random.default_rng(seed)
        paint = np.random.default_rng([seed, 1])
        self._edges, self._ranks = paint.uniform(*_PATCH, _PATCHES).cumsum(), paint.random(_PATCHES)

    def noisy(self, ranges: Numbers) -> Numbers:
        least, share = self._lidar.noise
        return ranges + self._rng.normal(0, least + share * np.minimum(ranges, self._lidar.farthest))

    def measure(self, angles: Numbers, hits: Hits) -> Numbers:
        """The range that it reports at each angle from the chair's ahead; +inf is no echo."""
        lidar, ranges = self._lidar, hits.ranges
        if lidar.dullness:
            ranges = np.where(self._is_dull(hits), math.inf, ranges)
        if lidar.hidden:
            ranges = self._with_rider(angles, ranges)
        ranges = self.noisy(ranges)
        if lidar.dropouts:
            ranges[self._rng.random(len(ranges)) < lidar.dropouts] = math.inf
        ranges[(ranges < lidar.nearest) | (ranges > lidar.farthest)] = math.inf
        return ranges

    def _is_dull(self, hits: Hits) -> NDArray[np.bool_]:
        beyond = np.maximum(hits.ranges / hits.squareness**_FADING - _SURE, 0) / (_TYPICAL - _SURE)
        lost = 1 - (1 - self._lidar.dullness) ** (beyond**_FADING)
        ranks = self._ranks[np.searchsorted(self._edges, hits.spots % self._edges[-1])]
        return np.asarray(np.abs(ranks + self._rng.normal(0, _SPECKLE, len(ranks))) < lost)

    def _with_rider(self, angles: Numbers, ranges: Numbers) -> Numbers:
        """Put the rider in the sector that faces the seat, wherever the lidar is."""
        length, width, (ahead, left) = self._footprint.length, self._footprint.width, self._footprint.lidar
        is_hidden = np.cos(angles - math.atan2(-left, _SEAT * length - ahead)) > math.cos(self._lidar.hidden / 2)
        x, y = np.cos(angles), np.sin(angles)
        with np.errstate(divide="ignore", invalid="ignore"):
            outline = np.fmin((np.copysign(length / 2, x) - ahead) / x, (np.copysign(width / 2, y) - left) / y)
        return np.where(is_hidden, np.minimum(_SHINS, _INSIDE * outline), ranges)
