"""The one owner of what the rider is doing, and the one path to arming.

Three rules keep it safe with a detector that errs. The menu's target always opens the first page, so help is the same
three targets from everywhere. Only a choice to drive or to travel leaves the menu for motion. And that begins only
after the rider has looked away from every target.
"""

import math

from transitions import Machine

from hbci.commands.geometry.footprint import Pose
from hbci.commands.machine import AWOKEN, Use
from hbci.commands.menu.alarm import CALL, Alarms
from hbci.commands.menu.entries import Act, Choice, Destination, Entry, Page, Phrase, Speed, deal
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.pages import BACK, GO_ON, HELP, WAKE, first_page, going_on
from hbci.commands.menu.passenger import Passenger
from hbci.commands.menu.states import LOCKED, TRANSITIONS, UNARMED, Screen
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import Mode
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.command import MENU, SPELL, STILL, STOP, Motion
from hbci.commands.types.events import EYES_CLOSED, Commanded, Event, Held, Reading, Selected, State, StateChanged
from hbci.commands.types.reasons import Cause, Reason

LEFT_ALONE = 60.0  # s after which a page goes back, so that stray selections cannot add up; a weak gaze may take 30
LEFT_TO_TALK = 300.0  # s, the same for Yes and No, since the other person may talk for long
LEFT_TO_GO = 20.0  # s, the same for a choice that sets off on a journey
PARK_AFTER = 8.0  # s with no command before a shared target opens the menu; most gazes are heard in half of that
LOOK_AWAY = 2.0  # s with no gaze before the targets steer again
LOOK_AWAY_CALLING = 10.0  # the same during a call for help, when the choice to drive is more likely a mistake
_GAZE_ENDED = 1.0  # s with no fresh sign of a gaze before Go on is offered, so that the one that stopped cannot take it
_IN_VAIN = 1.5  # s for which a gaze that nothing objects to may move nothing, before the rider is told why
CLOSED_FOR = 5.0  # s for which the gate must go on seeing closed eyes
GATHERING = 0.5  # of a target's level, from which a gaze may be on its way to being heard
_ECHO = 3.0  # s in which a gaze that was meant for the last screen may be heard on this one
_PROGRESS = Pose(0.1, 0.15)  # m or rad by which a vehicle must move to be stuck no longer; twitching does not count
_STUCK = Cause.NOT_MOVING, Cause.ORDERS_LOST
_HELP_PAGE = (0,)


