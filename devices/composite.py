"""What a vehicle and a second link share when they act as one device."""

from contextlib import suppress
from typing import Protocol

from hbci.commands.types.command import Motion
from hbci.commands.types.status import Capabilities
from hbci.devices.adapter import DeviceError, Vehicle, on_failure


class Part(Protocol):
    def open(self) -> None: ...

    def close(self) -> None: ...


class Composite:
    """A vehicle and one other part. The vehicle is served first, so that the part cannot hold up a stop."""

    def __init__(self, vehicle: Vehicle, part: Part, capabilities: Capabilities) -> None:
        self.vehicle, self._part, self.capabilities = vehicle, part, capabilities
        self._has_opened = False

    def open(self) -> None:
        # Opening a vehicle takes its joystick for a moment, so a retry leaves it alone while the other part is dead.
        first, second = (self._part, self.vehicle) if self._has_opened else (self.vehicle, self._part)
        first.open()
        with on_failure(first.close):
            second.open()
        self._has_opened = True

    def move(self, motion: Motion) -> None:
        self.vehicle.move(motion)

    def stop(self) -> None:
        self.vehicle.stop()

    def close(self) -> None:
        self.vehicle.close()
        self._part.close()

    def _try_to_stop(self) -> None:
        with suppress(DeviceError):
            self.vehicle.stop()
