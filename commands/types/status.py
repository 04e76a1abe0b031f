"""What a device reports about itself."""

import math
from dataclasses import dataclass

from hbci.commands.types.scan import Clearance, Scan

DEVICE_TIMEOUT = 0.3  # s that a device is told to go on after each motion, where it can be told
LINK_FAULT_AFTER = 0.5  # s of silence from a device that answers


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
    is_lost: bool = False  # the error is the link's, not the device's own

    @property
    def ahead(self) -> Clearance | None:
        """The least that any sensor finds free."""
        found = [Clearance(self.clearance)] if self.clearance is not None else []
        return min([self.scan.ahead, *found] if self.scan else found, key=lambda free: free.metres, default=None)
