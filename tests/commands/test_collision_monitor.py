"""What range readings leave of a motion."""

import math

import pytest

from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.safety.limits import DriveLimits, bounds_for
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import DeviceStatus

FORWARD, TURN, BACK = Motion(0.2, 0), Motion(0, 0.3), Motion(-0.1, 0)


def monitor_of(**limits):
    return CollisionMonitor(bounds_for(DriveLimits(**limits)))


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
