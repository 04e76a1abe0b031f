"""The drive modes, their settings, and the bounds that the guard holds each to."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.reckoning import HALF_TRACK
from hbci.commands.types.command import Motion

FALSE_COMMAND_METRES = 0.5  # the furthest that one false command may move a vehicle
FALSE_COMMAND_RADIANS = math.radians(30)  # and the furthest that it may turn one
GENTLE_SPEED = 0.15  # m/s from which a dead stop is no jolt
STOP_DISTANCE = 0.5  # m from a sensor that knows nothing of the footprint
HOLD_LEASE = 0.7  # s that a hold goes on after its last evidence; outlasts the half-second bursts of some amplifiers
EASING_SECONDS = 0.8  # s more for which a proven gaze may be slowing to a stop
LONGEST_PAUSE = 2.0  # s; after a longer one, a move that resumed by itself would come as a surprise
SHORTEST_PRESS = 0.3  # s for which one command must be able to close a switch, or the vehicle would barely stir
_STEP_SLOWING = 2.0  # s that the guard may add to a step by slowing its end


class Mode(StrEnum):
    HOLD = "hold"  # move while the gaze lasts
    STEP = "step"  # one bounded move per command
    LATCHED = "latched"  # move until stop, or the time limit
    ASSISTED = "assisted"  # as hold, along a planned path

    @property
    def holds(self) -> bool:
        return self in (Mode.HOLD, Mode.ASSISTED)


@dataclass(frozen=True)
class OnOff:
    """How a vehicle that cannot slow down moves at worst: at `top` from the moment that a switch closes."""

    top: Motion
    timeout: float  # s from its last order until the switch opens by itself
    delay: float  # s from then until it brakes
    braking: float  # m/s²

    def reach(self, press: Motion, seconds: float) -> tuple[float, float]:
        """The metres and radians that it covers, if it is ordered on for that long and the stop is then lost."""
        at_full_speed = seconds + self.timeout + self.delay + self._braking_seconds(press) / 2
        return abs(press.linear) * at_full_speed, abs(press.angular) * at_full_speed

    def seconds_to_rest(self, press: Motion) -> float:
        """From its last order, if the stop is lost."""
        return self.timeout + self.delay + self._braking_seconds(press)

    def fastest(self) -> Motion:
        """The highest speeds at which the shortest press keeps within the bounds on a false command."""
        seconds = SHORTEST_PRESS + self.timeout + self.delay

        def within(bound: float, braking: float) -> float:
            return math.sqrt((braking * seconds) ** 2 + 2 * braking * bound) - braking * seconds

        turn_braking = self.braking / HALF_TRACK
        return Motion(within(FALSE_COMMAND_METRES, self.braking), within(FALSE_COMMAND_RADIANS, turn_braking))

    def _braking_seconds(self, press: Motion) -> float:
        return max(abs(press.linear), abs(press.angular) * HALF_TRACK) / self.braking


@dataclass(frozen=True)
class DriveLimits:
    mode: Mode = Mode.HOLD
    speed: float = GENTLE_SPEED  # m/s
    turn_speed: float = 0.3  # rad/s
    acceleration: float = 0.4  # m/s²
    step_distance: float = 0.3  # m
    step_angle: float = math.radians(30)
    latch_limit: float = 10.0  # s
    stop_distance: float | None = None  # m; None is STOP_DISTANCE, or nothing where the footprint is guarded
    needs_range: bool = False
    footprint: Footprint | None = None
    braking: float = 0.8  # m/s²
    overrun: float = 1.0  # m
    steering: float = 1.6  # rad/s² when assisted; a planner that cannot steer at once overshoots its path
    on_off: OnOff | None = None  # for a vehicle that cannot slow down
    travels: bool = False  # to a named place, for as long as each step of the EEG shows no wish to stop

    def switched(self, vehicle: OnOff) -> "DriveLimits":
        """For a vehicle that has its own speeds.

        The collision monitor knows of no delay, so it gets a weaker braking that takes at least as far. It also lets a
        gentle speed run right up to the stop distance, so that grows by the way covered in the delay.
        """
        speed, turn_speed = vehicle.top.linear, vehicle.top.angular
        braking = 1 / (1 / vehicle.braking + 2 * vehicle.delay / min(speed, turn_speed * HALF_TRACK))
        gap = self.stop_distance and self.stop_distance + speed * vehicle.delay * (speed <= GENTLE_SPEED)
        return replace(self, speed=speed, turn_speed=turn_speed, braking=braking, stop_distance=gap, on_off=vehicle)

    def slowed(self, share: float) -> "DriveLimits":
        """With that share of every speed and acceleration."""
        rates = ("speed", "turn_speed", "acceleration", "steering")
        return replace(self, **{name: getattr(self, name) * share for name in rates})


@dataclass(frozen=True, kw_only=True)
class Bounds:
    speed: float  # m/s
    turn_speed: float  # rad/s
    acceleration: float  # m/s²
    turn_acceleration: float  # rad/s²
    metres: float  # the allowance of one command
    radians: float
    seconds: float  # for which evidence stays fresh
    renewable: bool  # a held gaze keeps the evidence fresh, and one that proves itself again gets a new allowance
    braking: float  # m/s²


def bounds_for(limits: DriveLimits) -> Bounds:
    metres, radians, seconds = FALSE_COMMAND_METRES, FALSE_COMMAND_RADIANS, HOLD_LEASE
    if limits.travels:
        metres, radians = math.inf, math.inf
    elif limits.mode is Mode.LATCHED:
        metres, radians, seconds = math.inf, math.inf, limits.latch_limit
    elif limits.mode is Mode.STEP:
        radians = max(radians, limits.step_angle)
        seconds = max(limits.step_distance / limits.speed, limits.step_angle / limits.turn_speed)
        seconds += limits.speed / limits.acceleration + LONGEST_PAUSE + _STEP_SLOWING
    in_step = limits.acceleration * limits.turn_speed / limits.speed  # reaches its top in the same time
    return Bounds(
        speed=limits.speed,
        turn_speed=limits.turn_speed,
        acceleration=limits.acceleration,
        turn_acceleration=limits.steering if limits.mode is Mode.ASSISTED else in_step,
        metres=metres,
        radians=radians,
        seconds=seconds,
        renewable=limits.mode.holds and not limits.travels,
        braking=limits.braking,
    )


def mode_caution(limits: DriveLimits) -> str:
    """What to tell someone whose settings let a false command exceed the usual bounds."""
    if limits.mode is Mode.LATCHED:
        metres, degrees = limits.speed * limits.latch_limit, math.degrees(limits.turn_speed * limits.latch_limit)
        if vehicle := limits.on_off:
            metres = vehicle.reach(Motion(limits.speed, 0.0), limits.latch_limit)[0]
            degrees = math.degrees(vehicle.reach(Motion(0.0, limits.turn_speed), limits.latch_limit)[1])
        return f"in latched mode one false command can move the vehicle {metres:.2g} m, or turn it {degrees:.0f}°"
    if bounds_for(limits).radians > FALSE_COMMAND_RADIANS:
        return f"with this --step-angle one false command can turn the vehicle {math.degrees(limits.step_angle):g}°"
    return ""
