"""The one place where anything is sent to a device."""

import math
import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hbci.commands.driving.jog import JOG_TOP, Jog
from hbci.commands.driving.policy import DrivePolicy
from hbci.commands.navigation.pilot import Pilot
from hbci.commands.navigation.planner import Intent, planner_within
from hbci.commands.safety.guard import Guard
from hbci.commands.safety.limits import DriveLimits, bounds_for
from hbci.commands.safety.supervisor import CONTROLLER_FAULT_AFTER, ArmingState, Supervisor
from hbci.commands.types.command import STILL, STOP, Motion
from hbci.commands.types.events import Commanded, Decision, Held
from hbci.commands.types.reading import Reading
from hbci.commands.types.status import DeviceStatus
from hbci.devices.adapter import Clock, DeviceError, DeviceRestartedError
from hbci.runtime.link import Link

_TICK = 0.02  # s
_MOST_AT_ONCE = 50  # messages, so that a flood cannot keep the driver from the device
SEND_EVERY = 0.05  # s; a quarter of the shortest device timeout


class _Message(NamedTuple):
    act: Callable[[float], None]
    is_heartbeat: bool = False  # it only says that someone is alive, so the device need not be served for it


@dataclass(frozen=True)
class LoopView:
    """The driver's state, safe to read from any thread."""

    epoch: int = 0  # counts armings and disarmings
    armed: bool = False
    fault: str = ""
    refusal: str = ""  # why the last request to arm failed
    held_back: str = ""  # why the device is kept still
    motion: Motion = STILL  # the last sent
    device: DeviceStatus = field(default_factory=DeviceStatus)
    intent: Intent | None = None  # what an assisted vehicle is about to do
    standing: ArmingState = ArmingState.DISARMED
    latched_fault: str = ""  # the fault that needs a helper, which may not be the first
    is_jogging: bool = False


