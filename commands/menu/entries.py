"""The menu's entries, and how a page is folded to fit however many targets there are."""

from dataclasses import dataclass
from enum import StrEnum

from hbci.commands.safety.limits import Mode


class Act(StrEnum):
    MENU = "menu"  # open its first page
    HELP = "help"
    REST = "rest"
    WAKE = "wake"
    GO_ON = "go on"  # arm again, after a fault whose cause has passed
    SPELL = "spell"
    DRIVE = "drive"
    REVERSE = "reverse"  # or end reversing


class Speed(StrEnum):
    SLOW = "slow"
    MEDIUM = "medium"
    FULL = "full"

    @property
    def share(self) -> float:
        """The share of the run's speeds, which the rider can never exceed."""
        return (list(Speed).index(self) + 1) / len(Speed)


Choice = Act | Speed | Mode
MODE_NAMES = {Mode.HOLD: "Direct", Mode.STEP: "Steps", Mode.LATCHED: "Latched", Mode.ASSISTED: "Assisted"}


@dataclass(frozen=True)
class Entry:
    """A choice, or a page of further entries. A page with no name is spread out where there are targets to spare."""

    name: str = ""
    icon: str = "more"
    choice: Choice | None = None
    page: tuple["Entry", ...] = ()

    @property
    def label(self) -> str:
        names = self.name or ", ".join(entry.label for entry in self.page)
        return names if names.count(",") < 3 else ", ".join([*names.split(", ")[:2], "More"])

    @property
    def leads_to(self) -> frozenset[str]:
        below = (choice for entry in self.page for choice in entry.leads_to)
        return frozenset([self.choice] if self.choice else below)


Page = tuple[Entry, ...]


def group(first: Entry, *rest: Entry) -> Entry:
    """One entry for all of these: a page with the first, and the rest together."""
    return Entry(page=(first, group(*rest))) if rest else first


def deal(page: Page, slots: int, used: int | None) -> dict[int, Entry]:
    """Put a page's entries on the slots, opening nameless pages in place while there is room.

    The slot that was just `used` is left dark unless it is needed. So neither one long gaze nor a rhythm at one
    frequency confirms anything, and the rider need not look away and back.
    """
    free, entries = [slot for slot in range(slots) if slot != used], list(page)
    while len(entries) < len(free) and (folded := next((entry for entry in entries if not entry.name), None)):
        at = entries.index(folded)
        entries[at : at + 1] = folded.page
    return dict(zip([*free, used or 0], entries, strict=False))
