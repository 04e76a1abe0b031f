"""What can be done to a controller from outside. A run log holds these, since they and the samples fix decisions."""

from dataclasses import dataclass

from hbci.commands.machine import Use


@dataclass(frozen=True)
class Arm:
    pass


@dataclass(frozen=True)
class Disarm:
    reason: str
    is_fault: bool = False


@dataclass(frozen=True)
class HoldBack:
    reason: str  # why no driving command can be obeyed from now on; empty when they can again


@dataclass(frozen=True)
class Method:
    detector: str
    gate: str


@dataclass(frozen=True)
class Onset:
    t: float  # at which a keyboard's flicker began


@dataclass(frozen=True)
class PhaseCoding:
    is_on: bool


@dataclass(frozen=True)
class Prior:
    shares: tuple[float, ...]  # each key's probability


@dataclass(frozen=True)
class Rest:
    is_on: bool  # from now on the targets flicker, the EEG is clean, and the person has been asked to look at none


Control = Arm | Disarm | HoldBack | Method | Onset | PhaseCoding | Prior | Rest | Use
