"""Each drive mode's bounds and speeds, with no motion loop."""

import math
from dataclasses import replace

import pytest

from hbci import Commanded, Held, Reading, Released
from hbci.commands.driving.policy import DrivePolicy
from hbci.commands.safety.limits import Bounds, DriveLimits, Mode, bounds_for, mode_caution
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.events import PASS, Evidence, Verdict

FORWARD, LEFT, STOP, SPELL = (
    Commanded(0, 13, name, index) for index, name in enumerate(["forward", "left", "stop", "spell"])
)


HOLD, STEP, LATCHED, ASSISTED = (DriveLimits(mode) for mode in Mode)


def test_each_modes_bounds():
    limits = DriveLimits(Mode.HOLD, 0.2, 0.25, 0.5, 0.4, 0.125, 7, 0.8, True)
    shared = {"speed": 0.2, "turn_speed": 0.25, "acceleration": 0.5}
    shared |= {"turn_acceleration": 0.625, "braking": 0.8}
    usual = Bounds(**shared, metres=0.5, radians=math.radians(30), seconds=0.7, renewable=True)
    assert bounds_for(limits) == usual
    assert bounds_for(replace(limits, mode=Mode.STEP)) == replace(usual, seconds=6.4, renewable=False)
    wide = bounds_for(replace(limits, mode=Mode.STEP, step_angle=1))
    assert wide == replace(usual, radians=1, seconds=8.4, renewable=False)
    assisted = replace(usual, turn_acceleration=1.6)
    assert bounds_for(replace(limits, mode=Mode.ASSISTED)) == assisted
    latched = replace(usual, metres=math.inf, radians=math.inf, seconds=7, renewable=False)
    assert bounds_for(replace(limits, mode=Mode.LATCHED)) == latched


def test_modes_that_go_further_say_how_far():
    assert mode_caution(HOLD) == mode_caution(STEP) == mode_caution(replace(HOLD, step_angle=1)) == ""
    assert mode_caution(LATCHED).endswith("move the vehicle 1.5 m, or turn it 172°")
    assert mode_caution(replace(STEP, step_angle=math.pi / 4)).endswith("turn the vehicle 45°")


def test_the_policy_asks_for_the_set_speeds_until_a_step_is_done():
    policy = DrivePolicy(STEP)
    for command, done in ((FORWARD, (0.3, 0)), (LEFT, (0, STEP.step_angle))):
        policy.handle(command, 0)
        assert (policy.pace(0, 0, 0), policy.pace(*done, 0)) == (Motion(0.15, 0.3), STILL)


def holding(**limits):
    policy = DrivePolicy(replace(HOLD, **{"speed": 0.5, "turn_speed": 1} | limits))
    policy.handle(FORWARD, 0)
    return policy


@pytest.mark.parametrize(
    ("support", "rival", "speed", "turn_speed"),
    [
        (1, 0, 0.5, 1),
        (0.9, 0.6, 0.5, 1),
        (0.45, 0, 0.3, 0.6),
        (1, 0.8, 0.3, 0.6),
        (0, 0, 0.15, 0.2),
        (1, 1, 0.15, 0.2),
    ],
)
def test_a_hold_slows_as_its_evidence_thins_or_another_target_gains(support, rival, speed, turn_speed):
    policy = holding()
    policy.note_reading(Reading(0, Evidence((1, rival, 0), 0, True, support=support), PASS))
    pace = policy.pace(0, 0, 0)
    assert (pace.linear, pace.angular) == pytest.approx((speed, turn_speed))


@pytest.mark.parametrize(
    ("speed", "overrun", "top"), [(0.8, 0.9, 0.6), (0.8, 2, 0.8), (0.5, 0.15, 0.1), (0.15, 1, 0.15)]
)
def test_the_top_speed_keeps_the_overrun_and_a_gentle_one_never_wavers(speed, overrun, top):
    policy = holding(speed=speed, overrun=overrun)
    assert policy.pace(0, 0, 0).linear == pytest.approx(top)
    policy.note_reading(Reading(0, Evidence((1,), 0, True, support=0), PASS))
    assert policy.pace(0, 0, 0).linear == pytest.approx(max(0.2 * top, min(top, 0.15)))


@pytest.mark.parametrize(("speed", "seconds"), [(0.6, 1.2), (0.4, 1.2), (0.275, 0.6), (0.15, 0), (-0.3, 0)])
def test_a_lapse_eases_off_for_longer_from_a_higher_speed(speed, seconds):
    policy, speeds = holding(speed=0.6), [speed]
    policy.note_sent(Motion(speed, 0), 10)
    policy.handle(Released(0), 10)
    while (pace := policy.pace(0, 0, now := 10.001 + (len(speeds) - 1) / 20)) != STILL:
        assert pace.angular == pytest.approx(pace.linear / 0.6)
        policy.note_sent(pace, now)
        speeds.append(pace.linear)
    assert (len(speeds) - 1) / 20 == seconds
    assert speeds[1:] == pytest.approx([speed * math.exp(-step / 9) for step in range(len(speeds) - 1)], rel=0.01)


def test_a_proof_needs_the_detector_and_the_gate_and_outlasts_a_moments_doubt():
    policy, proven, doubt = holding(), Evidence((1,), 0, proven=True), Verdict(unproven=True)
    steps = [(1, Evidence((1,), 0), PASS), (2, proven, doubt), (3, proven, PASS), (4.75, proven, doubt)]
    states = []
    for step in [*steps, (5, proven, doubt)]:
        policy.note_reading(Reading(*step))
        states.append(policy.is_proven)
    assert states == [False, False, True, True, False]


def test_a_pause_or_the_gates_objection_is_never_eased():
    paused, doubted = holding(), holding()
    for policy in (paused, doubted):
        policy.note_sent(Motion(0.5, 0), 0)
        policy.handle(Released(0), 0)
    paused.pause(0)
    doubted.note_reading(Reading(0, Evidence((1,), 0), Verdict("drowsy")))
    assert paused.pace(0, 0, 0.1) == doubted.pace(0, 0, 0.1) == STILL


@pytest.mark.parametrize(
    ("mode", "seconds", "goes_on"), [(Mode.ASSISTED, 2, True), (Mode.ASSISTED, 2.1, False), (Mode.HOLD, 0, False)]
)
def test_only_an_assisted_vehicle_goes_on_when_the_way_clears_and_only_soon(mode, seconds, goes_on):
    policy = holding(mode=mode)
    policy.block(1)
    policy.note_sent(Motion(0.1, 0), 2)  # which ends that wait
    for now in (10, 10.5):
        policy.block(now)
        policy.note_sent(STILL, now)
    policy.handle(Held(0, False), 10 + seconds)
    assert (policy.pace(0, 0, 10 + seconds) != STILL) == goes_on
