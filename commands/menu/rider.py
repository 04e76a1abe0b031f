"""Follows the rider from screen to screen. Its times are the EEG's.

Three rules keep it safe with a detector that errs. Help is the same three targets from everywhere. No menu entry leads
to a screen on which a gaze moves anything: only the menu's own target does. And such a screen comes alive only after
the rider has looked away from every target.
"""

import math
from enum import StrEnum

from hbci.commands.machine import AWOKEN, Use
from hbci.commands.menu.entries import GO_ON, HELP, WAKE, Act, Choice, Entry, Page, Speed, spread, top_page
from hbci.commands.menu.layout import Layout
from hbci.commands.safety.limits import Mode
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.command import MENU, SPELL, STOP
from hbci.commands.types.events import Commanded, Event, Held, Selected, State, StateChanged
from hbci.commands.types.reading import EYES_CLOSED, Reading

STEP_WITHIN = 20.0  # s for the next selection, so that stray ones cannot add up
REST_AFTER = 60.0  # s on the menu's first page
PARK_AFTER = 8.0  # s with no command before a shared target opens the menu; most gazes are heard in half of that
LOOK_AWAY = 2.0  # s with no gaze before the targets steer again
CLOSED_FOR = 5.0  # s for which the gate must go on seeing closed eyes
_GATHERING = 0.5  # of a target's level, from which a gaze may be on its way to being heard
_ECHO = 3.0  # s


class Screen(StrEnum):
    DRIVE = "drive"
    SETTLING = "settling"  # about to drive
    MENU = "menu"
    SPELL = "spell"
    REST = "rest"
    STOPPED = "stopped"  # by a fault
    DISARMED = "disarmed"


