"""A helper's buttons, and a picture that freezes, at the wheels of an emulated chair."""

from dataclasses import replace

import pytest
from ride import BEAMS, Bench

from hbci import Commanded, Held
from hbci.commands.geometry.footprint import Footprint
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.command import DIRECTIONS, STILL
from hbci.commands.types.reasons import Cause
from hbci.commands.types.scan import Scan

LEFT = Commanded(0, 17, "left", 1)


def turn(bench, *events, jog=None, is_new=False):
    if jog:
        bench.loop.jog(DIRECTIONS[jog], is_new=is_new)
    bench.loop.report(events, epoch=bench.loop.view.epoch, arrived_at=bench.now, problem="")
    bench.serve(4)
    return bench.motion


def armed(**limits):
    bench = Bench(DriveLimits(**limits), 1 / 16, [DriveLimits(**limits | {"mode": Mode.STEP})])
    turn(bench)
    bench.loop.arm()
    turn(bench)
    return bench


@pytest.mark.parametrize("mode", list(Mode))
def test_it_moves_gently_only_while_it_is_held_and_the_rider_is_not_obeyed_meanwhile(mode):
    bench = armed(mode=mode, speed=0.6, footprint=Footprint(1.0, 0.65))
    turn(bench, jog="forward", is_new=True)
    held = [turn(bench, LEFT, Held(0, True), jog="forward") for _ in range(64)]
    assert {(motion.linear, motion.angular) for motion in held[16:]} == {(0.25, 0)}
    assert [turn(bench, Held(0, True)) == STILL for _ in range(6)][4:] == [True, True]
    assert turn(bench, jog="forward") == STILL  # a repeat that came late


@pytest.mark.parametrize("end", ["release", "stop target", "fault", "disarming"])
def test_whatever_ends_it_needs_a_new_press(end):
    bench = armed()
    assert turn(bench, jog="back", is_new=True).linear < 0
    acts = {"release": bench.loop.halt, "fault": bench.loop.trip, "disarming": bench.loop.disarm}
    acts.get(end, lambda: None)()
    assert turn(bench, *[Commanded(0, 21, "stop", 2)] * (end == "stop target"), jog="back") == STILL
    bench.loop.arm()
    assert turn(bench, jog="back") == STILL


def test_it_goes_through_the_guard_and_needs_arming():
    bench = armed(footprint=Footprint(1.0, 0.65))
    bench.scan = Scan(BEAMS, [0.52 if abs(angle) < 0.1 else 5 for angle in BEAMS], 8)
    for _ in range(32):  # until it no longer seems to have just stepped in
        bench.scan = replace(bench.scan)
        turn(bench)
    assert {turn(bench, jog="forward", is_new=True) for _ in range(4)} == {STILL}
    assert [turn(bench, jog="back", is_new=True) for _ in range(2)][-1].linear < 0
    bench.loop.disarm()
    assert turn(bench, jog="back", is_new=True) == STILL


def test_other_limits_keep_what_the_guard_knows_of_its_sensors():
    bench = armed(footprint=Footprint(1.0, 0.65))
    bench.scan = None
    bench.loop.drive_in(Mode.STEP)
    turn(bench, LEFT)
    assert (turn(bench, Held(0, True)), bench.loop.view.held_back) == (STILL, Cause.RANGE_STALE())


def test_a_frozen_picture_pauses_the_rider_but_not_a_helper_and_is_no_fault():
    bench, frozen = armed(), Cause.PICTURE_FROZEN(why="")
    assert turn(bench, LEFT) != STILL
    bench.loop.note_page(None, frozen)
    assert turn(bench, Held(0, True)) == STILL
    assert (bench.loop.view.held_back, bench.loop.view.arming) == (frozen, ArmingState.ARMED)
    assert turn(bench, jog="left", is_new=True).angular > 0
