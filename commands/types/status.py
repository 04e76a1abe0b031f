"""What a device can do, and what it reports about itself."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from hbci.commands.types.command import Motion
from hbci.commands.types.scan import Clearance, Scan

DEVICE_TIMEOUT = 0.3  # s that a device is told to go on after each motion, where it can be told
LINK_FAULT_AFTER = 0.5  # s of silence from a device that answers
_UNLIMITED = Motion(math.inf, math.inf)


class Ranging(IntEnum):
    """What a device measures of its surroundings, from least to most."""

    NONE = 0
    OPTIONAL = 1  # the distance ahead, if its builder fitted a sensor
    AHEAD = 2
    LIDAR = 3


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an adapter declares about its device, before it is opened."""

    moves: bool = False  # it is a `Vehicle`
    types: bool = False  # it is a `Typist`
    keys: int = 0  # that it can press, one for each target
    answers: bool = True
    top: Motion = _UNLIMITED
    arcs: bool = True  # it can turn while it goes forward
    on_off: bool = False  # it cannot slow down: it goes at `top`, in reverse too, or is let go
    timeout: float = DEVICE_TIMEOUT  # s after its last order within which it stops by itself
    delay: float = 0.0  # s more for which an on/off vehicle goes on before it brakes
    unstated: str = ""  # what the user has yet to say about it, before it may be driven
    ranging: Ranging = Ranging.NONE
    rider_aboard: bool = True  # otherwise the rider sees only through a camera


class Odometry(NamedTuple):
    """How far the wheels have gone in all, signed. Only differences mean anything, and it never jumps."""

    metres: float  # forward, at the point that the vehicle turns about
    radians: float  # to the left, not wrapped
    at: float  # monotonic seconds at which it arrived


@dataclass(frozen=True)
class DeviceStatus:
    """The latest that an adapter knows. Times are monotonic seconds."""

    heard_at: float | None = -math.inf  # None for a device that never talks back
    error: str = ""
    clearance: float | None = None  # metres free ahead, by a sensor that measures only that
    clearance_at: float = -math.inf
    battery: int | None = None  # per cent
    caution: str = ""  # what the operator should know, though it does not stop the device
    scan: Scan | None = None  # None without a lidar
    scan_at: float = -math.inf  # it ended no earlier than this
    unconfirmed: str = ""  # why orders may not be arriving; `hbci check` fails on it, and a run does not
    is_lost: bool = False  # the error is the link's, not the device's own
    odometry: Odometry | None = None  # None until the vehicle has reported any

    @property
    def ahead(self) -> Clearance | None:
        """The least that any sensor finds free."""
        found = [Clearance(self.clearance)] if self.clearance is not None else []
        return min([self.scan.ahead, *found] if self.scan else found, key=lambda free: free.metres, default=None)
