"""A rider's errands, through the controller, steward and driver of a live run, on a clock of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hbci.bench.cases import FileCase, SimulatedCase
from hbci.bench.journeys.people import Subject, subject_of
from hbci.bench.journeys.ride import TICK, Chassis
from hbci.commands.command import STOP
from hbci.commands.menu.dialog import Screen
from hbci.commands.menu.entries import Act, Speed
from hbci.commands.menu.view import Face
from hbci.control.controller import Controller
from hbci.control.session import Session
from hbci.control.staff import staff_for
from hbci.control.turn import Turn
from hbci.core.options import build
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.demo.touring import Patchy, scene_of
from hbci.inputs.live.paced import PacedSource
from hbci.sim.errands import CALL_FOR_HELP, Errand, Tour, drive, whole_tour
from hbci.sim.journey.floor_plan import built_in
from hbci.sim.journey.world import World
from hbci.sim.person import Mind

SENTENCE = "i am here."
_WARM_UP = 15.0  # s
_GIVE_UP = 300.0  # s for one errand
_PAUSE = 3.0  # s before help is wanted, so that no gaze is already on its way


@dataclass(frozen=True)
class Sitting:
    case: FileCase | SimulatedCase
    values: Mapping[str, Any]
    profile: Profile | None
    seed: int

    @property
    def settings(self) -> Settings:
        return build(Settings, self.values)

    def subject(self) -> Subject:
        used = [index for index, target in enumerate(self.settings.targets) if target.command != STOP]
        return subject_of(self.case, self.settings, self.seed, used)

    def controller(self, subject: Subject) -> Controller:
        stream = subject.stream
        return Controller(
            self.settings, fs=stream.fs, channels=stream.channels, profile=self.profile, volts=stream.volts
        )


class Outing:
    """On an open floor. The only hand is the one that arms it at the start."""

    def __init__(self, sitting: Sitting) -> None:
        self.world, self.tour = World(replace(built_in("gym"), walls=())), Tour([])
        self._chassis, subject = Chassis(self.world), sitting.subject()
        self.staff = staff_for(self._chassis, sitting.values, self._clock, has_lidar=False)
        self._gaze: int | None = None
        paced = PacedSource(
            subject.stream, lambda start, stop: subject.brain.take(stop - start, Mind(self._gaze)), clock=self._clock
        )
        source = Patchy(paced, lambda: self.tour)
        controller = sitting.controller(subject)
        self.session = Session(source, source.open(), controller, self.staff.driver, self.staff.steward, self._clock)
        self.session.observers.append(self._look)
        self.wait(_WARM_UP)

    def wait(self, seconds: float) -> None:
        until = self.world.t + seconds
        while self.world.t < until:
            self._turn()

    def do(self, errands: Sequence[Errand], sentence: str = "") -> dict[str, float]:
        """Seconds from now until each was done, as far as the rider got."""
        self.tour, began = Tour(errands, sentence), self.world.t
        while self.tour.errand and self.world.t - max(self.tour.done.values(), default=began) < _GIVE_UP:
            self._turn()
        done, self.tour = self.tour.done, Tour([])
        return {name: at - began for name, at in done.items()}

    def _clock(self) -> float:
        return self.world.t

    def _look(self, turn: Turn) -> None:
        self._gaze = self.tour.gaze(self.world.t, scene_of(turn, self.world.motion))

    def _turn(self) -> None:
        driver, scribe = self.staff.driver, self.staff.scribe
        self.session.turn()
        driver.arm_once()
        while scribe and scribe.is_behind:
            scribe.pump()
        for _ in range(2):
            driver.pump()
            while driver.is_behind:
                driver.pump()
            self.world.advance(self._chassis.order, TICK)


def tour(sitting: Sitting) -> dict[str, float]:
    return Outing(sitting).do(whole_tour(SENTENCE), SENTENCE)


def _is_deep(faces: Sequence[Face]) -> bool:
    return any(face.leads_to == {Speed.SLOW} for face in faces)


_WAYS_THERE = {
    "driving": drive("", "forward"),
    "menu": Errand("", Act.HELP, lambda scene: scene.screen.screen is Screen.MENU),
    "speeds": Errand("", Speed.SLOW, lambda scene: _is_deep(scene.screen.faces)),
    "speller": Errand("", Act.SPELL, lambda scene: bool(scene.text)),
    "rest": Errand("", Act.REST, lambda scene: scene.screen.screen is Screen.REST),
}
SCREENS = (*_WAYS_THERE, "stopped")


def times_to_help(sitting: Sitting) -> dict[str, float | None]:
    """From the wish to the alarm, on each screen. None if the rider gave up."""
    outing, times = Outing(sitting), dict[str, float | None]()
    for screen in SCREENS:
        if screen in _WAYS_THERE and not outing.do([_WAYS_THERE[screen]], SENTENCE):
            times[screen] = None
            continue
        if screen == "stopped":
            outing.staff.driver.trip("emergency stop")
        outing.wait(0 if screen == "driving" else _PAUSE)
        times[screen] = outing.do([CALL_FOR_HELP]).get(CALL_FOR_HELP.name)
        outing.staff.steward.acknowledge()
        outing.wait(_PAUSE)
    return times
