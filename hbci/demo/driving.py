"""The driving demo: a simulated person rides through a flat, in an emulated wheelchair with an emulated lidar."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from hbci.commands.geometry.home import Home
from hbci.commands.menu.entries import Act, Destination
from hbci.commands.menu.states import Screen
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL
from hbci.commands.types.events import Commanded, Rejected
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.settings import PLACES
from hbci.demo.base import BaseDemo
from hbci.demo.floor_map import ROWS, floor_map
from hbci.demo.teacher import taught
from hbci.demo.touring import Dropout, scene_of
from hbci.runtime.tick import Tick
from hbci.sim.journey.chair import IDEAL, Chair
from hbci.sim.journey.floor_plan import built_in
from hbci.sim.journey.rider import ARRIVED, Carried, Rider, steering_targets
from hbci.sim.journey.score import Scorer
from hbci.sim.journey.world import World
from hbci.sim.person import RESPONSIVE, Mind, Person
from hbci.sim.rplidar import A1, EmulatedRplidar
from hbci.sim.tasks import Tour, way_to
from hbci.ui.web.scenes import outline, pairs

_LATE = 2.5  # s after a goal ends in which a command for it still counts as meant
_REST = 4.0  # s before each ride
ENDS = "bedroom", "living room"  # of the flat's route
_NAMES: dict[str, str] = {Mode.HOLD: "direct", PLACES: "to a place"}
_HOPELESS = 40.0  # s without progress, after which the scripted rider gives up


class Ride:
    """One attempt at the route, begun in `mode`. Its result is final once the rider has arrived or given up."""

    def __init__(self, mode: str, limits: DriveLimits, chair: Chair) -> None:
        self.mode, self.world = mode, World.under(limits, built_in("flat"), chair=chair)
        if self.world.touches_wall(self.world.pose):
            raise HbciError("a vehicle of that --footprint does not fit in the demo's flat; try a smaller one")
        self.rider = (Carried if mode == PLACES else Rider)(self.world, _REST)
        self._scorer = Scorer(self.world, self.rider, _REST)
        self.score, self.gave_up = self._scorer.score, False
        self._ridden: tuple[str, ...] = ()  # the modes in which it has moved
        self._done = self._progressed_at = 0.0

    @property
    def name(self) -> str:
        return " and ".join(_NAMES.get(mode, mode) for mode in self._ridden or [self.mode])

    @property
    def is_over(self) -> bool:
        return bool(self.score.pace) or self.gave_up

    @property
    def result(self) -> str:
        outcome = "arrived" if self.score.pace else f"{'gave up, ' * self.gave_up}{self._done:.0%} done"
        return f"{outcome} in {self.score.seconds:.0f} s; {self.score.halts} halts, {self.score.contacts} contacts"

    def note(self, mode: str, *, is_trying: bool) -> None:
        """Score a step of the world, taken in `mode`. The rider gives up only while the script `is_trying`."""
        self.rider.watch()
        if self.is_over:
            return
        self._scorer.note()
        self._ridden += (mode,) * (self.world.motion != STILL and mode not in self._ridden)
        if self.rider.route.done > self._done or not is_trying:
            self._done, self._progressed_at = self.rider.route.done, self.world.t
        self.gave_up = self.world.t - self._progressed_at > _HOPELESS


class DrivingDemo(BaseDemo):
    """The person rides once in each of `modes`, or does the tasks of a `tour`. The chair hears only its socket."""

    def __init__(
        self,
        config: RunConfig,
        modes: Sequence[str],
        seed: int,
        kind: str,
        tour: Tour | None = None,
        chair: Chair = IDEAL,
    ) -> None:
        self._targets, self._modes, self._tour = config.settings.targets, modes, tour
        super().__init__(Person(config.settings.freqs, seed=seed, traits=RESPONSIVE), kind)
        if tour:
            self.source.received = partial(Dropout(self.source.person.fs).apply, tour=tour)
        self._limits, self._steering = (
            config.drive.limits(self._targets),
            {} if tour else steering_targets(self._targets),
        )
        self.ride, self.lidar = Ride(modes[0], self._limits, chair), EmulatedRplidar(A1)
        # The emulator asks for each beam as its turn comes, so a revolution smears by itself.
        self.lidar.sweep = lambda angles: self.ride.world.echoes(angles)
        self.device.has_odometry = chair.odometry is not None
        self.device.wheels = lambda: self.ride.world.odometry or (0.0, 0.0)
        self._rides = {modes[0]: self.ride}  # the latest begun in each mode; replaced whole, as other threads read it
        # The caller joins these two to the run.
        self.set_mode: Callable[[Mode], None] = lambda mode: None
        self.get_mode: Callable[[], str] = lambda: self.ride.mode
        self._asked_for: str | None = None
        self._meant = self._unmeant = self._held_back = 0
        self._resting = self._metres = self._travelled_at = 0.0
        self._wanted_at: dict[str | None, float] = {}

    @property
    def finished(self) -> bool:
        return self._tour.task is None if self._tour else self.ride.is_over and len(self._rides) == len(self._modes)

    @property
    def _mode(self) -> str:
        screen = self._tick and self._tick.view.screen.screen
        is_driving = screen is Screen.DRIVE and self.ride.world.motion != STILL
        return PLACES if screen is Screen.TRAVEL or (self.ride.mode == PLACES and not is_driving) else self.get_mode()

    @property
    def _goal(self) -> str | None:
        gaze = self._mind.gaze
        return self._targets[gaze].command if gaze is not None and self._mind == Mind(gaze) else None

    def home(self) -> Home:
        """The flat, as a helper has taught it."""
        return taught(self.ride.world.plan, self._limits, self.ride.world.chair, ENDS)

    def notice(self) -> str:
        is_stuck = self.ride.gave_up and self._is_watched
        return "The person gave up. Choose a way of driving to start again. " * is_stuck + super().notice()

    def observe(self, tick: Tick) -> None:
        super().observe(tick)
        if isinstance(rider := self.ride.rider, Carried):
            rider.is_there = bool(tick.view.screen.arrived) and rider.route.to_end < ARRIVED
        for event in tick.events:
            self._held_back += isinstance(event, Rejected)
            if isinstance(event, Commanded):
                meant = event.t - self._wanted_at.get(self._targets[event.target].command, -_LATE) < _LATE
                self._meant, self._unmeant = self._meant + meant, self._unmeant + (not meant)

    def obey(self, message: Mapping[str, Any]) -> None:
        super().obey(message)
        if message["type"] == "mode":
            self._asked_for = self._modes[self._modes.index(message["name"])]

    def results(self) -> dict[str, str]:
        if tour := self._tour:
            following = f"; next: {task.name}" if (task := tour.task) else ""
            return {"tour": f"{len(tour.done)} of {len(tour.tasks)} done{following}"}
        return {ride.name: ride.result for ride in self._rides.values()}

    def scene(self) -> dict[str, Any]:
        world, trail = self.ride.world, self.ride.score.trail
        return super().scene() | {
            "corners": pairs(world.plan.corners),
            "walls": [pairs(wall) for wall in world.plan.walls],
            "route": pairs(world.plan.route),
            "trail": pairs(trail[-900::3]),
            "pose": [world.pose.place.real, world.pose.place.imag, world.pose.heading],
            "outline": outline(world.footprint),
            "mode": self._mode,
            "modes": self._modes,
            "rides": self.results(),
            "meant": self._meant,
            "false": self._unmeant,
        }

    def panel(self, status: list[str]) -> list[str]:
        status = [*status, "", f"driving: {self.ride.name}", f"the person wants: {self._goal or 'nothing'}"]
        rows = zip(floor_map(self.ride.world, list(self.ride.score.trail)), status + [""] * ROWS, strict=False)
        return [*map("  ".join, rows), *map(": ".join, self.results().items())]

    def _figures(self) -> dict[str, str]:
        figures = self.results()
        if tour := self._tour:
            figures = dict.fromkeys((task.name for task in tour.tasks), "not done")
            figures |= {name: f"done at {at:.0f} s" for name, at in tour.done.items()}
        return figures | {
            "distance": f"{self._metres:.1f} m",
            "commands": f"{self._meant} meant, {self._unmeant} false",
            "wanting nothing": f"{self._resting:.0f} s",
            "steps held back": str(self._held_back),
        }

    def _mind_at(self, t: float) -> Mind:
        untried = [mode for mode in self._modes if mode not in self._rides and self.ride.is_over and not self._tour]
        if mode := self._asked_for or next(iter(untried), None):
            self.set_mode(Mode.ASSISTED if mode == PLACES else Mode(mode))
            ride = Ride(mode, self._limits, self.ride.world.chair)
            ride.world.odometry = self.ride.world.odometry  # which never jumps
            self._asked_for, self.ride = None, ride
            self._rides = self._rides | {mode: self.ride}
        world, order, seconds = self.ride.world, self.device.motion(time.monotonic()), t - self._t
        if not (self.is_waiting and order == world.motion == STILL):  # a wait for the page is no part of a ride's time
            world.advance(order, seconds)
            is_trying = bool(self._tick and self._tick.view.armed and not (self._steered or self._tour))
            self.ride.note(self._mode, is_trying=is_trying)
        mind = super()._mind_at(t)
        self._wanted_at[self._goal] = t
        self._metres += abs(world.motion.linear) * seconds
        self._resting += seconds * (self._goal is None)
        return mind

    def _scripted(self, t: float, tick: Tick) -> Mind:
        if self._tour:
            return Mind(self._tour.gaze(t, scene_of(tick, self.ride.world.motion)))
        screen = tick.view.screen
        if self.ride.is_over or screen.screen is Screen.DISARMED:
            return Mind()
        if self.ride.mode == PLACES:
            self._travelled_at = t if screen.screen is Screen.TRAVEL else self._travelled_at
            is_resting = t - self._travelled_at < _REST or tick.view.latched_fault
            return Mind(
                self._reader.gaze(t, screen.faces, None if is_resting else way_to(screen.faces, Destination(ENDS[1])))
            )
        if screen.screen is Screen.DRIVE and not screen.is_reversing:
            return Mind(self._steering.get(self.ride.rider.gaze or ""))
        way_back = way_to(screen.faces, Act.REVERSE if screen.is_reversing else "forward")
        return Mind(self._reader.gaze(t, screen.faces, None if tick.view.latched_fault else way_back))
