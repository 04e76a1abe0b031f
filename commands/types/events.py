"""What a controller reports. Every `t` is the newest sample's time, in seconds from the first."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

EYES_CLOSED = "alpha stays above this person's usual: eyes closed?"


class State(StrEnum):
    """Where the state machine stands."""

    DISARMED = "disarmed"
    IDLE = "idle"
    VALIDATING = "validating"
    COMMANDING = "commanding"
    ASLEEP = "asleep"
    FAULTED = "faulted"


@dataclass(frozen=True)
class Commanded:
    """A validated command. One unbroken gaze gives one."""

    t: float
    freq: float
    command: str
    target: int = field(default=0, compare=False)  # its index, since keys may share a frequency


@dataclass(frozen=True)
class Selected:
    """A validated gaze while the targets stand for a menu's entries. It moves nothing."""

    t: float
    target: int


@dataclass(frozen=True)
class Held:
    """Fresh evidence that the gaze behind the last command goes on."""

    t: float
    renewed: bool  # the evidence shares no sample with what last confirmed the command


@dataclass(frozen=True)
class Released:
    """The evidence for the last command has lapsed, for now or for good."""

    t: float


@dataclass(frozen=True)
class Rejected:
    """A candidate that was held back."""

    t: float
    freq: float
    command: str
    reason: str


@dataclass(frozen=True)
class StateChanged:
    """The machine has entered `state`."""

    t: float
    state: State
    reason: str


Decision = Commanded | Selected | Held | Released | Rejected | StateChanged


@dataclass(frozen=True)
class Evidence:
    """A detector's view of one step."""

    levels: tuple[float, ...]  # per target, from 0 to 1 (enough for a candidate)
    candidate: int | None = None  # the target's index, for as long as one gaze lasts
    fresh: bool = False  # the newest samples support the candidate
    span: float = math.inf  # seconds of the newest EEG that suffice to confirm it
    support: float = 1.0  # falls towards 0 as doubt gathers that the gaze goes on
    proven: bool = False  # it has passed a test that false commands seldom do


@dataclass(frozen=True)
class Verdict:
    """A gate's view of one step."""

    objection: str = ""  # why a command may not pass; empty when it may
    excused: frozenset[int] = frozenset()  # targets that the objection does not apply to
    holding: "Verdict | None" = None  # what applies instead to a gaze that already has its command, if that differs
    unfit: str = ""  # an objection to the rider's own state, wherever they are looking
    unproven: bool = False  # a hold may go on, but not beyond a false command's allowance
    looking_away: bool = False  # the candidate is only a light at the edge of vision, so any gaze at it has ended

    @classmethod
    def of_rider(cls, objection: str) -> "Verdict":
        """An objection to the rider's state. It also ends a step, a latched run or a journey."""
        return cls(objection, unfit=objection)

    def against(self, target: int) -> str:
        return "" if target in self.excused else self.objection

    def against_holding(self, target: int) -> str:
        return (self.holding or self).against(target)

    @property
    def passed(self) -> bool:
        return not self.objection


PASS = Verdict()
NO_OPINION = Verdict()  # the `holding` of a gate that judges only how a gaze begins; told from PASS by identity


@dataclass(frozen=True)
class Reading:
    """One analysis step."""

    t: float
    evidence: Evidence
    verdict: Verdict
    trouble: str = ""  # what is wrong with the signal, if anything
    frozen: bool = False  # the trouble is that the source repeats itself


Event = Reading | Decision
