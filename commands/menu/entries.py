"""The menu's entries, and how a page is folded to fit however many targets there are."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from hbci.commands.safety.limits import Mode
from hbci.commands.types.catalogue import Catalogue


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


@dataclass(frozen=True)
class Phrase:
    """Words that are spoken as soon as they are chosen."""

    text: str


@dataclass(frozen=True)
class Destination:
    """A named place to drive to."""

    name: str

    def __str__(self) -> str:
        return self.name[:1].upper() + self.name[1:]


Choice = Act | Speed | Mode | Phrase | Destination
Goal = str | Phrase | Destination  # a command or a choice
MODE_NAMES = {Mode.HOLD: "Direct", Mode.STEP: "Steps", Mode.LATCHED: "Latched", Mode.ASSISTED: "Assisted"}
_MOST_NAMES = 3  # in one label


@dataclass(frozen=True)
class Entry:
    """A choice, or a page of further entries. A page with no name is spread out where there are targets to spare."""

    name: str = ""
    icon: str = "more"
    choice: Choice | None = None
    page: tuple["Entry", ...] = ()
    is_own: bool = False  # the name is the person's, and so is never translated
    stays_open: bool = False  # its page comes back after a phrase

    def label(self, say: Catalogue) -> str:
        names = [entry._words(say) for entry in self._named]
        between = " · " if any(isinstance(entry.choice, Phrase) and entry.is_own for entry in self._named) else ", "
        return between.join(names if len(names) <= _MOST_NAMES else [*names[: _MOST_NAMES - 1], say("More")])

    def _words(self, say: Catalogue) -> str:
        if isinstance(self.choice, Destination):
            return say(self.name, place=self.choice)
        return self.name if self.is_own else say(self.name)

    @cached_property
    def _named(self) -> list["Entry"]:
        return [self] if self.name else [named for entry in self.page for named in entry._named][: _MOST_NAMES + 1]

    @cached_property
    def leads_to(self) -> frozenset[Goal]:
        return frozenset([self.choice]) if self.choice else frozenset().union(*(e.leads_to for e in self.page))


Page = tuple[Entry, ...]


def group(first: Entry, *rest: Entry) -> Entry:
    """One entry for all of these: a page with the first, and the rest together."""
    return Entry(page=(first, group(*rest))) if rest else first


def halved(entries: Sequence[Entry]) -> Page:
    """A page that reaches any of many entries in about as few choices: the first half, and the second."""
    halves = entries[: len(entries) // 2], entries[len(entries) // 2 :]
    return tuple(half[0] if len(half) == 1 else Entry(page=halved(half)) for half in halves if half)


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
