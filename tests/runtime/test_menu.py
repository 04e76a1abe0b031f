"""The menu, from gazes to wheels and text."""

import threading

import pytest
from gazes import BACK, FORWARD, HELP, LEFT, MENU, REST, REVERSE, RIGHT, SLOW, STEPS, TICK, TOP, WAKE, Run
from hypothesis import given, settings
from hypothesis import strategies as st
from support import wait_until

import hbci
from hbci.commands.menu.alarm import CALL
from hbci.commands.menu.states import Screen
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.events import Verdict
from hbci.commands.types.reasons import Cause
from hbci.speller import keys
from hbci.speller.keys import Key, Kind


def test_the_menu_stops_even_a_step_at_once():
    run = Run(mode="step")
    assert run.wait(0.5, FORWARD)
    run.wait(0.25, MENU)
    assert (run.wait(3), run.screen) == ([], Screen.MENU)


def test_reverse_speed_and_mode_reach_the_wheels():
    run = Run(speed=0.3, acceleration=1.5)
    assert not run.look(*REVERSE, *SLOW, RIGHT) + run.wait(3)
    assert min(motion.linear for motion in run.wait(2, FORWARD)) == pytest.approx(-0.05)
    run.wait(1)
    assert not run.look(*REVERSE, *STEPS, RIGHT) + run.wait(3)
    assert run.view.screen.setup == "Steps, slow speed"
    assert sum(motion.linear for motion in run.look(FORWARD) + run.wait(8)) * TICK == pytest.approx(0.3, abs=0.03)


def test_a_rider_who_stares_on_after_the_menu_closes_by_mistake_is_not_moved():
    run = Run()
    run.look(MENU)
    assert not run.wait(0.5, RIGHT) + run.wait(1.5) + run.wait(10, FORWARD)
    assert (run.wait(2.5), bool(run.look(LEFT))) == ([], True)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 3), max_size=25))
def test_no_run_of_selections_moves_anything_once_the_menu_is_open(targets):
    run = Run()
    assert not run.look(MENU, *targets)


def test_the_way_to_help_works_from_the_first_page_too():
    run = Run()
    assert (run.look(MENU, *HELP), run.view.alarm) == ([], CALL)


def test_arming_under_a_rider_who_is_calling_for_help_moves_nothing():
    run = Run()
    run.loop.trip()
    run.wait(0.5)
    run.look(MENU, LEFT)
    run.loop.arm()
    assert (run.wait(0.25) + run.wait(5, TOP), run.screen, run.view.alarm) == ([], Screen.MENU, CALL)


@pytest.mark.parametrize("wake", ["menu,left,forward", "menu,menu,left"])
def test_no_wake_pattern_swallows_a_call_for_help(wake):
    run = Run(wake=wake)
    run.look(*REST)
    assert (run.look(*HELP), run.view.alarm) == ([], CALL)


def test_a_shared_menu_waits_for_a_move_to_end():
    run = Run("forward,left,stop,right", menu=True, mode="latched", latch_limit=15)
    assert len(run.look(FORWARD) + run.wait(20)) * TICK == pytest.approx(15, abs=0.5)


def test_a_fault_that_comes_and_goes_still_sounds_the_alarm():
    run = Run()
    for plugged, seconds in ((False, 20), (True, 1), (False, 20)):
        run.cable.plugged = plugged
        run.wait(seconds)
    assert "needs a helper" in run.view.alarm.notice


def test_resting_and_waking_move_nothing_and_the_machine_sleeps():
    run = Run()
    assert not run.look(*REST, FORWARD, LEFT, RIGHT)
    assert (run.screen, run.session.controller.state) == (Screen.REST, hbci.State.ASLEEP)
    assert not run.look(*WAKE)
    assert (run.screen, run.session.controller.state) == (Screen.MENU, hbci.State.IDLE)


@pytest.mark.parametrize(("verdict", "is_heard"), [(Verdict.of_rider("drowsy"), True), (Verdict("not looking"), False)])
def test_a_drowsy_rider_cannot_drive_but_can_call_for_help(verdict, is_heard):
    run = Run()
    run.verdict = verdict
    assert not run.look(FORWARD, *HELP)
    assert (run.view.alarm == CALL) == is_heard


