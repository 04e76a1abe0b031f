"""The drive modes, their settings, and the bounds that the guard holds each to."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

from hbci.commands.geometry.footprint import Footprint

FALSE_COMMAND_METRES = 0.5  # the furthest that one false command may move a vehicle
FALSE_COMMAND_RADIANS = math.radians(30)  # and the furthest that it may turn one
GENTLE_SPEED = 0.15  # m/s from which a dead stop is no jolt
STOP_DISTANCE = 0.5  # m from a sensor that knows nothing of the footprint
HOLD_LEASE = 0.7  # s that a hold goes on after its last evidence; outlasts the half-second bursts of some amplifiers
EASING_SECONDS = 0.8  # s more for which a proven gaze may be slowing to a stop
LONGEST_PAUSE = 2.0  # s; after a longer one, a move that resumed by itself would come as a surprise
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
    if limits.mode is Mode.LATCHED:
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
        renewable=limits.mode.holds,
        braking=limits.braking,
    )


def mode_caution(limits: DriveLimits) -> str:
    """What to tell someone whose settings let a false command exceed the usual bounds."""
    if limits.mode is Mode.LATCHED:
        metres, degrees = limits.speed * limits.latch_limit, math.degrees(limits.turn_speed * limits.latch_limit)
        return f"in latched mode one false command can move the vehicle {metres:.2g} m, or turn it {degrees:.0f}°"
    if bounds_for(limits).radians > FALSE_COMMAND_RADIANS:
        return f"with this --step-angle one false command can turn the vehicle {math.degrees(limits.step_angle):g}°"
    return ""
