"""Carries out what the rider chooses, and keeps from the driver every gaze that was not meant for the wheels."""

import queue
from collections.abc import Mapping, Sequence
from dataclasses import replace

from hbci.commands.machine import Use
from hbci.commands.menu.alarm import Alarm, Alarms
from hbci.commands.menu.entries import Act, Choice, Speed
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.rider import RiderMachine, Screen
from hbci.commands.menu.view import view_of
from hbci.commands.navigation.planner import planner_within
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL, STOP
from hbci.commands.types.events import Commanded, Event, Held
from hbci.core.controls import Control
from hbci.runtime.motion_loop import LoopView, MotionLoop
from hbci.speller.keys import DRIVE
from hbci.speller.worker import SpellerView, SpellerWorker


class MenuController:
    """Runs in the session's thread. Other threads may read `view`, `alarm` and `speller`, and call `acknowledge`."""

    def __init__(
        self,
        layout: Layout,
        loop: MotionLoop,
        limits: Mapping[Mode, DriveLimits],
        speller_worker: SpellerWorker | None = None,
    ) -> None:
        self.layout, self._loop, self._speller = layout, loop, speller_worker
        self._dialog, self._alarms = RiderMachine(layout, loop.limits.mode), Alarms()
        speeds = [Speed.FULL] if layout.menu is None else list(Speed)
        self._limits = {(mode, speed): _slowed(each, speed) for mode, each in limits.items() for speed in speeds}
        self._acknowledged: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._told: tuple[Use, int] = (Use.DRIVING, 0)
        self.view = view_of(self._dialog, 0)
        self.alarm: Alarm | None = None

    def speller(self) -> SpellerView:
        """With groups only while they are shown, and a prior for each target."""
        if not self._speller:
            return SpellerView()
        view, count = self._speller.view, len(self.layout.targets)
        if not any(face.slot is not None for face in self.view.faces):
            return SpellerView(view.text, (), (1 / count,) * count, view.selections)
        shares = dict(zip(self.layout.slots, view.prior, strict=True))
        return replace(view, prior=tuple(shares.get(index, 0.0) for index in range(count)))

    def acknowledge(self) -> None:
        self._acknowledged.put(None)

    def drive_in(self, mode: Mode) -> None:
        self._dialog.mode = mode
        self._loop.use(self._limits[mode, self._dialog.speed])

    def controls(self, loop: LoopView, now: float) -> list[Control]:
        """At the start of a turn: follow the driver and the speller, and say what the controller must be told."""
        dialog = self._dialog
        dialog.note_standing(loop.standing)
        if loop.motion != STILL:
            dialog.note_motion()
        if dialog.resumes_by_itself():
            self._loop.resume()
        while self._speller and not self._speller.exits.empty():
            key = self._speller.exits.get()
            if dialog.screen is Screen.SPELL:
                dialog.choose(Act.DRIVE if key == DRIVE else Act.REST)
        while not self._acknowledged.empty():
            self._acknowledged.get()
            self._alarms.acknowledge()
        if self.layout.has_rider:
            can_recover = self.layout.menu is not None or dialog.is_spelling
            self._alarms.note_standing(loop.standing, loop.latched_fault or loop.fault, now, can_recover=can_recover)
        # Arming wakes the state machine, so a rest is told again after it.
        told, self._told = self._told, (dialog.use, loop.epoch * dialog.is_resting)
        return [] if told == self._told else [dialog.use]

    def pass_on(self, events: Sequence[Event], *, trusted: bool, pattern_done: int) -> list[Event]:
        """Those that the driver should hear. On EEG that is not `trusted`, only the menu works."""
        dialog, passed = self._dialog, []
        for event in events:
            before, is_stop = dialog.screen, isinstance(event, Commanded) and event.command == STOP
            if before is Screen.DRIVE or is_stop or not isinstance(event, Commanded | Held):
                passed.append(event)
            if isinstance(event, Commanded) and not trusted:
                continue
            self._carry_out(dialog.hear(event))
            if before is Screen.DRIVE is not dialog.screen:
                self._loop.halt()
                passed = [event for event in passed if not isinstance(event, Commanded | Held)]
            if self._speller and before is Screen.SPELL:
                if is_stop or dialog.screen is not Screen.SPELL:
                    self._speller.restart()
                elif isinstance(event, Commanded):
                    self._speller.choose(self.layout.slots.index(event.target))
        self.view, self.alarm = view_of(dialog, pattern_done), self._alarms.sounding
        return passed

    def _carry_out(self, choice: Choice | None) -> None:
        if choice is Act.HELP:
            self._alarms.call()
        elif choice is Act.WAKE:
            self._loop.resume()  # which does nothing unless a fault has cleared
        elif isinstance(choice, Speed | Mode):
            self.drive_in(self._dialog.mode)


def _slowed(limits: DriveLimits, speed: Speed) -> DriveLimits:
    slowed = replace(limits, speed=limits.speed * speed.share)
    planner_within(slowed)  # now, since building one during a run would stall it
    return slowed
