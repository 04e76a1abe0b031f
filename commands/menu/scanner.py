"""Scanning: with one or two targets, the choices of a four-target layout are offered one at a time.

The rider's machine never knows. It hears each selection as a gaze at the target whose turn it was.
"""

from dataclasses import replace

from hbci.commands.menu.entries import Act, Destination
from hbci.commands.menu.layout import Layout, Scanning
from hbci.commands.menu.rider import GATHERING
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import DARK, WAITING, Face, ScreenView
from hbci.commands.types.command import STEERING
from hbci.commands.types.events import Commanded, Event, Reading, Selected

NEXT = "next"
_READING, _MARGIN = 1.0, 1.6  # s to see whose turn it is; and times the person's latency that a turn then lasts
_SHORTEST, _LONGEST = 3.5, 20.0  # s of a turn
_TOO_SOON = 1.5  # s into a turn before which a gaze must have been meant for the last one
_LEARNING = 0.3  # share of each new latency in the person's


class Scanner:
    """Tells time by the EEG's readings. Call `show` with each of the rider's screens, and `translate` on each event."""

    def __init__(self, layout: Layout, scanning: Scanning) -> None:
        self._layout, self._lights, self.latency = layout, scanning, scanning.seconds
        self._screen, self._faces, self._order = Screen.DISARMED, tuple[Face, ...](), list[int]()
        self._turn, self._since, self._has_moved_on = 0, 0.0, False
        self._spent: int | None = None  # the light whose gaze has been answered, and has not ended
        self._chosen: int | None = None
        self._is_reversing = False
        self._is_closing = False  # Menu's turn is over, but a gaze that was meant for it must not fall on Forward
        self._reading: Reading | None = None

    @property
    def turn_seconds(self) -> float:
        return min(max(_READING + _MARGIN * self.latency, _SHORTEST), _LONGEST)

    def show(self, view: ScreenView, groups: int) -> ScreenView:
        """The same screen, on the real targets. `groups` is how many of the speller's slots hold keys."""
        order, lights, self._is_reversing = self._offered(view, groups), self._lights, view.is_reversing
        if (view.screen, view.faces, order) != (self._screen, self._faces, self._order):
            self._screen, self._faces, self._order = view.screen, view.faces, order
            self._begin_turn(0)
        if view.screen is Screen.TRAVEL:
            return replace(view, faces=view.faces[:1] * lights.count)
        faces = [DARK] * lights.count
        faces[lights.chooser] = view.faces[order[self._turn]] if order and not self._is_closing else WAITING
        if lights.mover is not None and (len(order) > 1 or view.screen is Screen.DISARMED):
            faces[lights.mover] = Face(self._layout.say("Next"), NEXT, frozenset([NEXT])) if order[1:] else WAITING
        for index in lights.stops:
            faces[index] = view.faces[-1]
        choices = tuple(view.faces[index] for index in order)
        shown = replace(view, faces=tuple(faces), look_away=self._spent, choices=choices, turn=self._turn)
        return replace(shown, chooser=lights.chooser, mover=lights.mover)

    def translate(self, event: Event) -> Event | None:
        """The event as the layout's own targets would have given it; None if it was only for the scanner."""
        if isinstance(event, Reading):
            noted = self._note(event)
            return event if self._screen is Screen.TRAVEL else noted
        if isinstance(event, Commanded):  # only stop is commanded while the controller is choosing
            return replace(event, target=len(self._layout.targets) - 1)
        return self._select(event) if isinstance(event, Selected) else event

    def _offered(self, view: ScreenView, groups: int) -> list[int]:
        """A lone entry comes second, so that a rhythm at the one frequency backs out before it can confirm."""
        layout, faces = self._layout, view.faces
        menu = [] if layout.menu is None or view.screen is Screen.SETTLING else [layout.menu]
        if view.screen is Screen.DRIVE:
            return [*range(len(STEERING)), *menu]
        if view.screen is Screen.SPELL:
            return [*layout.slots[:groups], *menu]
        entries = [index for index in layout.slots if faces[index].leads_to]
        goals = faces[entries[0]].leads_to if len(entries) == 1 else ()
        if any(goal in (Act.HELP, Act.WAKE, Act.GO_ON) or isinstance(goal, Destination) for goal in goals):
            return [*menu, *entries]
        is_first_page = any(Act.HELP in faces[index].leads_to for index in entries)
        return entries if is_first_page else [*entries, *menu]

    def _begin_turn(self, turn: int, *, by_itself: bool = False) -> None:
        self._turn, self._has_moved_on = turn % max(1, len(self._order)), by_itself
        self._since, self._is_closing = self._reading.t if self._reading else 0.0, False

    def _note(self, reading: Reading) -> Reading:
        evidence, chooser, self._reading = reading.evidence, self._lights.chooser, reading
        if evidence.candidate != self._spent or reading.verdict.looking_away:
            self._spent = None
        is_coming = evidence.levels[chooser] > GATHERING and not reading.verdict.looking_away
        if self._spent is not None:
            self._since = reading.t
        elif self._lights.mover is None and (over := reading.t - self._since - self.turn_seconds) >= 0:
            self._is_closing = self._screen is Screen.DRIVE and self._turn == len(self._order) - 1
            if over >= self.turn_seconds * is_coming + self.latency * self._is_closing:
                self._begin_turn(self._turn + 1, by_itself=len(self._order) > 1)
        offered = self._order[self._turn] if self._order else None
        looked_at = (offered if self._spent is None else self._chosen) if evidence.candidate == chooser else None
        return replace(reading, evidence=replace(evidence, candidate=looked_at))

    def _select(self, event: Selected) -> Event | None:
        self._spent, self._chosen, waited = event.target, None, event.t - self._since
        if self._screen is Screen.TRAVEL:
            return event
        if event.target != self._lights.chooser or not self._order:
            self._begin_turn(self._turn + 1)
            return None
        is_late = self._has_moved_on and waited < _TOO_SOON
        if is_late or self._has_moved_on:  # on a first turn the wait includes reading the page
            self.latency += _LEARNING * (waited + is_late * self.turn_seconds - _READING - self.latency)
        if is_late:  # in doubt, nothing is chosen, and the last choice gets another turn
            self._begin_turn(self._turn - 1)
            return None
        index = self._chosen = self._order[self._turn]
        self._begin_turn(self._turn * (self._screen is Screen.DRIVE))
        target = self._layout.targets[index]
        if self._screen not in (Screen.DRIVE, Screen.SPELL):
            return Selected(event.t, index)
        # The controller lets a drowsy rider choose, for the sake of Help, so it is here that they may not drive.
        is_unfit = index != self._layout.menu and self._reading and self._reading.verdict.unfit
        command = "back" if self._is_reversing and target.command == "forward" else target.command
        return None if is_unfit else Commanded(event.t, target.freq, command, index)
