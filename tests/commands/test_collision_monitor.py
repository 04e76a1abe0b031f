"""What range readings leave of a motion."""

import math

import pytest
from ride import BEAMS

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import DeviceStatus

FORWARD, TURN, BACK = Motion(0.2, 0), Motion(0, 0.3), Motion(-0.1, 0)


def monitor_of(**limits):
    return CollisionMonitor(DriveLimits(**limits))


def obstacle(monitor, motion, now):
    return str(monitor.fit(motion, now)[1] or "")


@pytest.mark.parametrize("clearance", [0.5, 0.0, -1.0, math.nan])
def test_obstacle_blocks_going_forward_but_not_getting_away(clearance):
    monitor = monitor_of()
    monitor.note_device(DeviceStatus(0, clearance=clearance, clearance_at=10), 10)
    assert [monitor.fit(motion, 10)[0] == STILL for motion in (FORWARD, TURN, BACK)] == [True, False, False]
    assert obstacle(monitor, FORWARD, 10) == f"obstacle {clearance:.2f} m ahead"


@pytest.mark.parametrize(("going", "clearance", "blocked"), [(0.4, 0.59, True), (0.4, 0.61, False), (-0.2, 0.5, True)])
def test_the_way_made_since_a_range_reading_counts(going, clearance, blocked):
    monitor = monitor_of()
    monitor.note_device(DeviceStatus(0, clearance=clearance, clearance_at=10), 10)
    monitor.reckoning.note_sent(Motion(going, 0), 10.2)
    monitor.reckoning.note_sent(Motion(going, 0), 10.24)
    assert bool(obstacle(monitor, FORWARD, 10.25)) == blocked


def test_a_fast_vehicle_slows_so_that_it_can_brake_before_the_stop_distance():
    speeds = []
    for clearance in (0.51, 0.7, 3):
        monitor = monitor_of()
        monitor.reckoning.note_sent(Motion(0.4, 0), 9.99)
        monitor.note_device(DeviceStatus(0, clearance=clearance, clearance_at=10), 10)
        speeds.append(monitor.fit(Motion(0.4, 0), 10)[0].linear)
    assert speeds == pytest.approx([0.15, 0.293, 0.4], abs=0.001)  # 0.293 m/s goes 0.2 m in 0.5 s and then braking


def test_a_scan_that_cannot_be_trusted_says_why():
    monitor = monitor_of()
    monitor.note_device(DeviceStatus(0, scan=Scan(doubt="the scan is empty"), scan_at=10), 10)
    assert (obstacle(monitor, FORWARD, 10), obstacle(monitor, TURN, 10)) == ("the scan is empty", "")


def test_stale_range_blocks_every_motion():
    monitor = monitor_of()
    monitor.note_device(DeviceStatus(0, clearance=0.51, clearance_at=10), 10)
    assert obstacle(monitor, FORWARD, 10.5) == ""
    assert {obstacle(monitor, motion, 10.51) for motion in (FORWARD, TURN, BACK)} == {"no fresh range reading"}


def test_a_sensor_once_seen_or_required_may_not_vanish():
    monitor = monitor_of()
    monitor.note_device(DeviceStatus(0), 10)
    assert obstacle(monitor, FORWARD, 10) == ""
    monitor.note_device(DeviceStatus(0, clearance=3, clearance_at=10), 10)
    monitor.note_device(DeviceStatus(0, clearance_at=10), 10)
    assert obstacle(monitor, FORWARD, 10) and obstacle(monitor_of(needs_range=True), FORWARD, 10)


CHAIR = Footprint(1.0, 0.6)


def scan_of(ahead=5.0, blind=lambda angle: False):
    return Scan(BEAMS, [math.nan if blind(angle) else ahead if abs(angle) < 0.05 else 5 for angle in BEAMS], 8)


def test_silence_counts_from_the_last_reading_of_the_sensor_that_is_most_overdue():
    monitor = monitor_of()
    assert (monitor.silent_for(9), monitor_of(needs_range=True).silent_for(9)) == (0, math.inf)
    monitor.note_device(DeviceStatus(0, clearance=3, clearance_at=8), 9)
    assert monitor.silent_for(9) == 1
    monitor.note_device(DeviceStatus(0, scan=scan_of(), scan_at=7), 9)
    assert monitor.silent_for(9) == 2


def test_assisted_bounds_need_a_lidar_from_then_on():
    assisted, monitor = DriveLimits(Mode.ASSISTED), monitor_of()
    for bounds in (assisted, DriveLimits(stop_distance=2)):
        monitor.hold_to(bounds)
        assert monitor.silent_for(9) == CollisionMonitor(assisted).silent_for(9) == math.inf
    monitor.note_device(DeviceStatus(0, scan=scan_of(1.9), scan_at=9), 9)
    assert obstacle(monitor, FORWARD, 9) == "obstacle 1.90 m ahead"


@pytest.mark.parametrize("sensor", ["ranger", "lidar", "lidar and footprint"])
@pytest.mark.parametrize(("metres", "is_blocked"), [(0.99, True), (1.01, False)])
def test_a_stop_distance_that_is_given_holds_for_every_sensor(sensor, metres, is_blocked):
    monitor = monitor_of(stop_distance=1, footprint=CHAIR if "footprint" in sensor else None)
    seen = {"clearance": metres, "clearance_at": 9} if sensor == "ranger" else {"scan": scan_of(metres), "scan_at": 9}
    monitor.note_device(DeviceStatus(0, **seen), 9)
    assert bool(obstacle(monitor, FORWARD, 9)) == is_blocked


