"""The rosbridge v2 messages that hbci needs, as pure functions."""

import json
import math
from collections.abc import Mapping
from typing import Any

from hbci.commands.command import Motion

HALF_WIDTH = 0.4  # m either side of the centre line that must be clear
_AHEAD = math.radians(15)


def _message(op: str, topic: str, **fields: object) -> str:
    return json.dumps({"op": op, "topic": topic, **fields}, allow_nan=False)  # a bare NaN would reach the motors


def twist_type(stamped: bool) -> str:
    return "geometry_msgs/TwistStamped" if stamped else "geometry_msgs/Twist"  # ROS 1 and 2 both take this spelling


def advertise(topic: str, kind: str) -> str:
    return _message("advertise", topic, type=kind, queue_size=1, latch=False)


def subscribe(topic: str, kind: str, every_ms: int) -> str:
    return _message("subscribe", topic, type=kind, throttle_rate=every_ms, queue_length=1)


def publish_twist(topic: str, motion: Motion, stamped: bool) -> str:
    twist = {"linear": {"x": motion.linear, "y": 0.0, "z": 0.0}, "angular": {"x": 0.0, "y": 0.0, "z": motion.angular}}
    # With a header but no stamp the bridge uses its own clock, so ours may be skewed.
    return _message("publish", topic, msg={"header": {"frame_id": "base_link"}, "twist": twist} if stamped else twist)


def parse(text: str | bytes) -> dict[str, Any]:
    """Empty for anything but a JSON object."""
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return message if isinstance(message, dict) else {}


def clearance(scan: Mapping[str, Any], front: float = 0.0) -> float | None:
    """Metres to the nearest thing in the vehicle's path, which lies at the angle `front` in the scan.

    JSON turns both "nothing in range" and "too close to measure" into null, so no valid beam ahead gives None.
    """
    try:
        start, step, low, high = (
            float(scan[key]) for key in ("angle_min", "angle_increment", "range_min", "range_max")
        )
        beams = [
            (math.remainder(start + index * step - front, math.tau), float(reach))
            for index, reach in enumerate(scan["ranges"])
            if type(reach) in (int, float) and low <= reach <= high and 0 < reach < math.inf
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    if not any(abs(angle) <= _AHEAD for angle, _ in beams):
        return None
    in_path = (
        reach * math.cos(angle)
        for angle, reach in beams
        if abs(angle) <= _AHEAD or (abs(angle) < math.pi / 2 and abs(reach * math.sin(angle)) <= HALF_WIDTH)
    )
    return min(in_path)
