"""A live run: reads the source, feeds the controller, and reports to the motion loop."""

import queue
import re
import time
from collections.abc import Callable
from itertools import takewhile

from hbci.commands.machine import Use
from hbci.commands.menu.states import Screen
from hbci.commands.types.command import MENU, SPELL, STOP
from hbci.commands.types.events import Commanded, Event, Reading
from hbci.commands.types.reasons import Cause
from hbci.control.controller import Controller
from hbci.core.channels import Stream
from hbci.core.controls import Arm, Control, Disarm, HoldBack
from hbci.core.errors import HbciError
from hbci.devices.adapter import Clock
from hbci.inputs.live.stream_check import StreamCheck
from hbci.inputs.source import Source
from hbci.runtime.motion_loop import MotionLoop
from hbci.runtime.tick import LoopView, Tick
from hbci.speller.worker import SpellerView

ARM_TIMEOUT = 20.0
_TICK = 0.02

Observer = Callable[[Tick], None]  # must not block


class Session:
    """Takes an open source and a started loop. The controller follows the loop's view, and decides no mode itself."""

    def __init__(
        self, source: Source, stream: Stream, controller: Controller, loop: MotionLoop, clock: Clock = time.monotonic
    ) -> None:
        self.stream = stream
        self.controller = controller
        self.loop = loop
        self.stream_check = StreamCheck(stream.fs)
        self.observers: list[Observer] = []
        self.reading: Reading | None = None
        self._source, self._clock = source, clock
        self._followed, self._pause = LoopView(epoch=loop.view.epoch), ""
        self._ending = False
        self._requests: queue.SimpleQueue[Control] = queue.SimpleQueue()

    def request(self, control: Control) -> None:
        """Have a control applied at the next tick. Safe in any thread."""
        self._requests.put(control)

    def end(self) -> None:
        """Stop the device at once and make `run` return. Safe in any thread and in signal handlers."""
        self._ending = True
        self.loop.shut_down()

    def run(self, *, arm: bool = False, duration: float | None = None, patient: bool = False) -> None:
        """Run until the end. `patient` lets arming wait for as long as a person needs to open the page."""
        started = self._clock()
        while not (self._ending or self._source.finished):
            elapsed = self._clock() - started
            if duration is not None and elapsed >= duration:
                return
            arm = arm and self._followed.epoch == 0
            if arm and not patient and elapsed > ARM_TIMEOUT:
                raise HbciError(f"could not arm in {ARM_TIMEOUT:g} s: {self.loop.view.waiting_for}")
            self.tick()
            if arm:
                self.loop.arm_once()
            time.sleep(_TICK)

    def tick(self) -> None:
        if self.loop.crash:
            raise self.loop.crash
        view = self.loop.view
        controls = self._follow(view)
        controls += [self._requests.get() for _ in range(self._requests.qsize())]
        events: list[Event] = [event for control in controls for event in self.controller.obey(control)]
        chunk = self._source.read()
        now = self._clock()
        self.stream_check.note(chunk, now)
        events += self.controller.feed(chunk.samples)
        self.reading = next((event for event in reversed(events) if isinstance(event, Reading)), self.reading)
        frozen = self.reading.trouble if self.reading and self.reading.frozen else ""
        problem = frozen or self.stream_check.problem
        arrived_at, done = self.stream_check.arrived_at, self.controller.pattern_done
        self.loop.report(events, epoch=view.epoch, arrived_at=arrived_at, problem=problem, pattern_done=done)
        t = max(0, self.stream_check.received - 1) / self.stream.fs
        commands = self._acted_on(events, is_live=view.screen.screen is Screen.DRIVE and not problem)
        tick = Tick(t, controls, chunk, events, view, self.speller(), commands, self._new_pause(view))
        for observer in self.observers:
            observer(tick)

    def speller(self) -> SpellerView:
        return self.loop.speller.shown_on(self.loop.view.screen) if self.loop.speller else SpellerView()

    def _follow(self, view: LoopView) -> list[Control]:
        """The controls that bring the controller into line with the loop."""
        before, self._followed, controls = self._followed, view, list[Control]()
        if view.epoch != before.epoch:
            # Disarming first clears the evidence, even if the loop was disarmed too briefly to be seen here.
            controls += [Disarm(str(view.fault or Cause.DISARMED()), bool(view.fault)), *[Arm()] * view.armed]
        if view.use is not before.use or (controls and view.use is Use.RESTING):  # arming wakes the controller
            controls.append(view.use)
        if view.override != before.override:
            controls.append(HoldBack(str(view.override or "")))
        return controls

    def _acted_on(self, events: list[Event], *, is_live: bool) -> list[Commanded]:
        """Stop, and any command from before the rider left the arrows."""
        commands, exits = [e for e in events if isinstance(e, Commanded)], (MENU, SPELL) * self.loop.layout.spells
        is_live = is_live and self.loop.view.epoch == self._followed.epoch
        live = list(takewhile(lambda command: is_live and command.command not in exits, commands))
        return [command for command in commands if command in live or command.command == STOP]

    def _new_pause(self, view: LoopView) -> str | None:
        """The reason for a pause, if it has changed by more than its figures."""
        before, self._pause = self._pause, str(view.held_back or "") if view.armed else ""
        has_changed = re.sub(r"\d", "", before) != re.sub(r"\d", "", self._pause)
        return self._pause if has_changed and view.armed else None
