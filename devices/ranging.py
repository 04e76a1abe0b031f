"""Range sensors on a link of their own, so that any vehicle can have one."""

import math
import time
from dataclasses import replace
from typing import Protocol

from hbci.commands.types.scan import Scan
from hbci.commands.types.status import DeviceStatus, Ranging
from hbci.devices import line_protocol, ros_protocol
from hbci.devices.adapter import Clock, Vehicle, on_failure
from hbci.devices.composite import Composite, Part
from hbci.devices.scan import read_scan
from hbci.devices.transport import Transport
from hbci.devices.websocket import WebSocket

_NO_SCAN = Scan(doubt="the lidar has sent no scan")
_GREET_EVERY = 0.1  # s
_SCAN_EVERY_MS = 100
_RESUBSCRIBE_AFTER = 2.0  # s of silence; long enough for ROS 2 to match a new subscription


class RangeSensor(Part, Protocol):
    ranging: Ranging

    @property
    def answered_at(self) -> float:
        """When the newest question that the sensor has answered was sent; infinite if it never answers."""

    def read(self) -> Scan | float | None:
        """A scan, or the metres free ahead, if a new reading has come."""


class LineSensor:
    """Anything that sends the line protocol's RANGE lines."""

    ranging = Ranging.AHEAD

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._tail = b""
        self._greeted_at, self._sequence = -math.inf, 0
        self._sent_at: dict[int, float] = {}
        self.answered_at = math.inf

    def open(self) -> None:
        self._transport.open()

    def read(self) -> float | None:
        if time.monotonic() - self._greeted_at > _GREET_EVERY:  # over UDP, this tells the sensor where we are
            self._sequence = line_protocol.next_sequence(self._sequence)
            self._greeted_at = self._sent_at[self._sequence] = time.monotonic()
            self._transport.write(line_protocol.encode(self._sequence, "HELLO", line_protocol.VERSION))
        lines, self._tail = line_protocol.split_lines(self._tail + self._transport.read())
        for line in lines:
            self.answered_at = self._sent_at.pop(line.sequence, self.answered_at)
        readings = [values[0] for line in lines if line.verb == "RANGE" and (values := line.integers(1))]
        return readings[-1] / 1000 if readings else None

    def close(self) -> None:
        self._transport.close()


class ScanSensor:
    """A sensor_msgs/LaserScan topic, through rosbridge."""

    ranging = Ranging.LIDAR

    def __init__(self, url: str, *, topic: str, front: float, clock: Clock = time.monotonic) -> None:
        self._link, self._topic, self._front, self._clock = WebSocket(url), topic, front, clock
        self._silent_since = -math.inf

    @property
    def answered_at(self) -> float:
        return self._link.answered_at

    def open(self) -> None:
        self._link.open()
        self._subscribe()

    def read(self) -> Scan | None:
        for message in map(ros_protocol.parse, reversed(self._link.read())):
            if message.get("topic") == self._topic:
                self._silent_since = self._clock()
                return read_scan(message.get("msg"), self._front)
        if self._clock() - self._silent_since > _RESUBSCRIBE_AFTER:
            # A ROS 2 bridge picks its way of delivery when a topic is first subscribed to, to suit who publishes then.
            self._link.send(ros_protocol.unsubscribe(self._topic))
            self._subscribe()
        return None

    def close(self) -> None:
        self._link.close()

    def _subscribe(self) -> None:
        self._silent_since = self._clock()
        self._link.send(ros_protocol.subscribe(self._topic, "sensor_msgs/LaserScan", _SCAN_EVERY_MS, "cbor"))


class Ranged(Composite):
    """A vehicle whose status carries a separate sensor's range."""

    def __init__(self, vehicle: Vehicle, sensor: RangeSensor, *, silence_is_open: bool = False) -> None:
        ranging = max(vehicle.capabilities.ranging, sensor.ranging)
        super().__init__(vehicle, sensor, replace(vehicle.capabilities, ranging=ranging))
        self._sensor, self._silence_is_open = sensor, silence_is_open
        self._reading: Scan | float = _NO_SCAN if sensor.ranging is Ranging.LIDAR else 0.0
        self._read_at = -math.inf

    def poll(self) -> DeviceStatus:
        with on_failure(self._try_to_stop):
            status, reading = self.vehicle.poll(), self._sensor.read()
        if isinstance(reading, Scan) and self._silence_is_open:
            reading = reading.without_silence()
        if reading is not None:
            # A reading that waited in the link is as old as the answers that waited with it.
            self._reading, self._read_at = reading, min(time.monotonic(), self._sensor.answered_at)
        if isinstance(self._reading, Scan):
            return replace(status, scan=self._reading, scan_at=self._read_at)
        metres, at = self._reading, self._read_at
        if status.clearance is not None:
            metres, at = min(status.clearance, metres), min(status.clearance_at, at)
        return replace(status, clearance=metres, clearance_at=at)
