"""Validates gazes: turns a detector's candidates into commands. Live, it follows the rider's machine in `menu`."""

import math
from collections.abc import Sequence
from enum import StrEnum

from transitions import Machine

from hbci.commands.types import events
from hbci.commands.types.command import DIRECTIONS, MENU, STOP, Target
from hbci.commands.types.events import Commanded, Decision, Held, Rejected, Released, Selected, State, StateChanged
from hbci.commands.types.reasons import Cause
from hbci.commands.wake import WakePattern

AWAKE = [State.IDLE, State.VALIDATING, State.COMMANDING]
TRANSITIONS: list[tuple[str, list[State], State]] = [
    ("arm", [State.DISARMED, State.FAULTED], State.IDLE),
    ("propose", [State.IDLE], State.VALIDATING),
    ("validate", [State.VALIDATING], State.COMMANDING),
    ("release", [State.VALIDATING, State.COMMANDING], State.IDLE),
    ("sleep", AWAKE, State.ASLEEP),
    ("wake", [State.ASLEEP], State.IDLE),
    ("disarm", [*AWAKE, State.ASLEEP], State.DISARMED),
    ("fault", [*AWAKE, State.ASLEEP, State.DISARMED], State.FAULTED),
]
_SOURCES = {trigger: sources for trigger, sources, _ in TRANSITIONS}
LONGEST_HOLD = 150.0  # s; a longer "gaze" is more likely interference at the target's frequency
SHORTEST_REST = 8.0  # s; weak interference is lost and found again sooner than this, so it is still the same "gaze"
TOO_LONG = Cause.LONG_GAZE(seconds=LONGEST_HOLD, rest=SHORTEST_REST).text
AWOKEN = "awake"  # the reason given for waking


class Use(StrEnum):
    """What the targets stand for."""

    DRIVING = "driving"
    REVERSING = "reversing"  # the forward target commands back
    SPELLING = "spelling"  # the wake pattern is not listened for, since any order of gazes may spell something
    CHOOSING = "choosing"  # a gaze is `Selected`, in any state, and never `Commanded`
    RESTING = "resting"  # the same, and asleep


_DRIVING = (Use.DRIVING, Use.REVERSING)


class _Model:
    state: State


