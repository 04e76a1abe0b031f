"""What each target shows on each screen."""

from dataclasses import dataclass, replace

from hbci.commands.menu.entries import HELP, MODE_NAMES, Act, Entry, Speed
from hbci.commands.menu.rider import RiderMachine, Screen
from hbci.commands.types.command import MENU, STOP

SEQUENCE = 3  # selections that wake, go on or call for help from a locked screen
_DONE = {Act.HELP: "Help has been called.", Act.DRIVE: "Ready to drive."}


@dataclass(frozen=True)
class Face:
    label: str = ""
    icon: str = ""
    leads_to: frozenset[str] = frozenset()  # the commands and choices that lie this way
    lit: bool = True
    is_current: bool = False  # it is the speed or mode in use
    slot: int | None = None  # which group of the speller's keys it holds


DARK, WAITING = Face(lit=False), Face()


@dataclass(frozen=True)
class ScreenView:
    """Safe to read from any thread."""

    screen: Screen = Screen.DISARMED
    faces: tuple[Face, ...] = ()  # one for each target
    steps: tuple[int, int] = (0, 0)  # of a sequence: done, and needed
    news: str = ""  # what the last choice did
    setup: str = ""  # how the vehicle is being driven
    is_reversing: bool = False
    is_spelling: bool = False  # or would be, if the menu were closed
    is_open: bool = False  # a page of entries is shown


def view_of(dialog: RiderMachine, pattern_done: int) -> ScreenView:
    """`pattern_done` counts the gazes of the wake pattern that have been made."""
    layout, faces = dialog.layout, _faces(dialog)
    steps = (0, 0)
    if dialog.is_locked and layout.menu is not None:
        steps = (0 if dialog.path is None else 1 + len(dialog.path), SEQUENCE)
    if dialog.screen is Screen.REST and layout.pattern and dialog.path is None:
        following = layout.pattern[pattern_done]
        faces[following] = Face("Wake", "wake", frozenset([Act.WAKE]))
        steps = (pattern_done, len(layout.pattern)) if pattern_done or layout.menu is None else steps
    has_setup = layout.modes and layout.menu is not None
    setup = f"{MODE_NAMES[dialog.mode]}, {dialog.speed} speed" if has_setup else ""
    facts = dialog.is_reversing, dialog.is_spelling, dialog.path is not None
    return ScreenView(dialog.screen, tuple(faces), steps, _news(dialog), setup, *facts)


def _faces(dialog: RiderMachine) -> list[Face]:
    layout, screen = dialog.layout, dialog.screen
    faces = [_steering(target.command, dialog.is_reversing) for target in layout.targets]
    if screen is Screen.DRIVE:
        return faces
    is_dark = screen is Screen.REST or (layout.menu is not None and (screen is Screen.STOPPED or dialog.is_resting))
    page = dict(enumerate(dialog.page))
    for slot, index in enumerate(layout.slots):
        if dialog.path is not None or is_dark:
            faces[index] = _entry(dialog, page.get(slot))
        elif dialog.is_spelling:
            faces[index] = Face(slot=slot)
        elif screen is Screen.SETTLING:  # they flicker on, or a gaze that lingers could not be seen
            is_help = slot == 0 and layout.menu is not None
            faces[index] = _entry(dialog, HELP) if is_help else WAITING
        else:  # shown, so that the rider knows what is coming
            faces[index] = replace(faces[index], leads_to=frozenset())
    if is_dark:
        faces = [DARK if face.icon == STOP else face for face in faces]
    if layout.menu is not None:
        faces[layout.menu] = Face(*_menu_words(dialog), frozenset([Act.MENU]))
    return faces


def _steering(command: str, is_reversing: bool) -> Face:
    if is_reversing and command == "forward":
        return Face("Reverse", "back", frozenset(["back"]))
    return Face(command[:1].upper() + command[1:], command, frozenset([command]))


def _entry(dialog: RiderMachine, entry: Entry | None) -> Face:
    if entry is None:
        return DARK
    return Face(entry.label, entry.icon, entry.leads_to, is_current=entry.choice in (dialog.speed, dialog.mode))


def _menu_words(dialog: RiderMachine) -> tuple[str, str]:
    if dialog.path is None:
        return "Menu", MENU
    if dialog.path or dialog.is_locked:
        return "Back", "return"
    return ("Back to spelling" if dialog.is_spelling else "Back to driving"), "return"


def _news(dialog: RiderMachine) -> str:
    last = dialog.last
    if last is Act.REVERSE:
        return "Set to reverse." if dialog.is_reversing else "Set to go forward."
    if isinstance(last, Act) or last is None:
        return _DONE.get(last, "") if last else ""
    return f"Set to {last} speed." if isinstance(last, Speed) else f"Set to {MODE_NAMES[last].lower()}."
