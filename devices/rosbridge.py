"""Any ROS 1 or ROS 2 base, through rosbridge."""

import math
import time
from contextlib import suppress
from typing import Any

from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.status import LINK_FAULT_AFTER, Capabilities, DeviceStatus
from hbci.devices import ros_protocol as wire
from hbci.devices.adapter import DeviceError, on_failure
from hbci.devices.odometer import Odometer
from hbci.devices.options import DeviceOptions
from hbci.devices.websocket import WebSocket

ROSAPI_TIMEOUT = 2.0  # s
# A twist_mux ignores its lower inputs for as long as zeros come, so they end. The loop asks for 20 stops a second.
_ZEROS_ON_OPENING, _ZEROS_AFTER_MOTION = 20, 10
_ZEROS_ON_CLOSING = 3  # the bridge sends no stop of its own, and its queue holds one message
_ODOMETRY_EVERY_MS = 40  # it shares the link with stops and pings, so the bridge is asked to thin it out
_DROPPED_AFTER = 1.0  # s from the first motion
_DROPPED = "the bridge answers, but ROS dropped the message; check --topic and --stamped"
_NEVER_CARRIED = (
    "ROS has carried none of the orders; check --topic and --stamped, or start rosapi if the bridge refuses "
    "subscriptions"
)


class Rosbridge:
    """Publishes velocities. Pings show that the bridge is alive, echoes that ROS is, and rosapi that a base listens.

    A bridge may be set to refuse subscriptions, so a missing echo is a fault only if nothing else would show that
    orders are being dropped: not rosapi, not odometry, and not a lidar.
    """

    capabilities = Capabilities(moves=True, timeout=0.5, rider_aboard=False)  # a ROS base's usual timeout

    def __init__(self, url: str, options: DeviceOptions, *, has_lidar: bool = False) -> None:
        self._link, self._topic, self._stamped = WebSocket(url), options.topic, options.stamped
        self._odom_topic = None if options.odom_topic.lower() == "none" else _absolute(options.odom_topic)
        if self._odom_topic == _absolute(self._topic):
            raise DeviceError(f"--odom-topic and --topic are both {self._odom_topic}; give the odometry's, or none")
        self._odometer, self._has_lidar = Odometer(wire.step_between), has_lidar
        self._has_rosapi = False
        self._first_moved_at = math.inf
        self._advertised = False
        self._caution = ""
        self._zeros_left = 0
        self.echoed = False
        self._unechoed_since = math.inf

    def open(self) -> None:
        self._link.open()
        self.echoed, self._unechoed_since, self._zeros_left = False, math.inf, _ZEROS_ON_OPENING
        self._first_moved_at = math.inf
        self._odometer.interrupt()
        kind = wire.twist_type(self._stamped)
        with on_failure(self.close):
            answers = self._ask_rosapi()  # first, or it would describe our own publisher and subscribers
            self._has_rosapi = isinstance(answers.get(wire.SUBSCRIBERS), list)
            self._caution = self._confirm_base(answers)
            self._link.send(wire.advertise(self._topic, kind))
            self._advertised = True
            self.stop()
            self._link.send(wire.subscribe(self._topic, kind, 0))
            self._subscribe_to_odometry(answers.get(wire.TOPICS))

    def move(self, motion: Motion) -> None:
        self._zeros_left = _ZEROS_AFTER_MOTION
        self._first_moved_at = min(self._first_moved_at, time.monotonic())
        self._publish(motion)

    def stop(self) -> None:
        if self._zeros_left or self._unechoed_since < math.inf:
            self._zeros_left = max(0, self._zeros_left - 1)
            self._publish(STILL)

    def poll(self) -> DeviceStatus:
        messages, now = self._read(), time.monotonic()
        for message in messages:
            if (topic := message.get("topic")) == self._topic:
                self.echoed, self._unechoed_since = True, math.inf
            elif topic and topic == self._odom_topic and (pose := wire.read_pose(message.get("msg"))):
                self._odometer.note(pose, now)
        return DeviceStatus(
            self._link.answered_at,
            self._error(now),
            caution=self._caution,
            unconfirmed="" if self.echoed else _DROPPED,
            odometry=self._odometer.reading,
        )

    def close(self) -> None:
        with suppress(DeviceError):
            for _ in range(_ZEROS_ON_CLOSING if self._advertised else 0):
                self._publish(STILL)
                time.sleep(0.01)
        self._advertised = False
        self._link.close()

    def _error(self, now: float) -> str:
        if self.echoed:
            return f"ROS has stopped carrying {self._topic}" if now - self._unechoed_since > LINK_FAULT_AFTER else ""
        odometry = self._odometer.reading
        is_watched = self._has_rosapi or self._has_lidar or (odometry and now - odometry.at < _DROPPED_AFTER)
        return _NEVER_CARRIED if not is_watched and now - self._first_moved_at > _DROPPED_AFTER else ""

    def _ask_rosapi(self) -> dict[str, Any]:
        topic, answers = _absolute(self._topic), dict[str, Any]()
        questions = [wire.ask(wire.SUBSCRIBERS, topic=topic), wire.ask(wire.TOPIC_TYPE, topic=topic)]
        questions += [wire.ask(wire.TOPICS)] if self._odom_topic else []
        for question in questions:
            self._link.send(question)
        deadline = time.monotonic() + ROSAPI_TIMEOUT
        while len(answers) < len(questions) and time.monotonic() < deadline:
            time.sleep(0.005)
            for message in self._read():
                answers |= wire.answer(message)
        return answers

    def _subscribe_to_odometry(self, listed: object) -> None:
        if self._odom_topic and (not isinstance(listed, list) or self._odom_topic in listed):
            self._link.send(wire.subscribe(self._odom_topic, wire.ODOMETRY, _ODOMETRY_EVERY_MS))
        elif self._odom_topic not in (None, DeviceOptions.odom_topic):
            self._caution = self._caution or f"ROS has no {self._odom_topic}; give its full name in --odom-topic"

    def _confirm_base(self, answers: dict[str, Any]) -> str:
        """Raise if the set-up is known to be wrong. Return why it is unconfirmed, if it is."""
        topic, nodes, kind = _absolute(self._topic), answers.get(wire.SUBSCRIBERS), answers.get(wire.TOPIC_TYPE)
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
        if self.echoed:
            self._unechoed_since = min(self._unechoed_since, time.monotonic())

    def _read(self) -> list[dict[str, Any]]:
        return [wire.parse(message) for message in self._link.read()]


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")
