"""What a live run tells its observers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from hbci.commands.geometry.localization import Sighting
from hbci.commands.machine import Use
from hbci.commands.menu.alarm import Alarm
from hbci.commands.menu.view import ScreenView
from hbci.commands.navigation.navigator import Whereabouts
from hbci.commands.navigation.planner import Intent
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.events import Commanded, Event
from hbci.commands.types.reasons import Cause, Reason
from hbci.commands.types.status import DeviceStatus
from hbci.core.controls import Control
from hbci.inputs.source import Chunk
from hbci.speller.worker import SpellerView


class RestStage(Enum):
    """Of the guided rest that may come before a run's first arming."""

    DUE = auto()
    UNDER_WAY = auto()  # someone has asked to arm, and the arming waits for it
    DONE = auto()  # or not needed


@dataclass(frozen=True, kw_only=True)
class LoopView:
    """The motion loop's whole state at one moment, safe to read from any thread."""

    epoch: int = 0  # counts armings, disarmings and faults
    arming: ArmingState = ArmingState.DISARMED
    fault: Reason | None = None
    latched_fault: Reason | None = None  # the one that needs a helper, which may not be the first
    waiting_for: Reason | None = None  # why nobody could arm now
    refusal: Reason | None = None  # the same, if a helper has tried
    held_back: Reason | None = None  # why the rider cannot move the device
    override: Reason | None = None  # why driving commands are refused, whatever the EEG says
    motion: Motion = STILL  # the last sent
    device: DeviceStatus = field(default_factory=DeviceStatus)
    intent: Intent | None = None  # what an assisted vehicle is about to do
    screen: ScreenView = field(default_factory=ScreenView)
    use: Use = Use.DRIVING
    alarm: Alarm | None = None
    rest: RestStage = RestStage.DONE
    rests: int = 0  # counts those begun
    whereabouts: Whereabouts | None = None  # with --places
    sighting: Sighting | None = None

    @property
    def armed(self) -> bool:
        return self.arming is ArmingState.ARMED

    @property
    def why_stopped(self) -> str:
        """The fault that needs a helper, and then the first if that was another."""
        return ", after ".join(dict.fromkeys(str(fault) for fault in (self.latched_fault, self.fault) if fault))

    @property
    def is_jogging(self) -> bool:
        return self.override == Cause.HELPER_STEERING()


@dataclass(frozen=True)
class Tick:
    """One read of the source, and what it led to."""

    t: float  # of the newest sample
    controls: Sequence[Control]  # applied before the chunk
    chunk: Chunk
    events: Sequence[Event]
    view: LoopView  # as it was before the events
    speller: SpellerView = field(default_factory=SpellerView)
    commands: Sequence[Commanded] = ()  # those of the events that may be acted on
    pause: str | None = None  # why a pause has just begun; empty if one has just ended
