"""How commands become motion: leases, modes, and limits on speed and acceleration."""

import math
from dataclasses import dataclass
from enum import StrEnum

from hbci.commands.command import DIRECTIONS, STILL, Motion
from hbci.commands.events import Commanded, Decision, Held, Released, State, StateChanged

FALSE_COMMAND_METRES = 0.5  # the furthest that one command may move a vehicle in hold and step modes
DEVICE_TIMEOUT = 0.3  # seconds that a device goes on after the last motion it was sent
HOLD_LEASE = 0.7  # seconds; outlasts the half-second bursts of some amplifiers


class Mode(StrEnum):
    HOLD = "hold"  # move while the gaze lasts
    STEP = "step"  # one bounded move per command
    LATCHED = "latched"  # move until stop, or the time limit


@dataclass(frozen=True)
class DriveLimits:
    mode: Mode = Mode.HOLD
    speed: float = 0.15  # m/s
    turn_speed: float = 0.3  # rad/s
    acceleration: float = 0.4  # m/s²; turning ramps up over the same time
    step_distance: float = 0.3  # m
    step_angle: float = math.radians(30)
    latch_limit: float = 10.0  # s


@dataclass(frozen=True)
class Lease:
    """Permission to move, which lapses unless fresh evidence renews it."""

    motion: Motion
    expires_at: float  # monotonic seconds

    def motion_at(self, now: float) -> Motion:
        return self.motion if now < self.expires_at else STILL


_LAPSED = Lease(STILL, -math.inf)


class DrivePolicy:
    """Says what the rider is asking for at any moment. Speed ramps up; stopping is immediate."""

    def __init__(self, limits: DriveLimits) -> None:
        self._limits = limits
        self._ramp_seconds = limits.speed / limits.acceleration
        # Leaves room for the device to coast on its own timeout, should the stop be lost.
        self._allowance = FALSE_COMMAND_METRES / limits.speed - DEVICE_TIMEOUT
        self._lease = _LAPSED
        self._started_at = -math.inf
        self._allowed_until = -math.inf

    def motion(self, now: float) -> Motion:
        asked = self._lease.motion_at(now)
        share = min(1.0, max(0.0, now - self._started_at) / self._ramp_seconds)
        return Motion(asked.linear * share, asked.angular * share)

    def handle(self, decision: Decision, now: float) -> None:
        if isinstance(decision, Commanded):
            self._begin(decision.command, now)
        elif isinstance(decision, StateChanged) and decision.state is State.ASLEEP:
            self.halt()
        elif self._limits.mode is not Mode.HOLD:
            return
        elif isinstance(decision, Held):
            if decision.renewed:
                self._allowed_until = now + self._allowance
            self._extend(min(now + HOLD_LEASE, self._allowed_until), now)
        elif isinstance(decision, Released):
            self._extend(now, now)

    def pause(self, now: float) -> None:
        """Stop. In hold mode, fresh evidence of the same gaze resumes the motion."""
        self._extend(now, now)

    def halt(self) -> None:
        """Stop. Only a new command moves the vehicle again."""
        self._lease = _LAPSED

    def _begin(self, command: str, now: float) -> None:
        limits, direction = self._limits, DIRECTIONS.get(command)
        if direction is None:
            self.halt()
            return
        motion = Motion(direction.linear * limits.speed, direction.angular * limits.turn_speed)
        if self._lease.motion_at(now) != motion:
            self._started_at = now
        self._allowed_until = now + self._allowance
        self._lease = Lease(motion, now + self._seconds_granted(motion, now))

    def _seconds_granted(self, motion: Motion, now: float) -> float:
        limits = self._limits
        if limits.mode is Mode.HOLD:
            return min(HOLD_LEASE, self._allowance)
        if limits.mode is Mode.LATCHED:
            return limits.latch_limit
        lost_to_ramp = self._ramp_seconds / 2 if self._started_at == now else 0.0
        if motion.linear:
            return min(limits.step_distance / limits.speed + lost_to_ramp, self._allowance)
        return limits.step_angle / limits.turn_speed + lost_to_ramp

    def _extend(self, until: float, now: float) -> None:
        if now >= self._lease.expires_at:
            self._started_at = now
        self._lease = Lease(self._lease.motion, until)
