"""What one turn of a live run consists of."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING

from hbci.commands.events import Decision
from hbci.sources.source import Chunk

if TYPE_CHECKING:
    from hbci.control.controller import Controller, Event
    from hbci.control.driver import DriverView


class Action(Enum):
    ARM = "arm"
    DISARM = "disarm"
    FAULT = "fault"
    METHOD = "method"  # the reason is a detector and a gate


@dataclass(frozen=True)
class Control:
    """Something done to the controller from outside. With the samples, these fix every decision."""

    action: Action
    reason: str = ""

    def apply(self, controller: "Controller") -> list[Decision]:
        if self.action is Action.METHOD:
            controller.switch(*self.reason.split(" ", 1))
            return []
        if self.action is Action.ARM:
            return controller.arm()
        return controller.fault(self.reason) if self.action is Action.FAULT else controller.disarm(self.reason)


@dataclass(frozen=True)
class Turn:
    t: float  # of the newest sample
    controls: Sequence[Control]  # applied before the chunk
    chunk: Chunk
    events: Sequence["Event"]
    view: "DriverView"
