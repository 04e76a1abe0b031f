"""The state machine that turns candidates into commands. docs/architecture.md has its diagram."""

from collections.abc import Sequence

from transitions import Machine

from hbci.commands.command import STOP, Target
from hbci.commands.events import Commanded, Decision, Held, Rejected, Released, State, StateChanged
from hbci.commands.reading import Reading

AWAKE = [State.IDLE, State.VALIDATING, State.COMMANDING]
TRANSITIONS: list[tuple[str, list[State], State]] = [
    ("arm", [State.DISARMED, State.FAULTED], State.IDLE),
    ("propose", [State.IDLE], State.VALIDATING),
    ("validate", [State.VALIDATING], State.COMMANDING),
    ("release", [State.VALIDATING, State.COMMANDING], State.IDLE),
    ("disarm", AWAKE, State.DISARMED),
    ("fault", [*AWAKE, State.DISARMED], State.FAULTED),
]


class _Model:
    state: State


class CommandMachine:
    """Forwards a candidate only while armed and only once attention validates it. Stop needs neither."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self._targets = tuple(targets)
        self._model = _Model()
        self._machine = Machine(
            self._model, states=State, initial=State.DISARMED, auto_transitions=False, ignore_invalid_triggers=True
        )
        for trigger, sources, destination in TRANSITIONS:
            self._machine.add_transition(trigger, list(sources), destination)
        self._gaze: int | None = None
        self._answered = False  # this gaze has had its command, or its final refusal
        self._holding = False
        self._confirmed_at = 0.0

    @property
    def state(self) -> State:
        return self._model.state

    def arm(self, t: float) -> list[Decision]:
        return self._fire("arm", t, "armed")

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
        if not self._answered:
            return decisions + self._answer(self._targets[self._gaze], reading)
        if self.state is State.COMMANDING:
            return decisions + self._hold(reading)
        return decisions

    def _answer(self, target: Target, reading: Reading) -> list[Decision]:
        t = reading.t
        if target.command == STOP:
            self._answered = True
            return [Commanded(t, target.freq, STOP)]
        if self.state not in AWAKE:
            self._answered = True
            return [Rejected(t, target.freq, target.command, f"control is {self.state}")]
        decisions = self._fire("propose", t, f"{target.freq:g} Hz is a candidate")
        faded = "" if reading.evidence.fresh else "the response has faded"
        if objection := reading.trouble or reading.verdict.objection or faded:
            return [*decisions, Rejected(t, target.freq, target.command, objection)]
        self._answered, self._holding, self._confirmed_at = True, True, t
        return [*decisions, *self._fire("validate", t, "validated"), Commanded(t, target.freq, target.command)]

    def _hold(self, reading: Reading) -> list[Decision]:
        if reading.trouble or not reading.evidence.fresh:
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
        before = self.state
        self._machine.dispatch(trigger)
        return [] if self.state is before else [StateChanged(t, self.state, reason)]
