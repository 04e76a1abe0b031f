"""Any ROS 1 or ROS 2 base, through rosbridge."""

import math
import time
from contextlib import suppress
from typing import Any

from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.status import LINK_FAULT_AFTER, Capabilities, DeviceStatus
from hbci.devices import ros_protocol as wire
from hbci.devices.adapter import DeviceError, on_failure
from hbci.devices.websocket import WebSocket

ROSAPI_TIMEOUT = 2.0  # s
# A twist_mux ignores its lower inputs for as long as zeros come, so they end. The loop asks for 20 stops a second.
_ZEROS_ON_OPENING, _ZEROS_AFTER_MOTION = 20, 10
_ZEROS_ON_CLOSING = 3  # the bridge sends no stop of its own, and its queue holds one message


class Rosbridge:
    """Publishes velocities. Pings show that the bridge is alive, echoes that ROS is, and rosapi that a base listens."""

    capabilities = Capabilities(moves=True, timeout=0.5, rider_aboard=False)  # a ROS base's usual timeout

    def __init__(self, url: str, *, topic: str, stamped: bool) -> None:
        self._link, self._topic, self._stamped = WebSocket(url), topic, stamped
        self._advertised = False
        self._caution = ""
        self._zeros_left = 0
        self.echoed = False
        self._unechoed_since = math.inf

    def open(self) -> None:
        self._link.open()
        self.echoed, self._unechoed_since, self._zeros_left = False, math.inf, _ZEROS_ON_OPENING
        kind = wire.twist_type(self._stamped)
        with on_failure(self.close):
            self._caution = self._confirm_base()  # first, or rosapi would describe our own publisher and subscriber
            self._link.send(wire.advertise(self._topic, kind))
            self._advertised = True
            self.stop()
            self._link.send(wire.subscribe(self._topic, kind, 0))

    def move(self, motion: Motion) -> None:
        self._zeros_left = _ZEROS_AFTER_MOTION
        self._publish(motion)

    def stop(self) -> None:
        if self._zeros_left or self._unechoed_since < math.inf:
            self._zeros_left = max(0, self._zeros_left - 1)
            self._publish(STILL)

    def poll(self) -> DeviceStatus:
        if any(message.get("topic") == self._topic for message in self._read()):
            self.echoed, self._unechoed_since = True, math.inf
        unheard = time.monotonic() - self._unechoed_since > LINK_FAULT_AFTER
        error = f"ROS has stopped carrying {self._topic}" if unheard else ""
        dropped = "" if self.echoed else "the bridge answers, but ROS dropped the message; check --topic and --stamped"
        return DeviceStatus(self._link.answered_at, error, caution=self._caution, unconfirmed=dropped)

    def close(self) -> None:
        with suppress(DeviceError):
            for _ in range(_ZEROS_ON_CLOSING if self._advertised else 0):
                self._publish(STILL)
                time.sleep(0.01)
        self._advertised = False
        self._link.close()

    def _confirm_base(self) -> str:
        """Raise if the set-up is known to be wrong. Return why it is unconfirmed, if it is."""
        topic, answers = "/" + self._topic.lstrip("/"), dict[str, Any]()
        for service in (wire.SUBSCRIBERS, wire.TOPIC_TYPE):
            self._link.send(wire.ask(service, topic))
        deadline = time.monotonic() + ROSAPI_TIMEOUT
        while len(answers) < 2 and time.monotonic() < deadline:
            time.sleep(0.005)
            for message in self._read():
                answers |= wire.answer(message)
        nodes, kind = answers.get(wire.SUBSCRIBERS), answers.get(wire.TOPIC_TYPE)
        if not isinstance(nodes, list):
            return "the base is unconfirmed, since rosapi does not answer; start rosapi beside the bridge"
        if not any(isinstance(node, str) and "rosbridge" not in node for node in nodes):
            raise DeviceError(f"no base listens to {topic}; start the base, and give its topic's full name in --topic")
        if not kind or not isinstance(kind, str):
            return f"the base is unconfirmed, since ROS does not know the type of {topic}; check --stamped"
        if (kind := kind.replace("/msg/", "/")) == wire.twist_type(self._stamped):
            return ""
        if kind == wire.twist_type(not self._stamped):
            raise DeviceError(f"{topic} takes {kind}; {'leave out' if self._stamped else 'add'} --stamped")
        raise DeviceError(f"{topic} takes {kind[:80]!r}, which is not a velocity; check --topic")

    def _publish(self, motion: Motion) -> None:
        self._link.send(wire.publish_twist(self._topic, motion, self._stamped))
        if self.echoed:  # a bridge may be set to refuse subscriptions
            self._unechoed_since = min(self._unechoed_since, time.monotonic())

    def _read(self) -> list[dict[str, Any]]:
        return [wire.parse(message) for message in self._link.read()]
