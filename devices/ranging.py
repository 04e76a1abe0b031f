"""Range sensors on a link of their own, so that any vehicle can have one."""

import math
import time
from dataclasses import replace
from typing import Protocol

from hbci.commands.command import Motion
from hbci.commands.supervisor import DeviceStatus
from hbci.devices import line_protocol, ros_protocol
from hbci.devices.adapter import Vehicle
from hbci.devices.transport import Transport
from hbci.devices.websocket import WebSocket


class RangeSensor(Protocol):
    def open(self) -> None: ...

    def read(self) -> float | None:
        """Metres free ahead, if a new reading has come."""

    def close(self) -> None: ...


class LineSensor:
    """Anything that sends the line protocol's RANGE lines."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._tail = b""
        self._greeted_at = -math.inf

    def open(self) -> None:
        self._transport.open()

    def read(self) -> float | None:
        if time.monotonic() - self._greeted_at > 0.5:  # over UDP, this tells the sensor where we are
            self._greeted_at = time.monotonic()
            self._transport.write(line_protocol.encode(1, "HELLO", line_protocol.VERSION))
        lines, self._tail = line_protocol.split_lines(self._tail + self._transport.read())
        readings = [values[0] for line in lines if line.verb == "RANGE" and (values := line.integers(1))]
        return readings[-1] / 1000 if readings else None

    def close(self) -> None:
        self._transport.close()


class ScanSensor:
    """A sensor_msgs/LaserScan topic, through rosbridge."""

    def __init__(self, url: str, *, topic: str, front: float) -> None:
        self._link, self._topic, self._front = WebSocket(url), topic, front

    def open(self) -> None:
        self._link.open()
        self._link.send(ros_protocol.subscribe(self._topic, "sensor_msgs/LaserScan", 100))

    def read(self) -> float | None:
        for message in map(ros_protocol.parse, reversed(self._link.read())):
            if message.get("topic") == self._topic and isinstance(message.get("msg"), dict):
                return ros_protocol.clearance(message["msg"], self._front) or 0.0
        return None

    def close(self) -> None:
        self._link.close()


class Ranged:
    """A vehicle whose status carries a separate sensor's range."""

    def __init__(self, vehicle: Vehicle, sensor: RangeSensor) -> None:
        self.vehicle, self._sensor = vehicle, sensor
        self._clearance, self._clearance_at = 0.0, -math.inf

    def open(self) -> None:
        self.vehicle.open()
        try:
            self._sensor.open()
        except BaseException:
            self.vehicle.close()
            raise

    def move(self, motion: Motion) -> None:
        self.vehicle.move(motion)

    def stop(self) -> None:
        self.vehicle.stop()

    def poll(self) -> DeviceStatus:
        status = self.vehicle.poll()
        if (reading := self._sensor.read()) is not None:
            self._clearance, self._clearance_at = reading, time.monotonic()
        if status.clearance is None:
            return replace(status, clearance=self._clearance, clearance_at=self._clearance_at)
        nearer, older = min(status.clearance, self._clearance), min(status.clearance_at, self._clearance_at)
        return replace(status, clearance=nearer, clearance_at=older)

    def close(self) -> None:
        self.vehicle.close()
        self._sensor.close()
