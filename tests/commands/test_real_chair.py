"""A chair that lags and veers, with a lidar that misses echoes and is blind behind."""

import math
from dataclasses import replace

import pytest
from ride import BEAMS
from scenery import Scene, box, corridor

from hbci.commands.geometry.cover import CoverCheck
from hbci.commands.geometry.floor_map import FRESH_FOR
from hbci.commands.geometry.footprint import USUAL_CHAIR, Footprint
from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.safety.limits import DriveLimits, bounds_for
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause
from hbci.commands.types.scan import NO_ECHO, Scan
from hbci.commands.types.status import DeviceStatus
from hbci.sim.journey.chair import BARE, REAL
from hbci.sim.journey.floor_plan import Walker
from hbci.sim.journey.vehicle import SimulatedVehicle

AHEAD, BACK, LEFT = Motion(0.5, 0), Motion(-0.3, 0), Motion(0, 0.6)
ROOM = [box(-2 - 2j, 3 + 2j), box(1.8 + 1j, 2.3 + 1.5j)]
both_chairs = pytest.mark.parametrize("chair", [REAL, BARE], ids=["odometry", "scans alone"])


def error_of(scene, start):
    truth, found = scene.world.pose.seen_from(start), scene.core.monitor.localizer.pose
    return abs(truth.place - found.place), abs(math.degrees(truth.heading - found.heading))


@both_chairs
def test_the_pose_and_the_gain_are_measured(chair):
    scene = Scene(ROOM, chair=chair)
    start = scene.world.pose
    for motion, seconds in ((AHEAD, 3.5), (Motion(0, -0.6), 4), (AHEAD, 1.5), (STILL, 1)):
        scene.push(motion, seconds)
    metres, degrees = error_of(scene, start)
    assert (scene.world.metres > 1.7, metres < 0.03, degrees < 1, scene.mismatches) == (True, True, True, [])
    assert scene.core.monitor.gain == pytest.approx(0.85, abs=0.08)


def test_a_plain_corridor_is_not_taken_for_standing_still():
    scene = Scene([(-40 + 0.8j, 40 + 0.8j), (-40 - 0.8j, 40 - 0.8j)], chair=replace(BARE, veer=0))
    assert (scene.push(AHEAD, 6).metres > 2, scene.mismatches) == (True, [])


def test_someone_who_walks_down_a_plain_corridor_does_not_take_the_pose_with_them():
    walls = [(-40 + 0.8j, 40 + 0.8j), (-40 - 0.8j, 40 - 0.8j)]
    scene = Scene(walls, chair=BARE, walkers=[Walker(5, 1, 9, stays=0)])
    start = scene.world.pose
    scene.rest(6)
    assert (scene.mismatches, error_of(scene, start)[0] < 0.1) == ([], True)


def test_people_who_walk_round_a_parked_chair_do_not_seem_to_push_it():
    crowd = [Walker(complex(x, y), complex(x, -y), 9, speed=0.5, stays=0) for x, y in ((0.8, 1), (1.2, -1), (1, 1.5))]
    scene = Scene(ROOM, chair=BARE, walkers=crowd)
    start = scene.world.pose
    scene.rest(8)
    assert (scene.mismatches, error_of(scene, start)[0] < 0.03) == ([], True)


@both_chairs
@pytest.mark.parametrize(
    ("mishap", "order", "cause"),
    [
        ({"is_jammed": True}, AHEAD, Cause.NOT_MOVING),
        ({"is_slipping": True}, AHEAD, Cause.NOT_MOVING),
        ({"pushed": Motion(0.3, 0)}, STILL, Cause.PUSHED),
        ({"pushed": Motion(0, 0.3)}, STILL, Cause.PUSHED),
        ({"runaway": Motion(0.7, 0)}, Motion(0.15, 0), Cause.MOVED_UNASKED),
        ({"runaway": Motion(-0.3, 0)}, Motion(0.3, 0), Cause.MOVED_UNASKED),
    ],
)
def test_motion_that_differs_from_the_orders_is_found_within_two_seconds(chair, mishap, order, cause):
    scene = Scene(ROOM, chair=chair)
    scene.rest()
    vars(scene.world).update(mishap)
    scene.push(order, 2)
    assert scene.mismatches[:1] == [cause]