class CommandMachine:
    """Forwards a candidate only while armed and only once attention validates it. Stop needs neither."""

    def __init__(self, targets: Sequence[Target], wake: Sequence[int] = (), menu: int | None = None) -> None:
        self.pattern = WakePattern(wake)
        self._use, self._menu = Use.DRIVING, menu
        self._targets = tuple(targets)
        self._model = _Model()
        self._machine = Machine(self._model, states=State, initial=State.DISARMED, auto_transitions=False)
        for trigger, sources, destination in TRANSITIONS:
            self._machine.add_transition(trigger, list(sources), destination)
        self._gaze: int | None = None
        self._answered = False  # this gaze has had its command, or its final refusal
        self._is_granted = False  # the gate has passed it
        self._holding, self._held_back = False, ""
        self._confirmed_at = 0.0
        self._runs: dict[int, tuple[float, float]] = {}  # when each target's run of gazes began, and was last seen

    @property
    def state(self) -> State:
        return self._model.state

    def arm(self, t: float) -> list[Decision]:
        return self._fire("arm", t, "armed")

    def sleep(self, t: float) -> list[Decision]:
        return self._let_go(t) + self._fire("sleep", t, "asleep")

    def use_for(self, use: Use, t: float) -> list[Decision]:
        self._use = use
        self.pattern.clear()
        if use is Use.RESTING:
            return self.sleep(t)
        return self._let_go(t) + self._fire("release", t, "the screen changed") + self._fire("wake", t, AWOKEN)

    def hold_back(self, reason: str, t: float) -> list[Decision]:
        """Refuse every driving command for this reason, until it is called with none."""
        self._held_back = reason
        return self._let_go(t) + self._fire("release", t, reason) if reason and self._use in _DRIVING else []

    def disarm(self, t: float, reason: str) -> list[Decision]:
        return self._let_go(t) + self._fire("disarm", t, reason)

    def fault(self, t: float, reason: str) -> list[Decision]:
        return self._let_go(t) + self._fire("fault", t, reason)

    def step(self, reading: events.Reading) -> list[Decision]:
        decisions: list[Decision] = []
        if reading.evidence.candidate != self._gaze or (self._is_granted and reading.verdict.looking_away):
            decisions += self._let_go(reading.t) + self._fire("release", reading.t, "the gaze ended")
            self._gaze, self._answered, self._is_granted = reading.evidence.candidate, False, False
        if self._gaze is None:
            return decisions
        if not self._answered:
            return decisions + self._answer(self._gaze, reading)
        if self.state is State.COMMANDING:
            return decisions + self._hold(self._gaze, reading)
        return decisions

    def _answer(self, index: int, reading: events.Reading) -> list[Decision]:
        t, target = reading.t, self._targets[index]
        if target.command == STOP:
            self._answered = True
            return [Commanded(t, target.freq, STOP, index), *self._follow_pattern(index, t)]
        refused = Rejected(t, target.freq, target.command, Cause.NOT_LISTENING(state=self.state).text)
        is_choice = self._use in (Use.CHOOSING, Use.RESTING)
        if self.state in (State.DISARMED, State.FAULTED) and not is_choice:
            self._answered = True
            return [refused]
        decisions = [] if is_choice else self._fire("propose", t, f"{target.freq:g} Hz is a candidate")
        faded = "" if reading.evidence.fresh else Cause.FADED().text
        if objection := reading.trouble or self._gates_objection(index, reading.verdict, is_choice) or faded:
            return [*decisions, Rejected(t, target.freq, target.command, objection)]
        self._answered = self._is_granted = True
        if is_choice:
            return [Selected(t, index), *self._follow_pattern(index, t)]
        if switched := self._follow_pattern(index, t):
            return decisions + switched
        if self.state is State.ASLEEP:
            return [refused]
        if self._held_back and self._use in _DRIVING and target.command in DIRECTIONS:
            held_back = Rejected(t, target.freq, target.command, self._held_back)
            return [*decisions, held_back, *self._fire("release", t, self._held_back)]
        self._holding, self._confirmed_at = True, t
        self._extend_run(index, t)
        command = "back" if self._use is Use.REVERSING and target.command == "forward" else target.command
        return [*decisions, *self._fire("validate", t, "validated"), Commanded(t, target.freq, command, index)]

    def _gates_objection(self, index: int, verdict: events.Verdict, is_choice: bool) -> str:
        """The gate's objection, if any. A rider who seems drowsy may not drive, but can still call for help."""
        opens_menu = index == self._menu and (self._targets[index].command == MENU or self._use is Use.SPELLING)
        is_for_menu = opens_menu or (is_choice and self._menu is not None)
        return "" if is_for_menu and verdict.objection == verdict.unfit else verdict.against(index)

    def _follow_pattern(self, index: int, t: float) -> list[Decision]:
        is_listening = self._use in _DRIVING or self.state is State.ASLEEP
        if not (is_listening and self.pattern.completed_by(index, t)):
            return []
        return self._fire("wake", t, AWOKEN) if self.state is State.ASLEEP else self.sleep(t)

    def _hold(self, index: int, reading: events.Reading) -> list[Decision]:
        if self._extend_run(index, reading.t) > LONGEST_HOLD:
            target = self._targets[index]
            return [*self._let_go(reading.t), Rejected(reading.t, target.freq, target.command, TOO_LONG)]
        if reading.trouble or reading.verdict.against_holding(index) or not reading.evidence.fresh:
            return self._let_go(reading.t)
        self._holding = True
        renewed = not reading.verdict.unproven and reading.t - reading.evidence.span >= self._confirmed_at - 1e-6
        if renewed:
            self._confirmed_at = reading.t
        return [Held(reading.t, renewed)]

    def _extend_run(self, index: int, t: float) -> float:
        """Seconds for which this target has been commanding, with no proper rest."""
        began, seen = self._runs.get(index, (0.0, -math.inf))
        self._runs[index] = (began if t - seen < SHORTEST_REST else t), t
        return t - self._runs[index][0]

    def _let_go(self, t: float) -> list[Decision]:
        was_holding, self._holding = self._holding, False
        return [Released(t)] if was_holding else []

    def _fire(self, trigger: str, t: float, reason: str) -> list[Decision]:
        if self.state not in _SOURCES[trigger]:
            return []
        self._machine.dispatch(trigger)
        return [StateChanged(t, self.state, reason)]
