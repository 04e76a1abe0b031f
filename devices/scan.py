"""Reads a sensor_msgs/LaserScan, whose special values follow REP 117."""

import math
import struct
from typing import Any

from cbor2 import CBORTag

from hbci.commands.types.scan import USUAL_SWEEP, Scan

FLOAT32_ARRAY = 85  # RFC 8746's tag for little-endian floats, which is how rosbridge packs ranges
_MOST_BEAMS = 10_000  # bounds the time that one scan takes from the motion loop
_LONGEST_SWEEP = 1.0  # s
_AS_JSON = "the bridge sends scans as JSON, which cannot tell open space from too close; use one that has CBOR"


def read_scan(message: Any, front: float = 0.0) -> Scan:
    """The scan in a message. The vehicle's front lies at the angle `front` in it."""
    try:
        start, step, low, high = (
            float(message[key]) for key in ("angle_min", "angle_increment", "range_min", "range_max")
        )
        if not (math.isfinite(start + step) and 0 <= low < high < math.inf):
            raise ValueError
        reaches = _reaches(message["ranges"])
        angles = [math.remainder(start + index * step - front, math.tau) for index in range(len(reaches))]
    except (LookupError, TypeError, ValueError, ArithmeticError, struct.error):
        return Scan(doubt="the scan is malformed; check that --scan-topic is a LaserScan")
    if not reaches:
        return Scan(doubt="the scan is empty; check the lidar")
    if any(reach is None and abs(angle) < math.pi / 2 for angle, reach in zip(angles, reaches, strict=True)):
        return Scan(doubt=_AS_JSON)
    ranges = [-math.inf if r is None or r < low else math.inf if r > high else r for r in reaches]
    seconds = message.get("scan_time")
    is_stated = isinstance(seconds, int | float) and 0 < seconds <= _LONGEST_SWEEP
    return Scan(angles, ranges, high, float(seconds) if is_stated else USUAL_SWEEP)


def _reaches(ranges: Any) -> list[float | None]:
    """None is JSON's null."""
    if isinstance(ranges, CBORTag) and ranges.tag == FLOAT32_ARRAY:
        ranges = struct.unpack(f"<{len(ranges.value) // 4}f", ranges.value)
    if not isinstance(ranges, list | tuple) or len(ranges) > _MOST_BEAMS:
        raise ValueError
    if any(reach is not None and type(reach) not in (int, float) for reach in ranges):
        raise ValueError
    return [None if reach is None else float(reach) or math.nan for reach in ranges]  # some lidars give 0 for no echo
