"""The one motion that `hbci check` makes: a small turn, back again, and a short way forward.

The safety core cannot guard it, since the core needs to know how the lidar is mounted. So it keeps a circle round the
lidar clear, wide enough for the vehicle whichever way it faces, and stops for good at the first doubt.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hbci.checkup.lidar_view import View, has_echo
from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Points
from hbci.commands.geometry.scan_matching import Cloud
from hbci.commands.safety.collision_monitor import RANGE_STALE_AFTER
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import LINK_FAULT_AFTER, DeviceStatus, Odometry
from hbci.devices.adapter import Clock, Vehicle

METRES, RADIANS = 0.4, math.radians(25)  # at which a leg ends, whether ordered or measured
_FASTEST = DriveLimits(speed=0.25, turn_speed=0.3, acceleration=0.4)
_LONGEST_LEG = 4.0  # s
_REST, _AT_REST = 2.0, 0.8  # s before and after each leg, and the last part of that, in which it must be still
_FIRST_SCAN_WITHIN = 5.0  # s
_POLL_EVERY, _ORDER_EVERY = 0.01, 0.05  # s
_KEPT_CLEAR, _ROOM = 0.15, 0.6  # m beyond the vehicle's reach: throughout, and at the start
_SAME_THING = 0.05  # m from an echo of the vehicle's own, within which another is too
_STILL = 0.02  # m, and rad
_NUDGE = 0.06  # m
_RUNAWAY = 2.0  # times a leg's length or angle


class TrialMoveError(Exception):
    """The trial move was refused or given up. The message names the cause and the remedy."""


class Fix(NamedTuple):
    at: float  # s; the middle of the scan, if it came without delay
    pose: Pose  # of the lidar, from where it began
    scan: Scan


@dataclass
class Leg:
    """One motion, from rest to rest."""

    start: Pose
    orders: list[tuple[float, Motion]] = field(default_factory=list)  # the last is the stop
    fixes: list[Fix] = field(default_factory=list)
    step: Pose = field(default_factory=Pose)  # of the lidar, in its own frame at the start
    wheels: tuple[float, float] | None = None  # the metres and radians that odometry gave


class Legs(NamedTuple):
    left: Leg
    right: Leg
    forward: Leg


class Space:
    """The clear circle that the trial move needs. The lidar may be anywhere on the vehicle, unless it `is_placed`."""

    def __init__(self, footprint: Footprint, *, is_placed: bool) -> None:
        self._footprint = footprint
        ahead, left = np.abs(footprint.lidar) if is_placed else (footprint.length / 2, footprint.width / 2)
        self.reach = math.hypot(footprint.length / 2 + ahead, footprint.width / 2 + left)  # m from the lidar
        self.guarded, self.needed = self.reach + _KEPT_CLEAR, self.reach + _ROOM

    def check(self, scans: Sequence[Scan]) -> Cloud:
        """Raise unless there is room to move, and enough in sight to measure by. Return what is in sight."""
        view = View(scans)
        near = view.echoes(view.ranges < self.needed)
        if not self._could_be_vehicle(near):
            raise TrialMoveError(
                f"there is too little room; clear {self.needed:.1f} m all round the lidar, and stand outside that"
            )
        room = Cloud(self.room_in(scans))
        for nudge in _NUDGE * np.exp(0.25j * np.pi * np.arange(4)):
            if not (match := room.locate(room, Pose(nudge))) or abs(match.pose.place) > _NUDGE / 2:
                raise TrialMoveError("the lidar sees too little to measure motion by; move to where it sees a corner")
        return room

    def room_in(self, scans: Sequence[Scan]) -> Points:
        """The echoes that cannot be the vehicle's."""
        points = np.concatenate([_echoes(scan) for scan in scans])
        return np.asarray(points[np.abs(points) > self.guarded])

    def _could_be_vehicle(self, near: Points) -> bool:
        """Whether the lidar and these echoes fit inside the footprint, facing any way."""
        turned = np.append(near, 0) * np.exp(1j * np.radians(np.arange(180)))[:, None]
        spare = np.minimum(
            self._footprint.length - np.ptp(turned.real, axis=1), self._footprint.width - np.ptp(turned.imag, axis=1)
        )
        return bool(spare.max() > -_SAME_THING and np.abs(turned).max() < self.reach)