class MotionLoop:
    """Runs the safety checks and the wire in a thread that does nothing else, so that no stall can delay a stop.

    Public methods only post a message; they are safe in any thread and in signal handlers.
    """

    def __init__(self, link: Link, limits: DriveLimits, clock: Clock = time.monotonic) -> None:
        self._link, self._clock = link, clock
        self._supervisor = Supervisor()
        self.limits, self._policy, self._guard = limits, DrivePolicy(limits), Guard(bounds_for(limits))
        self._pilot, self._jog = self._pilot_for(limits), Jog()
        self._inbox: queue.SimpleQueue[_Message] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="driver", daemon=True)
        self._closing = False
        self._sent, self._sent_at = STILL, -math.inf
        self._obstacle = ""
        self.crash: BaseException | None = None
        self.view = LoopView()

    def start(self) -> None:
        self._link.open()
        self.pump()  # so that the view knows the device from the start
        self._thread.start()

    def shut_down(self) -> None:
        self._closing = True
        self._post(lambda now: None)

    def close(self) -> None:
        self.shut_down()
        if self._thread.ident is None:
            self._link.close()
        else:
            self._thread.join(10)

    def arm(self) -> None:
        self._post(self._arm)

    def arm_once(self) -> None:
        """Arm, unless anything has armed or tripped the driver before: only a person may clear a fault."""
        self._post(lambda now: None if self.view.epoch else self._arm(now))

    def disarm(self) -> None:
        self._post(lambda now: self._supervisor.disarm())

    def trip(self, reason: str) -> None:
        self._post(lambda now: self._supervisor.trip(reason))

    def resume(self) -> None:
        """Arm again for the rider, if a fault's passing cause has cleared."""
        self._post(self._supervisor.resume)

    def halt(self) -> None:
        self._post(lambda now: self._halt())

    def jog(self, direction: Motion, *, is_new: bool) -> None:
        """A helper presses a button, or still holds it. The rider's commands are dropped meanwhile."""
        posted_at = self._clock()

        def take(now: float) -> None:
            if is_new:
                self._halt()
                self._jog.press(direction, posted_at)
            self._jog.repeat(now)
            if self._jog.is_on(now):
                self._guard.note_request(now)

        self._post(take)

    def use(self, limits: DriveLimits) -> None:
        """Stop, and drive the same vehicle within other limits from the next command on."""
        pilot = self._pilot_for(limits)

        def take(now: float) -> None:
            self.limits, self._policy, self._pilot = limits, DrivePolicy(limits), pilot
            self._guard.hold_to(bounds_for(limits))

        self._post(take)

    def note_page(self, problem: str, blindness: str = "") -> None:
        posted_at = self._clock()
        if not self._closing:
            self._post(lambda now: self._supervisor.note_page(posted_at, problem, blindness), is_heartbeat=not problem)

    def report(
        self, events: Sequence[Reading | Decision], *, epoch: int, arrived_at: float | None, problem: str
    ) -> None:
        """One turn of the control loop: when samples last came, what is wrong with them, and what they led to."""
        posted_at = self._clock()

        def take(now: float) -> None:
            self._supervisor.note_controller(posted_at)
            current = False
            if arrived_at is not None:
                self._supervisor.note_eeg(arrived_at, problem)
                current = epoch == self.view.epoch and now - arrived_at < CONTROLLER_FAULT_AFTER
            for event in events:
                self._hear(event, now, current=current)

        self._post(take, is_heartbeat=not (events or problem))

    @property
    def is_behind(self) -> bool:
        return not self._inbox.empty()

    def pump(self, wait: float = 0.0) -> None:
        """Take a message, and serve the device. Only the driver's thread, or a test that replaces it, calls this.

        Heartbeats are taken together, or on a slow computer they would queue up until they seemed to have stopped.
        """
        with suppress(queue.Empty):
            for taken in range(_MOST_AT_ONCE):
                message = self._inbox.get(timeout=0 if taken else wait)
                message.act(self._clock())
                if not message.is_heartbeat:
                    break
        try:
            self._serve(self._link.poll())
        except DeviceError as error:
            status = DeviceStatus(error=str(error), is_lost=not isinstance(error, DeviceRestartedError))
            self._serve(status)  # the link is now lost, so this sends nothing

    def _post(self, act: Callable[[float], None], *, is_heartbeat: bool = False) -> None:
        self._inbox.put(_Message(act, is_heartbeat))

    def _run(self) -> None:
        try:
            while not self._closing:
                self.pump(min(_TICK, max(0.0, self._sent_at + SEND_EVERY - self._clock())))
        except BaseException as error:
            self.crash = error
        finally:
            self._link.close()

    def _arm(self, now: float) -> None:
        if not self._supervisor.armed:
            self._guard.watch.forget()
        self.view = replace(self.view, refusal=self._supervisor.arm(now))

    def _hear(self, event: Reading | Decision, now: float, *, current: bool) -> None:
        if isinstance(event, Reading):
            self._supervisor.note_signal(now, event.trouble)
            self._policy.note_reading(event)
        elif isinstance(event, Commanded) and event.command == STOP:
            self._halt()
        elif not current or (isinstance(event, Commanded | Held) and self._supervisor.check(now)):
            self._halt()  # after a missed decision, a held gaze might prolong the wrong command
        elif not self._jog.is_on(now):
            self._policy.handle(event, now)  # which asks for nothing on a command that is not a direction
            self._guard.note_decision(event, now, proven=self._policy.evidence.proven)
            if self._pilot and isinstance(event, Commanded):
                self._pilot.take(self._policy.direction)

    def _halt(self) -> None:
        self._policy.halt()
        self._jog.halt()
        if self._pilot:
            self._pilot.take(STILL)

    def _pilot_for(self, limits: DriveLimits) -> Pilot | None:
        planner = planner_within(limits)
        return Pilot(planner, self._guard.watch) if planner else None

    def _serve(self, status: DeviceStatus) -> None:
        now = self._clock()
        self._supervisor.note_device(status)
        self._guard.note_device(status, now)
        held_back, view = self._supervisor.check(now), self.view
        pace = self._pace(held_back, now)
        is_due = now - self._sent_at >= SEND_EVERY
        has_news = status.scan is not view.device.scan or status.clearance != view.device.clearance
        if is_due or has_news or pace == STILL:  # in between, nothing could call for a stop
            motion = self._permitted(pace, now)
            if is_due or motion == STILL != self._sent:
                self._send(motion, now)
        armed, fault = self._supervisor.armed, self._supervisor.fault
        epoch = view.epoch + ((armed, fault) != (view.armed, view.fault))
        held_back = held_back or self._policy.objection or self._obstacle
        intent = self._pilot.intent if self._pilot and pace != STILL else None
        standing, latched_fault, is_jogging = (
            self._supervisor.standing(now),
            self._supervisor.latched_fault,
            self._jog.is_on(now),
        )
        self.view = LoopView(
            epoch,
            armed,
            fault,
            view.refusal,
            held_back,
            self._sent,
            status,
            intent,
            standing,
            latched_fault,
            is_jogging,
        )

    def _pace(self, held_back: str, now: float) -> Motion:
        if not self._supervisor.armed:
            self._halt()
        if held_back:
            self._policy.pause(now)
            return STILL
        return JOG_TOP if self._jog.is_on(now) else self._policy.pace(*self._guard.used(now), now)

    def _permitted(self, pace: Motion, now: float) -> Motion:
        if pace == STILL:
            return STILL
        is_jogging = self._jog.is_on(now)
        share = self._jog.direction if is_jogging else self._policy.direction
        wanted, refusal = Motion(share.linear * pace.linear, share.angular * pace.angular), ""
        if self._pilot and not is_jogging:
            wanted, refusal = self._pilot.steer(wanted, pace)
        motion = self._guard.permit(wanted, now)
        self._obstacle = refusal if wanted == STILL else self._guard.obstacle
        if self._obstacle:
            self._policy.block(now)
        return motion

    def _send(self, motion: Motion, now: float) -> None:
        self._sent, self._sent_at = motion, now
        self._guard.note_sent(motion, now)
        self._policy.note_sent(motion, now)
        self._link.send(motion)
