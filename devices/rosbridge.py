"""Any ROS 1 or ROS 2 base, through rosbridge."""

import math
import time
from contextlib import suppress

from hbci.commands.command import STILL, Motion
from hbci.commands.supervisor import LINK_FAULT_AFTER, DeviceStatus
from hbci.devices import ros_protocol as wire
from hbci.devices.adapter import DeviceError
from hbci.devices.websocket import WebSocket

_PING_EVERY = 0.1


class Rosbridge:
    """The bridge reports no errors, so this listens to its own topic: an echo shows that ROS took the message."""

    def __init__(self, url: str, *, topic: str, stamped: bool) -> None:
        self._link, self._topic, self._stamped = WebSocket(url), topic, stamped
        self._pinged_at = -math.inf
        self._echoed_at: float | None = None

    @property
    def echoed(self) -> bool:
        return self._echoed_at is not None

    def open(self) -> None:
        self._link.open()
        self._echoed_at = None
        kind = wire.twist_type(self._stamped)
        self._link.send(wire.advertise(self._topic, kind))
        self.stop()
        self._link.send(wire.subscribe(self._topic, kind, 0))

    def move(self, motion: Motion) -> None:
        self._link.send(wire.publish_twist(self._topic, motion, self._stamped))

    def stop(self) -> None:
        self.move(STILL)

    def poll(self) -> DeviceStatus:
        now = time.monotonic()
        if now - self._pinged_at > _PING_EVERY:
            self._pinged_at = now
            self._link.ping()
        if any(message.get("topic") == self._topic for message in map(wire.parse, self._link.read())):
            self._echoed_at = now
        unheard = self._echoed_at is not None and now - self._echoed_at > LINK_FAULT_AFTER
        return DeviceStatus(self._link.answered_at, f"ROS has stopped carrying {self._topic}" if unheard else "")

    def close(self) -> None:
        with suppress(DeviceError):
            for _ in range(3):  # the bridge sends no stop of its own, and its queue holds one message
                self.stop()
                time.sleep(0.01)
        self._link.close()
