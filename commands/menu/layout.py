"""Which targets and jobs a run has."""

from dataclasses import dataclass
from functools import cached_property

from hbci.commands.menu.entries import Page
from hbci.commands.safety.limits import Mode
from hbci.commands.types.catalogue import ENGLISH, Catalogue
from hbci.commands.types.command import DIRECTIONS, MENU, SPELL, STOP, Target

_LEFT_TO_RIGHT = ("left", "forward", "back", "backward", "right", SPELL)
USUAL_SECONDS = 3.0  # from a gaze's start to its command, for a person who has not been measured
_SLOW_FROM, _SLOWER = 4.0, 1.8  # s, and times the quickest target's, from which a target is slow
_BETWEEN = 2.0  # s between two selections, for reading and looking away


def is_slow(seconds: float, quickest: float) -> bool:
    return seconds > max(_SLOW_FROM, _SLOWER * quickest)


@dataclass(frozen=True)
class Scanning:
    """The one or two lights on which a layout's targets take turns. Each is an index of the run's real targets."""

    count: int
    chooser: int
    mover: int | None  # Next; with none, the choices move on by themselves
    stops: tuple[int, ...] = ()
    seconds: float = USUAL_SECONDS  # to a command, on the chooser


@dataclass(frozen=True)
class Layout:
    targets: tuple[Target, ...]
    menu: int | None = None  # the target that opens it
    pattern: tuple[int, ...] = ()  # of --wake
    modes: tuple[Mode, ...] = ()  # that the rider may choose; none without a vehicle
    spells: bool = False
    has_rider: bool = True  # whom a fault would strand; a calibration has none
    has_speeds: bool = True  # the vehicle can slow down
    phrases: Page = ()  # the person's own
    say: Catalogue = ENGLISH
    seconds: tuple[float, ...] = ()  # to a command on each target, if they were fitted to the person
    scanning: Scanning | None = None

    @cached_property
    def slots(self) -> tuple[int, ...]:
        """The targets that hold menu entries and keys, in reading order as the page places them."""
        free = {index: t.command for index, t in enumerate(self.targets) if t.command != STOP and index != self.menu}
        names = list(free.values())
        if self.modes and len(set(names) & set(_LEFT_TO_RIGHT)) == len(names):
            return tuple(sorted(free, key=lambda index: _LEFT_TO_RIGHT.index(free[index])))
        return tuple(free)

    @cached_property
    def costs(self) -> tuple[float, ...]:
        """What choosing each slot takes, in any unit."""
        if self.scanning:
            return tuple(range(1, len(self.slots) + 1))
        return tuple(_BETWEEN + self.seconds[index] if self.seconds else 1.0 for index in self.slots)

    @cached_property
    def confirms_on_menu(self) -> bool:
        """Whether the menu's own target confirms a call for help, because the only other one is slow."""
        has_two = self.menu is not None and len(self.slots) == 2
        return has_two and bool(self.seconds) and is_slow(self.seconds[self.slots[1]], min(self.seconds))

    @cached_property
    def steering(self) -> frozenset[int]:
        """The targets that move a vehicle."""
        return frozenset(index for index, t in enumerate(self.targets) if self.modes and t.command in DIRECTIONS)

    @property
    def shares_menu(self) -> bool:
        """Whether the menu's target also steers, so that it cannot open the menu during a drive."""
        return self.menu is not None and self.targets[self.menu].command != MENU

    @property
    def can_wake(self) -> bool:
        return self.menu is not None or bool(self.pattern)
