"""What the menu offers. To add a page, write a function from the setup to its entry, and add it to `SETTINGS`."""

from collections.abc import Callable, Sequence
from typing import Protocol

from hbci.commands.menu.entries import MODE_NAMES, Act, Destination, Entry, Page, Phrase, Speed, group, halved
from hbci.commands.menu.layout import Layout
from hbci.commands.safety.limits import Mode

HELP = Entry("Help", "help", page=(Entry("Yes, call for help", "help", Act.HELP),))
WAKE = Entry("Wake", "wake", page=(Entry("Yes, wake up", "wake", Act.WAKE),))
GO_ON = Entry("Go on", "armed", page=(Entry("Yes, go on", "armed", Act.GO_ON),))
BACK = Entry("Back", "return", Act.MENU)


class Setup(Protocol):
    layout: Layout
    mode: Mode
    speed: Speed
    is_reversing: bool
    is_spelling: bool
    destinations: tuple[str, ...]  # the likeliest first


def _direction(setup: Setup) -> Entry | None:
    entry = Entry("Forward", "forward", Act.REVERSE) if setup.is_reversing else Entry("Reverse", "back", Act.REVERSE)
    return entry if any(target.command == "forward" for target in setup.layout.targets) else None


def _others(name: str, offered: Sequence[Speed | Mode], current: Speed | Mode) -> Entry | None:
    entries = [Entry(MODE_NAMES[c] if isinstance(c, Mode) else c.title(), c, c) for c in offered if c is not current]
    return Entry(name, name.lower(), page=group(*entries).page or tuple(entries)) if entries else None


SETTINGS: tuple[Callable[[Setup], Entry | None], ...] = (
    _direction,
    lambda setup: _others("Mode", setup.layout.modes, setup.mode),
    lambda setup: _others("Speed", list(Speed) * setup.layout.has_speeds, setup.speed),
)


def _talk(layout: Layout) -> Entry:
    """Yes and No, each one gaze away for as long as the page is open, and the phrases."""
    answers = tuple(Entry(word, word.lower(), Phrase(layout.say(word))) for word in ("Yes", "No"))
    page = answers if len(layout.slots) > 2 else (Entry("Yes or no", "talk", page=answers, stays_open=True),)
    phrases = [Entry("Phrases", "talk", page=layout.phrases)] * bool(layout.phrases)
    return Entry("Talk", "talk", page=(*page, *phrases), stays_open=True)


def _places(names: Sequence[str]) -> list[Entry]:
    """The likeliest place by itself, and then all of them. Each needs a Yes."""
    entries = [
        Entry(str(place), "place", page=(Entry("Yes, go to {place}", "place", place),), is_own=True)
        for place in map(Destination, names)
    ]
    page = (entries[0], *entries[1:2]) if 0 < len(entries) < 3 else (*entries[:1], Entry(page=halved(entries[1:])))
    return [entries[0], Entry("Places", "place", page=page)] if entries else []


def going_on(place: Destination) -> Page:
    """The first page after a journey was stopped."""
    return HELP, Entry("Go on to {place}", "place", place)


def first_page(setup: Setup) -> Page:
    """Help, the rest, and the way back. That is not on Help's two slots, unless there are only two."""
    drive, spell = Entry("Drive", "armed", Act.DRIVE), Entry("Spell", "spell", Act.SPELL)
    job, other_job, name = (spell, drive, "spelling") if setup.is_spelling else (drive, spell, "driving")
    rest, back = Entry("Rest", "asleep", Act.REST), Entry(f"Back to {name}", "return", job.choice)
    layout, talk = setup.layout, _talk(setup.layout)
    jobs = (other_job,) * bool(layout.modes)
    settings = [entry for each in SETTINGS if layout.modes and (entry := each(setup))]
    if jobs and len(layout.slots) == 3:  # here Talk fits on the slot that would be dark, and lengthens no other way
        more = Entry(page=(*group(group(rest, *jobs), *settings).page, talk))
    else:
        more = group(group(rest, *jobs, talk) if len(layout.slots) > 2 else group(talk, *jobs, rest), *settings)
    places = _places(setup.destinations)
    return (HELP, group(*places, more), back) if len(layout.slots) > 2 else (HELP, group(*places, back, more))
