"""The one place where anything is sent to a device."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from hbci.commands.machine import Use
from hbci.commands.menu.entries import Speed
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.rider import RiderMachine
from hbci.commands.menu.scanner import Scanner
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import ScreenView, view_of
from hbci.commands.navigation.navigator import Navigator
from hbci.commands.navigation.planner import planner_within
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.safety.supervisor import CONTROLLER_FAULT_AFTER
from hbci.commands.types.command import STILL, STOP, Motion
from hbci.commands.types.events import Commanded, Event, Held, Reading
from hbci.commands.types.reasons import Cause, Reason
from hbci.commands.types.status import DeviceStatus
from hbci.devices.adapter import Clock, DeviceError, DeviceRestartedError
from hbci.runtime.link import Link
from hbci.runtime.proposer import Inline, Proposer
from hbci.runtime.tick import LoopView, RestStage
from hbci.runtime.travel import Travel
from hbci.speller.worker import SpellerWorker

_TICK = 0.02  # s
_MOST_AT_ONCE = 50  # messages, so that a flood cannot keep the loop from the device
SEND_EVERY = 0.05  # s; a quarter of the shortest device timeout
_NO_MENU = Layout(())


class _Message(NamedTuple):
    act: Callable[[float], object]
    is_heartbeat: bool  # it only says that someone is alive, so the device need not be served for it
    stops: bool


class MotionLoop:
    """Runs the rider's machine, the safety core and the wire in one thread that never plans, prints or waits.

    Public methods only post a message; they are safe in any thread and in signal handlers. `limits` are those to start
    with, and `offered` those of each mode that the rider may choose. `places` has a navigator and a journey's limits.
    """

    def __init__(
        self,
        link: Link,
        limits: DriveLimits,
        clock: Clock = time.monotonic,
        layout: Layout = _NO_MENU,
        offered: Collection[DriveLimits] = (),
        speller: SpellerWorker | None = None,
        places: tuple[Navigator, DriveLimits] | None = None,
    ) -> None:
        self._link, self._clock, self.layout, self.speller = link, clock, layout, speller
        self._core = SafetyCore(limits)
        self._rider = RiderMachine(layout, self._core, limits.mode)
        self._scanner = layout.scanning and Scanner(layout, layout.scanning)
        self.navigator = places and places[0]
        self._travel = places and Travel(*places, self._core, self._rider)
        speeds = list(Speed) if self._rider.has_menu else [Speed.FULL]
        self._offered = {
            (each.mode, speed): each.slowed(speed.share) for each in (*offered, limits) for speed in speeds
        }
        for each in self._offered.values():
            planner_within(each)  # now, since building one during a run would stall it
        self._executor: Executor = Inline()
        self._proposer = Proposer(limits, self._executor)
        self._inbox: queue.SimpleQueue[_Message] = queue.SimpleQueue()
        self._stops: deque[_Message] = deque()  # those in the inbox
        self._thread = threading.Thread(target=self._run, name="motion", daemon=True)
        self._closing = self._was_refused = False
        self._sent, self._sent_at, self._pattern_done = STILL, -math.inf, 0
        self._rest, self._rests = RestStage.DONE, 0
        self.crash: BaseException | None = None
        self.view = LoopView(screen=self._screen(), use=self._use())

    @property
    def limits(self) -> DriveLimits:
        return self._proposer.limits

    @property
    def is_behind(self) -> bool:
        return not self._inbox.empty()

    def start(self, *, patient: bool = False) -> None:
        """Open the device, and start this thread and the planner's. Until then, `pump` plans in its caller's."""
        self._link.open(patient=patient)
        self._executor = ThreadPoolExecutor(1, "planner")
        self._proposer = Proposer(self.limits, self._executor)
        if self.navigator:
            self.navigator.executor = self._executor
        self.pump()  # so that the view knows the device from the start
        self._thread.start()

    def take_over(self, ended: "MotionLoop", *, keeps_text: bool) -> None:
        """Go on from where the rider was in a loop that has ended, but disarmed. Call it before `start`."""
        self._rider.take_over(ended._rider)
        if self.speller and ended.speller and keeps_text:
            self.speller.take_over(ended.speller)

    def shut_down(self) -> None:
        self._closing = True
        self.halt()

    def close(self) -> None:
        self.shut_down()
        if self._thread.ident is None:
            self._link.close()
        else:
            self._thread.join(10)
        self._executor.shutdown(wait=False)

    def arm(self) -> None:
        self._post(self._arm)

    def arm_once(self) -> None:
        """Arm, unless anything has armed, disarmed or tripped it before: only a person may clear a fault."""
        self._post(lambda now: None if self._rider.epoch else self._arm(now))

    def require_rest(self) -> None:
        """Make the next arming wait, disarmed, until `end_rest`. A disarming, a stop or a failure gives it up."""
        self._post(lambda now: setattr(self, "_rest", RestStage.DUE))

    def end_rest(self) -> None:
        """Arm, if an arming is waiting for the rest. No later one will wait."""

        def take(now: float) -> None:
            if self._rest is RestStage.UNDER_WAY:
                self._rest = RestStage.DONE
                self._arm(now)

        self._post(take)

    def resume(self) -> None:
        """Arm with the rider's rights, which reach only a fault whose cause has passed."""
        self._post(lambda now: self._rider.arm(now, by_helper=False))

    def disarm(self) -> None:
        self._post_stop(self._rider.disarm)

    def trip(self, cause: Cause = Cause.EMERGENCY_STOP) -> None:
        self._post_stop(lambda: self._core.supervisor.trip(cause()))

    def halt(self) -> None:
        self._post(lambda now: self._proposer.halt(), stops=True)

    def acknowledge(self) -> None:
        self._post(lambda now: self._rider.acknowledge())

    def drive_in(self, mode: Mode) -> None:
        self._post(lambda now: setattr(self._rider, "mode", mode))

    def jog(self, direction: Motion, *, is_new: bool) -> None:
        """Note that a helper presses a button, or still holds it. The rider's commands are held back meanwhile."""
        posted_at = self._clock()

        def take(now: float) -> None:
            jog = self._proposer.jog
            if is_new:
                self._proposer.halt()
                jog.press(direction, posted_at)
            jog.repeat(now)
            if jog.is_on(now):
                self._core.guard.note_request(now)

        self._post(take)

    def note_page(self, problem: Reason | None, blindness: Reason | None = None) -> None:
        at = self._clock()
        if not self._closing:
            self._post(lambda now: self._core.supervisor.note_page(at, problem, blindness), is_heartbeat=not problem)

    def report(
        self, events: Sequence[Event], *, epoch: int, arrived_at: float | None, problem: str, pattern_done: int = 0
    ) -> None:
        """Take one tick of the session: when samples last came, what is wrong with them, and what they led to."""
        posted_at = self._clock()

        def take(now: float) -> None:
            self._core.supervisor.note_controller(posted_at)
            if arrived_at is not None:
                self._core.supervisor.note_eeg(arrived_at, problem)
            is_fresh = arrived_at is not None and now - arrived_at < CONTROLLER_FAULT_AFTER
            for event in filter(None, map(self._scanner.translate, events) if self._scanner else events):
                if not (problem and isinstance(event, Commanded)):  # on EEG that cannot be trusted, only the menu works
                    self._hear(event, now, is_current=is_fresh and epoch == self._rider.epoch)
            self._pattern_done = pattern_done

        self._post(take, is_heartbeat=not (events or problem), stops=any(map(_is_stop, events)))

    def pump(self, wait: float = 0.0) -> None:
        """Take a message, and serve the device. Only the loop's thread, or a run that replaces it, calls this.

        Heartbeats are taken together, or on a slow computer they would queue up until they seemed to have stopped.
        """
        with suppress(queue.Empty):
            for taken in range(_MOST_AT_ONCE):
                message = self._inbox.get(timeout=0 if taken else wait)
                message.act(self._clock())
                if message.stops:
                    self._stops.pop()
                if not message.is_heartbeat:
                    break
        try:
            self._serve(self._link.poll())
        except DeviceError as error:
            status = DeviceStatus(error=str(error), is_lost=not isinstance(error, DeviceRestartedError))
            self._serve(status)  # the link is now lost, so this sends nothing

    def _post(self, act: Callable[[float], object], *, is_heartbeat: bool = False, stops: bool = False) -> None:
        message = _Message(act, is_heartbeat, stops)
        if stops:
            self._stops.append(message)
        self._inbox.put(message)

    def _post_stop(self, stop: Callable[[], None]) -> None:
        def take(now: float) -> None:
            self._give_up_rest()
            stop()

        self._post(take, stops=True)

    def _give_up_rest(self) -> None:
        if self._rest is RestStage.UNDER_WAY:
            self._rest = RestStage.DUE

    def _run(self) -> None:
        try:
            while not self._closing:
                self.pump(min(_TICK, max(0.0, self._sent_at + SEND_EVERY - self._clock())))
        except BaseException as error:
            self.crash = error
        finally:
            self._link.close()

    def _arm(self, now: float) -> None:
        if self._rest is RestStage.DONE:
            self._was_refused = bool(self._rider.arm(now, by_helper=True))
        elif self._rest is RestStage.DUE:
            self._was_refused = bool(self._core.supervisor.refusal(now))
            if not self._was_refused:
                self._rest, self._rests = RestStage.UNDER_WAY, self._rests + 1
                self._core.supervisor.disarm()  # which ends any stop, so that a new one shows

    def _hear(self, event: Event, now: float, *, is_current: bool) -> None:
        proposer, before = self._proposer, self._rider.screen
        self._rider.hear(event, now)
        screen, asks = self._rider.screen, isinstance(event, Commanded | Held)
        if self.speller and before is Screen.SPELL and isinstance(event, Commanded):
            self.speller.choose(event.target)
        if (before is Screen.DRIVE and screen is not Screen.DRIVE) or _is_stop(event):
            proposer.halt()
        if isinstance(event, Reading):
            self._core.supervisor.note_signal(now, event.trouble)
            proposer.policy.note_reading(event)
            if self._travel and is_current and not event.trouble:
                self._travel.note_reading(now)
        elif proposer.jog.is_on(now) or screen is not Screen.DRIVE:
            return
        elif not is_current or (asks and self._core.check(now)):
            proposer.halt()  # after a missed decision, a held gaze might prolong the wrong command
        else:
            proposer.policy.handle(event, now)  # which asks for nothing on a command that is not a direction
            self._core.guard.note_decision(event, now, proven=proposer.policy.is_proven)
            if proposer.pilot and isinstance(event, Commanded):
                proposer.pilot.take(proposer.policy.direction, self._core.monitor.snapshot())

    def _serve(self, status: DeviceStatus) -> None:
        now, core, rider = self._clock(), self._core, self._rider
        core.note_device(status, now)
        is_jogging = self._proposer.jog.is_on(now)
        paused = core.check(now, for_helper=is_jogging)
        if is_jogging or self._closing:
            rider.stop_journey(Cause.HELPER_STEERING())
        self._follow_rider(now)
        self._watch_rest(now)
        proposer, pace = self._proposer, STILL
        if self._travel:
            self._travel.follow(paused, self.limits, now)
        travel = self._travel if self._travel and self._travel.is_under_way else None
        if paused:
            proposer.policy.pause(now)
        else:
            pace = proposer.policy.pace(*core.guard.used(now), now, core.monitor.gain)
        is_asked = not paused and bool(is_jogging or travel or pace != STILL)
        is_due = now - self._sent_at >= SEND_EVERY
        has_news = status.scan is not self.view.device.scan or status.clearance != self.view.device.clearance
        if is_due or has_news or not is_asked:  # in between, nothing could call for a stop
            motion = STILL
            if is_asked:
                proposal = travel.proposal(now) if travel else proposer.propose(pace, core.monitor.snapshot, now)
                motion, refusal = core.permit(proposal, now)
                proposer.note_answer(refusal, now)
            if self._stops:  # one has come during the checks, or waits behind other messages
                motion = STILL
            if is_due or (motion == STILL and self._sent != STILL):
                self._send(motion, now)
        held_back = paused or proposer.refusal(now, asks_in_vain=rider.asks_in_vain)
        rider.note_sent(self._sent, held_back)
        self._publish(status, held_back, now, shows_intent=is_asked)

    def _follow_rider(self, now: float) -> None:
        rider = self._rider
        rider.follow(now)
        if not self._core.supervisor.armed:
            self._proposer.halt()
        if self.speller and (choice := self.speller.follow(rider.screen)):
            rider.choose(choice, now)
        if (limits := self._offered[rider.mode, rider.speed]) != self.limits:
            self._proposer = Proposer(limits, self._executor)
            self._rider.stop_journey(Cause.HELPER_STEERING())
            self._core.hold_to(limits)

    def _watch_rest(self, now: float) -> None:
        """Give up the rest for whatever would have stopped a drive, such as a hidden page. Bad EEG only delays it."""
        failure = self._rest is RestStage.UNDER_WAY and self._core.supervisor.refusal(now)
        if failure and failure.cause is not Cause.SIGNAL:
            self._rest, self._was_refused = RestStage.DUE, True

    def _send(self, motion: Motion, now: float) -> None:
        self._sent, self._sent_at = motion, now
        self._core.note_sent(motion, now)
        self._proposer.policy.note_sent(motion, now)
        self._link.send(motion)

    def _screen(self) -> ScreenView:
        view = view_of(self._rider, self._pattern_done, all_lit=self._rest is RestStage.UNDER_WAY)
        return self._scanner.show(view, len(self.speller.view.groups) if self.speller else 0) if self._scanner else view

    def _use(self) -> Use:
        return Use.CHOOSING if self._scanner and self._rider.use is not Use.RESTING else self._rider.use

    def _publish(self, status: DeviceStatus, held_back: Reason | None, now: float, *, shows_intent: bool) -> None:
        supervisor, rider, pilot = self._core.supervisor, self._rider, self._proposer.pilot
        waiting_for = supervisor.refusal(now)
        self._was_refused &= waiting_for is not None
        self.view = LoopView(
            epoch=rider.epoch,
            arming=supervisor.state(now),
            fault=supervisor.fault,
            latched_fault=supervisor.latched_fault,
            waiting_for=waiting_for,
            refusal=waiting_for if self._was_refused else None,
            held_back=held_back,
            override=Cause.HELPER_STEERING() if self._proposer.jog.is_on(now) else supervisor.blindness,
            motion=self._sent,
            device=status,
            intent=pilot.intent if pilot and shows_intent else None,
            screen=self._screen(),
            use=self._use(),
            alarm=rider.alarms.sounding,
            rest=self._rest,
            rests=self._rests,
            whereabouts=self.navigator.whereabouts if self.navigator else None,
            sighting=self._core.monitor.localizer.sighting,
        )


def _is_stop(event: Event) -> bool:
    return isinstance(event, Commanded) and event.command == STOP
