"""A rider's tasks, done through the whole runtime of a live run, on a clock of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hbci.bench.cases import FileCase, SimulatedCase
from hbci.bench.journeys.people import Subject, subject_of
from hbci.bench.journeys.ride import TICK
from hbci.calibration.fit import calibrate
from hbci.commands.menu.entries import Act, Speed
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import Face
from hbci.commands.types.command import STOP
from hbci.control.controller import controller_for
from hbci.core.arrays import Floats
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.demo.touring import Dropout, scene_of
from hbci.inputs.live.paced import PacedSource
from hbci.runtime.assembly import assemble
from hbci.runtime.session import Session
from hbci.runtime.tick import Tick
from hbci.sim.journey.floor_plan import built_in
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World
from hbci.sim.person import Mind
from hbci.sim.tasks import CALL_FOR_HELP, Task, Tour, drive, whole_tour

SENTENCE = "i am here."
_WARM_UP = 15.0  # s
_GIVE_UP = 300.0  # s for one task
_PAUSE = 3.0  # s before help is wanted, so that no gaze is already on its way


@dataclass(frozen=True)
class Participant:
    case: FileCase | SimulatedCase
    config: RunConfig
    seed: int

    def subject(self) -> Subject:
        used = [index for index, target in enumerate(self.config.settings.targets) if target.command != STOP]
        return subject_of(self.case, self.config.settings, self.seed, used)


class Scenario:
    """One participant in a simulated chair on an open floor. It is armed once, and no helper acts after that."""

    def __init__(self, participant: Participant) -> None:
        self.world, self.tour = World(replace(built_in("gym"), walls=())), Tour([])
        self._chassis, subject = SimulatedVehicle(self.world), participant.subject()
        self.loop = assemble(self._chassis, participant.config, self._clock)
        self._gaze: int | None = None
        brain, dropout = subject.brain, Dropout(subject.stream.fs)

        def take(start: int, stop: int) -> Floats:
            return dropout.apply(brain.take(stop - start, Mind(self._gaze)), self.tour)

        source = PacedSource(subject.stream, take, clock=self._clock)
        controller = controller_for(participant.config.settings, subject.stream, participant.config.profile)
        self.session = Session(source, source.open(), controller, self.loop, self._clock)
        self.session.observers.append(self._look)
        self.wait(_WARM_UP)

    def wait(self, seconds: float) -> None:
        until = self.world.t + seconds
        while self.world.t < until:
            self._tick()

    def do(self, tasks: Sequence[Task], sentence: str = "") -> dict[str, float]:
        """Seconds from now until each was done, as far as the rider got."""
        self.tour, began = Tour(tasks, sentence), self.world.t
        while self.tour.task and self.world.t - max(self.tour.done.values(), default=began) < _GIVE_UP:
            self._tick()
        done, self.tour = self.tour.done, Tour([])
        return {name: at - began for name, at in done.items()}

    def _clock(self) -> float:
        return self.world.t

    def _look(self, tick: Tick) -> None:
        self._gaze = self.tour.gaze(self.world.t, scene_of(tick, self.world.motion))

    def _tick(self) -> None:
        loop, speller_worker = self.loop, self.loop.speller
        self.session.tick()
        loop.arm_once()
        while speller_worker and speller_worker.is_behind:
            speller_worker.pump()
        for _ in range(2):
            loop.pump()
            while loop.is_behind:
                loop.pump()
            self.world.advance(self._chassis.order, TICK)


def calibration_for(
    case: FileCase | SimulatedCase, cases: Sequence[FileCase | SimulatedCase]
) -> FileCase | SimulatedCase:
    """The same person's next recording, or a simulated person's own cued gazes."""
    if isinstance(case, SimulatedCase):
        return replace(case, trials=8 * len(case.freqs), idle_seconds=40)
    if len(own := [other for other in cases if other.person == case.person]) < 2:
        raise HbciError(f"--fit-targets needs another run of {case.person} to calibrate on, or a --profile")
    return own[(own.index(case) + 1) % len(own)]


def fitted(participant: Participant, calibration: FileCase | SimulatedCase) -> Participant:
    config = participant.config
    config = replace(config, profile=calibrate([calibration.load()], config.settings)[0]).fitted()
    return replace(participant, config=config)


def tour(participant: Participant) -> dict[str, float]:
    return Scenario(participant).do(whole_tour(SENTENCE), SENTENCE)


def _is_deep(faces: Sequence[Face]) -> bool:
    return any(face.leads_to == {Speed.SLOW} for face in faces)


_WAYS_THERE = {
    "driving": drive("", "forward"),
    "menu": Task("", Act.HELP, lambda scene: scene.screen.screen is Screen.MENU),
    "speeds": Task("", Speed.SLOW, lambda scene: _is_deep(scene.screen.choices or scene.screen.faces)),
    "speller": Task("", Act.SPELL, lambda scene: bool(scene.text)),
    "rest": Task("", Act.REST, lambda scene: scene.screen.screen is Screen.REST),
}
SCREENS = (*_WAYS_THERE, "stopped")


def times_to_help(participant: Participant) -> dict[str, float | None]:
    """Seconds from wanting help to the alarm, on each screen. None if the rider gave up."""
    scenario, times = Scenario(participant), dict[str, float | None]()
    for screen in SCREENS:
        if screen in _WAYS_THERE and not scenario.do([_WAYS_THERE[screen]], SENTENCE):
            times[screen] = None
            continue
        if screen == "stopped":
            scenario.loop.trip()
        scenario.wait(0 if screen == "driving" else _PAUSE)
        times[screen] = scenario.do([CALL_FOR_HELP]).get(CALL_FOR_HELP.name)
        scenario.loop.acknowledge()
        scenario.wait(_PAUSE)
    return times
