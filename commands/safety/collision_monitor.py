"""Limits motion by range readings."""

import math
from dataclasses import dataclass

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.reckoning import DeadReckoning, stopping_speed
from hbci.commands.geometry.surroundings import ObstacleTracker, Surroundings
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.safety.limits import GENTLE_SPEED, STOP_DISTANCE, DriveLimits, Mode
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause, Reason
from hbci.commands.types.scan import Clearance, Scan
from hbci.commands.types.status import DeviceStatus

RANGE_STALE_AFTER = 0.5  # s; five scans of a usual lidar


@dataclass(frozen=True)
class Snapshot:
    """A copy of what the monitor knows at one moment, for a planner."""

    at: float
    pose: Pose
    scan: Scan | None
    checker: CollisionChecker | None


class CollisionMonitor:
    """Slows or blocks a motion. Once a sensor has reported, 0.5 s of silence blocks all motion.

    With a lidar and a footprint it checks every motion; otherwise, only going forward.
    """

    def __init__(self, limits: DriveLimits) -> None:
        self._limits = limits
        self.reckoning = DeadReckoning(limits.braking)
        self._device = DeviceStatus()
        self._has_ranger, self._has_lidar = False, limits.mode is Mode.ASSISTED
        self._ranged_at = self._scanned_at = -math.inf
        self._seen: tuple[Surroundings, Pose, float] | None = None  # with the pose then, and how old it may have been
        self.forget()

    def hold_to(self, limits: DriveLimits) -> None:
        """Use other limits, and keep what has been seen."""
        self._limits = limits
        self._has_lidar |= limits.mode is Mode.ASSISTED

    def forget(self) -> None:
        """Forget what is remembered in blind sectors, since the vehicle may have been pushed."""
        self._tracker = self._limits.footprint and ObstacleTracker(self._limits.footprint)
        self._looked_at: Scan | None = None

    def snapshot(self) -> Snapshot:
        return Snapshot(self.reckoning.at, self.reckoning.pose, self._device.scan, self._checker())

    def note_device(self, status: DeviceStatus, now: float) -> None:
        self.reckoning.advance(now)
        if self._tracker and status.scan and status.scan is not self._looked_at:
            pose, age = self.reckoning.pose, min(now - status.scan_at, RANGE_STALE_AFTER) + status.scan.seconds
            self._looked_at = status.scan
            self._seen = self._tracker.see(status.scan, pose, self.reckoning.metres, now), pose, age
        self._device = status
        if status.clearance is not None:
            self._has_ranger, self._ranged_at = True, status.clearance_at
        if status.scan:
            self._has_lidar, self._scanned_at = True, status.scan_at

    def _checker(self) -> CollisionChecker | None:
        if not (self._seen and self._limits.footprint):
            return None
        around, pose, age = self._seen
        return CollisionChecker(
            self._limits.footprint, around.after(self.reckoning.pose.seen_from(pose)), self._limits.braking, age
        )

    def fit(self, motion: Motion, now: float) -> tuple[Motion, Reason | None]:
        """As much of `motion` as is safe; or STILL, and the reason."""
        is_gone = (self._has_ranger and self._device.clearance is None) or (self._has_lidar and not self._device.scan)
        if is_gone or self.silent_for(now) > RANGE_STALE_AFTER:
            return STILL, Cause.RANGE_STALE()
        checker = self._checker()
        for (metres, doubt), at, stop_distance in self._ahead(checker, now) if motion.linear > 0 else ():
            spare = metres - max(0.0, self.reckoning.motion.linear) * (now - at) - stop_distance
            if not spare > 0:  # NaN blocks too
                return STILL, doubt or Cause.OBSTACLE_AHEAD(metres=metres)
            motion = motion.within(Motion(max(GENTLE_SPEED, stopping_speed(spare, self._limits.braking)), math.inf))
        if checker and self._device.scan and (bad := self._device.scan.doubt):
            return STILL, Cause.BAD_SCAN(doubt=bad)
        return checker.fit(motion, self.reckoning.motion) if checker else (motion, None)

    def silent_for(self, now: float) -> float:
        """Seconds since the last reading of the sensor that is most overdue; 0 if none is expected."""
        expected = [self._ranged_at] * self._has_ranger + [self._scanned_at] * self._has_lidar
        return now - min(expected, default=-math.inf if self._limits.needs_range else now)

    def _ahead(self, checker: CollisionChecker | None, now: float) -> list[tuple[Clearance, float, float]]:
        """Each sensor's free distance, when it was measured, and how much of it must be kept."""
        device, given = self._device, self._limits.stop_distance
        found = []
        if device.clearance is not None:
            found.append((Clearance(device.clearance), device.clearance_at, given or STOP_DISTANCE))
        if device.scan and (not checker or device.scan.ahead.doubt):
            found.append((device.scan.ahead, device.scan_at, given or STOP_DISTANCE))
        elif checker and given:
            found.append((Clearance(checker.straight_ahead()), now - checker.age, given))
        return found
