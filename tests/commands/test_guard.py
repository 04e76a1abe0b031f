"""The guard, against anything that might be asked of it."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hbci import Commanded, Held, Released
from hbci.commands.safety.guard import Guard
from hbci.commands.safety.limits import Bounds
from hbci.commands.types.command import STILL, Motion

FORWARD, TURN, BACK = Motion(0.2, 0), Motion(0, 0.3), Motion(-0.1, 0)
COMMAND = Commanded(0, 13, "forward")
BOUNDS = Bounds(
    speed=0.4,
    turn_speed=0.8,
    acceleration=1.0,
    turn_acceleration=2.0,
    metres=0.5,
    radians=0.25,
    seconds=100.0,
    renewable=True,
    braking=0.8,
)


def commanded(at=10.0, **changes):
    guard = Guard(replace(BOUNDS, **changes))
    guard.note_sent(STILL, at - 0.125)
    guard.note_decision(COMMAND, at)
    return guard


def sent(guard, wanted, start=10.0, seconds=10.0, every=0.0625):
    motions = []
    for now in (start + every * index for index in range(round(seconds / every))):
        motions.append(guard.permit(wanted, now))
        guard.note_sent(motions[-1], now)
    return motions


def test_nothing_is_permitted_without_a_command():
    guard = Guard(BOUNDS)
    guard.note_decision(Released(0), 1)
    assert (guard.permit(FORWARD, 1), guard.used(1)) == (STILL, (0, 0))


@pytest.mark.parametrize(
    ("wanted", "top"),
    [
        (Motion(9, 9), (0.4, 0.4)),
        (Motion(-1, -8), (-0.1, -0.8)),
        (Motion(-9, 0), (-0.2, 0)),
        (Motion(0.1, -0.2), (0.1, -0.2)),
    ],
)
def test_speed_is_capped_along_the_same_arc_and_reversing_is_slower(wanted, top):
    assert sent(commanded(metres=math.inf, radians=math.inf), wanted)[-1] == Motion(*top)


def test_speed_and_turning_ramp_up_over_the_same_time():
    motions = sent(commanded(metres=9, radians=9), Motion(1, 2), seconds=0.5, every=0.125)
    assert [(m.linear, m.angular) for m in motions] == [(0.125, 0.25), (0.25, 0.5), (0.375, 0.75), (0.4, 0.8)]


def test_the_ramp_starts_again_on_reversing_and_once_the_vehicle_may_have_stopped_by_itself():
    guard = commanded(acceleration=0.5, metres=9)
    guard.note_sent(Motion(0.3, 0), 0)
    guard.note_decision(COMMAND, 0)
    assert guard.permit(Motion(-9, 0), 0.125).linear == -0.0625
    assert guard.permit(Motion(9, 0), 0.19).linear == pytest.approx(0.395)
    assert guard.permit(Motion(9, 0), 0.2).linear == guard.permit(Motion(9, 0), 0.4).linear == pytest.approx(0.1)


@pytest.mark.parametrize("wanted", [Motion(math.nan, 0.1), Motion(0.1, math.nan), Motion(math.inf, 0)])
def test_nonsense_stops(wanted):
    assert commanded().permit(wanted, 10) == STILL


@pytest.mark.parametrize(
    ("wanted", "metres", "radians"), [(Motion(9, 0), 0.5, 0), (Motion(-9, 0), 0.25, 0), (Motion(0, -9), 0, 0.25)]
)
def test_nearly_all_of_an_allowance_is_used_and_then_the_vehicle_is_still(wanted, metres, radians):
    motions = sent(commanded(), wanted)
    assert 0.98 * metres <= sum(abs(motion.linear) for motion in motions) / 16 <= 0.985 * metres
    assert 0.98 * radians <= sum(abs(motion.angular) for motion in motions) / 16 <= 0.985 * radians
    assert motions[-1] == STILL


@pytest.mark.parametrize(("renewable", "speed"), [(False, 0.16569), (True, 0.1)])
def test_the_speed_eases_off_to_leave_room_for_a_lost_stop_or_a_renewal(renewable, speed):
    guard = commanded(renewable=renewable)
    guard.note_sent(Motion(0.4, 0), 10)
    guard.note_sent(Motion(0.4, 0), 12)  # the vehicle stopped by itself after half a second
    guard.note_sent(Motion(0.4, 0), 12.375)
    assert guard.used(12.5) == (pytest.approx(0.4), 0)
    assert guard.permit(Motion(9, 0), 12.5).linear == pytest.approx(speed, abs=1e-5)


@pytest.mark.parametrize(
    ("decision", "renewable", "refilled"),
    [(COMMAND, False, True), (Held(0, True), True, True), (Held(0, False), True, False), (Held(0, True), False, False)],
)
def test_only_a_command_or_a_renewal_gives_a_new_allowance(decision, renewable, refilled):
    guard = commanded(renewable=renewable)
    sent(guard, Motion(9, 0))
    guard.note_decision(decision, 20)
    assert (guard.used(20) == (0, 0)) == (guard.permit(FORWARD, 20) != STILL) == refilled


@pytest.mark.parametrize(("renewable", "until"), [(True, 11.5), (False, 11.0)])
def test_evidence_goes_stale(renewable, until):
    guard = commanded(seconds=1.0, renewable=renewable)
    guard.note_decision(Held(0, False), 10.5)
    guard.note_decision(Released(0), 10.75)
    assert guard.permit(FORWARD, until - 0.01) != guard.permit(FORWARD, until) == STILL


def test_only_a_proven_gaze_earns_a_longer_allowance_and_a_new_command_loses_it():
    guard, metres = commanded(), []
    renewals = [(Held(0, True), proven) for proven in (False, True, False, True)]
    for index, (decision, proven) in enumerate([*renewals, (COMMAND, True)]):
        guard.note_decision(decision, now := 10 + 20 * index, proven=proven)
        metres.append(sum(motion.linear for motion in sent(guard, Motion(9, 0), now, 20)) / 16)
    assert metres == pytest.approx([0.5, 4, 0.5, 4, 0.5], rel=0.021)


@pytest.mark.parametrize(("going", "speed"), [(0.4, 0.15), (0.1, 0.1), (0, 0)])
def test_a_proven_gaze_may_only_be_slowing_gently_once_its_evidence_is_stale(going, speed):
    guard = commanded(seconds=1.0)
    guard.note_decision(Held(0, True), 10, proven=True)
    guard.note_sent(Motion(going, 0), 10.9375)
    assert guard.permit(Motion(9, 0), 11).linear == pytest.approx(speed)
    assert guard.permit(Motion(0, 9), 11).angular == pytest.approx(min(2 * speed, 0.125))
    guard.note_sent(Motion(going, 0.8), 11.75)
    assert guard.permit(Motion(0, 9), 11.79).angular == pytest.approx(2 * speed)
    assert guard.permit(Motion(9, 0), 11.81) == STILL


speeds = st.one_of(st.floats(-2, 2), st.floats())


@given(st.lists(st.tuples(st.builds(Motion, speeds, speeds), st.floats(0.001, 0.7), st.integers(1, 30)), max_size=12))
def test_no_proposal_at_any_timing_passes_the_allowance_even_if_any_order_is_the_last(proposals):
    guard, now, metres, radians = commanded(), 10.0, 0.0, 0.0
    for wanted, gap in ((wanted, gap) for wanted, gap, repeats in proposals for _ in range(repeats)):
        guard.note_sent(motion := guard.permit(wanted, now), now)
        assert metres + abs(motion.linear) * 0.5 + motion.linear**2 / 1.6 <= 0.5 + 1e-9
        assert radians + abs(motion.angular) * 0.5 + motion.angular**2 / 3.2 <= 0.25 + 1e-9
        assert not motion.linear * wanted.linear < 0 and not motion.angular * wanted.angular < 0
        now += gap
        metres, radians = metres + abs(motion.linear) * min(gap, 0.5), radians + abs(motion.angular) * min(gap, 0.5)


def test_other_bounds_wait_for_a_new_command():
    guard = commanded()
    guard.hold_to(BOUNDS)
    assert guard.permit(FORWARD, 10) == STILL


def test_an_arc_keeps_its_shape_while_it_ramps_up():
    assert commanded(radians=9).permit(Motion(0.25, 0.25), 10) == Motion(0.125, 0.125)


def test_easing_off_never_outruns_the_bounds():
    guard = commanded(seconds=1.0, speed=0.05)
    guard.note_decision(Held(0, True), 10, proven=True)
    guard.note_sent(Motion(0.1, 0), 10.9375)
    assert guard.permit(Motion(9, 0), 11).linear == pytest.approx(0.05)


@pytest.mark.parametrize(("proven", "is_used_up"), [(True, False), (False, True)])
def test_a_large_allowance_lasts_only_as_long_as_the_proof(proven, is_used_up):
    guard = commanded()
    guard.note_decision(Held(0, True), 10, proven=True)
    for step in range(5):
        guard.note_sent(Motion(0.6, 0), 10 + step / 4)
    guard.note_decision(Held(1, False), 11, proven=proven)
    assert guard.is_used_up(11) == is_used_up


def test_a_renewal_is_not_a_proof_unless_it_says_so():
    guard = commanded()
    guard.note_decision(Held(0, True), 10)
    assert sum(motion.linear for motion in sent(guard, Motion(9, 0))) / 16 < 0.5
