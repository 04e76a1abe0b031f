"""An emulated rosbridge with a base behind it. Like the real one, it drops a wrong message without a word."""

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
_SCAN = "/scan"


class RosBase(EmulatedDevice):
    """A bridge and a base that listens to `topic`, or no base if that is None. `failing` means that ROS has died.

    With `stamped` None it takes either kind of velocity, and so names no type. The lidar runs while `clearance` is
    set, and sees `scene`.
    """

    scheme = "ws"

    def __init__(
        self, *, topic: str | None = "/cmd_vel", stamped: bool | None = False, rosapi: bool = True, cbor: bool = True
    ) -> None:
        super().__init__()
        self.messages: list[dict[str, Any]] = []  # the newest hundred
        self.scene: Literal["wall", "too close", "open", "empty"] = "wall"
        self._topic, self._stamped, self._rosapi, self._cbor = topic, stamped, rosapi, cbor
        self._scanned_at = -math.inf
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
        return b"".join(self._protocol.data_to_send())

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
        elif message["op"] == "subscribe":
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
            if topic == self._topic and self._stamped in (stamped, None):
                self._obey(motion, now, BASE_TIMEOUT)
            self._publish(topic, message["msg"])  # the bridge hears itself, whether or not a base does

    def _answer(self, call: dict[str, Any]) -> None:
        topic = call["args"]["topic"]
        nodes = ["/base"] * (topic == self._topic) + ["/rosbridge_websocket"] * (topic in self._subscribed)
        taken = wire.twist_type(self._stamped) if topic == self._topic and self._stamped is not None else ""
        kind = self._advertised.get(topic, taken)
        services = {
            "/rosapi/subscribers": {"subscribers": nodes},
            "/rosapi/topic_type": {"type": str(kind).replace("/", "/msg/")},
        }
        found = self._rosapi and call["service"] in services
        reply = {"op": "service_response", "id": call.get("id"), "service": call["service"], "result": found}
        values = services[call["service"]] if found else f"Service {call['service']} does not exist"
        self._protocol.send_text(json.dumps(reply | {"values": values}).encode())

    def _publish(self, topic: str, message: dict[str, Any]) -> None:
        if topic not in self._subscribed or self.failing:
            return
        binary = self._cbor and self._subscribed[topic] == "cbor"
        if topic == _SCAN:
            ranges = message["ranges"]
            packed = cbor2.CBORTag(FLOAT32_ARRAY, struct.pack(f"<{len(ranges)}f", *ranges))
            message = message | {"ranges": packed if binary else [r if math.isfinite(r) else None for r in ranges]}
        envelope = {"op": "publish", "topic": topic, "msg": message}
        if binary:
            self._protocol.send_binary(cbor2.dumps(envelope))
        else:
            self._protocol.send_text(json.dumps(envelope).encode())
