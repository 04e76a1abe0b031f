"""Reads a sensor_msgs/LaserScan, whose special values follow REP 117."""

import math
import struct
from typing import Any

from cbor2 import CBORTag

from hbci.commands.types.scan import USUAL_SWEEP, Scan

FLOAT32_ARRAY = 85  # RFC 8746's tag for little-endian floats, which is how rosbridge packs ranges
_MOST_BEAMS = 10_000  # bounds the time that one scan takes from the motion loop
_LONGEST_SWEEP = 1.0  # s


def read_scan(message: Any, front: float = 0.0) -> Scan:
    """The scan in a message. The vehicle's front lies at the angle `front` in it."""
    try:
        start, step, low = (float(message[key]) for key in ("angle_min", "angle_increment", "range_min"))
        high = float(message["range_max"] or math.inf)  # some A1s give 0
        if not (math.isfinite(start + step) and 0 <= low < high):
            raise ValueError
        reaches = _reaches(message["ranges"])
        angles = [math.remainder(start + index * step - front, math.tau) for index in range(len(reaches))]
    except (LookupError, TypeError, ValueError, ArithmeticError, struct.error):
        return Scan(doubt="the scan is malformed; check that --scan-topic is a LaserScan")
    if not reaches:
        return Scan(doubt="the scan is empty; check the lidar")
    ranges = [-math.inf if reach < low else math.inf if reach > high else reach for reach in reaches]
    # Failing a stated range, just beyond the farthest echo, which would otherwise count as open space.
    farthest = high if high < math.inf else math.nextafter(max(filter(math.isfinite, ranges), default=0.0), math.inf)
    timed = _sweep(message.get("time_increment"), len(ranges) - 1)
    seconds = timed or _sweep(message.get("scan_time"), 1) or USUAL_SWEEP
    return Scan(angles, ranges, farthest, seconds, is_timed=bool(timed), nearest=low)


def _sweep(seconds: Any, times: int) -> float:
    """So many times the seconds, or 0 if no sweep takes that long."""
    return float(seconds * times) if isinstance(seconds, int | float) and 0 < seconds * times <= _LONGEST_SWEEP else 0.0


def _reaches(ranges: Any) -> list[float]:
    if isinstance(ranges, CBORTag) and ranges.tag == FLOAT32_ARRAY:
        ranges = struct.unpack(f"<{len(ranges.value) // 4}f", ranges.value)
    if not isinstance(ranges, list | tuple) or len(ranges) > _MOST_BEAMS:
        raise ValueError
    if any(reach is not None and type(reach) not in (int, float) for reach in ranges):
        raise ValueError
    # Some lidars give 0 for no echo. JSON has null for all that is not finite, and no echo is by far the commonest.
    return [float(reach or math.inf) for reach in ranges]
