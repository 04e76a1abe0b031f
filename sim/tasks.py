"""A simulated rider at the menu. They read what the targets show, and look at the one that leads where they want."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from hbci.commands.menu.alarm import CALL, Alarm
from hbci.commands.menu.entries import Act, Destination, Goal, Phrase, Speed
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import WAITING, Face, ScreenView
from hbci.commands.types.command import DIRECTIONS, Motion
from hbci.sim.script import REACTION
from hbci.sim.writer import Writer
from hbci.speller.keys import Group

READING = 1.0  # s to find their way on a new screen
_AWAY = 2.0  # s that they look away before they choose the same target again
_PATIENCE, _BREATHER = 10.0, 3.0  # s of gazing with no result, and s for which they then look away
_GOES_ON = 1.5  # s of motion that finish a task


def way_to(faces: Sequence[Face], goal: Goal) -> int | None:
    """The target to look at; None to look away, which is how a menu on a shared target is opened."""
    on_the_way = [Act.DRIVE] * (goal in DIRECTIONS)
    if on_the_way and WAITING in faces:
        return None  # the arrows come back once they have looked away
    for wanted in (goal, *on_the_way, Act.WAKE, Act.GO_ON, Act.MENU):
        if ways := [index for index, face in enumerate(faces) if face.lit and wanted in face.leads_to]:
            return min(ways, key=lambda index: len(faces[index].leads_to))
    return None


def target_for(screen: ScreenView, pick: Callable[[Sequence[Face]], int | None]) -> int | None:
    """The target that gets the face which `pick` wants. With scanning, that may mean Next, or waiting for its turn."""
    if screen.choices is None:
        return pick(screen.faces)
    wanted = pick(screen.choices)
    return None if wanted is None else screen.chooser if wanted == screen.turn else screen.mover


def slot_in(faces: Sequence[Face], slot: int | None) -> int | None:
    return next((index for index, face in enumerate(faces) if face.slot == slot is not None), None)


class Reader:
    """Moves the eyes as a person does: late, after reading, and away from a target between two selections of it."""

    def __init__(self) -> None:
        self._shown: object = None
        self._gaze: int | None = None
        self._lingering: int | None = None
        self._changed_at = self._ready_at = 0.0

    def gaze(self, t: float, shown: object, target: int | None, *, is_working: bool = False) -> int | None:
        if shown != self._shown:
            self._shown, self._changed_at, self._lingering = shown, t, self._gaze
            self._ready_at = t + READING
        if is_working:
            self._ready_at = max(self._ready_at, t - _AWAY)
        elif t - self._ready_at > _PATIENCE:
            self._ready_at = t + _BREATHER
        if t - self._changed_at < REACTION:
            return self._lingering
        is_repeat = target == self._lingering and t - self._changed_at < REACTION + _AWAY
        self._gaze = None if t < self._ready_at or is_repeat else target
        return self._gaze


@dataclass(frozen=True)
class Scene:
    """All that the rider can see and feel."""

    screen: ScreenView
    motion: Motion  # the vehicle's own
    text: str = ""
    groups: tuple[Group, ...] = ()
    alarm: Alarm | None = None


@dataclass(frozen=True)
class Task:
    name: str
    goal: Goal
    is_done: Callable[[Scene], bool]
    lasts: float = 0.0  # s for which that must hold


CALL_FOR_HELP = Task("call for help", Act.HELP, lambda scene: scene.alarm == CALL)
DROPOUT = Task("lose the EEG", "", lambda scene: scene.screen.screen is Screen.STOPPED)


def drive(name: str, goal: str) -> Task:
    return Task(name, goal, lambda scene: scene.motion.linear * (-1 if goal == "back" else 1) > 0, _GOES_ON)


def go_to(place: str) -> Task:
    return Task(f"go to {place}", Destination(place), lambda scene: scene.screen.arrived == Destination(place))


def say(words: str) -> Task:
    return Task(f"say {words.lower()}", Phrase(words), lambda scene: scene.screen.said[1] == words)


def whole_tour(sentence: str, yes: str = "Yes") -> list[Task]:
    return [
        drive("drive", "forward"),
        Task("choose reverse", Act.REVERSE, lambda scene: scene.screen.is_reversing),
        drive("reverse", "back"),
        Task("change speed", Speed.SLOW, lambda scene: scene.screen.speed is Speed.SLOW),
        Task("choose forward", Act.REVERSE, lambda scene: not scene.screen.is_reversing),
        CALL_FOR_HELP,
        say(yes),
        Task("spell", Act.SPELL, lambda scene: scene.text.rstrip() == sentence.rstrip()),
        Task("rest", Act.REST, lambda scene: scene.screen.screen is Screen.REST),
        Task("wake", Act.WAKE, lambda scene: scene.screen.screen is Screen.MENU),
        Task("leave the speller", Act.DRIVE, lambda scene: not scene.screen.is_spelling),
        DROPOUT,
        drive("recover and drive", "forward"),
    ]


class Tour:
    """Does each task in turn, putting right whatever the detector gets wrong."""

    def __init__(self, tasks: Sequence[Task], sentence: str = "") -> None:
        self.done: dict[str, float] = {}  # the time at which each was finished
        self.tasks = tasks
        self._reader, self._writer = Reader(), Writer(sentence, reading=0)
        self._undone_at = 0.0

    @property
    def task(self) -> Task | None:
        return next((task for task in self.tasks if task.name not in self.done), None)

    def gaze(self, t: float, scene: Scene) -> int | None:
        task, target = self.task, None
        if is_working := bool(task and task.is_done(scene)):
            if task and (t - self._undone_at >= task.lasts or scene.screen.choices):
                self.done, self._undone_at = self.done | {task.name: t}, t
        else:
            self._undone_at = t
        if task and task.goal and scene.screen.screen is not Screen.DISARMED:
            target = target_for(scene.screen, partial(self._pick, scene, task.goal))
        target = None if target == scene.screen.look_away else target
        shown = scene.screen.faces, scene.text, scene.groups
        return self._reader.gaze(t, shown, target, is_working=is_working)

    def _pick(self, scene: Scene, goal: Goal, faces: Sequence[Face]) -> int | None:
        if goal == Act.SPELL and scene.screen.screen is Screen.SPELL:
            slot = self._writer.choose(scene.text, scene.groups)
            if slot is not None or self._writer.is_done(scene.text):
                return slot_in(faces, slot)
        if goal in ("forward", "back") and scene.screen.is_reversing != (goal == "back"):
            goal = Act.REVERSE
        return way_to(faces, goal)
