"""What one turn of a live run consists of."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hbci.commands.alarm import Alarm
from hbci.commands.events import Commanded, Event
from hbci.commands.menu.view import ScreenView
from hbci.control.driver import DriverView
from hbci.control.scribe import SpellerView
from hbci.core.controls import Control
from hbci.inputs.source import Chunk


@dataclass(frozen=True)
class Turn:
    t: float  # of the newest sample
    controls: Sequence[Control]  # applied before the chunk
    chunk: Chunk
    events: Sequence[Event]
    view: DriverView
    speller: SpellerView = field(default_factory=SpellerView)
    screen: ScreenView = field(default_factory=ScreenView)
    alarm: Alarm | None = None
    commands: Sequence[Commanded] = ()  # those of the events that may be acted on
