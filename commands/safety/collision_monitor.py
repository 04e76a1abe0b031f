"""Limits motion by range readings."""

import math
from dataclasses import dataclass, replace

from hbci.commands.geometry.cover import CoverCheck
from hbci.commands.geometry.footprint import USUAL_CHAIR, Pose
from hbci.commands.geometry.localization import Localizer, Sighting
from hbci.commands.geometry.reckoning import DeadReckoning, stopping_speed
from hbci.commands.geometry.surroundings import LocalMap, Surroundings
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.safety.limits import GENTLE_SPEED, STOP_DISTANCE, DriveLimits, Mode
from hbci.commands.safety.motion_check import MotionCheck
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause, Reason
from hbci.commands.types.scan import Clearance, Scan
from hbci.commands.types.status import DeviceStatus

RANGE_STALE_AFTER = 0.5  # s; five scans of a usual lidar
CRAWL = Motion(0.1, 0.15)  # m/s and rad/s at which a helper may go where the lidar cannot see
_DATED_WITHIN = 0.1  # s by which a scan may be newer than its link can vouch for


@dataclass(frozen=True)
class Snapshot:
    """A copy of what the monitor knows at one moment, for a planner."""

    at: float
    pose: Pose
    scan: Scan | None
    checker: CollisionChecker | None
    sighting: Sighting | None = None
    going: Motion = STILL  # by the orders
    gain: float = 1.0


class CollisionMonitor:
    """Slows or blocks a motion. Once a sensor has reported, 0.5 s of silence blocks all motion.

    With a lidar and a footprint it checks every motion; otherwise, only going forward.
    """

    def __init__(self, limits: DriveLimits) -> None:
        self._limits = limits
        self.reckoning, self.localizer, self._motion_check = DeadReckoning(limits.braking), Localizer(), MotionCheck()
        self.mismatch: Reason | None = None  # how the measured motion differs from the orders
        self._map = LocalMap(limits.footprint or USUAL_CHAIR, self.localizer)
        self._device = DeviceStatus()
        self._has_ranger, self._has_lidar = False, limits.mode is Mode.ASSISTED
        self._ranged_at = self._scanned_at = self._rechecked_at = -math.inf
        self._looked_at: Scan | None = None
        self._cover, self._scan = CoverCheck(), Scan()  # the newest, with any covered sector masked
        self._seen: tuple[Surroundings, Pose, float] | None = None  # with the pose then, and how old it may have been

    def hold_to(self, limits: DriveLimits) -> None:
        """Use other limits, and keep what has been seen."""
        self._limits = limits
        self._has_lidar |= limits.mode is Mode.ASSISTED

    def recheck_map(self, now: float) -> None:
        """Forget the map, unless scans have tracked the vehicle since this was last done. It may have been pushed."""
        if self.localizer.untracked_at >= self._rechecked_at:
            self._map.forget()
            self._looked_at = None
        self._rechecked_at = now

    @property
    def gain(self) -> float:
        """The vehicle's speed, as a share of what it is told. A low one counts only while scans can vouch for it."""
        return max(self._motion_check.gain, float(self.localizer.untracked_at == self.reckoning.at))

    def snapshot(self) -> Snapshot:
        more = self.localizer.sighting, self.reckoning.motion, self.gain
        return Snapshot(self.reckoning.at, self.localizer.pose, self._device.scan, self._checker(), *more)

    def note_device(self, status: DeviceStatus, now: float) -> None:
        self.reckoning.advance(now)
        self.localizer.advance(self.reckoning.travel, self._motion_check.gain, status.odometry, now)
        if status.scan and status.scan is not self._looked_at:
            self._looked_at, self._scan = status.scan, self._cover.masked(status.scan, now)
            late = min(now - status.scan_at, RANGE_STALE_AFTER)
            around, pose = self._map.see(self._scan, now - max(0.0, late - _DATED_WITHIN))
            self._seen = around, pose, late + self._scan.seconds / (1 + self._scan.is_timed)
        self.mismatch = self._motion_check.update(
            self.reckoning.order, self.reckoning.travel, self.localizer.travel, now
        )
        if self.mismatch == Cause.NOT_MOVING() and status.unconfirmed:
            self.mismatch = Cause.ORDERS_LOST(why=status.unconfirmed)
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
            self._limits.footprint, around.after(self.localizer.pose.seen_from(pose)), self._limits.braking, age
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
        if not checker:
            return motion, None
        gain = max(1.0, self.gain)  # a vehicle that outruns its orders needs more room
        motion, reason = checker.fit(motion.scaled(gain), self.reckoning.motion)
        return motion.scaled(1 / gain), reason

    def crawl(self, motion: Motion) -> tuple[Motion, Reason | None]:
        """A helper's motion, at a crawl. They can see what the lidar cannot, so only its newest echoes stop it."""
        motion, checker = motion.within(CRAWL), self._checker()
        if not checker:
            return motion, None
        none, seen = checker.around.echoes[:0], checker.around
        return replace(checker, around=Surroundings(seen.echoes, none, none, seen.ranges, False, False)).fit(motion)

    def blindness(self, now: float) -> Reason | None:
        """Why the lidar does not show the way ahead, if it does not."""
        if not self._seen or self.silent_for(now) > RANGE_STALE_AFTER:
            return Cause.RANGE_STALE()
        around = self._seen[0]
        return (
            Cause.BAD_SCAN(doubt=around.doubt)
            if around.doubt
            else Cause.BLIND(where="ahead")
            if around.blind_ahead
            else None
        )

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
        if device.scan and (not checker or self._scan.ahead.doubt):
            found.append((self._scan.ahead, device.scan_at, given or STOP_DISTANCE))
        elif checker and given:
            found.append((Clearance(checker.straight_ahead()), now - checker.age, given))
        return found
