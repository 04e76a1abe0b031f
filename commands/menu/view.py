"""What each target shows on each screen."""

from dataclasses import dataclass, replace

from hbci.commands.menu.entries import MODE_NAMES, Act, Destination, Entry, Goal, Phrase, Speed
from hbci.commands.menu.pages import HELP
from hbci.commands.menu.rider import RiderMachine
from hbci.commands.menu.states import LOCKED, Screen
from hbci.commands.safety.limits import Mode
from hbci.commands.types.catalogue import Catalogue
from hbci.commands.types.command import MENU, STOP
from hbci.commands.types.reasons import Reason

SEQUENCE = 3  # selections that wake, go on or call for help from a locked screen
_MENU = Entry("Menu", MENU, Act.MENU)
_DONE = {Act.HELP: "Help has been called.", Act.GO_ON: "You can go on."}


@dataclass(frozen=True)
class Face:
    label: str = ""
    icon: str = ""
    leads_to: frozenset[Goal] = frozenset()  # the commands and choices that lie this way
    lit: bool = True
    slot: int | None = None  # which group of the speller's keys it holds


DARK, WAITING = Face(lit=False), Face()


@dataclass(frozen=True)
class ScreenView:
    """What the rider is shown. Safe to read from any thread."""

    screen: Screen = Screen.DISARMED
    faces: tuple[Face, ...] = ()  # one for each target
    steps: tuple[int, int] = (0, 0)  # of a sequence: done, and needed
    news: str = ""  # what the last choice did
    setup: str = ""  # how the vehicle is being driven
    is_reversing: bool = False
    is_spelling: bool = False  # or would be, if the menu were closed
    is_open: bool = False  # a page of entries is shown
    look_away: int | None = None  # the target that cannot be chosen again until its gaze has ended
    said: tuple[int, str] = (0, "")  # how many phrases have been chosen, and the latest
    speed: Speed = Speed.FULL
    going: str = ""  # what a journey is doing
    arrived: Destination | None = None
    choices: tuple[Face, ...] | None = None  # those that take turns, if the run scans
    turn: int = 0  # whose turn it is
    chooser: int = 0  # the target that takes it
    mover: int | None = None  # the one that passes it on


def view_of(rider: RiderMachine, pattern_done: int, *, all_lit: bool = False) -> ScreenView:
    """The rider's screen. `pattern_done` counts the gazes of the wake pattern that have been made.

    With `all_lit`, a target that stands for nothing flickers too, so that its leakage can be measured.
    """
    layout, faces, steps = rider.layout, _faces(rider), (0, 0)
    if rider.screen in LOCKED and rider.has_menu:
        steps = (0 if rider.path is None else 1 + len(rider.path), SEQUENCE)
    if rider.screen is Screen.REST and layout.pattern and rider.path is None:
        faces[layout.pattern[pattern_done]] = Face(layout.say("Wake"), "wake", frozenset([Act.WAKE]))
        steps = (pattern_done, len(layout.pattern)) if pattern_done or not rider.has_menu else steps
    faces = [WAITING if all_lit and not face.lit else face for face in faces]
    setup = f"{layout.say(MODE_NAMES[rider.mode])}, {layout.say(f'{rider.speed} speed')}"
    setup = setup if layout.modes and rider.has_menu else ""
    is_choosing = rider.path is not None or rider.screen is Screen.SPELL
    is_spent = is_choosing and rider.spent in layout.slots and faces[rider.spent].lit
    facts = rider.is_reversing, rider.is_spelling, rider.path is not None, rider.spent if is_spent else None
    more = rider.said, rider.speed, _going(rider), rider.last if isinstance(rider.last, Destination) else None
    return ScreenView(rider.screen, tuple(faces), steps, _news(rider), setup, *facts, *more)


def _going(rider: RiderMachine) -> str:
    passenger, say = rider.passenger, rider.layout.say
    if passenger and passenger.has_set_off:
        return say("Going to {place}.", place=passenger.destination)
    return say("Look at the middle to set off for {place}.", place=passenger.destination) if passenger else ""


def _faces(rider: RiderMachine) -> list[Face]:
    layout, screen, page = rider.layout, rider.screen, rider.page
    faces = [_steering(target.command, rider.is_reversing, layout.say) for target in layout.targets]
    if screen is Screen.DRIVE:
        return faces
    if screen is Screen.TRAVEL:
        return [_steering(STOP, False, layout.say)] * len(faces)
    is_dark = screen is Screen.REST or (screen is Screen.STOPPED and rider.has_menu)
    for slot, index in enumerate(layout.slots):
        if rider.path is not None or is_dark:
            faces[index] = _face(entry, layout.say) if (entry := page.get(slot)) else DARK
        elif rider.is_spelling:
            faces[index] = Face(slot=slot)
        elif screen is Screen.SETTLING:  # they flicker on, or a gaze that lingers could not be seen
            faces[index] = WAITING
        else:  # shown, so that the rider knows what is coming
            faces[index] = replace(faces[index], leads_to=frozenset())
    if is_dark:
        faces = [DARK if face.icon == STOP else face for face in faces]
    if layout.menu is not None:
        faces[layout.menu] = _face(HELP.page[0] if rider.confirms_on_menu else _MENU, layout.say)
    return faces


def _face(entry: Entry, say: Catalogue) -> Face:
    return Face(entry.label(say), entry.icon, entry.leads_to)


def _steering(command: str, is_reversing: bool, say: Catalogue) -> Face:
    if is_reversing and command == "forward":
        return Face(say("Reverse"), "back", frozenset(["back"]))
    name = "Backward" if command == "back" and say.entries else command[:1].upper() + command[1:]  # Back also returns
    return Face(say(name), command, frozenset([command]))


def _news(rider: RiderMachine) -> str:
    say = rider.layout.say
    match rider.last:
        case _ if rider.is_acknowledged:
            return say("Someone has heard the alarm, and is coming.")
        case Reason(text=text) if rider.screen is Screen.MENU:
            return say("Stopped: {why}.", why=say(text)).replace("?.", "?")
        case Destination():
            return say("Arrived at {place}.", place=rider.last)
        case Reason(text=text):
            return say("Cannot go on: {why}.", why=say(text))
        case Phrase(text):
            return say("Said: {words}", words=text)
        case Speed():
            return say("Set to {setting}.", setting=say(f"{rider.speed} speed"))
        case Mode():
            return say("Set to {setting}.", setting=say(MODE_NAMES[rider.mode]).lower())
        case Act.REVERSE:
            return say("Set to reverse." if rider.is_reversing else "Set to go forward.")
    return say(_DONE.get(rider.last, "")) if rider.last else ""
