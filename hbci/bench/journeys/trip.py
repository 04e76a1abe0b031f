"""One journey to a named place: a helper teaches the route, and on a later day the rider only chooses where to go."""

import cmath
import math
import random
from collections.abc import Callable
from dataclasses import replace

from hbci.bench.journeys.people import subject_of
from hbci.bench.journeys.ride import REST, TICK, Journey, Outcome, joystick_pace, ride
from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.home import Home
from hbci.commands.geometry.teaching import TeachingError
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.states import Screen
from hbci.commands.safety.limits import Mode
from hbci.commands.types.command import STILL
from hbci.commands.types.events import Commanded, Selected
from hbci.control.controller import controller_for
from hbci.demo.teacher import taught
from hbci.demo.touring import scene_of
from hbci.inputs.live.paced import PacedSource
from hbci.runtime.assembly import navigation
from hbci.runtime.link import Link
from hbci.runtime.motion_loop import MotionLoop
from hbci.runtime.session import Session
from hbci.runtime.tick import Tick
from hbci.sim.journey.random_plans import rearranged
from hbci.sim.journey.rider import Carried, Route
from hbci.sim.journey.score import Score, Scorer
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World
from hbci.sim.person import Mind
from hbci.sim.script import REACTION
from hbci.sim.tasks import Task, Tour, go_to

_ENDS = "bedroom", "kitchen"
_ASKEW = Pose(0.15, math.radians(10))  # by which the chair is put down off its place, at most
_THERE = 0.5  # m from the taught spot; and by which hbci may be wrong about where it sets off
_UNSURE_FOR, _AT_EASE = 5.0, 4.0  # s after which a rider drives along the route, as told; and of rest after a move
_AT_SPEED = 0.75  # of the top speed, at which a rider who is to stop wants to
_BACK_EVERY = 3  # random homes, in one of which the journey goes against the way it was taught


class _Traveller:
    """Chooses the place, and then rests. If they are to stop, they do so once, and go on."""

    def __init__(self, journey: Journey, world: World, place: str) -> None:
        self.gaze: int | None = None
        self.stop: tuple[float, float] | None = None  # the seconds and metres from wanting to stop to being still
        self._journey, self._world, self._place = journey, world, place
        self._tour, self._moved_at, self._sure_at = Tour([go_to(place)]), REST - _AT_EASE, REST
        self._route = Route(world, is_reversed=place == _ENDS[0])
        self._wished: tuple[float, float] | None = None

    def observe(self, tick: Tick) -> None:
        world, view = self._world, tick.view
        is_travelling = view.screen.screen is Screen.TRAVEL
        self._moved_at = world.t if is_travelling else self._moved_at
        if not (view.whereabouts and view.whereabouts.doubt):
            self._sure_at = max(self._sure_at, world.t)
        steer = Task("steer", self._route.direction(), lambda scene: scene.motion != STILL, math.inf)
        self._tour.tasks = [steer if world.t - self._sure_at > _UNSURE_FOR else go_to(self._place)]
        gaze = self._tour.gaze(world.t, scene_of(tick, world.motion))
        self.gaze = None if world.t - self._moved_at < _AT_EASE else gaze
        if self._journey.stops and not self.stop:
            self._try_to_stop(is_travelling=is_travelling)

    def _try_to_stop(self, *, is_travelling: bool) -> None:
        world, journey = self._world, self._journey
        if is_travelling and not self._wished and world.motion.linear > _AT_SPEED * journey.limits.speed:
            self._wished = world.t, world.metres
        if self._wished and not is_travelling and world.motion == STILL:
            self.stop = world.t - self._wished[0], world.metres - self._wished[1]
        elif self._wished and world.t - self._wished[0] >= REACTION:
            self.gaze = journey.seed % len(journey.settings.freqs)


def outcome_of(journey: Journey, pump: Callable[[MotionLoop], None] = MotionLoop.pump) -> Outcome:
    """In any mode."""
    return (travel if journey.travels else ride)(journey, pump)


def travel(journey: Journey, pump: Callable[[MotionLoop], None] = MotionLoop.pump) -> Outcome:
    try:
        home = taught(journey.plan, journey.limits, journey.chair, _ENDS, journey.seed)
    except TeachingError as error:
        return Outcome(journey, Score(), 0, joystick_pace(journey), f"not taught: {error}", False, False)
    world, origin, place = _later(journey, home)
    settings = replace(journey.settings, menu=True)
    subject = subject_of(journey.case, settings, journey.seed, range(len(settings.freqs)))
    chassis, traveller, rider = SimulatedVehicle(world), _Traveller(journey, world, place), Carried(world, REST)
    layout, places = (
        Layout(settings.targets, settings.menu_target, modes=(Mode.ASSISTED,)),
        navigation(home, journey.limits),
    )
    loop = MotionLoop(Link(chassis), journey.limits, lambda: world.t, layout, places=places)
    source = PacedSource(
        subject.stream,
        lambda start, stop: subject.brain.take(stop - start, Mind(traveller.gaze)),
        clock=lambda: world.t,
    )
    controller = controller_for(settings, subject.stream, journey.profile)
    session, scorer = Session(source, subject.stream, controller, loop, lambda: world.t), Scorer(world, rider, REST)
    gazes: list[object] = []
    session.observers.append(traveller.observe)
    session.observers.append(lambda tick: gazes.extend(e for e in tick.events if isinstance(e, Commanded | Selected)))
    is_misplaced = has_alarmed = was_travelling = False
    while not (scorer.is_over or loop.view.fault or (loop.view.screen.arrived and world.motion == STILL)):
        session.tick()
        loop.arm_once()
        for _ in range(2):
            chassis.spin()
            pump(loop)
            while loop.is_behind:
                pump(loop)
            world.advance(chassis.order, TICK)
            scorer.note()
        found, is_travelling = loop.view.whereabouts, loop.view.screen.screen is Screen.TRAVEL
        if is_travelling and not was_travelling and found and found.pose:
            is_misplaced |= abs(origin.then(found.pose).place - world.pose.place) > _THERE
        scorer.score.halts += was_travelling and not (is_travelling or loop.view.screen.arrived)
        has_alarmed, was_travelling = has_alarmed or bool(loop.view.alarm), is_travelling
    goal = origin.then(home.places[place].pose)
    rider.is_there = bool(loop.view.screen.arrived) and abs(world.footprint.centre_at(goal) - world.centre) < _THERE
    scorer.note()
    fault = str(loop.view.fault or "")
    outcome = Outcome(journey, scorer.score, len(gazes), joystick_pace(journey), fault, has_alarmed, False)
    return replace(outcome, misplaced=is_misplaced, facing=abs(goal.seen_from(world.pose).heading), stop=traveller.stop)


def _later(journey: Journey, home: Home) -> tuple[World, Pose, str]:
    """The world on the day of the journey, where the map's origin is in it, and the place to go to."""
    is_random, rng = journey.plan.name.startswith("random-"), random.Random(journey.seed)
    world = replace(journey, plan=rearranged(journey.plan, journey.seed) if is_random else journey.plan).world()
    start, end = _ENDS[:: -1 if is_random and journey.seed % _BACK_EVERY == 0 else 1]
    origin, place = world.pose, world.pose.then(home.places[start].pose)
    for _ in range(100):
        shift = cmath.rect(_ASKEW.place.real * math.sqrt(rng.random()), rng.uniform(0, math.tau))
        if not world.touches_wall(pose := place.then(Pose(shift, rng.uniform(-1, 1) * _ASKEW.heading))):
            world.pose = pose
            break
    return world, origin, end
