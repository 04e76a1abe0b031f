"""One sweep of a planar lidar, whatever its make."""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from hbci.commands.types.reasons import Cause, Reason

USUAL_SWEEP = 0.1  # s
HALF_WIDTH = 0.4  # m either side of the centre line that must be clear
WIDEST_BLIND_SPOT = math.radians(10)  # a few bad beams are ordinary, but a leg at half a metre could hide in more
SILENCE_REACH = 1.5  # m within which nearly everything gives an echo, so that having none is some evidence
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
        beams = sorted(beam for beam in zip(self.angles, self.ranges, strict=True) if abs(beam[0]) < math.pi / 2)
        if doubt := Cause.BAD_SCAN(doubt=self.doubt) if self.doubt else _doubt(beams, self.step):
            return Clearance(0.0, doubt)
        if not any(
            _RIDER * (abs(angle) > math.pi / 2) < reach < self.farthest
            for angle, reach in zip(self.angles, self.ranges, strict=True)
        ):
            return Clearance(0.0, Cause.BAD_SCAN(doubt=NO_ECHO))
        in_path = [
            reach * math.cos(angle)
            for angle, reach in beams
            if reach < self.farthest and (abs(angle) <= _AHEAD or abs(reach * math.sin(angle)) <= HALF_WIDTH)
        ]
        heard = [-_AHEAD, *(angle for angle, reach in beams if abs(angle) < _AHEAD and reach < math.inf), _AHEAD]
        is_silent = max(after - before for before, after in itertools.pairwise(heard)) > WIDEST_BLIND_SPOT
        return Clearance(min(*in_path, self.farthest, SILENCE_REACH if is_silent else math.inf))

    @cached_property
    def step(self) -> float:
        """The usual angle between two beams."""
        gaps = [after - before for before, after in itertools.pairwise(sorted(self.angles))]
        return min(statistics.median(gaps), WIDEST_BLIND_SPOT) if gaps else 0.0

    def without_silence(self) -> "Scan":
        """Count beams with no echo, or no reading, as open space as far as the lidar reaches."""
        return replace(self, ranges=[reach if reach < self.farthest else self.farthest for reach in self.ranges])


def _doubt(beams: list[tuple[float, float]], step: float) -> Reason | None:
    for angle, reach in beams:
        if reach == -math.inf:
            return Cause.TOO_CLOSE(degrees=math.degrees(angle))
    known = [angle for angle, reach in beams if abs(angle) <= _WATCHED and not math.isnan(reach)]
    is_covered = bool(beams) and beams[0][0] - step < -_AHEAD and beams[-1][0] + step > _AHEAD
    if not is_covered or all(abs(angle) > _AHEAD for angle in known):
        return Cause.NO_READING_AHEAD()
    known = [max(beams[0][0], -_WATCHED) - step, *known, min(beams[-1][0], _WATCHED) + step]
    widest = max(after - before for before, after in itertools.pairwise(known)) - step
    return Cause.GAP_IN_SCAN(degrees=math.degrees(widest)) if widest > WIDEST_BLIND_SPOT else None
