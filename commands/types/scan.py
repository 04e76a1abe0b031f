"""One sweep of a planar lidar, whatever its make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from hbci.commands.types.reasons import Cause, Reason

USUAL_SWEEP = 0.1  # s
HALF_WIDTH = 0.4  # m either side of the centre line that must be clear
WIDEST_BLIND_SPOT = math.radians(10)  # a few bad beams are ordinary, but a leg at half a metre could hide in more
SILENCE_REACH = 1.5  # m within which nearly everything gives an echo, so that having none is some evidence
FEWEST_ECHOES = 3  # in a scan that is not blind; fewer may be stray light
NO_ECHO = "the lidar gets no echo at all; it may be covered"
_RIDER = 0.6  # m from the lidar within which an echo from behind may be the vehicle's own
_AHEAD = math.radians(15)  # either side; counts as the path at any distance
_WATCHED = math.radians(40)  # either side; the path's width at half a metre


class Clearance(NamedTuple):
    metres: float
    doubt: Reason | None = None  # why the path counts as blocked, though no distance was measured


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep. Among the ranges, +inf is no echo, -inf is too close to measure, and NaN is no reading."""

    angles: Sequence[float] = ()  # rad from the vehicle's ahead, left positive, from -π to π, in any order
    ranges: Sequence[float] = ()  # m from the lidar
    farthest: float = 0.0  # m that it can measure; a range of this is known to be open space
    seconds: float = USUAL_SWEEP  # from its first beam to its last
    doubt: str = ""  # why none of it can be used
    is_timed: bool = False  # the beams are in the order in which they were measured, evenly over `seconds`
    nearest: float = 0.0  # m within which it cannot measure

    @cached_property
    def ahead(self) -> Clearance:
        """The nearest thing in a path of the usual width, for a vehicle whose footprint is not known."""
        angles, ranges = np.array(self.angles, float), np.array(self.ranges, float)
        order = np.argsort(angles)
        front = order[np.abs(angles[order]) < math.pi / 2]
        if doubt := Cause.BAD_SCAN(doubt=self.doubt) if self.doubt else _doubt(angles[front], ranges[front], self.step):
            return Clearance(0.0, doubt)
        is_echo = ranges < self.farthest
        if (is_echo & (ranges > _RIDER * (np.abs(angles) > math.pi / 2))).sum() < FEWEST_ECHOES:
            return Clearance(0.0, Cause.BAD_SCAN(doubt=NO_ECHO))
        heard = angles[order][(np.abs(angles[order]) < _AHEAD) & np.isfinite(ranges[order])]
        free = SILENCE_REACH if np.diff([-_AHEAD, *heard, _AHEAD]).max() > WIDEST_BLIND_SPOT else math.inf
        front = front[is_echo[front]]
        echoes = ranges[front] * np.exp(1j * angles[front])
        in_path = (np.abs(angles[front]) <= _AHEAD) | (np.abs(echoes.imag) <= HALF_WIDTH)
        return Clearance(float(echoes.real[in_path].min(initial=min(free, self.farthest))))

    @cached_property
    def step(self) -> float:
        """The usual angle between two beams."""
        gaps = np.sort(np.diff(np.sort(self.angles)))
        return min(float(gaps[len(gaps) // 2]), WIDEST_BLIND_SPOT) if gaps.size else 0.0

    def without_silence(self) -> "Scan":
        """Count beams with no echo, or no reading, as open space as far as the lidar reaches."""
        return replace(self, ranges=[reach if reach < self.farthest else self.farthest for reach in self.ranges])


def _doubt(angles: npt.NDArray[np.float64], ranges: npt.NDArray[np.float64], step: float) -> Reason | None:
    """Why the beams that face forward, in order, cannot show that the way is free."""
    if (close := angles[ranges == -math.inf]).size:
        return Cause.TOO_CLOSE(degrees=math.degrees(close[0]))
    known = angles[(np.abs(angles) <= _WATCHED) & ~np.isnan(ranges)]
    is_covered = angles.size and angles[0] - step < -_AHEAD and angles[-1] + step > _AHEAD
    if not is_covered or (np.abs(known) > _AHEAD).all():
        return Cause.NO_READING_AHEAD()
    widest = (
        np.diff(known, prepend=max(angles[0], -_WATCHED) - step, append=min(angles[-1], _WATCHED) + step).max() - step
    )
    return Cause.GAP_IN_SCAN(degrees=math.degrees(widest)) if widest > WIDEST_BLIND_SPOT else None