class RiderMachine:
    """Holds the rider's state. `now` is the clock's time, and the menu's own timeouts count the EEG's."""

    screen: Screen

    def __init__(self, layout: Layout, core: SafetyCore, mode: Mode = Mode.HOLD) -> None:
        self.layout, self._core, self.alarms = layout, core, Alarms()
        self.mode, self.speed, self.is_reversing = mode, Speed.FULL, False
        self.has_menu, self.is_spelling = layout.menu is not None, layout.spells and not layout.modes
        self.epoch = 0  # counts armings, disarmings and faults
        self.path: tuple[int, ...] | None = None  # the slots that led to the open page; None if no page is open
        self.last: Choice | Reason | None = None  # the latest choice, or why it was refused
        self.said = (0, "")  # how many phrases have been chosen, and the latest
        self.is_acknowledged = False  # someone has answered an alarm since the last selection
        self.spent: int | None = None  # the target whose gaze has been answered, and has not ended
        self.destinations: tuple[str, ...] = ()
        self.passenger: Passenger | None = None  # during a journey
        self._lost: Reason | None = None  # why no journey can begin
        self._unfinished: Destination | None = None  # where a journey that was stopped can go on to
        self._may_go_on = False  # the gaze that stopped it has ended
        self._interrupted = Screen.DRIVE  # what the last disarming or fault ended
        self._held_back: Reason | None = None
        self._progress_from = Pose()
        self._t = self._active_at = self._gazed_at = self._looked_at = self._asking_since = 0.0
        self._closed_since: float | None = None
        self._echo: tuple[int | None, float] = (None, 0.0)  # a target to ignore, and until when
        self._machine = Machine(self, Screen, Screen.DISARMED, model_attribute="screen", auto_transitions=False)
        for trigger, sources, destination, condition in TRANSITIONS:
            self._machine.add_transition(f"_{trigger}", list(sources), destination, condition, after=self._entered)

    @property
    def was_resting(self) -> bool:
        return self._interrupted is Screen.REST

    @property
    def was_choosing(self) -> bool:
        return self._interrupted in (Screen.MENU, Screen.TRAVEL) and self.has_menu

    @property
    def must_settle(self) -> bool:
        """Whether a gaze that is under way may not be meant for an arrow."""
        return self._interrupted is not Screen.DRIVE or (self.layout.shares_menu and self.epoch > 0)

    @property
    def asks_in_vain(self) -> bool:
        return self._t - self._asking_since >= _IN_VAIN

    @property
    def use(self) -> Use:
        """What the controller should make of a gaze."""
        if self.screen is Screen.REST:
            return Use.RESTING
        if self.screen in (Screen.MENU, Screen.SETTLING, Screen.TRAVEL) or (self.screen in UNARMED and self.has_menu):
            return Use.CHOOSING
        return Use.SPELLING if self.is_spelling else Use.REVERSING if self.is_reversing else Use.DRIVING

    @property
    def page(self) -> dict[int, Entry]:
        """The open page's entry for each slot that has one."""
        return {} if self.path is None else {1: BACK} if self.confirms_on_menu else self._walk()[1]

    @property
    def confirms_on_menu(self) -> bool:
        """Whether the menu's target now calls for help."""
        return self.path == _HELP_PAGE and self.layout.confirms_on_menu

    def arm(self, now: float, *, by_helper: bool) -> Reason | None:
        """Arm, or return why not. A helper's arming also ends a rest and reversing."""
        if self.screen not in UNARMED:
            return None
        if refusal := self._core.arm(now, by_helper=by_helper):
            return refusal
        if by_helper:
            self.is_reversing = False
            self._interrupted = Screen.MENU if self.was_resting else self._interrupted
        self.epoch += self._fire("arm")
        return None

    def take_over(self, ended: "RiderMachine") -> None:
        """Keep what the rider had chosen in an earlier run."""
        self.mode, self.speed, self.is_spelling, self.said = ended.mode, ended.speed, ended.is_spelling, ended.said
        self._interrupted = ended._interrupted if ended.screen in UNARMED else ended.screen

    def follow(self, now: float) -> None:
        """Follow the supervisor into a fault or a disarming. A speller, where nothing moves, goes on by itself."""
        supervisor, before = self._core.supervisor, self.screen
        state = supervisor.state(now)
        if state is not ArmingState.ARMED:
            self._interrupted = self._interrupted if before in UNARMED else before
            self.epoch += self._fire("disarm" if state is ArmingState.DISARMED else "fault")
        if self.layout.has_rider:
            fault = supervisor.latched_fault or supervisor.fault
            is_stuck = fault and fault.cause in _STUCK  # that passes as soon as the orders stop, but is not mended
            self.alarms.note_arming(state, fault, now, can_recover=(self.has_menu or self.is_spelling) and not is_stuck)
        self.is_acknowledged &= self.alarms.sounding is None
        if state is ArmingState.CLEARED and self.is_spelling:
            self.arm(now, by_helper=False)
        elif state is ArmingState.CLEARED and isinstance(self.last, Reason):
            self.last = None

    def disarm(self) -> None:
        self._core.supervisor.disarm()
        self.epoch += 1  # even if it was never armed, so that an arming that is waiting is given up

    def acknowledge(self) -> None:
        if self.alarms.sounding:
            self.is_acknowledged, self._active_at = True, self._t
        self.alarms.acknowledge()

    def note_sent(self, motion: Motion, held_back: Reason | None) -> None:
        """Note what the vehicle is doing. A move that goes on with no gaze must not be taken for idling."""
        self._held_back = held_back
        if motion != STILL:
            self._active_at = self._asking_since = self._t
        pose = self._core.monitor.localizer.pose
        step = pose.seen_from(self._progress_from)
        if abs(step.place) > _PROGRESS.place.real or abs(step.heading) > _PROGRESS.heading:
            self._progress_from = pose
            if motion != STILL:
                self.alarms.end()

    def open_menu(self) -> None:
        self._fire("open")

    def note_places(self, destinations: tuple[str, ...], lost: Reason | None) -> None:
        """Take what can be travelled to. The entries never change under a rider who is among them."""
        self.destinations, self._lost = self.destinations if self.path else destinations, lost

    def stop_journey(self, why: Reason | None, *, may_go_on: bool = False) -> None:
        """Open the menu. With no reason, the chair has arrived. Any earlier offer to go on is withdrawn."""
        self._unfinished = None
        if passenger := self.passenger:
            self.open_menu()
            self.last, self._echo = why or passenger.destination, (passenger.gazed_at, self._t + _ECHO)
            self._unfinished = passenger.destination if may_go_on else None

    def hear(self, event: Event, now: float) -> None:
        self._t = event.t
        if isinstance(event, Reading):
            self._note_gaze(event)
            if self.passenger and (objection := self.passenger.objection(event)):
                self.stop_journey(objection, may_go_on=True)
            self._time_out(event)
        elif isinstance(event, StateChanged):
            if event.state is State.ASLEEP or event.reason == AWOKEN:  # by the wake pattern
                self._fire("rest" if event.state is State.ASLEEP else "wake")
        elif isinstance(event, Held):
            self._active_at = event.t
        elif isinstance(event, Commanded | Selected):
            self.spent, (echo, until) = event.target, self._echo
            if event.target != echo or event.t >= until:
                self._echo, self.is_acknowledged = (None, 0.0), False
                self._select(event, now)

    def choose(self, choice: Choice, now: float) -> None:
        """Apply a menu choice. The speller's Drive and Rest keys also call this."""
        kept = self._talk_path() if isinstance(choice, Phrase) else ()
        self.path, self.last = None if choice is Act.REST else kept, choice
        if isinstance(choice, Phrase):
            self.said = self.said[0] + 1, choice.text
        elif isinstance(choice, Destination):
            self.last, self._unfinished = self._lost, None
            if not self._lost and self._fire("travel"):
                self.passenger = Passenger(choice, self._t)
        elif isinstance(choice, Speed):
            self.speed = choice
        elif isinstance(choice, Mode):
            self.mode = choice
        elif choice is Act.REVERSE:
            self.is_reversing = not self.is_reversing
        elif choice is Act.HELP:
            self.alarms.call()
        elif choice is Act.GO_ON:
            self._echo = self.layout.slots[0], self._t + _ECHO  # arming makes the detector find it again
            self.last = self.arm(now, by_helper=False) or choice
        else:
            self.is_spelling = {Act.SPELL: True, Act.DRIVE: False}.get(choice, self.is_spelling)
            self._fire(choice)

    def _walk(self) -> tuple[list[Entry], dict[int, Entry]]:
        """The entries that the path goes through, and the page that it ends on."""
        entries, page = list[Entry](), deal(self._first_page(), len(self.layout.slots), None)
        for slot in self.path or ():
            entries.append(page.get(slot, Entry()))
            page = deal(entries[-1].page, len(self.layout.slots), slot)
        return entries, page

    def _talk_path(self) -> tuple[int, ...]:
        """The path as far as its last page that stays open."""
        depths = (depth for depth, entry in enumerate(self._walk()[0], start=1) if entry.stays_open)
        return (self.path or ())[: max(depths, default=0)]

    def _fire(self, trigger: str) -> bool:
        is_possible = any(name == trigger and self.screen in sources for name, sources, _, _ in TRANSITIONS)
        return is_possible and self._machine.dispatch(f"_{trigger}")

    def _entered(self) -> None:
        """Open or close the page to suit the new state. A call for help that is under way is never cut short."""
        is_open = self.screen is Screen.MENU or (self.screen in LOCKED and self.path is not None)
        self.path = (_HELP_PAGE if self.path == _HELP_PAGE else ()) if is_open else None
        self.last, self.is_acknowledged, self._active_at, self._gazed_at = None, False, self._t, self._t
        self.passenger, self._unfinished, self._may_go_on, self._looked_at = None, None, False, self._t

    def _first_page(self) -> Page:
        if self.screen is Screen.STOPPED and not self._core.supervisor.latched_fault:
            return HELP, GO_ON
        if self._unfinished:
            return going_on(self._unfinished) if self._may_go_on else (HELP,)
        return (HELP,) if self.screen in UNARMED else (HELP, WAKE) if self.screen is Screen.REST else first_page(self)

    def _select(self, event: Commanded | Selected, now: float) -> None:
        command = event.command if isinstance(event, Commanded) else self.layout.targets[event.target].command
        if self.passenger:
            self.stop_journey(Cause.RIDER_STOPPED(), may_go_on=True)
        elif self.screen is Screen.DRIVE and command != MENU:
            if command == SPELL and self.layout.spells:
                self.choose(Act.SPELL, now)
        elif command == STOP:
            self.path = None if self.path is None else ()
        elif event.target == self.layout.menu and self.confirms_on_menu:
            self.choose(Act.HELP, now)
        elif event.target == self.layout.menu:
            self._fire("open")
            self.path, self.last, self._interrupted, self._unfinished = (), None, Screen.MENU, None
        elif self.path is not None and (entry := self.page.get(slot := self.layout.slots.index(event.target))):
            self.path, self.last = (*self.path, slot), None
            if entry.choice:
                self.choose(entry.choice, now)
        else:
            return
        self._active_at = self._t

    def _note_gaze(self, reading: Reading) -> None:
        evidence, unfit = reading.evidence, reading.verdict.unfit
        is_away = reading.verdict.looking_away
        self.spent = self.spent if evidence.candidate == self.spent and not is_away else None
        if not is_away and (evidence.candidate is not None or max(evidence.levels, default=0.0) > GATHERING):
            self._gazed_at = reading.t
        if not is_away and (evidence.fresh or (evidence.candidate is None and self._gazed_at == reading.t)):
            self._looked_at = reading.t
        is_asking = evidence.fresh and not is_away and evidence.candidate in self.layout.steering
        is_meant = is_asking and not reading.verdict.against(evidence.candidate or 0)
        if not (is_meant and self.screen is Screen.DRIVE):
            self._asking_since = reading.t
        # A gate that turns away a gaze which nobody meant is doing its job, and strands nobody.
        refusal = Cause.GATE(objection=unfit) if unfit and is_asking else self._held_back if is_meant else None
        if self.screen is Screen.SETTLING and is_asking:
            self.alarms.note_refusal(Cause.GAZE_SPENT(before=""), reading.t)
        elif self.screen is Screen.DRIVE and refusal:
            self.alarms.note_refusal(refusal, reading.t)

    def _time_out(self, reading: Reading) -> None:
        look_away = LOOK_AWAY_CALLING if self.alarms.sounding == CALL else LOOK_AWAY
        if reading.t - self._gazed_at >= look_away:
            self._fire("settle")
        self._may_go_on |= reading.t >= max(self._looked_at + _GAZE_ENDED, self._echo[1])
        if self.passenger:
            self._active_at = reading.t
        quiet = reading.t - self._active_at
        if quiet > (LEFT_ALONE if self.layout.scanning else LEFT_TO_GO) and self._could_set_off():
            self.path, self._unfinished = (), None
        parks_after = {Screen.DRIVE: PARK_AFTER, Screen.SETTLING: PARK_AFTER + look_away}
        if self._has_closed_eyes(reading) and self.layout.can_wake:
            self._fire("rest")
        elif self.layout.shares_menu and quiet > parks_after.get(self.screen, math.inf):
            self._echo = reading.evidence.candidate, reading.t + _ECHO
            self._fire("open")
        elif quiet > LEFT_ALONE and (quiet > LEFT_TO_TALK or not self._talk_path()):
            self.path, self.is_acknowledged = () if self.path and self.screen is Screen.MENU else None, False
            self._active_at = reading.t
            if self.screen is Screen.MENU and self.path is None:
                self._fire("rest")

    def _could_set_off(self) -> bool:
        """Whether one more selection would."""
        is_offered = bool(self.destinations or self._unfinished)
        return is_offered and any(isinstance(entry.choice, Destination) for entry in self.page.values())

    def _has_closed_eyes(self, reading: Reading) -> bool:
        """True once for each closing, so that a gate that is mistaken cannot undo a waking.

        A journey that closed eyes have stopped is first given its time to go on.
        """
        if reading.verdict.unfit != EYES_CLOSED or self._unfinished:
            self._closed_since = None
        elif self._closed_since is None or (reading.evidence.fresh and self._closed_since < math.inf):
            self._closed_since = reading.t
        elif reading.t - self._closed_since >= CLOSED_FOR:
            self._closed_since = math.inf
            return True
        return False
