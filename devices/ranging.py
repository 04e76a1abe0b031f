"""Range sensors on a link of their own, so that any vehicle can have one."""

import math
import time
from dataclasses import replace
from enum import Enum, auto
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
_IN_FLIGHT = 0.3  # s for which scans of an ended subscription may still come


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


class _Stage(Enum):
    FINDING = auto()
    TRYING_CBOR = auto()
    CBOR = auto()
    JSON = auto()


class ScanSensor:
    """A sensor_msgs/LaserScan topic, through rosbridge.

    Only CBOR tells too close from no echo, but a bridge that cannot encode it sends nothing, just as if the lidar were
    off. So the lidar is first found in JSON. Silence in CBOR after that is the bridge's, and JSON has to serve.
    """

    ranging = Ranging.LIDAR

    def __init__(self, url: str, *, topic: str, front: float, clock: Clock = time.monotonic) -> None:
        self._link, self._topic, self._front, self._clock = WebSocket(url), topic, front, clock
        self._stage, self._silent_since = _Stage.FINDING, -math.inf

    @property
    def answered_at(self) -> float:
        return self._link.answered_at

    def open(self) -> None:
        self._link.open()
        self._subscribe(_Stage.FINDING)

    def read(self) -> Scan | None:
        silence = self._clock() - self._silent_since
        for data in reversed(self._link.read()):
            if (message := ros_protocol.parse(data)).get("topic") != self._topic:
                continue
            if self._stage is _Stage.FINDING:
                self._resubscribe(_Stage.TRYING_CBOR)
                return None
            if self._stage is _Stage.TRYING_CBOR:
                if not ros_protocol.is_cbor(data) and silence < _IN_FLIGHT:
                    return None
                self._stage = _Stage.CBOR if ros_protocol.is_cbor(data) else _Stage.JSON
            self._silent_since = self._clock()
            return read_scan(message.get("msg"), self._front)
        if silence > _RESUBSCRIBE_AFTER:
            # A ROS 2 bridge picks its way of delivery when a topic is first subscribed to, to suit who publishes then.
            self._resubscribe(_Stage.JSON if self._stage is _Stage.TRYING_CBOR else self._stage)
        return None

    def close(self) -> None:
        self._link.close()

    def _resubscribe(self, stage: _Stage) -> None:
        self._link.send(ros_protocol.unsubscribe(self._topic))
        self._subscribe(stage)

    def _subscribe(self, stage: _Stage) -> None:
        self._stage, self._silent_since = stage, self._clock()
        compression = "cbor" if stage in (_Stage.TRYING_CBOR, _Stage.CBOR) else "none"
        self._link.send(ros_protocol.subscribe(self._topic, "sensor_msgs/LaserScan", _SCAN_EVERY_MS, compression))


class Ranged(Composite):
    """A vehicle whose status carries a separate sensor's range."""

    def __init__(
        self, vehicle: Vehicle, sensor: RangeSensor, *, silence_is_open: bool = False, is_flipped: bool = False
    ) -> None:
        ranging = max(vehicle.capabilities.ranging, sensor.ranging)
        super().__init__(vehicle, sensor, replace(vehicle.capabilities, ranging=ranging))
        self._sensor, self._silence_is_open, self._is_flipped = sensor, silence_is_open, is_flipped
        self._reading: Scan | float = _NO_SCAN if sensor.ranging is Ranging.LIDAR else 0.0
        self._read_at = -math.inf

    def poll(self) -> DeviceStatus:
        with on_failure(self._try_to_stop):
            status, reading = self.vehicle.poll(), self._sensor.read()
        if isinstance(reading, Scan) and self._is_flipped:
            reading = replace(reading, angles=[-angle for angle in reading.angles])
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