class RiderMachine:
    def __init__(self, layout: Layout, mode: Mode = Mode.HOLD) -> None:
        self.layout, self.mode, self.speed = layout, mode, Speed.FULL
        self.standing = ArmingState.DISARMED
        self.is_spelling = layout.spells and not layout.modes
        self.is_reversing = self.is_resting = False
        self.path: tuple[int, ...] | None = None  # the slots that led to the open page; None if no page is open
        self.last: Choice | None = None  # the latest choice, until the next selection
        self._t = self._active_at = 0.0
        self._gazed_at: float | None = None  # the last gaze while settling; None at other times
        self._closed_since: float | None = None
        self._is_resuming = False
        self._resumed_at = -math.inf

    @property
    def screen(self) -> Screen:
        if self.standing is not ArmingState.ARMED:
            return Screen.DISARMED if self.standing is ArmingState.DISARMED else Screen.STOPPED
        if self.is_resting or self.path is not None:
            return Screen.REST if self.is_resting else Screen.MENU
        if self.is_spelling:
            return Screen.SPELL
        return Screen.DRIVE if self._gazed_at is None else Screen.SETTLING

    @property
    def is_locked(self) -> bool:
        return self.is_resting or self.standing is not ArmingState.ARMED

    @property
    def use(self) -> Use:
        """What the state machine should make of a gaze."""
        if self.is_resting:
            return Use.RESTING
        if self.screen in (Screen.MENU, Screen.SETTLING) or (self.is_locked and self.layout.menu is not None):
            return Use.CHOOSING
        return Use.SPELLING if self.is_spelling else Use.REVERSING if self.is_reversing else Use.DRIVING

    @property
    def page(self) -> Page:
        """The open one; empty if there is none, or if what led to it is no longer offered."""
        if self.path is None:
            return ()
        page = self._first_page()
        for slot in self.path:
            page = entry.page if (entry := self._entry(page, slot)) else ()
        return spread(page, len(self.layout.slots))

    def note_standing(self, standing: ArmingState) -> None:
        was_armed, self.standing = self.standing is ArmingState.ARMED, standing
        if was_armed == (standing is ArmingState.ARMED):
            return
        was_choosing, self.path = self.path is not None, None
        self._gazed_at = self.last = None
        self._active_at = self._t
        if not was_armed and not self._is_resuming:  # a helper armed it
            self.is_resting = self.is_reversing = False
            self.path = () if was_choosing else None  # or a gaze that was meant for an entry would steer
        elif not was_armed and not self.is_spelling:
            self._wake()
        self._is_resuming = False

    def note_motion(self) -> None:
        """A step, a latched run or a helper's jog goes on with no gaze, and must not be taken for idling."""
        self._active_at = self._t

    def resumes_by_itself(self) -> bool:
        """Nothing can move in the speller, so nobody need ask."""
        resumes = self.is_spelling and self.standing is ArmingState.CLEARED
        self._is_resuming |= resumes
        return resumes

    def hear(self, event: Event) -> Choice | None:
        """Returns what the rider has chosen, if anything."""
        self._t = event.t
        if isinstance(event, Reading):
            self._note_reading(event)
        elif isinstance(event, StateChanged):
            if event.state is State.ASLEEP and not self.is_resting:
                self.choose(Act.REST)
            elif event.reason == AWOKEN and self.is_resting:
                path = self.path
                self._wake()
                self.path = path if path == (0,) else self.path  # the pattern must not cut short a call for help
        elif isinstance(event, Held):
            self._active_at = event.t
        elif isinstance(event, Commanded | Selected) and not self._is_echo(event):
            return self._select(event.target)
        return None

    def choose(self, choice: Choice) -> None:
        """Also for the keys that leave a speller which has no menu."""
        self.last, self._active_at = choice, self._t
        self.path = None if self.layout.menu is None or self.is_locked or choice in (Act.REST, Act.SPELL) else ()
        if isinstance(choice, Speed):
            self.speed = choice
        elif isinstance(choice, Mode):
            self.mode = choice
        elif choice is Act.REVERSE:
            self.is_reversing = not self.is_reversing
        elif choice is Act.REST:
            self.is_resting = True
        elif choice in (Act.SPELL, Act.DRIVE):
            self.is_spelling, self._gazed_at = choice is Act.SPELL, self._t
        elif choice is Act.WAKE and self.standing is ArmingState.ARMED:
            self._wake()
        elif choice is Act.WAKE:
            self._is_resuming, self._resumed_at = True, self._t

    def _is_echo(self, event: Commanded | Selected) -> bool:
        """Arming makes the detector forget the gaze that asked for it, so it may find that gaze again."""
        return event.t - self._resumed_at < _ECHO and event.target == self.layout.slots[0]

    def _first_page(self) -> Page:
        if self.is_locked:
            return HELP, {ArmingState.ARMED: WAKE, ArmingState.CLEARED: GO_ON}.get(self.standing)
        has_forward = any(target.command == "forward" for target in self.layout.targets)
        is_reversing = self.is_reversing if has_forward else None
        return top_page(self.layout.modes, is_spelling=self.is_spelling, is_reversing=is_reversing)

    def _entry(self, page: Page, slot: int) -> Entry | None:
        return dict(enumerate(spread(page, len(self.layout.slots)))).get(slot)

    def _select(self, target: int) -> Choice | None:
        layout, command, is_driving = self.layout, self.layout.targets[target].command, self.screen is Screen.DRIVE
        if is_driving and command != MENU:
            self._active_at = self._t
            if command == SPELL and layout.spells:
                self.choose(Act.SPELL)
        elif command == STOP:
            self.path = None if self.path is None or self.is_locked else ()
        elif target == layout.menu:
            self._press_menu()
        elif self.screen is Screen.SETTLING and layout.menu is not None and target == layout.slots[0]:
            self.path, self._active_at = (0,), self._t  # so that the way to help also works from the first page
        elif self.path is not None and (entry := self._entry(self.page, layout.slots.index(target))):
            if entry.choice:
                self.choose(entry.choice)
                return entry.choice
            self.path, self.last, self._active_at = (*self.path, layout.slots.index(target)), None, self._t
        return None

    def _press_menu(self) -> None:
        """It opens the first page from anywhere, and closes it from there."""
        self.path = None if self.path == () else ()
        self.last, self._active_at, self._gazed_at = None, self._t, self._t

    def _wake(self) -> None:
        self.is_resting, self.path = False, None if self.layout.menu is None else ()
        self.last, self._active_at, self._gazed_at = None, self._t, self._t

    def _note_reading(self, reading: Reading) -> None:
        t, quiet, evidence = reading.t, reading.t - self._active_at, reading.evidence
        is_gazing = evidence.candidate is not None or max(evidence.levels, default=0.0) > _GATHERING
        if self.screen is Screen.SETTLING and self._gazed_at is not None:
            if is_gazing:
                self._gazed_at = t
            elif t - self._gazed_at >= LOOK_AWAY:
                self._gazed_at, self._active_at, quiet = None, t, 0.0
        if self._has_closed_eyes(reading) and self.layout.can_wake and not self.is_locked:
            self.choose(Act.REST)
        elif self.path is None:
            if self.layout.shares_menu and self.screen in (Screen.DRIVE, Screen.SETTLING) and quiet > PARK_AFTER:
                self._press_menu()
        elif not self.page or ((self.path or self.is_locked) and quiet > STEP_WITHIN):
            self.path, self._active_at = None if self.is_locked else (), t
        elif quiet > REST_AFTER:
            self.choose(Act.REST)

    def _has_closed_eyes(self, reading: Reading) -> bool:
        """Once for each closing, so that a gate that is mistaken cannot undo a waking."""
        if reading.verdict.unfit != EYES_CLOSED:
            self._closed_since = None
        elif self._closed_since is None or (reading.evidence.fresh and self._closed_since < math.inf):
            self._closed_since = reading.t
        elif reading.t - self._closed_since >= CLOSED_FOR:
            self._closed_since = math.inf
            return True
        return False
