"""An ordinary power chair, driven through its switch input by four relays that speak the line protocol."""

import math
import time
from dataclasses import replace

from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.status import DeviceStatus
from hbci.devices.adapter import Clock
from hbci.devices.line import LineVehicle
from hbci.devices.options import DeviceOptions
from hbci.devices.transport import Transport

BREAK = 0.1  # s for which every switch is open before one closes, as in the firmware
LONGEST_TTL = 0.25  # s that the firmware grants one order, leaving 0.05 s for its watchdog and a relay's release
OPTIONS = ("chair_speed", "chair_turn", "chair_delay")


class SwitchBox(LineVehicle):
    """Closes one switch at a time, and only for a motion at the chair's own speed. Any other is sent as a stop.

    A closed switch gives the speed of the chair's own profile, so nothing closes until the user has stated that.
    """

    def __init__(self, transport: Transport, options: DeviceOptions, clock: Clock = time.monotonic) -> None:
        super().__init__("switches", transport, clock)
        self._closed, self._opened_at = STILL, -math.inf
        self._presses: tuple[Motion, ...] = ()
        speed, turn, delay = options.chair_speed, options.chair_turn, options.chair_delay
        if speed is None or turn is None or delay is None:
            flags = ", ".join(f"--{name.replace('_', '-')}" for name in OPTIONS if getattr(options, name) is None)
            unstated = f"a switch chair sets its own pace, and hbci must be told it; measure and give {flags}"
            self.capabilities = replace(self.capabilities, unstated=unstated)
        else:
            self.capabilities = replace(self.capabilities, top=Motion(speed, turn), delay=delay)
            self._presses = (Motion(speed, 0.0), Motion(-speed, 0.0), Motion(0.0, turn), Motion(0.0, -turn))

    def move(self, motion: Motion) -> None:
        may_close = self._closed == STILL and self._clock() - self._opened_at >= BREAK
        if motion in self._presses and (may_close or motion == self._closed):
            self._closed = motion
            super().move(motion)
        else:
            self.stop()

    def stop(self) -> None:
        if self._closed != STILL:
            self._closed, self._opened_at = STILL, self._clock()
        super().stop()

    def poll(self) -> DeviceStatus:
        return replace(super().poll(), unconfirmed=self.capabilities.unstated)