def test_a_chair_that_outruns_its_orders_still_keeps_to_half_a_metre():
    scene = Scene(ROOM, chair=replace(REAL, gain=1.4, lag=0))
    scene.rest()
    scene.core.guard.hold_to(replace(bounds_for(scene.limits), seconds=math.inf))
    scene.core.guard.note_request(scene.world.t)
    assert 0.45 < scene.push(AHEAD, 5).metres <= 0.5


@pytest.mark.parametrize("motion", [AHEAD, BACK, LEFT])
def test_with_its_lidar_covered_it_does_not_move_though_it_knows_the_floor(motion):
    scene = Scene(ROOM, chair=REAL)
    scene.push(AHEAD, 3)
    scene.world.is_covered = True
    metres, heading = scene.rest().metres, scene.world.pose.heading
    assert (scene.push(motion, 1).metres, scene.world.pose.heading, scene.why) == (metres, heading, NO_ECHO)


@pytest.mark.parametrize("footprint", [USUAL_CHAIR, None])
def test_a_cover_that_falls_over_the_front_of_the_lidar_stops_it_until_it_is_lifted(footprint):
    monitor, forward = CollisionMonitor(DriveLimits(footprint=footprint)), Motion(0.3, 0)
    for tick in range(150):
        ranges = [math.inf if 20 <= tick < 140 and abs(angle) < 0.55 else 4.0 for angle in BEAMS]
        monitor.note_device(DeviceStatus(0, scan=Scan(BEAMS, ranges, 8), scan_at=tick / 10), tick / 10)
        assert (monitor.fit(forward, tick / 10)[0] == STILL) == (20 <= tick < 140)


def test_turning_past_a_dull_wall_is_no_cover():
    check = CoverCheck()
    for tick in range(20):
        now, ranges = tick / 7, [math.inf if abs(angle + tick / 7 - 1.4) < 0.46 else 2.0 for angle in BEAMS]
        assert check.masked(scan := Scan(BEAMS, ranges, 8), now) is scan


def test_what_is_too_near_the_lidar_to_echo_outlasts_the_forgetting_of_the_map():
    rig, pole = Footprint(1, 0.65, lidar=(0.5, 0)), box(1 - 0.02j, 1.04 + 0.02j)
    scene = Scene([pole, *ROOM], footprint=rig, sensed=lambda reach: math.inf if reach < 0.15 else reach)
    scene.push(Motion(0.15, 0), 5)
    scene.core.monitor.recheck_map(scene.world.t)
    assert not scene.push(Motion(0.15, 0), 2).contacts


def test_dull_walls_neither_stop_it_nor_seem_to_move_nor_are_hit():
    scene, reasons = Scene([box(-1 - 0.9j, 7 + 0.9j)], chair=replace(REAL, veer=0)), set()
    for _ in range(190):
        scene.push(AHEAD, 0.1)
        reasons.add(scene.why)
    assert (scene.world.contacts, scene.world.centre.real > 6.3) == (0, True)
    assert reasons <= {"", "an obstacle is in the way"}


def test_it_backs_over_floor_that_it_has_just_crossed_and_no_further():
    scene = Scene([box(-3 - 2j, 1.7 + 2j)], chair=replace(REAL, veer=0))
    assert scene.push(AHEAD, 5).centre.real > 1.1
    scene.speeds.clear()
    assert scene.push(BACK, 8).centre.real == pytest.approx(0, abs=0.08)
    assert (scene.speeds[-1], min(scene.speeds) >= -0.25) == (pytest.approx(0, abs=0.02), True)


