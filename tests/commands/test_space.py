"""The guard keeps the whole footprint clear, with no help from a planner, in a world that shares none of its code."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ride import BEAMS
from scenery import HALL, Scene, box, corridor

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.localization import Localizer
from hbci.commands.geometry.surroundings import LocalMap
from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause
from hbci.commands.types.scan import NO_ECHO, SILENCE_REACH, Scan
from hbci.commands.types.status import DeviceStatus
from hbci.sim.journey.floor_plan import Walker
from hbci.sim.journey.random_plans import random_plan

AHEAD, BACK, LEFT = Motion(0.6, 0), Motion(-0.3, 0), Motion(0, 0.8)
ROOM = [box(-2 - 2j, 2 + 2j)]
OFFSET = Footprint(1.1, 0.7, pivot=-0.3, lidar=(0.5, 0.2))


@pytest.mark.slow
@pytest.mark.parametrize(
    "rig", [{}, {"braking": 0.15}, {"lag": 0.35}, {"footprint": OFFSET}], ids=["usual", "weak brakes", "late", "offset"]
)
@pytest.mark.parametrize("motion", [AHEAD, BACK], ids=["ahead", "back"])
def test_the_vehicle_comes_close_to_a_wall_and_never_touches_it(motion, rig):
    scene = Scene(ROOM, **rig)
    world, footprint = scene.push(motion, 14), scene.limits.footprint
    gap = 2 - abs(world.pose.place.real) - (footprint.front if motion is AHEAD else footprint.rear)
    assert (world.contacts, world.motion, scene.why) == (0, STILL, "an obstacle is in the way")
    assert 0.02 < gap < 0.12


def test_turning_on_the_spot_stops_before_a_corner_swings_into_a_wall():
    scene = Scene(corridor(0.9))
    world = scene.push(LEFT, 4)
    assert (world.contacts, world.motion) == (0, STILL)
    assert 3 < math.degrees(world.pose.heading) < 16
    assert scene.push(Motion(0, -0.8), 0.6).motion != STILL  # it may turn back


def test_a_post_that_only_the_edge_of_the_footprint_would_meet_stops_it():
    for y, passes in ((0.3, False), (0.42, True)):
        world = Scene([box(complex(2, y), complex(2.04, y + 0.04)), *HALL]).push(AHEAD, 8)
        assert (world.contacts, world.pose.place.real > 3) == (0, passes)


def test_a_thin_door_seen_edge_on_is_not_hit():
    for y in (0.003, 0.1, 0.25):
        assert (
            not Scene([box(complex(1.5, y), complex(2.4, y + 0.02)), (complex(1.5, -y - 0.1), complex(2.4, -y - 0.1))])
            .push(AHEAD, 6)
            .contacts
        )


def test_a_stop_distance_still_counts_from_the_lidar():
    scene = Scene(ROOM, stop_distance=1.0)
    assert 2 - scene.push(AHEAD, 6).pose.place.real == pytest.approx(1.0, abs=0.06)
    assert scene.why.startswith("obstacle")


def test_a_lidar_that_is_blind_behind_allows_no_reversing_or_swinging_into_what_it_has_not_seen():
    scene = Scene([box(-4 - 4j, 4 + 4j)], blind=lambda degrees: abs(degrees) > 100)
    assert (scene.push(BACK, 1).metres < 0.04, scene.why) == (True, "the lidar cannot see where the vehicle would go")
    assert abs(scene.push(LEFT, 1).pose.heading) < 0.05
    assert scene.why == "the lidar cannot see where the vehicle would go"
    scene.push(AHEAD, 3)
    scene.rest()
    assert scene.push(LEFT, 2).pose.heading > 1  # it has seen that floor on the way


def test_what_has_passed_into_a_blind_sector_is_remembered():
    scene = Scene([box(1.0 - 0.5j, 1.05 - 0.45j), *HALL], blind=lambda degrees: abs(degrees) > 100)
    while scene.world.pose.place.real < 1.25:
        scene.push(Motion(0.2, 0), 0.05)
    scene.rest()
    assert (scene.push(LEFT, 6).contacts, scene.why) == (0, "an obstacle is in the way")


@pytest.mark.parametrize(
    ("blind", "why"),
    [(lambda degrees: 20 < degrees < 31.5 or degrees == 0, "of the path"), (lambda degrees: abs(degrees) < 4, "")],
)
def test_a_blind_sector_ahead_blocks_but_a_few_bad_beams_do_not(blind, why):
    scene = Scene(ROOM, blind=blind)
    assert (scene.push(AHEAD, 1).metres == 0, why in scene.why) == (bool(why), True)


def test_something_nearer_than_the_front_of_the_footprint_is_not_taken_for_free_space():
    scene = Scene([box(0.4 - 0.15j, 0.45 + 0.15j), *HALL])
    scene.rest(0.05)
    assert scene.core.monitor.fit(AHEAD, 0.1) == (STILL, Cause.BLIND(where="ahead"))


@pytest.mark.parametrize("motion", [AHEAD, BACK, LEFT])
def test_a_scan_that_is_old_doubtful_or_gone_stops_every_motion(motion):
    for status, why in (
        (DeviceStatus(scan=Scan(BEAMS, [3] * 360, 8), scan_at=0.4), Cause.RANGE_STALE()),
        (DeviceStatus(), Cause.RANGE_STALE()),
        (DeviceStatus(scan=Scan(doubt="the scan is empty"), scan_at=1), Cause.BAD_SCAN(doubt="the scan is empty")),
    ):
        scene = Scene(ROOM)
        scene.rest()
        scene.core.note_device(status, 1)
        assert scene.core.monitor.fit(motion, 1) == (STILL, why)


@pytest.mark.parametrize("silence", [math.inf, math.nan, -math.inf])
@pytest.mark.parametrize("width", [0.02, 0.2])
def test_what_comes_too_near_the_lidar_to_echo_is_remembered(width, silence):
    post, rig = box(complex(1.5, -width / 2), complex(1.5 + width, width / 2)), Footprint(1, 0.65, lidar=(0.5, 0))
    scene = Scene([post, *ROOM], footprint=rig, sensed=lambda reach: silence if reach < 0.15 else reach)
    assert (scene.push(Motion(0.15, 0), 10).contacts, scene.world.metres > 0.8) == (0, True)


def test_silence_through_the_vehicles_own_length_or_all_round_is_not_open_space():
    scene = Scene([(3 - 1j, 3 + 1j)], footprint=Footprint(1, 0.65, lidar=(0.5, 0)))
    assert (scene.push(BACK, 1).metres < 0.04, scene.why) == (True, "the lidar cannot see where the vehicle would go")
    assert Scan(BEAMS, [2] + [math.inf] * 359, 8).ahead == (0, Cause.BAD_SCAN(doubt=NO_ECHO))
    assert Scan(BEAMS, [2] * 3 + [math.inf] * 357, 8).ahead == (SILENCE_REACH, None)
    assert Scan(BEAMS, [math.nan] * 360, 8).without_silence().ahead.doubt
    assert Scan(BEAMS, [2] * 3 + [math.nan] * 357, 8).without_silence().ahead == (8, None)


def test_what_lies_beyond_a_short_lidars_reach_is_not_free():
    scene = Scene([box(-2 - 0.6j, 2 + 0.6j)], farthest=0.7, braking=0.2)
    assert (scene.push(AHEAD, 14).contacts, scene.world.metres > 1) == (0, True)


def test_a_dense_scan_is_thinned_to_its_nearest_echoes():
    angles = [math.radians(tenth / 10) for tenth in range(-1799, 1801)]
    scan = Scan(angles, [1.0 if abs(angle) < 0.001 else 3.0 for angle in angles], 8)
    things = LocalMap(Footprint(1, 0.65), Localizer()).see(scan, 0)[0].things
    assert (len(things), abs(things).min()) == (360, 1)


beams = st.sampled_from([math.inf, -math.inf, math.nan, 0.05, 0.4, 0.9, 3.0, 8.0, 50.0])


@settings(max_examples=25, deadline=None)
@given(st.lists(st.lists(st.tuples(beams, st.integers(1, 120)), max_size=8), max_size=5), st.booleans())
def test_no_scans_break_the_map_or_put_a_bad_number_in_it(scans, is_timed):
    monitor = CollisionMonitor(DriveLimits(footprint=OFFSET))
    for tick, arcs in enumerate(scans):
        ranges = [reach for reach, count in arcs for _ in range(count)][:360]
        scan, now = Scan(BEAMS[: len(ranges)], ranges, 8, is_timed=is_timed), tick / 10
        monitor.note_device(DeviceStatus(0, scan=scan, scan_at=now), now)
        monitor.reckoning.note_sent(fitted := monitor.fit(Motion(0.3, 0.3), now)[0], now)
        seen = monitor.snapshot()
        assert np.isfinite([*seen.checker.around.points, seen.pose.place, fitted.linear, fitted.angular]).all()
        assert fitted == STILL or sum(0 < reach < 8 for reach in ranges) >= 3


def test_a_turn_waits_while_the_vehicle_still_rolls_beside_a_wall():
    scene = Scene(corridor(0.86))
    scene.push(AHEAD, 2)
    assert scene.speeds[-1] > 0.5
    assert not scene.push(LEFT, 3).contacts


@pytest.mark.slow
@pytest.mark.parametrize("within", [1.6, 1.9, 2.2, 2.6])
@pytest.mark.parametrize("start", [4 + 1j, 4.5 - 0.8j, 6.0])
def test_the_vehicle_is_still_before_it_meets_someone_who_steps_in(start, within):
    scene = Scene(HALL, walkers=[Walker(start, 3.2 if start == 6 else 4.0, within, stays=100)])
    world = scene.push(AHEAD, 11)
    assert (world.contacts, world.motion.linear < 0.05, max(scene.speeds)) == (0, True, pytest.approx(0.6))


def test_a_lost_stop_is_allowed_for():
    """The vehicle coasts for half a second on whichever order was its last."""
    for seconds in (1.5, 2.0, 2.3, 2.6, 3.0):
        scene = Scene(ROOM)
        world = scene.push(AHEAD, seconds)
        for order in [world.motion] * 9 + [STILL] * 20:
            world.advance(order, 0.05)
        assert not world.contacts


wishes = st.tuples(st.sampled_from([0.6, 0.6, 0.2, 0, -0.3]), st.sampled_from([0, 0.8, -0.8, 0.2]), st.floats(0.2, 3))


@pytest.mark.slow
@settings(max_examples=15, deadline=None)
@given(st.integers(0, 999), st.lists(wishes, min_size=3, max_size=6), st.sampled_from([0, 0.2]), st.booleans())
def test_no_wishes_drive_it_into_anything(seed, wishes, lag, is_offset):
    plan, rig = random_plan(seed), {"footprint": OFFSET} if is_offset else {}
    scene = Scene(plan.walls, plan.route[0], math.degrees(plan.heading), lag=lag, **rig)
    if not scene.world.touches_wall(scene.world.pose):
        for linear, angular, seconds in wishes:
            assert not scene.push(Motion(linear, angular), seconds).contacts