def test_the_way_made_since_a_scan_counts_against_a_stop_distance_too():
    monitor = monitor_of(stop_distance=1, footprint=CHAIR)
    monitor.reckoning.note_sent(Motion(0.5, 0), 8.9)
    monitor.note_device(DeviceStatus(0, scan=scan_of(1.04), scan_at=9), 9)
    assert obstacle(monitor, FORWARD, 9) == "obstacle 1.04 m ahead"


@pytest.mark.parametrize(("footprint", "why"), [(None, "obstacle 0.45 m ahead"), (Footprint(0.4, 0.4), "")])
def test_a_footprint_takes_the_place_of_the_usual_stop_distance(footprint, why):
    monitor = monitor_of(footprint=footprint)
    monitor.note_device(DeviceStatus(0, scan=scan_of(0.45), scan_at=9), 9)
    assert obstacle(monitor, FORWARD, 9) == why


def test_with_a_footprint_a_doubtful_scan_blocks_every_motion_and_a_gap_blocks_going_forward():
    monitor = monitor_of(footprint=CHAIR)
    monitor.note_device(DeviceStatus(0, scan=scan_of(blind=lambda angle: abs(angle) < 0.2), scan_at=9), 9)
    assert "of the path" in obstacle(monitor, FORWARD, 9)
    monitor.note_device(DeviceStatus(0, scan=Scan(doubt="the scan is empty"), scan_at=9), 9)
    assert {obstacle(monitor, motion, 9) for motion in (FORWARD, TURN, BACK)} == {"the scan is empty"}


@pytest.mark.parametrize(("late", "age"), [(0.25, 0.35), (2, 0.6)])
def test_a_snapshot_has_the_obstacles_as_they_lie_now_and_shares_no_array(late, age):
    monitor, status = monitor_of(footprint=CHAIR, braking=0.7), DeviceStatus(0, scan=scan_of(2), scan_at=9 - late)
    assert monitor.snapshot().checker is None
    monitor.note_device(status, 9)
    monitor.reckoning.note_sent(Motion(0.5, 0), 9)
    monitor.note_device(status, 9.4)
    seen, again = monitor.snapshot(), monitor.snapshot().checker.around
    assert (seen.at, seen.pose.place, seen.checker.straight_ahead()) == pytest.approx((9.4, 0.2, 1.8), abs=0.005)
    assert (seen.scan, seen.checker.age, seen.checker.braking) == (status.scan, pytest.approx(age), 0.7)
    arrays = ("things", "unseen", "moving", "ranges")
    assert not any(getattr(seen.checker.around, name) is getattr(again, name) for name in arrays)


def test_an_arming_forgets_a_map_that_scans_did_not_track_even_with_no_new_scan():
    monitor = monitor_of(footprint=CHAIR)
    for step in range(40):
        status = DeviceStatus(0, scan=scan_of(blind=lambda angle: abs(angle) > 2), scan_at=step / 10)
        monitor.note_device(status, step / 10)
        monitor.reckoning.note_sent(Motion(0.4 * (step < 30), 0), step / 10)
    assert monitor.fit(TURN, 3.9) == (TURN, None)
    monitor.recheck_map(3.9)
    monitor.note_device(status, 3.9)
    assert monitor.fit(TURN, 3.9)[0].angular < 0.1


def test_the_speed_that_the_vehicle_still_has_counts_against_a_turn():
    monitor, turn = monitor_of(footprint=CHAIR), Motion(0, 0.05)
    monitor.note_device(DeviceStatus(0, scan=scan_of(0.7), scan_at=9), 9)
    assert monitor.fit(turn, 9)[0] == turn
    monitor.reckoning.motion = Motion(0.6, 0)
    assert monitor.fit(turn, 9)[0] == STILL


def test_the_end_of_a_wall_that_is_seen_edge_on_is_kept_as_the_vehicle_goes():
    monitor, wall = monitor_of(footprint=CHAIR), [0.36 / math.sin(a) if 0.1 < a < 0.38 else 5 for a in BEAMS]
    for now, ranges in ((0, wall), (0.1, wall), (0.2, [5] * len(BEAMS))):
        monitor.note_device(DeviceStatus(0, scan=Scan(BEAMS, ranges, 8), scan_at=now), now)
    assert abs(monitor.snapshot().checker.around.things).min() == pytest.approx(1, abs=0.02)


def test_a_helper_crawls_whatever_the_lidar_lacks_and_with_no_footprint_too():
    for footprint in (CHAIR, None):
        monitor = monitor_of(footprint=footprint)
        monitor.note_device(DeviceStatus(0, scan=Scan(doubt="the scan is empty"), scan_at=9), 9)
        assert monitor.crawl(FORWARD) == (Motion(0.1, 0), None)


def test_an_arming_keeps_a_map_that_scans_have_tracked_since_the_last():
    monitor = monitor_of(footprint=CHAIR)
    for step in range(20):
        ranges = [math.nan if step > 9 and abs(angle) > 2 else 2 + step / 1e6 for angle in BEAMS]
        monitor.note_device(DeviceStatus(0, scan=Scan(BEAMS, ranges, 8), scan_at=step / 10), step / 10)
        if step in (2, 15):
            monitor.recheck_map(step / 10)
    assert monitor.fit(BACK, 1.9) == (BACK, None)