class TrialMove:
    """Drives an open vehicle through the three legs. `is_stopped` says whether the helper has asked for a stop."""

    def __init__(
        self,
        vehicle: Vehicle,
        space: Space,
        limits: DriveLimits,
        is_stopped: Callable[[], bool],
        clock: Clock = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._vehicle, self._space, self._is_stopped = vehicle, space, is_stopped
        self._clock, self._sleep = clock, sleep
        self._speed, self._turn_speed = min(limits.speed, _FASTEST.speed), min(limits.turn_speed, _FASTEST.turn_speed)
        self._ramp = self._speed / min(limits.acceleration, _FASTEST.acceleration)  # s to reach either speed
        self._status = DeviceStatus()
        self._ordered_at = -math.inf
        self._polled_at = math.inf
        self._own: Points = np.zeros(0, complex)
        self._was_intruded = False
        self._pose = self._stride = Pose()

    def run(self) -> Legs:
        try:
            scans = self._look()
            self._room = self._space.check(scans)
            points = np.concatenate([_echoes(scan) for scan in scans])
            self._own = np.unique(points[np.abs(points) <= self._space.guarded].round(2))
            left = self._leg(Motion(0, self._turn_speed), RADIANS / self._turn_speed)
            right = self._leg(Motion(0, -self._turn_speed), RADIANS / self._turn_speed)
            return Legs(left, right, self._leg(Motion(self._speed, 0), METRES / self._speed))
        finally:
            self._vehicle.stop()

    def _look(self) -> list[Scan]:
        """Wait for the lidar, and take its scans of the vehicle at rest."""
        began = self._clock()
        while self._status.scan_at <= began and self._clock() < began + _FIRST_SCAN_WITHIN:
            self._send(STILL)
            self._status = self._vehicle.poll()
        scans, deadline = list[Scan](), self._clock() + _REST
        while self._clock() < deadline:
            scans += filter(None, [self._poll()])
            self._send(STILL)
        return scans

    def _leg(self, motion: Motion, seconds: float) -> Leg:
        leg, wheels, began = Leg(self._pose), self._wheels(), self._clock()
        ends = began + min(seconds + self._ramp / 2, _LONGEST_LEG)
        while self._follow(leg, wheels) < 1 and (now := self._clock()) < ends:
            order = motion.scaled(min(1.0, (now - began + _ORDER_EVERY) / self._ramp))
            if self._send(order):
                leg.orders.append((now, order))
        self._vehicle.stop()
        leg.orders.append((stopped_at := self._clock(), STILL))
        while self._clock() < stopped_at + _REST:
            if self._follow(leg, wheels) > _RUNAWAY:
                raise TrialMoveError("the vehicle went on far past the stop; do not drive it until that is mended")
            self._send(STILL)
        self._measure_at_rest(leg, stopped_at + _REST - _AT_REST)
        if wheels and (after := self._wheels()):
            leg.wheels = after.metres - wheels.metres, after.radians - wheels.radians
        return leg

    def _measure_at_rest(self, leg: Leg, since: float) -> None:
        fixes = [fix for fix in leg.fixes if fix.at >= since] or leg.fixes[-1:]
        drift = fixes[-1].pose.seen_from(fixes[0].pose)
        if max(abs(drift.place), abs(drift.heading)) > _STILL:
            raise TrialMoveError("the vehicle was still moving a second after the stop; check its brakes")
        cloud = Cloud(self._space.room_in([fix.scan for fix in fixes]))
        self._pose = self._locate(cloud, self._locate(cloud, self._pose))
        leg.step = self._pose.seen_from(leg.start)
        if _progress(abs(leg.step.place), leg.step.heading) < 0.2:
            raise TrialMoveError(
                "the vehicle hardly moved; check that its drive is engaged, that --speed and --turn-speed are not too "
                "low for it, and with ROS, --topic and --stamped"
            )

    def _follow(self, leg: Leg, wheels: Odometry | None) -> float:
        """Take in any new scan, and return the share of a leg that the lidar or the wheels have measured."""
        if scan := self._poll():
            at = self._clock() - scan.seconds / 2
            self._watch(scan)
            pose = self._locate(Cloud(self._space.room_in([scan])), self._pose.then(self._stride))
            self._pose, self._stride = pose, pose.seen_from(self._pose)
            leg.fixes.append(Fix(at, pose, scan))
        step = self._pose.seen_from(leg.start)
        shares = [_progress(abs(step.place), step.heading)]
        if wheels and (now := self._wheels()):
            shares.append(_progress(now.metres - wheels.metres, now.radians - wheels.radians))
        return max(shares)

    def _poll(self) -> Scan | None:
        """Raise on any fault, and return the scan if it is new."""
        before, status = self._status, self._vehicle.poll()
        self._status, now = status, self._clock()
        gap, self._polled_at = now - self._polled_at, now
        if self._is_stopped():
            raise TrialMoveError("you stopped it; run the check again when all is ready")
        if gap > LINK_FAULT_AFTER:
            raise TrialMoveError(f"hbci was held up for {gap:.1f} s; close other programs, and try again")
        if status.error:
            raise TrialMoveError(status.error)
        if status.heard_at is not None and now - status.heard_at > LINK_FAULT_AFTER:
            raise TrialMoveError("the device has stopped answering; check its cable and power")
        if not status.scan or now - status.scan_at > RANGE_STALE_AFTER:
            raise TrialMoveError("the lidar's scans have stopped; check its cable and power")
        if status.scan.doubt:
            raise TrialMoveError(status.scan.doubt)
        return None if status.scan is before.scan else status.scan

    def _watch(self, scan: Scan) -> None:
        """Raise if anything in the guarded circle is not where a part of the vehicle was. One stray beam may pass."""
        near = (points := _echoes(scan))[np.abs(points) <= self._space.guarded]
        strangers = int((np.abs(near[:, None] - self._own).min(axis=1, initial=math.inf) > _SAME_THING).sum())
        if strangers + self._was_intruded > 1:
            raise TrialMoveError(
                f"something came near; keep {self._space.needed:.1f} m all round the lidar clear, and any rider still"
            )
        self._was_intruded = strangers > 0

    def _locate(self, cloud: Cloud, guess: Pose) -> Pose:
        if not (match := self._room.locate(cloud, guess)):
            raise TrialMoveError("the lidar lost sight of the room; keep people out of its view, and try again")
        return match.pose

    def _wheels(self) -> Odometry | None:
        odometry = self._status.odometry
        return odometry if odometry and self._clock() - odometry.at < LINK_FAULT_AFTER else None

    def _send(self, motion: Motion) -> bool:
        """Send the order if one is due, and wait for the next poll."""
        if is_due := self._clock() - self._ordered_at >= _ORDER_EVERY:
            self._ordered_at = self._clock()
            if motion == STILL:
                self._vehicle.stop()
            else:
                self._vehicle.move(motion)
        self._sleep(_POLL_EVERY)
        return is_due


def _progress(metres: float, radians: float) -> float:
    return max(abs(metres) / METRES, abs(radians) / RADIANS)


def _echoes(scan: Scan) -> Points:
    """From the lidar. One that is too close to measure is put at the shortest range, so that it keeps its bearing."""
    angles, ranges = (np.asarray(values, float)[has_echo(scan)] for values in (scan.angles, scan.ranges))
    return np.asarray(np.maximum(ranges, scan.nearest) * np.exp(1j * angles))
