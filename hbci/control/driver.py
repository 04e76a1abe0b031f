"""The one place where anything is sent to a device."""

import math
import queue
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from hbci.commands.command import DIRECTIONS, SPELL, STILL, STOP, Motion, Target
from hbci.commands.drive import DrivePolicy
from hbci.commands.events import Commanded, Decision, Held
from hbci.commands.keys import DRIVE, Group
from hbci.commands.reading import Reading
from hbci.commands.speller import Edit, Speller
from hbci.commands.supervisor import CONTROLLER_FAULT_AFTER, DeviceStatus, Supervisor
from hbci.control.controller import Event
from hbci.devices.adapter import Adapter, Clock, DeviceError, Typist, Vehicle
from hbci.errors import unknown
from hbci.settings import DriveSettings

_TICK = 0.01
_SEND_EVERY = 0.05
_RECONNECT_EVERY = 1.0


@dataclass(frozen=True)
class DriverView:
    """The driver's state, safe to read from any thread."""

    epoch: int = 0  # counts armings and disarmings
    armed: bool = False
    fault: str = ""
    refusal: str = ""  # why the last request to arm failed
    held_back: str = ""  # why the device is kept still
    motion: Motion = STILL
    device: DeviceStatus = field(default_factory=DeviceStatus)
    text: str = ""
    groups: tuple[Group, ...] = ()  # empty unless spelling
    prior: tuple[float, ...] = ()
    selections: int = 0


