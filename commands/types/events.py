"""What the state machine reports. Every `t` is the newest sample's time, in seconds from the first."""

from dataclasses import dataclass, field
from enum import StrEnum

from hbci.commands.types.reading import Reading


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


Event = Reading | Decision