def test_floor_that_was_seen_long_ago_is_swung_over_slowly_and_not_backed_onto():
    scene = Scene(ROOM, chair=REAL)
    scene.push(AHEAD, 3)
    scene.rest().t += FRESH_FOR
    metres, heading = scene.rest().metres, scene.world.pose.heading
    assert (scene.push(BACK, 1).metres - metres < 0.03, scene.why) == (True, Cause.STALE_FLOOR.value)
    assert 0.05 < scene.push(LEFT, 1).pose.heading - heading < 0.2


@pytest.mark.parametrize("is_covered", [False, True])
def test_a_helper_can_crawl_it_where_the_lidar_cannot_see(is_covered):
    scene = Scene(ROOM, chair=REAL)
    scene.world.is_covered = is_covered
    assert scene.push(BACK, 1).metres < 0.03
    assert 0.2 < scene.push(BACK, 4, by_helper=True).metres <= 0.42


def test_a_helper_cannot_crawl_it_into_what_the_lidar_sees():
    scene = Scene([box(-3 - 2j, 0.8 + 2j)], chair=REAL)
    assert (scene.push(AHEAD, 8, by_helper=True).contacts, 0.2 < scene.world.metres < 0.28) == (0, True)


@pytest.mark.parametrize("unread", [math.nan, 0.1], ids=["masked", "an echo from the strut"])
def test_a_table_leg_that_passes_behind_a_strut_is_remembered(unread):
    is_hidden = [False]
    scene = Scene([box(1.2 - 0.015j, 1.23 + 0.015j), *ROOM], blind=lambda degrees: is_hidden[0] and abs(degrees) < 4.5)
    scene.sensed = lambda reach: unread if is_hidden[0] and reach < 1.3 else reach
    scene.rest(0.5)
    is_hidden[0] = True
    assert (scene.push(Motion(0.15, 0), 8).contacts, scene.why) == (0, "an obstacle is in the way")


def test_someone_who_stood_at_the_lidar_with_open_space_behind_them_is_forgotten_once_they_leave():
    rig, wall = Footprint(1, 0.65, lidar=(0.35, 0)), (-1 + 3j, 1 + 3j)
    scene = Scene([wall], footprint=rig, walkers=[Walker(20, 0.85, 9, speed=400, stays=5)])
    assert scene.rest(4) and scene.push(AHEAD, 0.5).metres < 0.15
    scene.rest(4)
    assert scene.push(AHEAD, 2).metres > 0.7


@both_chairs
@pytest.mark.parametrize(("door", "side"), [(1.4, 1), (3.2, -1)])
def test_a_rear_wheel_drive_chair_turns_from_a_narrow_passage_into_a_narrow_door(chair, door, side):
    scene = Scene(corridor(1.3, (door, side), door=0.85), chair=chair)
    scene.ask("forward", 8, until=lambda pose: pose.place.real > 1.3)
    pose = scene.ask("left" if side > 0 else "right", 30, until=lambda pose: pose.place.imag * side > 1.2)
    assert (pose.place.imag * side > 1.2, scene.mismatches) == (True, [])


def test_it_backs_out_of_a_dead_end_to_turn():
    scene = Scene([box(-3 - 0.9j, 2 + 0.9j)], chair=REAL)
    scene.ask("forward", 9)
    assert scene.why == "there is no way ahead"
    assert scene.ask("left", 20, until=lambda pose: pose.heading > 2).heading > 2
    assert "making room to turn left" in scene.words


def test_beams_that_are_dropped_on_the_rider_show_no_floor_behind_them():
    world = Scene([box(-3 - 3j, 3 + 3j)], chair=REAL).world
    vehicle, monitor = SimulatedVehicle(world), CollisionMonitor(DriveLimits(footprint=world.footprint))
    while world.t < 20:
        vehicle.spin()
        monitor.note_device(vehicle.poll(), world.t)
        world.advance(STILL, 0.05)
    unseen = monitor.snapshot().checker.around.unseen - world.footprint.eye
    for side in (1, -1):  # the lidar's view ends at 110°, which meets the outline here
        assert abs(unseen - complex(-0.12, side * 0.33)).min() < 0.08
