"""The demo's closed loop: a simulated person rides through a flat, in an emulated wheelchair with an emulated lidar."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from hbci.commands.menu.entries import Act
from hbci.commands.menu.states import Screen
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.events import Commanded, Rejected
from hbci.core.errors import HbciError
from hbci.core.settings import Settings
from hbci.demo.touring import checklist, scene_of
from hbci.inputs.live.simulated import SimulatedSource
from hbci.runtime.tick import Tick
from hbci.sim.journey.floor_plan import built_in
from hbci.sim.journey.rider import Rider, steering_targets
from hbci.sim.journey.score import Scorer
from hbci.sim.journey.world import World
from hbci.sim.line_device import LineDevice
from hbci.sim.person import IDLE, RESPONSIVE, Mind, Person
from hbci.sim.rplidar import A1, EmulatedRplidar
from hbci.sim.tasks import Reader, Tour, way_to

MINDS = {"attending": IDLE, "vacant": Mind(vacant=True), "drowsy": Mind(drowsy=True), "closed": Mind(eyes_closed=True)}
_LATE = 2.5  # s after a wish ends in which a command for it still counts as meant
_REST = 4.0  # s before each ride
_HOPELESS = 40.0  # s without progress, after which the scripted rider gives up


@dataclass
class Ride:
    mode: Mode
    world: World
    rider: Rider
    scorer: Scorer
    best: tuple[float, float] = (0.0, 0.0)  # the share of the route that has been done, and when

    @property
    def name(self) -> str:
        return "direct" if self.mode is Mode.HOLD else self.mode

    @property
    def is_over(self) -> bool:
        return bool(self.scorer.score.pace) or self.world.t - self.best[1] > _HOPELESS

    @property
    def result(self) -> str:
        score = self.scorer.score
        outcome = "arrived" if score.pace else f"{self.rider.route.done:.0%} done"
        return f"{outcome} in {score.seconds:.0f} s; {score.halts} halts, {score.contacts} contacts"


class DemoWorld:
    """The person sees only what the emulated chair does, and the chair hears only its socket.

    They ride once in each of the modes in `limits`, in turn; or, given a `tour`, they do its errands instead.
    """

    def __init__(
        self, settings: Settings, limits: Mapping[Mode, DriveLimits], seed: int, kind: str, tour: Tour | None = None
    ) -> None:
        self._tour, self._reader = tour, Reader()
        self._tick: Tick | None = None
        self.targets, self.plan, self.modes = settings.targets, built_in("flat"), tuple(limits)
        self._limits, self._steering = limits, steering_targets(settings.targets)
        self.device, self.lidar = LineDevice(kind), EmulatedRplidar(A1)
        self.source = SimulatedSource(Person(settings.freqs, seed=seed, traits=RESPONSIVE))
        self.source.mind_at = self._live
        self.mind = IDLE
        self.steered: Mind | None = None  # set from the page, in place of the scripted rider
        self.asked_for: Mode | None = None  # set from the page, to start again in that mode
        self.on_mode: Callable[[Mode], None] = lambda mode: None
        self.meant = self.unmeant = 0
        self._t = self._resting = self._metres = 0.0
        self._wanted_at: dict[str | None, float] = {}
        self._held_back, self._is_armed = 0, False
        self.rides: dict[Mode, Ride] = {}  # the latest in each mode; replaced whole, since other threads read it
        self.ride = self._begin(self.modes[0])
        self.lidar.sweep = lambda angles: self.ride.world.ranges(angles)

    @property
    def finished(self) -> bool:
        if self._tour:
            return self._tour.task is None
        return self.ride.is_over and len(self.rides) == len(self.modes)

    @property
    def goal(self) -> str | None:
        attentive = self.mind == Mind(self.mind.gaze)
        return self.targets[self.mind.gaze].command if attentive and self.mind.gaze is not None else None

    def observe(self, tick: Tick) -> None:
        self._is_armed, self._tick = tick.view.armed, tick
        for event in tick.events:
            if isinstance(event, Commanded):
                meant = event.t - self._wanted_at.get(self.targets[event.target].command, -_LATE) < _LATE
                self.meant, self.unmeant = self.meant + meant, self.unmeant + (not meant)
            elif isinstance(event, Rejected):
                self._held_back += 1

    def results(self) -> dict[str, str]:
        if self._tour:
            task = self._tour.task
            return {
                "tour": f"{len(self._tour.done)} of {len(self._tour.tasks)} done"
                + (f"; next: {task.name}" if task else "")
            }
        return {ride.name: ride.result for ride in self.rides.values()}

    def summary(self) -> str:
        lines = (checklist(self._tour.tasks, self._tour.done) if self._tour else self.results()) | {
            "distance": f"{self._metres:.1f} m",
            "commands": f"{self.meant} meant, {self.unmeant} false",
            "wanting nothing": f"{self._resting:.0f} s",
            "steps held back": str(self._held_back),
        }
        title = f"Summary of {self._t:.0f} s (simulated person, emulated {self.device.kind})"
        return "\n".join([title, *(f"  {name:<18}{value}" for name, value in lines.items())])

    def _begin(self, mode: Mode) -> Ride:
        self.on_mode(mode)
        world = World.under(self._limits[mode], self.plan)
        if world.touches_wall(world.pose):
            raise HbciError("a vehicle of that --footprint does not fit in the demo's flat; try a smaller one")
        rider = Rider(world, _REST)
        self.rides = self.rides | {mode: Ride(mode, world, rider, Scorer(world, rider, _REST))}
        return self.rides[mode]

    def _live(self, t: float) -> Mind:
        if mode := self.asked_for:
            self.asked_for, self.ride = None, self._begin(mode)
        elif self.ride.is_over and not (self.finished or self._tour):
            self.ride = self._begin(next(mode for mode in self.modes if mode not in self.rides))
        ride, seconds, self._t = self.ride, t - self._t, t
        ride.world.advance(self.device.motion(time.monotonic()), seconds)
        self._metres += abs(ride.world.motion.linear) * seconds
        ride.rider.watch()
        is_waiting = self.steered or not self._is_armed
        if not ride.scorer.score.pace and (ride.rider.route.done > ride.best[0] or is_waiting):
            ride.best = ride.rider.route.done, ride.world.t
        if not ride.is_over:
            ride.scorer.note()
        self.mind = self.steered or Mind(self._scripted_gaze(t))
        self._wanted_at[self.goal] = t
        self._resting += seconds * (self.goal is None)
        return self.mind

    def _scripted_gaze(self, t: float) -> int | None:
        if self._tick is None:
            return None
        if self._tour:
            return self._tour.gaze(t, scene_of(self._tick, self.ride.world.motion))
        screen = self._tick.view.screen
        if self.ride.is_over or screen.screen is Screen.DISARMED:
            return None
        if screen.screen is Screen.DRIVE and not screen.is_reversing:
            return self._steering.get(self.ride.rider.gaze or "")
        way_back = way_to(screen.faces, Act.REVERSE if screen.is_reversing else "forward")
        return self._reader.gaze(t, screen.faces, None if self._tick.view.latched_fault else way_back)
