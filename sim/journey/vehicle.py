"""Joins a simulated world to the runtime with no wire, for runs on a clock of their own."""

import math

from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import DEVICE_TIMEOUT, Capabilities, DeviceStatus, Odometry
from hbci.sim.journey.world import World


class SimulatedVehicle:
    """The adapter of a vehicle in a World."""

    capabilities = Capabilities(moves=True)

    def __init__(self, world: World) -> None:
        self._world, self._order, self._ordered_at = world, STILL, -math.inf
        self._scan: Scan | None = None
        self._scanned_at, self._angles = -math.inf, world.chair.lidar.angles

    @property
    def order(self) -> Motion:
        return self._order if self._world.t - self._ordered_at < DEVICE_TIMEOUT else STILL

    def sweep(self, ended_at: float | None = None) -> None:
        """Take the scan that ends now, or that ended at that time."""
        lidar, self._scanned_at = self._world.chair.lidar, self._world.t if ended_at is None else ended_at
        ranges = self._world.revolution(self._scanned_at)
        self._scan = Scan(
            self._angles, ranges, lidar.farthest, lidar.period, is_timed=lidar.smears, nearest=lidar.nearest
        )

    def spin(self) -> None:
        """Take a scan if one has ended since the last. Calling this at each tick gives the lidar's own rate."""
        lidar, since = self._world.chair.lidar, self._world.t - self._scanned_at
        if since >= lidar.period:
            self.sweep(self._world.t - since % lidar.period if self._scan and lidar.smears else None)

    def move(self, motion: Motion) -> None:
        self._order, self._ordered_at = motion, self._world.t

    def stop(self) -> None:
        self._order = STILL

    open = close = stop

    def poll(self) -> DeviceStatus:
        t, counted = self._world.t, self._world.odometry
        odometry = Odometry(*counted, at=t) if counted else None
        return DeviceStatus(t, scan=self._scan, scan_at=self._scanned_at, odometry=odometry)
