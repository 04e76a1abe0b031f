"""What the menu offers, and how it is folded to fit however many targets there are."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from hbci.commands.safety.limits import Mode


class Act(StrEnum):
    MENU = "menu"  # open it, or go back
    HELP = "help"
    REST = "rest"
    WAKE = "wake"  # from rest, or from a fault that has cleared
    SPELL = "spell"
    DRIVE = "drive"
    REVERSE = "reverse"  # or end reversing


class Speed(StrEnum):
    SLOW = "slow"
    MEDIUM = "medium"
    FULL = "full"

    @property
    def share(self) -> float:
        """Of the speed that the run was started with, which the rider can never exceed."""
        return (list(Speed).index(self) + 1) / len(Speed)


Choice = Act | Speed | Mode
MODE_NAMES = {Mode.HOLD: "Direct", Mode.STEP: "Steps", Mode.LATCHED: "Latched", Mode.ASSISTED: "Assisted"}


@dataclass(frozen=True)
class Entry:
    """A choice, or a page of further entries. A page with no name is spread out where there are targets to spare."""

    name: str = ""
    icon: str = "more"
    choice: Choice | None = None
    page: tuple["Entry | None", ...] = ()  # None leaves a target dark

    @property
    def label(self) -> str:
        return self.name or ", ".join(entry.label for entry in self.page if entry)

    @property
    def leads_to(self) -> frozenset[str]:
        below = (choice for entry in self.page if entry for choice in entry.leads_to)
        return frozenset([self.choice] if self.choice else below)


Page = tuple[Entry | None, ...]

# Each is confirmed at the other target, so neither one long gaze nor a rhythm at one frequency can complete it.
HELP = Entry("Help", "help", page=(None, Entry("Yes, call for help", "help", Act.HELP)))
WAKE = Entry("Wake", "wake", page=(Entry("Yes, wake up", "wake", Act.WAKE),))
GO_ON = Entry("Go on", "armed", page=(Entry("Yes, go on", "armed", Act.WAKE),))


def _paired(*entries: Entry | None) -> Page:
    """The first, and the rest together."""
    first, *rest = filter(None, entries)
    return (first, Entry(page=_paired(*rest))) if len(rest) > 1 else (first, *rest)


def _together(*entries: Entry | None) -> Entry | None:
    present = list(filter(None, entries))
    return Entry(page=_paired(*present)) if len(present) > 1 else next(iter(present), None)


def top_page(modes: Sequence[Mode], *, is_spelling: bool, is_reversing: bool | None) -> Page:
    """`modes` is empty without a vehicle, and `is_reversing` is None without a forward target."""
    rest = Entry("Rest", "asleep", Act.REST)
    if not modes:
        return HELP, rest
    other_job = Entry("Drive", "armed", Act.DRIVE) if is_spelling else Entry("Spell", "spell", Act.SPELL)
    reverse = Entry("Forward", "forward", Act.REVERSE) if is_reversing else Entry("Reverse", "back", Act.REVERSE)
    speed = Entry("Speed", "speed", page=_paired(*(Entry(speed.title(), speed, speed) for speed in Speed)))
    mode = Entry("Mode", "mode", page=_paired(*(Entry(MODE_NAMES[mode], mode, mode) for mode in modes)))
    driving = _together(None if is_reversing is None else reverse, speed, mode if len(modes) > 1 else None)
    return _paired(HELP, _together(rest, other_job), driving)


def spread(page: Page, targets: int) -> Page:
    """Opens nameless pages in place, the first first, while there is room."""
    entries = list(page)
    while len(entries) < targets:
        at = next((at for at, entry in enumerate(entries) if entry and not entry.name), None)
        if at is None or not (folded := entries[at]):
            break
        entries[at : at + 1] = folded.page
    return tuple(entries)
