"""One sweep of a planar lidar, whatever its make."""

from collections.abc import Sequence
from dataclasses import dataclass

USUAL_SWEEP = 0.1  # s


@dataclass(frozen=True, eq=False)
class Scan:
    """Ranges follow REP 117: +inf is open space, -inf is too close to measure, and NaN is no reading."""

    angles: Sequence[float] = ()  # rad from the vehicle's ahead, left positive, from -π to π, in any order
    ranges: Sequence[float] = ()  # m from the lidar
    farthest: float = 0.0  # m that it can measure
    seconds: float = USUAL_SWEEP  # from its first beam to its last
    doubt: str = ""  # why none of it can be used
