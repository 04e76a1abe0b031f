"""The state machine that turns candidates into commands. docs/architecture.md has its diagram."""

import math
from collections.abc import Sequence

from transitions import Machine

from hbci.commands.command import STOP, Target
from hbci.commands.events import Commanded, Decision, Held, Rejected, Released, State, StateChanged
from hbci.commands.reading import Reading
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
TOO_LONG = f"the signal has lasted {LONGEST_HOLD:g} s and may be interference; look away for {SHORTEST_REST:g} s"


class _Model:
    state: State


class CommandMachine:
    """Forwards a candidate only while armed and only once attention validates it. Stop needs neither."""

    def __init__(self, targets: Sequence[Target], wake: Sequence[int] = ()) -> None:
        self._pattern = WakePattern(wake)
        self._targets = tuple(targets)
        self._model = _Model()
        self._machine = Machine(self._model, states=State, initial=State.DISARMED, auto_transitions=False)
        for trigger, sources, destination in TRANSITIONS:
            self._machine.add_transition(trigger, list(sources), destination)
        self._gaze: int | None = None
        self._answered = False  # this gaze has had its command, or its final refusal
        self._holding = False
        self._confirmed_at = 0.0
        self._runs: dict[int, tuple[float, float]] = {}  # when each target's run of gazes began, and was last seen

    @property
    def state(self) -> State:
        return self._model.state

    def arm(self, t: float) -> list[Decision]:
        return self._fire("arm", t, "armed")

    def sleep(self, t: float) -> list[Decision]:
        return self._let_go(t) + self._fire("sleep", t, "asleep")

    def disarm(self, t: float, reason: str) -> list[Decision]:
        return self._let_go(t) + self._fire("disarm", t, reason)

    def fault(self, t: float, reason: str) -> list[Decision]:
        return self._let_go(t) + self._fire("fault", t, reason)

    def step(self, reading: Reading) -> list[Decision]:
        decisions: list[Decision] = []
        if reading.evidence.candidate != self._gaze:
            decisions += self._let_go(reading.t) + self._fire("release", reading.t, "the gaze ended")
            self._gaze, self._answered = reading.evidence.candidate, False
        if self._gaze is None:
            return decisions
        began, seen = self._runs.get(self._gaze, (0.0, -math.inf))
        self._runs[self._gaze] = (began if reading.t - seen < SHORTEST_REST else reading.t), reading.t
        if not self._answered:
            return decisions + self._answer(self._gaze, reading)
        if self.state is State.COMMANDING:
            return decisions + self._hold(self._gaze, reading)
        return decisions

    def _answer(self, index: int, reading: Reading) -> list[Decision]:
        t, target = reading.t, self._targets[index]
        if target.command == STOP:
            self._answered = True
            return [Commanded(t, target.freq, STOP, index), *self._follow_pattern(index, t)]
        refused = Rejected(t, target.freq, target.command, f"control is {self.state}")
        if self.state in (State.DISARMED, State.FAULTED):
            self._answered = True
            return [refused]
        decisions = self._fire("propose", t, f"{target.freq:g} Hz is a candidate")
        faded = "" if reading.evidence.fresh else "the response has faded"
        if objection := reading.trouble or reading.verdict.against(index) or faded:
            return [*decisions, Rejected(t, target.freq, target.command, objection)]
        self._answered = True
        if switched := self._follow_pattern(index, t):
            return decisions + switched
        if self.state is State.ASLEEP:
            return [refused]
        self._holding, self._confirmed_at = True, t
        return [*decisions, *self._fire("validate", t, "validated"), Commanded(t, target.freq, target.command, index)]

    def _follow_pattern(self, index: int, t: float) -> list[Decision]:
        if not self._pattern.completed_by(index, t):
            return []
        return self._fire("wake", t, "awake") if self.state is State.ASLEEP else self.sleep(t)

    def _hold(self, index: int, reading: Reading) -> list[Decision]:
        if reading.t - self._runs[index][0] > LONGEST_HOLD:
            target = self._targets[index]
            return [*self._let_go(reading.t), Rejected(reading.t, target.freq, target.command, TOO_LONG)]
        if reading.trouble or reading.verdict.against_holding(index) or not reading.evidence.fresh:
            return self._let_go(reading.t)
        self._holding = True
        renewed = reading.t - reading.evidence.span >= self._confirmed_at - 1e-6
        if renewed:
            self._confirmed_at = reading.t
        return [Held(reading.t, renewed)]

    def _let_go(self, t: float) -> list[Decision]:
        was_holding, self._holding = self._holding, False
        return [Released(t)] if was_holding else []

    def _fire(self, trigger: str, t: float, reason: str) -> list[Decision]:
        if self.state not in _SOURCES[trigger]:
            return []
        self._machine.dispatch(trigger)
        return [StateChanged(t, self.state, reason)]
