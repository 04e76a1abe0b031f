"""An emulated rosbridge with a base behind it. Like the real one, it drops a wrong message without a word."""

import json
import math
from contextlib import suppress
from typing import Any

from websockets.exceptions import InvalidState
from websockets.frames import Frame, Opcode
from websockets.http11 import Request
from websockets.server import ServerProtocol

from hbci.commands.command import Motion
from hbci.devices import ros_protocol as wire
from hbci.sim.device import EmulatedDevice

BASE_TIMEOUT = 0.4  # s; ROS imposes none, so the base must
_SCAN_EVERY = 0.1


class RosBase(EmulatedDevice):
    """Takes Twist or TwistStamped on /cmd_vel, whichever is advertised. `failing` means that ROS has died."""

    scheme = "ws"

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[dict[str, Any]] = []  # the newest hundred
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
                with suppress(KeyError, TypeError):
                    self._handle(self.messages[-1], now)
        return b"".join(self._protocol.data_to_send())

    def tick(self, now: float) -> bytes:
        if self.clearance is not None and now - self._scanned_at >= _SCAN_EVERY:
            self._scanned_at = now
            # A wall across the path, seen by a sensor that sweeps from 0 to 2π.
            reaches = [self.clearance / max(math.cos(math.radians(degree)), 1e-9) for degree in range(360)]
            scan = {"angle_min": 0.0, "angle_increment": math.radians(1), "range_min": 0.1, "range_max": 12.0}
            self._publish(
                "/scan", scan | {"ranges": [round(reach, 3) if 0.1 <= reach <= 12 else None for reach in reaches]}
            )
        return b"".join(self._protocol.data_to_send())

    def _reset(self) -> None:
        self._protocol = ServerProtocol()
        self._advertised: dict[str, str] = {}
        self._subscribed: set[str] = set()

    def _handle(self, message: dict[str, Any], now: float) -> None:
        topic = message["topic"]
        if message["op"] == "advertise":
            self._advertised[topic] = message["type"]
        elif message["op"] == "subscribe":
            self._subscribed.add(topic)
        elif message["op"] == "publish":
            stamped = self._advertised[topic] == wire.twist_type(stamped=True)
            twist = message["msg"]["twist"] if stamped else message["msg"]
            if topic == "/cmd_vel":
                self._obey(Motion(twist["linear"]["x"] + 0.0, twist["angular"]["z"] + 0.0), now, BASE_TIMEOUT)
            self._publish(topic, message["msg"])

    def _publish(self, topic: str, message: object) -> None:
        if topic in self._subscribed and not self.failing:
            with suppress(InvalidState):
                self._protocol.send_text(json.dumps({"op": "publish", "topic": topic, "msg": message}).encode())
