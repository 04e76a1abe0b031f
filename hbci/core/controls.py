"""What can be done to a controller from outside, as plain data that a run log can hold."""

from dataclasses import dataclass
from enum import Enum


class Action(Enum):
    ARM = "arm"
    DISARM = "disarm"
    FAULT = "fault"
    METHOD = "method"  # the reason is a detector and a gate
    ONSET = "onset"  # the reason is its time; or on or off, for phase coding
    PRIOR = "prior"  # the reason is each key's probability
    USE = "use"  # the reason is what the targets now stand for


@dataclass(frozen=True)
class Control:
    """Something done to the controller from outside. With the samples, these fix every decision."""

    action: Action
    reason: str = ""
