"""An emulated rosbridge with a base behind it. Like the real one, it drops a wrong message without a word."""

import cmath
import json
import math
import struct
from contextlib import suppress
from typing import Any, Literal

import cbor2
from websockets.exceptions import InvalidState
from websockets.frames import Frame, Opcode
from websockets.http11 import Request
from websockets.server import ServerProtocol

from hbci.commands.types.command import Motion
from hbci.devices import ros_protocol as wire
from hbci.devices.scan import FLOAT32_ARRAY
from hbci.sim.device import EmulatedDevice

BASE_TIMEOUT = 0.4  # s; ROS imposes none, so the base must
_SCAN_EVERY = 0.1  # s
_NEAREST, _FARTHEST = 0.1, 12.0  # m that the lidar can measure
_ODOMETRY_EVERY = 0.05  # s
_SCAN, _ODOM = "/scan", "/odom"


class RosBase(EmulatedDevice):
    """A bridge and a base that listens to `topic`, or no base if that is None. `failing` means that ROS has died.

    With `stamped` None it takes either kind of velocity, and so names no type. The lidar runs while `clearance` is
    set, and sees `scene`. Without `cbor` it sends nothing to a subscriber who asks for that, as an old bridge does.
    """

    scheme = "ws"

    def __init__(
        self, *, topic: str | None = "/cmd_vel", stamped: bool | None = False, rosapi: bool = True, cbor: bool = True
    ) -> None:
        super().__init__()
        self.messages: list[dict[str, Any]] = []  # the newest hundred
        self.scene: Literal["wall", "too close", "open", "empty"] = "wall"
        self._topic, self._stamped, self._rosapi, self._cbor = topic, stamped, rosapi, cbor
        self.refuses_subscriptions = False
        self.pose = wire.Pose(0j, 0.0)  # as its odometry has it; set it to make that jump
        self._reckoned = (0.0, 0.0)
        self._scanned_at = self._reckoned_at = -math.inf
        self._reset()

    def receive(self, data: bytes, now: float) -> bytes:
        if data.startswith(b"GET "):  # a new connection
            self._reset()
        self._protocol.receive_data(data)
        for event in self._protocol.events_received():
            if isinstance(event, Request):
                self._protocol.send_response(self._protocol.accept(event))
            elif isinstance(event, Frame) and event.opcode is Opcode.TEXT and not self.failing:
                self.messages = [*self.messages[-99:], wire.parse(bytes(event.data))]
                with suppress(KeyError, TypeError, InvalidState):
                    self._handle(self.messages[-1], now)
        return b"".join(self._protocol.data_to_send())

    def tick(self, now: float) -> bytes:
        if (clearance := self.clearance) is not None and now - self._scanned_at >= _SCAN_EVERY and self._hears_lidar:
            self._scanned_at = now
            with suppress(InvalidState):
                self._publish(_SCAN, self.scan(clearance))
        if self.has_odometry and now - self._reckoned_at >= _ODOMETRY_EVERY:
            with suppress(InvalidState):
                self._publish(_ODOM, self.odometry(now))
        return b"".join(self._protocol.data_to_send())

    def odometry(self, now: float) -> dict[str, Any]:
        """Reckon the pose up to now, and report it."""
        totals, seconds = self.travelled(now), now - self._reckoned_at
        metres, turn = (new - old for old, new in zip(self._reckoned, totals, strict=True))
        place, heading = self.pose.place + cmath.rect(metres, self.pose.heading + turn / 2), self.pose.heading + turn
        self.pose, self._reckoned, self._reckoned_at = wire.Pose(place, heading), totals, now
        zero = {"x": 0.0, "y": 0.0, "z": 0.0}
        orientation = zero | {"z": math.sin(heading / 2), "w": math.cos(heading / 2)}
        pose = {"position": zero | {"x": place.real, "y": place.imag}, "orientation": orientation}
        twist = {"linear": zero | {"x": metres / seconds}, "angular": zero | {"z": turn / seconds}}
        return {
            "header": {"stamp": {"sec": 0, "nanosec": 0}, "frame_id": "odom"},
            "child_frame_id": "base_link",
            "pose": {"pose": pose, "covariance": [0.0] * 36},
            "twist": {"twist": twist, "covariance": [0.0] * 36},
        }

    def scan(self, clearance: float) -> dict[str, Any]:
        """One sweep from 0 to 2π, with a wall across the path."""
        reaches = [clearance / max(math.cos(math.radians(degree)), 1e-9) for degree in range(360)]
        reaches = [-math.inf if reach < _NEAREST else math.inf if reach > _FARTHEST else reach for reach in reaches]
        scenes = {
            "wall": reaches,
            "too close": [-math.inf] * 46 + reaches[46:350] + [-math.inf] * 10,
            "open": [math.inf] * 360,
            "empty": [],
        }
        return {
            "header": {"stamp": {"sec": 0, "nanosec": 0}, "frame_id": "laser"},
            **{"angle_min": 0.0, "angle_max": math.radians(359), "angle_increment": math.radians(1)},
            **{"time_increment": 0.0, "scan_time": _SCAN_EVERY, "range_min": _NEAREST, "range_max": _FARTHEST},
            **{"ranges": scenes[self.scene], "intensities": []},
        }

    def _reset(self) -> None:
        self._protocol = ServerProtocol()
        self._advertised: dict[str, str] = {}
        self._subscribed: dict[str, str | None] = {}  # each topic's compression
        self._hears_lidar = False

    def _handle(self, message: dict[str, Any], now: float) -> None:
        if message["op"] == "call_service":
            self._answer(message)
            return
        topic = message["topic"]
        if message["op"] == "advertise":
            self._advertised[topic] = message["type"]
        elif message["op"] == "subscribe" and not self.refuses_subscriptions:
            # With no lidar to match, a ROS 2 bridge settles on reliable delivery, which lidars do not offer.
            if topic == _SCAN and topic not in self._subscribed:
                self._hears_lidar = self.clearance is not None
            self._subscribed[topic] = message.get("compression")
        elif message["op"] == "unsubscribe":
            del self._subscribed[topic]
        elif message["op"] == "publish":
            stamped = self._advertised[topic] == wire.twist_type(stamped=True)
            twist = message["msg"]["twist"] if stamped else message["msg"]
            motion = Motion(twist["linear"]["x"] + 0.0, twist["angular"]["z"] + 0.0)
            if topic == self._topic:
                if self._stamped not in (stamped, None):
                    return  # a topic has one type
                self._obey(motion, now, BASE_TIMEOUT)
            self._publish(topic, message["msg"])  # the bridge hears itself, whether or not a base does

    def _answer(self, call: dict[str, Any]) -> None:
        topic = call["args"].get("topic")
        nodes = ["/base"] * (topic == self._topic) + ["/rosbridge_websocket"] * (topic in self._subscribed)
        taken = wire.twist_type(self._stamped) if topic == self._topic and self._stamped is not None else ""
        kind = self._advertised.get(topic, taken)
        services = {
            "/rosapi/subscribers": {"subscribers": nodes},
            "/rosapi/topic_type": {"type": str(kind).replace("/", "/msg/")},
            "/rosapi/topics": {"topics": [*filter(None, [self._topic]), _SCAN, *[_ODOM] * self.has_odometry]},
        }
        found = self._rosapi and call["service"] in services
        reply = {"op": "service_response", "id": call.get("id"), "service": call["service"], "result": found}
        values = services[call["service"]] if found else f"Service {call['service']} does not exist"
        self._protocol.send_text(json.dumps(reply | {"values": values}).encode())

    def _publish(self, topic: str, message: dict[str, Any]) -> None:
        if topic not in self._subscribed or self.failing:
            return
        if (binary := self._subscribed[topic] == "cbor") and not self._cbor:
            return
        if topic == _SCAN:
            ranges = message["ranges"]
            packed = cbor2.CBORTag(FLOAT32_ARRAY, struct.pack(f"<{len(ranges)}f", *ranges))
            message = message | {"ranges": packed if binary else [r if math.isfinite(r) else None for r in ranges]}
        envelope = {"op": "publish", "topic": topic, "msg": message}
        if binary:
            self._protocol.send_binary(cbor2.dumps(envelope))
        else:
            self._protocol.send_text(json.dumps(envelope).encode())