class Driver:
    """Runs the supervisor and the adapter in their own thread, so that no stall elsewhere can delay a stop.

    Public methods only post a message; they are safe in any thread and in signal handlers.
    """

    def __init__(
        self,
        adapter: Adapter,
        targets: Sequence[Target],
        drive: DriveSettings,
        clock: Clock = time.monotonic,
        speller: Speller | None = None,
    ) -> None:
        self._adapter = adapter
        self._vehicle = adapter if isinstance(adapter, Vehicle) else None
        self._typist = adapter if isinstance(adapter, Typist) else None
        self._choices = [index for index, target in enumerate(targets) if target.command != STOP]
        for target in targets if self._vehicle else ():
            if target.command not in (*DIRECTIONS, STOP, SPELL):
                raise unknown("vehicle command (--commands)", target.command, (*DIRECTIONS, STOP, SPELL))
        self._speller, self._spelling, self._selections = speller, not self._vehicle, 0
        self._policy = DrivePolicy(drive.limits(targets))
        self._supervisor = Supervisor(stop_distance=drive.stop_distance, needs_range=drive.require_range)
        self._clock = clock
        self._inbox: queue.SimpleQueue[Callable[[float], None]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="driver", daemon=True)
        self._closing = False
        self._link_error = ""
        self._sent, self._sent_at = STILL, -math.inf
        self._blocked = ""
        self.crash: BaseException | None = None
        self.view = DriverView()

    def start(self) -> None:
        self._adapter.open()
        self._thread.start()

    def shut_down(self) -> None:
        self._closing = True
        self._inbox.put(lambda now: None)

    def close(self) -> None:
        self.shut_down()
        if self._thread.ident is None:
            self._adapter.close()
        else:
            self._thread.join(10)

    def arm(self) -> None:
        self._inbox.put(self._arm)

    def arm_once(self) -> None:
        """Arm, unless anything has armed or tripped the driver before: only a person may clear a fault."""
        self._inbox.put(lambda now: None if self.view.epoch else self._arm(now))

    def disarm(self) -> None:
        self._inbox.put(lambda now: self._supervisor.disarm())

    def trip(self, reason: str) -> None:
        self._inbox.put(lambda now: self._supervisor.trip(reason))

    def note_page(self, problem: str) -> None:
        posted_at = self._clock()
        if not self._closing:
            self._inbox.put(lambda now: self._supervisor.note_page(posted_at, problem))

    def report(self, events: Sequence[Event], *, epoch: int, arrived_at: float | None, problem: str) -> None:
        """One turn of the control loop: when samples last came, what is wrong with them, and what they led to."""
        posted_at = self._clock()

        def take(now: float) -> None:
            self._supervisor.note_controller(posted_at)
            if arrived_at is not None:
                self._supervisor.note_eeg(arrived_at, problem)
            current = epoch == self.view.epoch and now - (arrived_at or now) < CONTROLLER_FAULT_AFTER
            for event in events:
                if isinstance(event, Reading):
                    self._supervisor.note_signal(now, event.trouble)
                elif isinstance(event, Commanded) and event.command == STOP:
                    self._stop_now()
                elif current and not (isinstance(event, Commanded | Held) and self._supervisor.check(now)):
                    self._act(event, now)
                else:
                    self._policy.halt()  # after a missed decision, a held gaze might prolong the wrong command

        self._inbox.put(take)

    def pump(self, wait: float = 0.0) -> None:
        """Take one message, and serve the device. Only the driver's thread, or a test that replaces it, calls this."""
        try:
            self._inbox.get(timeout=wait)(self._clock())
        except queue.Empty:
            pass
        except DeviceError as error:
            self._lose_link(error)
        self._tick()

    def _run(self) -> None:
        try:
            while not self._closing:
                self.pump(_TICK)
        except BaseException as error:
            self.crash = error
        finally:
            self._adapter.close()

    def _tick(self) -> None:
        status = DeviceStatus(error=self._link_error)
        try:
            if self._link_error:
                self._reconnect()
            else:
                status = self._adapter.poll()
        except DeviceError as error:
            status = self._lose_link(error)
        now = self._clock()
        self._supervisor.note_device(status)
        held_back = self._supervisor.check(now)
        motion = self._permitted_motion(held_back, now)
        try:
            self._send(motion, now)
        except DeviceError as error:
            status, motion = self._lose_link(error), STILL
        self._publish(status, motion, held_back or self._blocked)

    def _permitted_motion(self, held_back: str, now: float) -> Motion:
        if not self._supervisor.armed:
            self._policy.halt()
        elif held_back:
            self._policy.pause(now)
        motion = self._policy.motion(now)
        if motion != STILL:
            self._blocked = self._supervisor.obstacle(motion, now)
            if self._blocked:
                self._policy.halt()
                return STILL
        return motion

    def _send(self, motion: Motion, now: float) -> None:
        stopping = motion == STILL and self._sent != STILL
        if self._link_error or (not stopping and now - self._sent_at < _SEND_EVERY):
            return
        self._sent, self._sent_at = motion, now
        if self._vehicle and motion != STILL:
            self._vehicle.move(motion)
        else:
            self._adapter.stop()

    def _arm(self, now: float) -> None:
        self.view = replace(self.view, refusal=self._supervisor.arm(now))

    def _stop_now(self) -> None:
        self._policy.halt()
        self._sent_at = -math.inf
        if self._speller:
            self._speller.restart()

    def _act(self, decision: Decision, now: float) -> None:
        if self._speller and self._spelling:
            if isinstance(decision, Commanded):
                self._spell(self._speller, self._choices.index(decision.target))
            return
        self._policy.handle(decision, now)  # which halts on any command that is not a direction
        self._spelling = isinstance(decision, Commanded) and decision.command == SPELL and self._speller is not None

    def _spell(self, speller: Speller, choice: int) -> None:
        result, self._selections = speller.choose(choice), self._selections + 1
        self._spelling = result != DRIVE
        if self._typist and isinstance(result, Edit):
            self._typist.edit(result)

    def _lose_link(self, error: DeviceError) -> DeviceStatus:
        if self._supervisor.armed:
            self._supervisor.trip(str(error))
        self._link_error, self._sent_at = str(error), self._clock()
        self._adapter.close()
        return DeviceStatus(error=self._link_error)

    def _reconnect(self) -> None:
        if self._clock() - self._sent_at > _RECONNECT_EVERY:
            self._adapter.open()
            self._link_error = ""

    def _publish(self, status: DeviceStatus, motion: Motion, held_back: str) -> None:
        view, armed, fault = self.view, self._supervisor.armed, self._supervisor.fault
        epoch = view.epoch + ((armed, fault) != (view.armed, view.fault))
        view = DriverView(epoch, armed, fault, view.refusal, held_back, motion, status, selections=self._selections)
        if speller := self._speller:
            view = replace(
                view, text=speller.text, groups=speller.groups if self._spelling else (), prior=speller.prior
            )
        self.view = view
