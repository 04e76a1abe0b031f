"""What one turn of a live run consists of."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hbci.commands.menu.alarm import Alarm
from hbci.commands.menu.view import ScreenView
from hbci.commands.types.events import Commanded, Event
from hbci.core.controls import Control
from hbci.inputs.source import Chunk
from hbci.runtime.motion_loop import LoopView
from hbci.speller.worker import SpellerView


@dataclass(frozen=True)
class Tick:
    t: float  # of the newest sample
    controls: Sequence[Control]  # applied before the chunk
    chunk: Chunk
    events: Sequence[Event]
    view: LoopView
    speller: SpellerView = field(default_factory=SpellerView)
    screen: ScreenView = field(default_factory=ScreenView)
    alarm: Alarm | None = None
    commands: Sequence[Commanded] = ()  # those of the events that may be acted on
