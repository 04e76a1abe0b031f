"""The rosbridge v2 messages that hbci needs, as pure functions."""

import cmath
import json
import math
from typing import Any, NamedTuple

import cbor2

from hbci.commands.types.command import Motion

ODOMETRY = "nav_msgs/Odometry"
SUBSCRIBERS, TOPIC_TYPE, TOPICS = "/rosapi/subscribers", "/rosapi/topic_type", "/rosapi/topics"
_ANSWER_FIELDS = {SUBSCRIBERS: "subscribers", TOPIC_TYPE: "type", TOPICS: "topics"}
_CBOR_MAP = range(0xA0, 0xC0)  # first bytes, none of which can start JSON


class Pose(NamedTuple):
    place: complex  # m
    heading: float  # rad


def _message(op: str, topic: str, **fields: object) -> str:
    return json.dumps({"op": op, "topic": topic, **fields}, allow_nan=False)  # a bare NaN would reach the motors


def twist_type(stamped: bool) -> str:
    return "geometry_msgs/TwistStamped" if stamped else "geometry_msgs/Twist"  # ROS 1 and 2 both take this spelling


def advertise(topic: str, kind: str) -> str:
    return _message("advertise", topic, type=kind, queue_size=1, latch=False)


def subscribe(topic: str, kind: str, every_ms: int, compression: str = "none") -> str:
    return _message("subscribe", topic, type=kind, throttle_rate=every_ms, queue_length=1, compression=compression)


def unsubscribe(topic: str) -> str:
    return _message("unsubscribe", topic)


def ask(service: str, **arguments: str) -> str:
    return json.dumps({"op": "call_service", "id": service, "service": service, "args": arguments})


def answer(message: dict[str, Any]) -> dict[str, Any]:
    """What rosapi said, by the service asked; None for a call that failed. Empty for any other message."""
    service, values = message.get("service"), message.get("values")
    if message.get("op") != "service_response" or service not in (SUBSCRIBERS, TOPIC_TYPE, TOPICS):
        return {}
    succeeded = message.get("result", True) and isinstance(values, dict)
    return {service: message["values"].get(_ANSWER_FIELDS[service]) if succeeded else None}


def publish_twist(topic: str, motion: Motion, stamped: bool) -> str:
    twist = {"linear": {"x": motion.linear, "y": 0.0, "z": 0.0}, "angular": {"x": 0.0, "y": 0.0, "z": motion.angular}}
    # With a header but no stamp the bridge uses its own clock, so ours may be skewed.
    return _message("publish", topic, msg={"header": {"frame_id": "base_link"}, "twist": twist} if stamped else twist)


def read_pose(message: Any) -> Pose | None:
    """The pose in a nav_msgs/Odometry. None if it is malformed, not finite, or has no orientation."""
    try:
        pose = message["pose"]["pose"]
        place = complex(pose["position"]["x"], pose["position"]["y"])
        x, y, z, w = (pose["orientation"][axis] + 0.0 for axis in "xyzw")
        size = math.hypot(x, y, z, w)
    except (LookupError, TypeError, ValueError, ArithmeticError):
        return None
    if not (cmath.isfinite(place) and math.isclose(size, 1, abs_tol=0.1)):
        return None
    return Pose(place, math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z))


def step_between(before: Pose, after: Pose) -> tuple[float, float]:
    """The metres forward and the radians that a base moved between two poses."""
    turn = math.remainder(after.heading - before.heading, math.tau)
    return ((after.place - before.place) * cmath.rect(1, -before.heading - turn / 2)).real, turn


def is_cbor(data: bytes) -> bool:
    return bool(data) and data[0] in _CBOR_MAP


def parse(data: bytes) -> dict[str, Any]:
    """Decode a message. Empty for anything but a JSON object or a CBOR map."""
    try:
        message = cbor2.loads(data) if is_cbor(data) else json.loads(data)
    except (ValueError, RecursionError, cbor2.CBORError):
        return {}
    return message if isinstance(message, dict) else {}
