"""Which targets and jobs a run has."""

from dataclasses import dataclass
from functools import cached_property

from hbci.commands.safety.limits import Mode
from hbci.commands.types.command import DIRECTIONS, MENU, SPELL, STOP, Target

_LEFT_TO_RIGHT = ("left", "forward", "back", "backward", "right", SPELL)


@dataclass(frozen=True)
class Layout:
    targets: tuple[Target, ...]
    menu: int | None = None  # the target that opens it
    pattern: tuple[int, ...] = ()  # of --wake
    modes: tuple[Mode, ...] = ()  # that the rider may choose; none without a vehicle
    spells: bool = False
    has_rider: bool = True  # whom a fault would strand; a calibration has none
    has_speeds: bool = True  # the vehicle can slow down

    @cached_property
    def slots(self) -> tuple[int, ...]:
        """The targets that hold menu entries and keys, in reading order as the page places them."""
        free = {index: t.command for index, t in enumerate(self.targets) if t.command != STOP and index != self.menu}
        names = list(free.values())
        if self.modes and len(set(names) & set(_LEFT_TO_RIGHT)) == len(names):
            return tuple(sorted(free, key=lambda index: _LEFT_TO_RIGHT.index(free[index])))
        return tuple(free)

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
