"""A live run: reads the source, feeds the controller, and reports to the driver."""

import queue
import time
from collections.abc import Callable

from hbci.commands.menu.layout import Layout
from hbci.commands.types.command import STOP
from hbci.commands.types.events import Commanded, Event
from hbci.commands.types.reading import Reading
from hbci.control.controller import Controller
from hbci.core.channels import Stream
from hbci.core.controls import Arm, Control, Disarm
from hbci.core.errors import HbciError
from hbci.devices.adapter import Clock
from hbci.inputs.live.stream_check import StreamCheck
from hbci.inputs.source import Source
from hbci.runtime.menu_controller import MenuController
from hbci.runtime.motion_loop import LoopView, MotionLoop
from hbci.runtime.tick import Tick

ARM_TIMEOUT = 20.0
_TICK = 0.02

Observer = Callable[[Tick], None]  # must not block


class Session:
    """Takes an open source and a started driver. The driver decides what is armed; the controller follows."""

    def __init__(
        self,
        source: Source,
        stream: Stream,
        controller: Controller,
        loop: MotionLoop,
        menu: MenuController | None = None,
        clock: Clock = time.monotonic,
    ) -> None:
        self.stream = stream
        self.controller = controller
        self.loop = loop
        self.stream_check = StreamCheck(stream.fs)
        self.observers: list[Observer] = []
        self.reading: Reading | None = None
        self.menu = menu or MenuController(Layout(controller.settings.targets), loop, {})
        self._source, self._clock = source, clock
        self._epoch = loop.view.epoch
        self._ending = False
        self._requests: queue.SimpleQueue[Control] = queue.SimpleQueue()

    def request(self, control: Control) -> None:
        """Safe in any thread."""
        self._requests.put(control)

    def end(self) -> None:
        """Stop the device at once and make `run` return. Safe in any thread and in signal handlers."""
        self._ending = True
        self.loop.shut_down()

    def run(self, *, arm: bool = False, duration: float | None = None, patient: bool = False) -> None:
        """`patient` lets arming wait for as long as a person needs to open the page."""
        started = self._clock()
        while not (self._ending or self._source.finished):
            elapsed = self._clock() - started
            if duration is not None and elapsed >= duration:
                return
            arm = arm and self._epoch == 0
            if arm and not patient and elapsed > ARM_TIMEOUT:
                raise HbciError(f"could not arm in {ARM_TIMEOUT:g} s: {self.loop.view.refusal}")
            self.tick()
            if arm:
                self.loop.arm_once()
            time.sleep(_TICK)

    def tick(self) -> None:
        if self.loop.crash:
            raise self.loop.crash
        menu, view = self.menu, self.loop.view
        controls = self._follow(view) + menu.controls(view, self._clock())
        controls += [self._requests.get() for _ in range(self._requests.qsize())]
        events: list[Event] = [event for control in controls for event in self.controller.obey(control)]
        chunk = self._source.read()
        now = self._clock()
        self.stream_check.note(chunk, now)
        events += self.controller.feed(chunk.samples)
        self.reading = next((event for event in reversed(events) if isinstance(event, Reading)), self.reading)
        frozen = self.reading.trouble if self.reading and self.reading.frozen else ""
        problem = frozen or self.stream_check.problem
        passed = menu.pass_on(events, trusted=not problem, pattern_done=self.controller.pattern_done)
        self.loop.report(passed, epoch=self._epoch, arrived_at=self.stream_check.arrived_at, problem=problem)
        t = max(0, self.stream_check.received - 1) / self.stream.fs
        view = self.loop.view
        is_sound = view.armed and view.epoch == self._epoch and not problem
        commands = [event for event in passed if isinstance(event, Commanded) and (is_sound or event.command == STOP)]
        tick = Tick(t, controls, chunk, events, view, menu.speller(), menu.view, menu.alarm, commands)
        for observer in self.observers:
            observer(tick)

    def _follow(self, view: LoopView) -> list[Control]:
        if view.epoch == self._epoch:
            return []
        self._epoch = view.epoch
        if view.fault:
            return [Disarm(view.fault, is_fault=True)]
        # Disarming first clears the evidence, even if the driver was disarmed too briefly to be seen here.
        return [Disarm("disarmed"), *[Arm()] * view.armed]
