"""The guard's eyes: the newest range readings, and what they leave of a motion."""

import math

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.reckoning import DeadReckoning, stopping_speed
from hbci.commands.geometry.surroundings import ObstacleTracker, Surroundings
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.safety.limits import GENTLE_SPEED, STOP_DISTANCE, Bounds
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.scan import Clearance, Scan
from hbci.commands.types.status import DeviceStatus

RANGE_STALE_AFTER = 0.5  # s; five scans of a usual lidar


class CollisionMonitor:
    """A sensor once seen may not vanish. A lidar guards every motion of a footprint; otherwise, only forward."""

    def __init__(self, bounds: Bounds) -> None:
        self._bounds = bounds
        self.reckoning = DeadReckoning(bounds.braking)
        self._device = DeviceStatus()
        self._has_ranger, self._has_lidar = False, bounds.needs_lidar
        self._seen: tuple[Surroundings, Pose, float] | None = None  # with the pose then, and how old it may have been
        self.forget()

    def hold_to(self, bounds: Bounds) -> None:
        """Other bounds for the same vehicle. What has been seen stays."""
        self._bounds = bounds
        self._has_lidar |= bounds.needs_lidar

    def forget(self) -> None:
        """What blind sectors hide, since the vehicle may have been pushed."""
        self._tracker = self._bounds.footprint and ObstacleTracker(self._bounds.footprint)
        self._looked_at: Scan | None = None

    @property
    def scan(self) -> Scan | None:
        return self._device.scan

    def note_device(self, status: DeviceStatus, now: float) -> None:
        self.reckoning.advance(now)
        if self._tracker and status.scan and status.scan is not self._looked_at:
            pose, age = self.reckoning.pose, min(now - status.scan_at, RANGE_STALE_AFTER) + status.scan.seconds
            self._looked_at = status.scan
            self._seen = self._tracker.see(status.scan, pose, self.reckoning.metres, now), pose, age
        self._device = status
        self._has_ranger |= status.clearance is not None
        self._has_lidar |= status.scan is not None

    def checker(self) -> CollisionChecker | None:
        """As it lies round the vehicle now."""
        if not (self._seen and self._bounds.footprint):
            return None
        around, pose, age = self._seen
        return CollisionChecker(
            self._bounds.footprint, around.after(self.reckoning.pose.seen_from(pose)), self._bounds.braking, age
        )

    def fit(self, motion: Motion, now: float) -> tuple[Motion, str]:
        """As much of `motion` as is safe; or STILL, and the reason."""
        if motion == STILL:
            return STILL, ""
        if self._is_stale(now):
            return STILL, "no fresh range reading"
        checker = self.checker()
        for (metres, doubt), at, stop_distance in self._ahead(checker, now) if motion.linear > 0 else ():
            spare = metres - max(0.0, self.reckoning.motion.linear) * (now - at) - stop_distance
            if not spare > 0:  # NaN blocks too
                return STILL, doubt or f"obstacle {metres:.2f} m ahead"
            motion = motion.within(Motion(max(GENTLE_SPEED, stopping_speed(spare, self._bounds.braking)), math.inf))
        if checker and self.scan and self.scan.doubt:
            return STILL, self.scan.doubt
        return checker.fit(motion, self.reckoning.motion) if checker else (motion, "")

    def _is_stale(self, now: float) -> bool:
        device = self._device
        readings = [device.clearance_at if device.clearance is not None else -math.inf] * self._has_ranger
        readings += [device.scan_at if device.scan else -math.inf] * self._has_lidar
        return now - min(readings, default=-math.inf if self._bounds.needs_range else now) > RANGE_STALE_AFTER

    def _ahead(self, checker: CollisionChecker | None, now: float) -> list[tuple[Clearance, float, float]]:
        """Each sensor's free distance, when it was measured, and how much of it must be kept."""
        device, given = self._device, self._bounds.stop_distance
        found = []
        if device.clearance is not None:
            found.append((Clearance(device.clearance), device.clearance_at, given or STOP_DISTANCE))
        if device.scan and (not checker or device.scan.ahead.doubt):
            found.append((device.scan.ahead, device.scan_at, given or STOP_DISTANCE))
        elif checker and given:
            found.append((Clearance(checker.straight_ahead()), now - checker.age, given))
        return found