def test_help_lasts_through_anything_but_an_acknowledgement():
    run = Run()
    run.look(*HELP, *HELP[1:], MENU)
    run.loop.disarm()
    run.loop.arm()
    run.wait(40)
    assert run.view.alarm == CALL
    run.loop.acknowledge()
    run.wait(0.25)
    assert run.view.alarm is None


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
        run.look(*WAKE)
        assert run.view.arming is ArmingState.WAITING
        run.cable.plugged = True
    run.wait(62)
    assert not run.look(FORWARD, LEFT, RIGHT, FORWARD)
    assert (run.view.arming, run.view.alarm) == (ArmingState.CLEARED, None)
    assert not run.look(*WAKE)
    assert (run.look(*BACK) + run.wait(3), bool(run.look(FORWARD))) == ([], True)


@pytest.mark.parametrize("after_dropout", [False, True])
@pytest.mark.parametrize("cause", ["emergency stop", "device error", "disarming"])
def test_other_stops_need_a_helper_even_on_top_of_a_passing_fault(cause, after_dropout):
    run = Run()
    if after_dropout:
        run.drop_out()
    run.chair.failing = cause == "device error"
    {"emergency stop": run.loop.trip, "disarming": run.loop.disarm}.get(cause, lambda: None)()
    run.wait(1)
    run.chair.failing = False
    run.wait(5)
    assert not run.look(*WAKE, MENU, MENU, FORWARD)
    run.loop.resume()
    run.wait(25)
    assert (run.view.armed, bool(run.view.alarm)) == (False, cause != "disarming")
    run.look(*HELP)
    assert run.view.alarm == CALL


def test_with_no_menu_a_fault_stays_latched_and_sounds_the_alarm():
    run = Run("forward,left,right")
    run.drop_out()
    assert not run.look(RIGHT, FORWARD, LEFT, RIGHT, LEFT, FORWARD)
    assert "no EEG" in run.view.alarm.notice


def test_a_speller_resumes_by_itself_but_not_after_an_emergency_stop():
    run = Run("a,b,c", drives=False)
    run.drop_out()
    run.press(Key(Kind.LETTER, "q"))
    assert (run.paper.text, run.view.alarm) == ("q", None)
    run.loop.trip()
    run.wait(10)
    assert not run.view.armed


def test_spelling_cannot_trigger_the_wake_pattern_which_still_ends_a_rest():
    run = Run("a,b,c", drives=False, wake="a,b,a")
    run.look(0, 1, 0, 1, 0, 1, 0)
    assert (run.screen, run.session.speller().selections) == (Screen.SPELL, 7)
    run.loop.speller.choose(None)
    run.wait(0.25)
    run.press(keys.REST)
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
    for key in (Key(Kind.LETTER, "q"), keys.DRIVE):
        run.press(key)
    run.wait(2.5)
    assert (run.look(LEFT)[0].angular > 0, run.session.speller().groups, run.paper.text) == (True, (), "q")


def test_eeg_that_cannot_be_trusted_types_nothing():
    run = Run("a,b,c", drives=False)
    run.loop.report([hbci.Commanded(4, 12, "a", 0)], epoch=run.view.epoch, arrived_at=run.now, problem="stale")
    run.wait(1)
    assert run.session.speller().selections == 0


def test_the_menu_backs_out_of_a_wrong_group():
    run = Run("a,b,c,menu", drives=False)
    first = run.session.speller().groups
    run.look(0)
    assert run.session.speller().groups != first
    run.look(*BACK)
    assert (run.session.speller().groups, run.paper.text) == (first, "")


def test_a_slow_language_model_delays_no_stop_and_choices_aimed_at_old_keys_are_dropped():
    run, thinking, done = Run("a,b,c", drives=False), threading.Event(), threading.Event()
    choose = run.loop.speller._speller.choose
    run.loop.speller._speller.choose = lambda index: (thinking.set(), done.wait(60), choose(index))[-1]
    run.loop.speller.start()
    run.look(0, 1)
    assert thinking.wait(60)
    run.loop.trip()
    run.wait(0.25)
    assert (run.view.fault, run.loop.speller.view.selections) == (Cause.EMERGENCY_STOP(), 0)
    done.set()
    wait_until(lambda: not run.loop.speller.is_behind)
    run.loop.speller.close()
    assert run.loop.speller.view.selections == 1
