"""From gazes to wheels and text, through a live run's parts on an injected clock. The test plays the detector."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ride import Cable
from support import wait_until

import hbci
from hbci.commands.menu.alarm import CALL
from hbci.commands.menu.rider import Screen
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.command import STILL
from hbci.commands.types.reading import PASS, Evidence, Verdict
from hbci.core.channels import Stream
from hbci.core.config import RunConfig
from hbci.core.options import build
from hbci.devices.line import LineSpeller, LineVehicle
from hbci.devices.paired import Paired
from hbci.inputs.source import Chunk
from hbci.runtime.assembly import assemble
from hbci.runtime.session import Session
from hbci.sim.line_device import LineDevice
from hbci.speller.keys import DRIVE, REST, Key, Kind

FORWARD, LEFT, RIGHT, MENU = range(4)
WAKE, HELP = (MENU, FORWARD, LEFT), (MENU, LEFT, FORWARD)
STREAM, TICK = Stream(128.0, ("O1", "O2")), 0.125


class Run:
    finished = False

    def __init__(self, commands="forward,left,right,menu", *, drives=True, **more):
        values = {"freqs": [12, 14, 8.5, 13][: commands.count(",") + 1], "commands": commands, "language": "off"} | more
        self.now, self.gaze, self.verdict, self.has_eeg = 0.0, None, PASS, True
        self.chair, self.paper, self._noise = LineDevice("wheelchair"), LineDevice("speller"), np.random.default_rng(0)
        self.cable, paper = (Cable(device, self.clock) for device in (self.chair, self.paper))
        self._typist = LineSpeller("speller", paper, self.clock)
        adapter = Paired(LineVehicle("wheelchair", self.cable, self.clock), self._typist) if drives else self._typist
        adapter.open()
        runtime = assemble(adapter, RunConfig.of(values), self.clock)
        self.loop, self.menu, self.speller_worker = runtime.loop, runtime.menu, runtime.speller_worker
        controller = hbci.Controller(build(hbci.Settings, values), fs=STREAM.fs, channels=STREAM.channels)
        controller._detector, controller._gate = self, type("Gate", (), {"update": lambda *_: self.verdict})()
        self.session = Session(self, STREAM, controller, self.loop, self.menu, self.clock)
        self.wait(3)
        self.loop.arm()
        self.wait(0.5)
        assert self.loop.view.armed

    def clock(self):
        return self.now

    def read(self):
        return Chunk(self._noise.uniform(-9, 9, (2, round(TICK * STREAM.fs) * self.has_eeg)))

    def update(self, window):
        gaze = self.gaze if self.gaze is not None and self.menu.view.faces[self.gaze].lit else None
        return Evidence((0,) * 4, gaze, gaze is not None, 0.1)

    def forget(self, t):
        pass

    def wait(self, seconds, gaze=None):
        """Gives the motions that the chair made."""
        self.gaze, motions = gaze, []
        for _ in range(round(seconds / TICK)):
            self.session.tick()
            while self.speller_worker and self.speller_worker.is_behind and not self.speller_worker._thread.ident:
                self.speller_worker.pump()
            self.loop.pump()
            while self.loop.is_behind:
                self.loop.pump()
            self.loop._link.reconnect()
            motions.append(self.chair.motion(self.now))
            self.now += TICK
        return [motion for motion in motions if motion != STILL]

    def look(self, *targets):
        return [motion for target in targets for motion in self.wait(0.75, target) + self.wait(0.25)]

    def press(self, key):
        for _ in range(20):
            groups = self.menu.speller().groups
            slot = next(slot for slot, group in enumerate(groups) if key in group)
            assert not self.look(self.menu.layout.slots[slot])
            if len(groups[slot]) == 1:
                return

    def drop_out(self):
        self.has_eeg = False
        self.wait(1.5)
        self.has_eeg = True
        assert self.loop.view.fault == "no EEG is arriving"
        self.wait(7)

    @property
    def screen(self):
        return self.menu.view.screen


def test_the_menu_stops_even_a_step_at_once():
    run = Run(mode="step")
    assert run.wait(0.5, FORWARD)
    run.wait(0.25, MENU)
    assert (run.wait(3), run.screen) == ([], Screen.MENU)


def test_reverse_speed_and_mode_reach_the_wheels():
    run = Run(speed=0.3, acceleration=1.5)
    assert not run.look(MENU, RIGHT, LEFT, RIGHT, FORWARD, LEFT, MENU) + run.wait(3)
    assert min(motion.linear for motion in run.wait(2, FORWARD)) == pytest.approx(-0.05)
    run.wait(1)
    assert not run.look(MENU, RIGHT, LEFT, RIGHT, RIGHT, FORWARD, MENU) + run.wait(3)
    assert run.menu.view.setup == "Steps, slow speed"
    assert sum(motion.linear for motion in run.look(FORWARD) + run.wait(6)) * TICK == pytest.approx(0.3, abs=0.03)


def test_a_rider_who_stares_on_after_the_menu_closes_by_mistake_is_not_moved():
    run = Run()
    run.look(MENU)
    assert not run.wait(0.5, MENU) + run.wait(1.5) + run.wait(10, FORWARD)
    assert (run.wait(2.5), bool(run.look(LEFT))) == ([], True)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 3), max_size=25))
def test_no_run_of_selections_moves_anything_once_the_menu_is_open(targets):
    run = Run()
    assert not run.look(MENU, *targets)


def test_the_way_to_help_works_from_the_first_page_too():
    run = Run()
    assert (run.look(MENU, *HELP), run.menu.alarm) == ([], CALL)


def test_arming_under_a_rider_who_is_calling_for_help_moves_nothing():
    run = Run()
    run.loop.trip("emergency stop")
    run.wait(0.5)
    run.look(MENU, LEFT)
    run.loop.arm()
    assert (run.wait(0.25) + run.wait(5, FORWARD), run.screen) == ([], Screen.MENU)


@pytest.mark.parametrize("wake", ["menu,left,forward", "menu,menu,left"])
def test_no_wake_pattern_swallows_a_call_for_help(wake):
    run = Run(wake=wake)
    run.look(MENU, FORWARD, LEFT, MENU, MENU)
    assert (run.look(*HELP), run.menu.alarm) == ([], CALL)


def test_a_shared_menu_waits_for_a_move_to_end():
    run = Run("forward,left,stop,right", menu=True, mode="latched", latch_limit=15)
    assert len(run.look(FORWARD) + run.wait(20)) * TICK == pytest.approx(15, abs=0.5)


def test_a_fault_that_comes_and_goes_still_sounds_the_alarm():
    run = Run()
    for plugged, seconds in ((False, 20), (True, 1), (False, 20)):
        run.cable.plugged = plugged
        run.wait(seconds)
    assert "needs a helper" in run.menu.alarm.notice


def test_resting_and_waking_move_nothing_and_the_machine_sleeps():
    run = Run()
    assert not run.look(MENU, FORWARD, LEFT, FORWARD, LEFT, RIGHT)
    assert (run.screen, run.session.controller.state) == (Screen.REST, hbci.State.ASLEEP)
    assert not run.look(*WAKE)
    assert (run.screen, run.session.controller.state) == (Screen.MENU, hbci.State.IDLE)


@pytest.mark.parametrize(("verdict", "is_heard"), [(Verdict.of_rider("drowsy"), True), (Verdict("not looking"), False)])
def test_a_drowsy_rider_cannot_drive_but_can_call_for_help(verdict, is_heard):
    run = Run()
    run.verdict = verdict
    assert not run.look(FORWARD, *HELP)
    assert (run.menu.alarm == CALL) == is_heard


def test_help_lasts_through_anything_but_an_acknowledgement():
    run = Run()
    run.look(*HELP, *HELP[1:], MENU)
    run.loop.disarm()
    run.loop.arm()
    run.wait(40)
    assert run.menu.alarm == CALL
    run.menu.acknowledge()
    run.wait(0.25)
    assert run.menu.alarm is None


@pytest.mark.parametrize("cause", ["dropout", "stall", "cable"])
def test_the_rider_goes_on_after_a_passing_fault_and_only_by_the_sequence(cause):
    run = Run()
    if cause == "dropout":
        run.drop_out()
    elif cause == "stall":
        run.now += 0.8
        run.loop.pump()
    else:
        run.cable.plugged = False
        run.wait(1)
        run.look(*WAKE, MENU, MENU)
        assert run.loop.view.standing is ArmingState.WAITING
        run.cable.plugged = True
    run.wait(8)
    assert not run.look(FORWARD, LEFT, RIGHT, FORWARD)
    assert (run.loop.view.standing, run.menu.alarm) == (ArmingState.CLEARED, None)
    assert not run.look(*WAKE)
    assert (run.look(MENU) + run.wait(3), bool(run.look(FORWARD))) == ([], True)


@pytest.mark.parametrize("after_dropout", [False, True])
@pytest.mark.parametrize("cause", ["emergency stop", "device error", "disarming"])
def test_other_stops_need_a_helper_even_on_top_of_a_passing_fault(cause, after_dropout):
    run = Run()
    if after_dropout:
        run.drop_out()
    run.chair.failing = cause == "device error"
    {"emergency stop": lambda: run.loop.trip(cause), "disarming": run.loop.disarm}.get(cause, lambda: None)()
    run.wait(1)
    run.chair.failing = False
    run.wait(5)
    assert not run.look(*WAKE, MENU, MENU, FORWARD)
    run.loop.resume()
    run.wait(25)
    assert (run.loop.view.armed, bool(run.menu.alarm)) == (False, cause != "disarming")
    run.look(*HELP)
    assert run.menu.alarm == CALL


def test_with_no_menu_a_fault_stays_latched_and_sounds_the_alarm():
    run = Run("forward,left,right")
    run.drop_out()
    assert not run.look(RIGHT, FORWARD, LEFT, RIGHT, LEFT, FORWARD)
    assert "no EEG" in run.menu.alarm.notice


def test_a_speller_resumes_by_itself_but_not_after_an_emergency_stop():
    run = Run("a,b,c", drives=False)
    run.drop_out()
    run.press(Key(Kind.LETTER, "q"))
    assert (run.paper.text, run.menu.alarm) == ("q", None)
    run.loop.trip("emergency stop")
    run.wait(10)
    assert not run.loop.view.armed


def test_spelling_cannot_trigger_the_wake_pattern_which_still_ends_a_rest():
    run = Run("a,b,c", drives=False, wake="a,b,a")
    run.look(0, 1, 0, 1, 0, 1, 0)
    assert (run.screen, run.menu.speller().selections) == (Screen.SPELL, 7)
    run.speller_worker.restart()
    run.wait(0.25)
    run.press(REST)
    run.drop_out()
    assert (run.screen, run.session.controller.state) == (Screen.REST, hbci.State.ASLEEP)
    run.look(0, 1, 0)
    assert run.screen is Screen.SPELL


def test_the_wake_pattern_works_beside_a_menu():
    run = Run(wake="left,right,left")
    run.look(LEFT, RIGHT, LEFT)
    assert (run.screen, run.look(LEFT, RIGHT, LEFT), run.screen) == (Screen.REST, [], Screen.MENU)


def test_the_spell_target_opens_the_speller_and_the_vehicle_waits():
    run = Run("forward,left,right,spell")
    assert (bool(run.look(FORWARD)), run.wait(1)[2:], run.look(3)) == (True, [], [])
    for key in (Key(Kind.LETTER, "q"), DRIVE):
        run.press(key)
    run.wait(2.5)
    assert (run.look(LEFT)[0].angular > 0, run.menu.speller().groups, run.paper.text) == (True, (), "q")


def test_the_menu_backs_out_of_a_wrong_group():
    run = Run("a,b,c,menu", drives=False)
    first = run.menu.speller().groups
    run.look(0)
    assert run.menu.speller().groups != first
    run.look(MENU, MENU)
    assert (run.menu.speller().groups, run.paper.text) == (first, "")


def test_a_slow_language_model_delays_no_stop_and_choices_aimed_at_old_keys_are_dropped():
    run, thinking, done = Run("a,b,c", drives=False), threading.Event(), threading.Event()
    choose = run.speller_worker._speller.choose
    run.speller_worker._speller.choose = lambda index: (thinking.set(), done.wait(60), choose(index))[-1]
    run.speller_worker.start()
    run.look(0, 1)
    assert thinking.wait(60)
    run.loop.trip("emergency stop")
    run.wait(0.25)
    assert (run.loop.view.fault, run.speller_worker.view.selections) == ("emergency stop", 0)
    done.set()
    wait_until(lambda: not run.speller_worker.is_behind)
    run.speller_worker.close()
    assert run.speller_worker.view.selections == 1
