"""One journey, through the controller and the motion loop of a live run, on a clock of its own."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hbci.bench.cases import FileCase, SimulatedCase
from hbci.bench.journeys.people import Subject, subject_of
from hbci.commands.menu.layout import Layout
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.events import Commanded, Evidence
from hbci.control.controller import controller_for
from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.core.profile import Profile
from hbci.core.settings import PLACES, Settings
from hbci.detectors.detector import Detector
from hbci.dsp.window import Window
from hbci.inputs.live.paced import PacedSource
from hbci.runtime.link import Link
from hbci.runtime.motion_loop import MotionLoop
from hbci.runtime.session import Session
from hbci.sim.journey.chair import IDEAL, Chair
from hbci.sim.journey.floor_plan import FloorPlan
from hbci.sim.journey.rider import Rider, Route, joystick, steering_targets
from hbci.sim.journey.score import SLOWEST_PACE, Score, Scorer
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World
from hbci.sim.person import Mind, Person

REST = 15.0  # s before setting off
TICK = 0.0501  # s; just over the loop's period, so that it sends at every tick
_TICKS_PER_READ = 2  # of the EEG
_READ_EVERY = _TICKS_PER_READ * TICK
_MISHEARD = (1.0, 3.0)  # s that an injected false command lasts


@dataclass(frozen=True)
class Journey:
    plan: FloorPlan
    case: FileCase | SimulatedCase
    settings: Settings
    limits: DriveLimits
    profile: Profile | None = None
    false_commands: float = 0.0  # injected each minute
    seed: int = 0
    chair: Chair = IDEAL
    travels: bool = False  # to a named place
    stops: bool = False  # the rider then stops it once

    @property
    def mode(self) -> str:
        return PLACES if self.travels else self.limits.mode

    def world(self) -> World:
        return World.under(self.limits, self.plan, self.seed, self.chair)


@dataclass(frozen=True)
class Outcome:
    journey: Journey
    score: Score
    commands: int
    joystick_pace: float
    fault: str  # what disarmed the vehicle, if anything did
    alarm: bool  # a helper was called, at any time
    stuck_without_alarm: bool  # it ended stuck or in a fault, and no alarm was sounding
    misplaced: bool = False  # it set off for a place believing itself somewhere else
    facing: float | None = None  # rad off the place's heading, at the end
    stop: tuple[float, float] | None = None  # s and m from the wish to stop


class _RidersEeg:
    """A rider's EEG. Simulating it costs by the call, so that is done as far ahead as their gaze is known."""

    def __init__(self, subject: Subject, rider: Rider, targets: dict[str, int]) -> None:
        self._subject, self._rider, self._targets = subject, rider, targets
        self._made: Floats = np.empty((len(subject.stream.channels), 0))

    def take(self, start: int, stop: int) -> Floats:
        if (lacking := stop - start - self._made.shape[1]) > 0:
            # Each read has the gaze of its end, so the last read before a change is the last that is known.
            reads = max(0, math.ceil(self._rider.steady_for / _READ_EVERY) - 1)
            ahead = int(reads * _READ_EVERY * self._subject.stream.fs) if isinstance(self._subject.brain, Person) else 0
            more = self._subject.brain.take(lacking + ahead, Mind(self._targets.get(self._rider.gaze or "")))
            self._made = np.hstack([self._made, more])
        samples, self._made = self._made[:, : stop - start], self._made[:, stop - start :]
        return samples


class _Mishearing:
    """A detector that now and then insists on a random target, whatever the EEG holds."""

    def __init__(self, detector: Detector, per_minute: float, seed: int) -> None:
        self._detector, self._rate, self._rng = detector, per_minute / 60, random.Random(seed)
        self.forget = detector.forget
        self._plan_next(0.0)

    def update(self, window: Window) -> Evidence:
        evidence = self._detector.update(window)
        if window.t > self._until:
            self._plan_next(window.t)
        if window.t < self._from:
            return evidence
        return replace(Evidence(evidence.levels), candidate=int(self._which * len(evidence.levels)), fresh=True)

    def _plan_next(self, t: float) -> None:
        self._from = t + self._rng.expovariate(self._rate)
        self._until, self._which = self._from + self._rng.uniform(*_MISHEARD), self._rng.random()


def check_journey(journey: Journey) -> None:
    plan, world = journey.plan, journey.world()
    if world.touches_wall(world.pose):
        raise HbciError(f"in {plan.name} the vehicle starts in a wall; check --footprint, and where the route starts")
    if not plan.has_lidar and (journey.limits.mode is Mode.ASSISTED or journey.limits.needs_range):
        raise HbciError(f"{plan.name} has no lidar, which --mode assisted and --require-range need; change --plan")


def ride(journey: Journey, pump: Callable[[MotionLoop], None] = MotionLoop.pump) -> Outcome:
    """Ride it. `pump` takes each step of the motion loop, so that a caller can time it."""
    world = journey.world()
    chassis, rider, targets = SimulatedVehicle(world), Rider(world, REST), steering_targets(journey.settings.targets)
    subject = subject_of(journey.case, journey.settings, journey.seed, targets.values())
    layout = Layout(journey.settings.targets, modes=(journey.limits.mode,))  # by which a vain gaze raises an alarm
    scorer, loop = Scorer(world, rider, REST), MotionLoop(Link(chassis), journey.limits, lambda: world.t, layout)
    source = PacedSource(subject.stream, _RidersEeg(subject, rider, targets).take, clock=lambda: world.t)
    controller = controller_for(journey.settings, subject.stream, journey.profile)
    if journey.false_commands:
        controller.detector = _Mishearing(controller.detector, journey.false_commands, journey.seed)
    session = Session(source, subject.stream, controller, loop, clock=lambda: world.t)
    commands: list[Commanded] = []
    session.observers.append(lambda tick: commands.extend(e for e in tick.events if isinstance(e, Commanded)))
    spin, has_alarmed = chassis.spin if journey.plan.has_lidar else lambda: None, False
    spin()
    while not (scorer.is_over or loop.view.fault or (scorer.is_stuck and loop.view.alarm)):
        session.tick()
        if not loop.view.epoch:
            loop.arm_once()
            loop.pump()
        for _ in range(_TICKS_PER_READ):
            pump(loop)
            has_alarmed |= bool(loop.view.alarm)
            world.advance(chassis.order, TICK)
            spin()
            rider.watch()
            scorer.note()
    loop.pump()  # a fault in the last step raises its alarm in the next
    fault, is_sounding = str(loop.view.fault or ""), bool(loop.view.alarm)
    is_stranded = scorer.is_stuck or bool(fault and not scorer.score.pace)
    return Outcome(
        journey,
        scorer.score,
        len(commands),
        joystick_pace(journey),
        fault,
        alarm=has_alarmed or is_sounding,
        stuck_without_alarm=is_stranded and not is_sounding,
    )


def joystick_pace(journey: Journey) -> float:
    """In the ideal chair, along the route, within the same speeds and acceleration, with nothing in the way."""
    plan, limits = journey.plan, journey.limits
    world = World.under(replace(limits, footprint=None), replace(plan, walls=(), walkers=()))
    route, top = Route(world), Motion(limits.speed, limits.turn_speed)
    while world.t < plan.metres / SLOWEST_PACE:
        order = joystick(route, top)
        world.advance(replace(order, linear=min(order.linear, world.motion.linear + limits.acceleration * TICK)), TICK)
        if order == STILL == world.motion:
            return plan.metres / world.t
    return 0.0
