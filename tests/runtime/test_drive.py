"""The motion loop with its safety core, at the wheels of an emulated chair, on an injected clock."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from ride import BEAMS, Bench

from hbci import Commanded, HbciError, Held, Reading, Rejected, Released, Settings, State, StateChanged
from hbci.commands.geometry.footprint import Footprint
from hbci.commands.machine import Use
from hbci.commands.menu.layout import Layout
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL, Edit, Motion, Proposal
from hbci.commands.types.events import PASS, Evidence, Verdict
from hbci.commands.types.reasons import Cause
from hbci.commands.types.scan import Scan
from hbci.core.settings import DriveSettings
from hbci.runtime.motion_loop import MotionLoop

FORWARD, LEFT, STOP, SPELL = (
    Commanded(0, 13, name, index) for index, name in enumerate(["forward", "left", "stop", "spell"])
)
SETTINGS = Settings(freqs=[13, 17, 21], commands=["forward", "left", "stop"], wake="left,forward,left")
MODES = [Mode.HOLD, Mode.STEP, Mode.LATCHED]  # those that need no lidar
HOLD, STEP, LATCHED = map(DriveLimits, MODES)
ASSISTED = DriveLimits(Mode.ASSISTED, footprint=Footprint(1.0, 0.65))
PER_SECOND = 16  # ticks, each exact in binary
each_mode = pytest.mark.parametrize("limits", [HOLD, STEP, LATCHED], ids=MODES)


def seen(trouble="", verdict=PASS, candidate=0):
    return Reading(0, Evidence((0, 0, 0), candidate), verdict, trouble)


def turn(bench, *events, **changes):
    facts = {"epoch": bench.loop.view.epoch, "arrived_at": bench.now, "problem": ""} | changes
    bench.loop.report(events, **facts)
    bench.serve(3)
    return bench.motion


def held_back(bench):
    return str(bench.loop.view.held_back or "")


def fault(bench):
    return str(bench.loop.view.fault or "")


def armed(limits=HOLD, *offered):
    bench = Bench(limits, 1 / PER_SECOND, offered)
    turn(bench)
    bench.loop.arm()
    turn(bench)
    assert bench.loop.view.armed
    return bench


def trace(limits, events, seconds=14):
    """(linear, angular) at each tick, given an event for some of them."""
    bench = armed(limits)
    motions = [turn(bench, *[events[tick]] if tick in events else []) for tick in range(PER_SECOND * seconds)]
    return np.array([(motion.linear, motion.angular) for motion in motions])


def holding(until, renewed):
    return {0: FORWARD} | {tick: Held(0, renewed) for tick in range(4, until, 4)}


def moving_ticks(limits, events):
    return np.flatnonzero(trace(limits, events).any(axis=1)).tolist()


def test_hold_moves_while_the_gaze_lasts_and_stops_at_once():
    speed = trace(HOLD, holding(160, renewed=True) | {160: Released(0)})[:, 0]
    assert speed[:160].all()
    assert not speed[160:].any()
    assert (speed.max(), np.diff(speed).max() * PER_SECOND) == pytest.approx((0.15, 0.4))


def test_hold_lapses_when_evidence_just_stops_coming():
    assert moving_ticks(HOLD, holding(17, renewed=True))[-1] == 16 + int(0.7 * PER_SECOND)


@pytest.mark.parametrize(
    ("command", "moved"), [("forward", (0.3, 0)), ("back", (-0.15, 0)), ("right", (0, -math.radians(30)))]
)
def test_step_is_one_bounded_move_however_long_the_gaze(command, moved):
    events = holding(200, renewed=True) | {0: Commanded(0, 13, command), 8: Released(0)}
    assert trace(STEP, events).sum(axis=0) / PER_SECOND == pytest.approx(moved, abs=0.012)


@pytest.mark.parametrize("degrees", [10, 90])
def test_a_step_turns_as_far_as_it_was_set_to(degrees):
    turned = trace(replace(STEP, step_angle=math.radians(degrees)), {0: LEFT})[:, 1].sum() / PER_SECOND
    assert math.degrees(turned) == pytest.approx(degrees, abs=2)


def test_latched_runs_until_stop_sleep_or_its_limit():
    others = {8: Released(0), 12: StateChanged(0, State.IDLE, ""), 16: Rejected(0, 17, "left", "a blink")}
    assert moving_ticks(LATCHED, {0: FORWARD} | others) == list(range(160))
    for end in (STOP, StateChanged(0, State.ASLEEP, ""), SPELL):
        assert moving_ticks(LATCHED, {0: FORWARD, 48: end}) == list(range(48))


def test_latched_is_refused_without_a_stop_target():
    with pytest.raises(HbciError, match="needs a stop target"):
        DriveSettings(mode="latched").limits(Settings(freqs=[13, 17]).targets)


@pytest.mark.parametrize("limits", [STEP, LATCHED], ids=["step", "latched"])
def test_a_move_resumes_after_brief_pauses_but_not_after_a_long_one(limits):
    blinks = {0: FORWARD, 4: seen("blink"), 37: seen(), 40: seen("blink"), 44: seen()}
    assert moving_ticks(limits, blinks)[:8] == [0, 1, 2, 3, 37, 38, 39, 44]
    assert moving_ticks(limits, {0: FORWARD, 4: seen("flat"), 38: seen()}) == [0, 1, 2, 3]


def test_a_hold_resumes_after_any_pause_but_only_on_fresh_evidence():
    assert moving_ticks(HOLD, {0: FORWARD, 2: seen("blink"), 4: seen()}) == [0, 1]
    assert moving_ticks(HOLD, {0: FORWARD, 2: seen("flat"), 60: seen(), 62: Held(0, False)})[:3] == [0, 1, 62]


@pytest.mark.parametrize("limits", [STEP, LATCHED], ids=["step", "latched"])
def test_only_a_doubt_about_the_rider_ends_a_move_that_has_outlived_its_gaze(limits):
    events = {
        0: FORWARD,
        2: seen(verdict=Verdict("not looking")),
        6: seen(verdict=Verdict.of_rider("drowsy")),
        8: seen(),
    }
    assert moving_ticks(limits, events) == list(range(6))


def test_the_rider_is_told_why_the_gate_is_holding_them_back():
    bench, reasons = armed(), []
    turn(bench, LEFT)
    for verdict, candidate in ((Verdict("drowsy"), 1), (Verdict("drowsy"), None), (Verdict("no", frozenset({1})), 1)):
        turn(bench, seen(verdict=verdict, candidate=candidate))
        reasons.append(held_back(bench))
    assert reasons == ["drowsy", "", ""]


@each_mode
def test_after_an_obstacle_only_a_new_command_moves_the_vehicle(limits):
    bench = armed(limits)
    bench.chair.clearance = 3.0
    assert [turn(bench, *events) != STILL for events in ((), (), [FORWARD])] == [False, False, True]
    for clearance in (0.4, 0.4, 0.4, 3.0, 3.0, 3.0):
        bench.chair.clearance = clearance
        turn(bench, Held(0, True))
    assert (bench.motion, held_back(bench)) == (STILL, "obstacle 0.40 m ahead")
    assert (turn(bench, FORWARD) != STILL, held_back(bench)) == (True, "")


@pytest.mark.parametrize("lateness", [{"epoch": 0}, {"arrived_at": None}, {"arrived_at": -0.375}], ids=str)
def test_a_late_decision_stops_the_vehicle_and_a_held_gaze_does_not_restart_it(lateness):
    bench = armed()
    bench.now = 0.0625
    assert turn(bench, FORWARD) == STILL  # no time has passed since the last order
    assert turn(bench, Released(0), LEFT, **lateness) == turn(bench, Held(0, True)) == STILL
    assert turn(bench, LEFT, arrived_at=bench.now - 0.49) != STILL


def test_a_command_made_during_a_pause_is_not_carried_out_after_it():
    assert moving_ticks(STEP, {0: seen("blink"), 1: FORWARD, 2: seen()}) == []


def test_orders_go_twenty_times_a_second_and_a_stop_goes_at_once():
    bench = armed()
    bench.tick, before = 1 / 128, len(bench.chair.orders)
    turn(bench, FORWARD)
    for _ in range(66):
        turn(bench, Held(0, True))
    assert len(bench.chair.orders) - before == 10
    assert bench.loop.view.motion.linear == pytest.approx(bench.motion.linear, abs=0.001) != 0
    assert turn(bench, STOP) == STILL == bench.loop.view.motion
    turn(bench)
    assert len(bench.chair.orders) - before == 11


def test_heartbeats_that_queue_up_behind_a_slow_step_are_no_stall():
    bench = armed()
    for _ in range(60):  # three come for each time that the device is served
        for _ in range(3):
            bench.loop.report([], epoch=1, arrived_at=bench.now, problem="")
            bench.loop.note_page(None)
        bench.serve()
    assert fault(bench) == ""


def test_a_flood_of_heartbeats_does_not_keep_the_loop_from_the_device():
    bench = armed()
    orders = len(bench.chair.orders)
    for _ in range(50):
        bench.loop.note_page(None)
    bench.loop.disarm()
    bench.serve()
    assert (bench.loop.view.armed, len(bench.chair.orders)) == (True, orders + 1)


def test_other_limits_stop_the_vehicle_until_the_next_command():
    bench = armed(HOLD, replace(STEP, speed=0.02))
    assert turn(bench, FORWARD) != STILL
    bench.loop.drive_in(Mode.STEP)
    assert (turn(bench, Held(0, True)), turn(bench, FORWARD).linear, bench.loop.limits.speed) == (STILL, 0.02, 0.02)


@pytest.mark.parametrize(("between", "is_kept"), [("lapse", True), ("wait", False), ("stop", False), ("fault", False)])
def test_forward_keeps_an_earlier_course_only_after_a_brief_lapse(between, is_kept):
    bench = armed(replace(ASSISTED, speed=0.5))
    hall, bench.scan = bench.scan, Scan(BEAMS, [1.2 if -0.1 < angle < 0.4 else 7 for angle in BEAMS], 8)
    for event in [FORWARD, *[Held(0, True)] * 24]:
        bench.scan = replace(bench.scan)
        turn(bench, event)
    bench.scan = hall
    if between == "fault":
        bench.loop.trip()
        bench.loop.arm()
        turn(bench)
    turn(bench, STOP if between == "stop" else Released(0))
    for _ in range(PER_SECOND * (10 if between == "wait" else 2)):
        bench.scan = replace(hall)
        turn(bench)
    bench.loop.arm()  # which changes nothing while it is armed
    turn(bench, FORWARD)
    assert (turn(bench, Held(0, True)).linear > 0, bench.motion.angular > 0) == (True, is_kept)


def test_an_assisted_vehicle_says_what_it_intends_only_while_it_is_asked():
    bench, words = armed(ASSISTED), []
    for event in (FORWARD, Released(0), LEFT, Commanded(0, 13, "back"), STOP):
        turn(bench, event)
        words.append(bench.loop.view.intent and bench.loop.view.intent.words)
    assert words == ["going forward", None, "turning left", None, None]


@pytest.mark.parametrize(
    ("scan", "why"),
    [
        (None, "no fresh range reading"),
        (Scan(doubt="the scan is empty"), "the scan is empty"),
        (Scan(BEAMS, [0.6] * len(BEAMS), 8), "there is no way ahead"),
        (Scan(BEAMS, [math.nan if abs(angle) < 0.2 else 3 for angle in BEAMS], 8), "of the path"),
    ],
)
def test_an_assisted_vehicle_that_cannot_see_a_way_stays_still_and_says_why(scan, why):
    bench = armed(ASSISTED)
    bench.scan = scan
    assert turn(bench, FORWARD) == STILL
    assert why in held_back(bench)


def test_arming_once_never_clears_a_fault_and_a_refusal_is_explained():
    bench = Bench(HOLD, 1 / PER_SECOND)
    bench.serve(2)
    bench.loop.arm_once()
    bench.serve()
    assert (str(bench.loop.view.refusal), held_back(bench)) == ("the controller has stalled", "disarmed")
    views = []
    for act in (
        lambda: None,
        bench.loop.arm_once,
        lambda: bench.loop.trip(),
        bench.loop.arm_once,
    ):
        act()
        turn(bench)
        views.append(bench.loop.view)
    assert [(view.epoch, view.armed, str(view.fault or "")) for view in views[1:]] == [
        (1, True, ""),
        *[(2, False, "emergency stop")] * 2,
    ]


@pytest.mark.parametrize(
    ("problem", "ticks", "why"), [(Cause.PAGE_HIDDEN(), 1, "hidden"), (None, 18, "server has stalled")]
)
def test_the_pages_troubles_reach_the_supervisor(problem, ticks, why):
    bench = armed()
    bench.loop.note_page(problem)
    for _ in range(ticks):
        turn(bench)
    assert why in fault(bench)


def test_disarming_or_a_stream_that_cannot_be_trusted_stops_the_vehicle():
    disarmed, stale = armed(), armed()
    assert held_back(disarmed) == ""
    assert turn(disarmed, FORWARD) != STILL != turn(stale, FORWARD)
    disarmed.loop.disarm()
    assert turn(disarmed) == turn(stale, problem="stale") == STILL
    assert disarmed.chair.lines[-1].verb == "STOP"
    assert (held_back(disarmed), fault(stale)) == ("disarmed", "stale")


def test_the_safety_core_refuses_a_proposal_by_itself_while_disarmed():
    core = SafetyCore(HOLD)
    core.guard.note_request(0)
    assert core.permit(Proposal(Motion(0.1, 0), 1, is_helpers=True), 0) == (STILL, Cause.DISARMED())


def test_disarming_gives_up_an_arming_that_is_waiting():
    bench = Bench(HOLD, 1 / PER_SECOND)
    for act in (bench.loop.disarm, bench.loop.arm_once):
        act()
        turn(bench)
    assert (bench.loop.view.armed, bench.loop.view.epoch) == (False, 1)


@pytest.mark.parametrize("limits", [HOLD, ASSISTED], ids=["ranger", "lidar"])
def test_a_new_range_reading_stops_the_vehicle_without_waiting_for_the_next_order(limits):
    bench = armed(limits)
    bench.tick = 0
    assert turn(bench, FORWARD) != STILL
    near = (
        {"scan": Scan(doubt="the scan is empty")} if limits.footprint else {"clearance": 0.1, "clearance_at": bench.now}
    )
    bench.loop._serve(replace(bench.loop.view.device, **near))
    assert bench.motion == STILL


@pytest.mark.parametrize(("events", "problem"), [([FORWARD], ""), ([], "stale")])
def test_only_heartbeats_are_taken_together_and_only_the_first_message_is_waited_for(events, problem):
    bench, waits = armed(), []
    inbox = bench.loop._inbox
    for news in ({"events": [], "problem": ""}, *[{"events": events, "problem": problem}] * 2):
        bench.loop.report(**news, epoch=1, arrived_at=bench.now)
    bench.loop._inbox = SimpleNamespace(get=lambda timeout: (waits.append(timeout), inbox.get_nowait())[1])
    bench.loop.pump(7)
    assert waits == [7, 0]


def test_the_screen_is_right_from_the_start_and_follows_the_wake_pattern():
    bench, layout = armed(), Layout(SETTINGS.targets, pattern=SETTINGS.wake_pattern, spells=True)
    loop = bench.loop = MotionLoop(bench.link, HOLD, bench.clock, layout)
    assert (len(loop.view.screen.faces), loop.view.use) == (3, Use.SPELLING)
    turn(bench), loop.arm(), turn(bench, StateChanged(0, State.ASLEEP, ""))
    assert (loop.view.screen.steps, turn(bench, pattern_done=2), loop.view.screen.steps) == ((0, 3), STILL, (2, 3))


def test_a_change_to_assisted_mode_plans():
    bench = armed(replace(ASSISTED, mode=Mode.HOLD), ASSISTED)
    bench.loop.drive_in(Mode.ASSISTED)
    assert (turn(bench), turn(bench, FORWARD) != STILL, bench.loop.view.intent.words) == (STILL, True, "going forward")


def test_a_gap_between_checks_is_blamed_on_the_computer():
    bench = armed()
    bench.now += 1
    turn(bench)
    assert bench.loop.view.fault.cause is Cause.SUSPENDED


def test_a_request_that_is_no_stop_is_served_by_itself_and_does_not_interrupt_the_motion():
    bench = armed()
    turn(bench, FORWARD)
    bench.loop.acknowledge(), bench.loop.acknowledge()
    bench.serve()
    assert (bench.loop.is_behind, bench.trace[-1][1] != STILL) == (True, True)


def test_a_step_that_is_commanded_while_the_picture_is_frozen_is_not_carried_out_later():
    bench = armed(STEP)
    bench.loop.note_page(None, Cause.PICTURE_FROZEN(why=""))
    turn(bench, FORWARD)
    bench.loop.note_page(None)
    assert turn(bench) == STILL


def test_evidence_that_has_lapsed_needs_no_reason():
    bench = armed()
    assert [turn(bench, *[FORWARD] * (not tick)) for tick in range(16)][-1] == STILL
    assert held_back(bench) == ""


@pytest.mark.parametrize(("proven", "metres"), [(False, 0.5), (True, 2.1)])
def test_the_detectors_proof_reaches_the_guard(proven, metres):
    proof = Reading(0, Evidence((0, 0, 0), 0, proven=proven), PASS)
    events = holding(224, renewed=False) | {3: proof, 4: Held(0, True)}
    assert trace(HOLD, events)[:, 0].sum() / PER_SECOND == pytest.approx(metres, abs=0.05)


def test_the_loop_sleeps_only_until_the_next_order_is_due():
    bench, waits = armed(), []
    times = iter([bench.now - 1 / PER_SECOND + since for since in (0, 0.04, 0.07)])
    bench.loop._clock, bench.loop.pump = times.__next__, waits.append
    bench.loop._run()
    assert waits == pytest.approx([0.02, 0.01, 0])


def test_a_lost_link_is_a_fault_that_reconnecting_does_not_clear():
    bench = armed()
    turn(bench, FORWARD)
    bench.cable.plugged = False
    for _ in range(3):
        turn(bench)
    assert (fault(bench), bench.loop.view.device.error) == ("unplugged", "unplugged")
    bench.cable.plugged = True
    assert [turn(bench, FORWARD) for _ in range(4)][1:] == [STILL] * 3
    assert (fault(bench), bench.loop.view.device.error) == ("unplugged", "")


def test_a_loop_that_never_started_still_closes_its_device_and_takes_no_more_news():
    bench = armed()
    turn(bench, FORWARD)
    bench.link.edit(Edit(text="a vehicle has no text"))
    bench.loop.close()
    assert (bench.motion, bench.cable.is_open) == (STILL, False)
    bench.loop.note_page(Cause.PAGE_HIDDEN())
    bench.cable.open()
    turn(bench)
    assert fault(bench) == ""
