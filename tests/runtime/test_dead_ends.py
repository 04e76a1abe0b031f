"""What a frightened, pushed, blinking or blocked rider gets, from gazes to wheels."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise

import pytest
from gazes import BACK, FORWARD, HELP, LEFT, MENU, REST, REVERSE, RIGHT, SLOW, STREAM, TICK, TOP, WAKE, Run
from ride import BEAMS
from support import wait_until

from hbci import Commanded, Rejected, open_recording
from hbci.commands.menu.alarm import CALL
from hbci.commands.menu.states import Screen
from hbci.commands.navigation.planner import Planner
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.command import DIRECTIONS, STILL
from hbci.commands.types.events import Verdict
from hbci.commands.types.reasons import Cause
from hbci.runtime.log_writer import LogWriter, create_log_file
from hbci.ui.wording import Narrator, advice

CHAIR = (1.0, 0.65)


@pytest.mark.parametrize("gap", [0.25, 3, 15])
def test_a_call_for_help_that_is_repeated_calls_again_and_moves_nothing(gap):
    run = Run()
    for _ in range(3):
        assert (run.look(*HELP, gap=gap), run.view.alarm) == ([], CALL)
        run.loop.acknowledge()
        assert (run.wait(3), run.view.alarm) == ([], None)


def test_help_is_heard_at_rest_though_a_stray_glance_has_opened_the_first_page():
    run = Run()
    run.look(*REST, MENU)
    assert (run.look(*HELP), run.screen, run.view.alarm) == ([], Screen.REST, CALL)


def test_a_page_that_is_reloaded_with_the_menu_open_comes_back_to_the_menu():
    run = Run()
    run.look(MENU)
    run.each_tick = [lambda: run.loop.note_page(Cause.PAGE_HIDDEN())]
    assert (run.wait(1), run.screen) == ([], Screen.STOPPED)
    run.each_tick = [lambda: run.loop.note_page(None), run.loop.resume]
    assert (run.wait(5) + run.wait(2, TOP), run.screen) == ([], Screen.MENU)


@pytest.mark.parametrize("who", ["rider", "helper"])
def test_a_chair_that_was_pushed_while_stopped_does_not_turn_by_its_old_memory(who):
    run = Run(footprint=CHAIR, speed=0.5)
    run.ranges = [math.nan if abs(angle) > 2 else 7 for angle in BEAMS]
    run.wait(1)
    assert run.wait(4, FORWARD) and run.wait(4, LEFT)  # its tail swings over floor that it has seen
    run.drop_out()
    run.look(*WAKE) if who == "rider" else run.loop.arm()
    run.look(*BACK, gap=3)
    turned = sum(motion.angular for motion in run.wait(4, LEFT)) * TICK
    assert turned < 0.05 and Cause.UNSEEN_FLOOR().text in run.view.held_back.text


def test_a_blink_as_the_rider_goes_on_does_not_lose_their_choice():
    run = Run()
    run.look(*REVERSE)
    run.drop_out()
    run.look(MENU, TOP)
    report = run.loop.report

    def blink_at_once(events, **facts):
        blink = [replace(events[0], trouble="a blink")] if len(events) > 1 else []
        report([*events[:1], *blink, *events[1:]], **facts)

    run.loop.report = blink_at_once
    run.look(LEFT)
    assert (run.screen, run.view.screen.news) == (Screen.MENU, "You can go on.")


def test_a_refusal_to_go_on_says_why_and_leaves_nothing_behind():
    run = Run()
    run.look(*REVERSE)
    run.cable.plugged = False
    run.look(*WAKE)
    assert (run.screen, advice(run.loop.layout, run.view)) == (Screen.STOPPED, "Cannot go on: unplugged.")
    run.cable.plugged = True
    run.wait(1)
    run.loop.arm()
    run.wait(1)
    assert (run.screen, run.view.screen.is_reversing) == (Screen.MENU, False)


@pytest.mark.parametrize("mode", ["hold", "assisted"])
@pytest.mark.parametrize(("gaze", "axis"), [(FORWARD, "linear"), (LEFT, "angular")])
def test_slow_is_gentler_in_every_way(mode, gaze, axis):
    def top_and_ramp(*choices):
        run = Run(mode=mode, speed=0.3, turn_speed=0.6, footprint=CHAIR)
        run.look(*choices, *BACK, gap=2.5)
        speeds = [0, *(getattr(motion, axis) for motion in run.wait(4, gaze))]
        return max(speeds), max(after - before for before, after in pairwise(speeds))

    assert [3 * each for each in top_and_ramp(*SLOW)] == pytest.approx(top_and_ramp(), rel=0.15)


@pytest.fixture
def planning(monkeypatch):
    """A moving assisted run whose planner is in its own thread, and is now busy until the test ends."""
    run, busy, done, plan = Run(mode="assisted", footprint=CHAIR), threading.Event(), threading.Event(), Planner.plan
    assert run.wait(1, FORWARD)
    monkeypatch.setattr(Planner, "plan", lambda *given: (busy.set(), done.wait(60), plan(*given))[-1])
    with ThreadPoolExecutor(1) as run.loop._proposer.pilot._executor:
        assert run.wait(TICK, FORWARD) and busy.wait(60)
        yield run, done
        done.set()


def test_nothing_follows_a_stop_that_is_pressed_while_the_planner_works(planning):
    run, done = planning
    run.loop.trip()
    orders, pending = len(run.chair.orders), run.loop._proposer.pilot._pending
    run.wait(TICK, FORWARD)
    done.set()
    wait_until(pending.done)
    run.wait(1, FORWARD)
    assert {motion for _, motion in list(run.chair.orders)[orders:]} == {STILL}


def test_a_plan_lapses_if_the_planner_hangs(planning):
    run, _ = planning
    assert (len(run.wait(2, FORWARD)) * TICK, run.view.held_back) == (0.25, Cause.PROPOSAL_EXPIRED())


@pytest.mark.parametrize("stop", ["trip", "disarm", "halt", "shut_down", "stop target"])
def test_nothing_follows_a_stop_that_comes_during_the_last_checks(stop):
    run = Run()
    assert run.wait(1, FORWARD)
    permit = run.loop._core.permit
    gaze = partial(run.loop.report, [Commanded(0, 21, "stop", RIGHT)], epoch=1, arrived_at=run.now, problem="")
    stops = [getattr(run.loop, stop, gaze)]
    run.loop._core.permit = lambda *given: (stops and stops.pop()(), permit(*given))[-1]
    orders = len(run.chair.orders)
    run.wait(TICK, FORWARD)
    assert {motion for _, motion in list(run.chair.orders)[orders:]} == {STILL}


def test_a_silent_lidar_is_a_fault_with_its_alarm_and_the_rider_goes_on_once_it_is_back():
    run = Run(footprint=CHAIR)
    seen, run.ranges = run.ranges, None
    run.wait(35)
    assert (run.view.arming, run.view.fault.cause) == (ArmingState.WAITING, Cause.RANGE_SILENT)
    assert "range sensor" in run.view.alarm.notice
    run.ranges = seen
    assert (run.look(*WAKE, *BACK, gap=2.5), bool(run.look(FORWARD)), run.view.alarm) == ([], True, None)


def test_a_computer_that_slept_is_not_taken_for_a_silent_device():
    run = Run()
    run.cable.read = lambda: b""
    run.now += 4
    run.wait(TICK)
    assert run.view.fault == Cause.SUSPENDED(seconds=4 + TICK)


def test_a_rider_who_gets_nowhere_is_told_why_and_a_helper_is_called_if_it_lasts():
    run = Run()
    run.chair.clearance = 0.3
    run.wait(1)
    assert (run.wait(1, FORWARD), str(run.view.held_back)) == ([], "obstacle 0.30 m ahead")
    run.chair.clearance = 5
    assert (run.wait(19, FORWARD), run.view.alarm) == ([], None)
    assert str(run.view.held_back) == "obstacle 0.30 m ahead, when it stopped; look away, then back, to try again"
    run.chair.clearance = 0.3
    assert not run.wait(3) + run.wait(10, FORWARD)
    assert run.view.alarm.notice.startswith("The rider needs a helper: obstacle 0.30 m ahead")
    assert (bool(run.wait(0.25) + run.wait(1.5, LEFT)), run.view.alarm, run.view.held_back) == (True, None, None)


def test_a_jammed_chair_calls_a_helper_and_the_rider_may_still_try_again():
    run = Run()
    run.chair.stuck = True
    run.wait(1), run.wait(6, FORWARD), run.wait(5)
    assert (run.view.fault, "may be stuck" in run.view.alarm.notice) == (Cause.NOT_MOVING(), True)
    run.look(*WAKE)
    assert run.view.armed


def test_a_refusal_goes_once_the_rider_has_stopped_asking():
    run = Run()
    run.chair.clearance = 0.3
    run.wait(1), run.look(FORWARD), run.wait(3.75)
    assert run.view.held_back
    run.wait(1.25)
    assert run.view.held_back is None


def test_a_gaze_that_has_used_its_allowance_is_told_so_and_goes_on_if_it_proves_itself():
    run, update = Run(), Run.update
    run.update = lambda window: replace(update(run, window), span=math.inf)
    assert (bool(run.wait(10, FORWARD)), run.view.held_back) == (True, Cause.ALLOWANCE_USED())
    del run.update
    assert run.wait(1, FORWARD)


def test_a_refusal_to_arm_is_shown_only_while_its_cause_lasts():
    run = Run()
    run.cable.plugged = False
    run.wait(1)
    assert run.view.refusal is None
    run.loop.arm()
    run.wait(1)
    assert str(run.view.refusal) == "unplugged"
    run.cable.plugged = True
    run.wait(1)
    assert (run.view.refusal, advice(run.loop.layout, run.view)) == (None, "That has passed. To go on, look at Menu.")


def test_stopping_the_flicker_is_not_said_to_have_passed_and_a_new_cause_is_named():
    run = Run()
    run.loop.note_page(Cause.FLICKER_STOPPED())
    run.wait(TICK)
    run.each_tick = [lambda: run.loop.note_page(None)]
    run.wait(1)
    assert advice(run.loop.layout, run.view) == "To go on, look at Menu."
    run.has_eeg = False
    run.wait(2)
    assert advice(run.loop.layout, run.view) == "Now no EEG is arriving. Waiting for that to pass."


@pytest.mark.parametrize("reason", [Cause.HELPER_STEERING(), Cause.PICTURE_FROZEN(why="")], ids=str)
def test_a_command_that_is_not_obeyed_is_held_back_in_the_decisions_the_log_and_its_replay(reason, tmp_path, cli):
    run, (path, file) = Run(), create_log_file(tmp_path)
    if is_jog := reason.cause is Cause.HELPER_STEERING:
        run.loop.jog(DIRECTIONS["forward"], is_new=True)
    run.each_tick = [lambda: run.loop.jog(STILL, is_new=False) if is_jog else run.loop.note_page(None, reason)]
    assert not any(motion.angular for motion in run.wait(0.5) + run.wait(1, RIGHT))
    run.each_tick = [lambda: run.loop.note_page(None)]
    assert not any(motion.angular for motion in run.wait(2, RIGHT))  # the same gaze
    assert run.wait(0.5) + run.look(RIGHT)
    answers = [getattr(e, "reason", "obeyed") for e in run.events if isinstance(e, Commanded | Rejected)]
    assert answers == [reason.text, "obeyed"]

    narrator, log = Narrator(), LogWriter(file, STREAM, {"freqs": run.settings.freqs})
    told = "\n".join(line for tick in run.ticks for line in narrator.tell_tick(tick))
    for tick in run.ticks:
        log.observe(tick)
    log.close()
    notes = "\n".join(text for _, text in open_recording(path).notes)
    assert all(f"paused: {reason}" in text and "no longer" in text for text in (told, notes, cli("replay", path).out))
    assert (b'"by": "helper"' in path.read_bytes()) == is_jog


def test_help_is_heard_during_a_jog_and_ends_it():
    run = Run()
    run.loop.jog(DIRECTIONS["forward"], is_new=True)
    run.each_tick = [lambda: run.loop.jog(STILL, is_new=False)]
    assert run.wait(1) and run.look(MENU)[2:] == []
    assert (run.look(LEFT, TOP), run.view.alarm) == ([], CALL)


@pytest.mark.parametrize("interruption", ["halt", "frozen picture"])
def test_a_held_gaze_that_has_stopped_working_is_told_to_look_away_and_back(interruption):
    run = Run()
    assert run.wait(2, FORWARD)
    run.loop.halt() if interruption == "halt" else run.loop.note_page(None, Cause.PICTURE_FROZEN(why=""))
    run.wait(0.5, FORWARD)
    run.each_tick = [lambda: run.loop.note_page(None)]
    assert (run.wait(2, FORWARD), str(run.view.held_back)) == ([], "look away, then back, to try again")
    assert (run.wait(0.5), run.view.held_back, bool(run.look(FORWARD))) == ([], None, True)


def test_a_wrong_selection_among_repeated_calls_for_help_moves_nothing():
    run = Run()
    assert not run.look(*HELP, RIGHT, LEFT, TOP, gap=8)
    assert (run.wait(1.5), run.screen, run.wait(1), run.screen) == ([], Screen.SETTLING, [], Screen.DRIVE)


def test_with_a_shared_menu_a_helpers_arming_does_not_turn_a_call_for_help_into_steering():
    run = Run("forward,left,right", menu=True)
    run.loop.trip()
    run.wait(1)
    run.loop.arm()
    assert (run.wait(0.25) + run.look(RIGHT, LEFT, TOP), run.view.alarm) == ([], CALL)


def test_a_shared_menu_that_opens_under_a_refused_gaze_does_not_take_it_for_a_selection():
    run = Run("forward,left,right", menu=True)
    run.wait(2)
    run.verdict = Verdict.of_rider("drowsy")
    assert not run.wait(10, LEFT) + run.wait(0.5) + run.wait(3, FORWARD)
    assert (run.screen, run.view.alarm) == (Screen.MENU, None)


def test_a_fault_that_comes_back_after_its_alarm_was_answered_sounds_it_again():
    run = Run()
    for _ in range(2):
        run.cable.plugged = False
        run.wait(31)
        assert (bool(run.view.alarm), run.view.screen.news) == (True, "")
        run.loop.acknowledge()
        run.cable.plugged = True
        assert (run.wait(1), run.view.alarm, "is coming" in run.view.screen.news) == ([], None, True)
    run.loop.arm()
    assert (run.wait(1), run.view.screen.news) == ([], "")


def test_an_emergency_stop_is_not_hidden_by_an_earlier_fault():
    run = Run()
    run.drop_out()
    run.loop.trip()
    assert (run.wait(1), run.view.why_stopped) == ([], "emergency stop, after no EEG is arriving")


@pytest.mark.parametrize("keeps_text", [True, False])
def test_the_next_run_of_the_day_keeps_the_riders_speed_and_menu_and_is_disarmed(keeps_text):
    first, second = Run(), Run(arms=False)
    first.look(*SLOW)
    first.loop.speller.view = replace(first.loop.speller.view, text="hel")
    second.loop.take_over(first.loop, keeps_text=keeps_text)
    assert (second.wait(1, FORWARD), second.view.armed) == ([], False)
    second.loop.arm()
    second.wait(1)
    assert (second.screen, second.view.screen.speed, second.session.speller().text) == (
        Screen.MENU,
        "slow",
        "hel" * keeps_text,
    )
