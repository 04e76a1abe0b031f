"""Measured motion, from each kind of vehicle that reports it."""

import json
import math
from contextlib import closing
from types import SimpleNamespace

import pytest
from ride import Cable
from support import wait_until

from hbci.commands.types.command import STILL, Motion
from hbci.devices import line_protocol, ros_protocol, whill, whill_protocol
from hbci.devices.adapter import DeviceError
from hbci.devices.catalog import make_adapter
from hbci.devices.line import LineVehicle
from hbci.devices.odometer import Odometer
from hbci.devices.options import DeviceOptions
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.rosbridge import RosBase
from hbci.sim.whill import WhillChair


class Rig:
    """An adapter on a cable to its emulator, in simulated time."""

    def __init__(self, kind, monkeypatch):
        self.now = 100.0
        monkeypatch.setattr(whill, "time", SimpleNamespace(monotonic=lambda: self.now, sleep=self.sleep))
        self.device = WhillChair() if kind == "whill" else LineDevice(kind)
        cable = Cable(self.device, lambda: self.now)
        self.adapter = (
            whill.Whill(cable, power_on=True) if kind == "whill" else LineVehicle(kind, cable, lambda: self.now)
        )

    def sleep(self, seconds):
        self.now += seconds

    def drive(self, motion, seconds):
        """Drive, stop, and return the odometry."""
        for order in [motion] * round(seconds / 0.05) + [STILL] * 6:
            self.adapter.stop() if order == STILL else self.adapter.move(order)
            self.sleep(0.05)
            status = self.adapter.poll()
        return status.odometry


@pytest.fixture(params=["wheelchair", "whill"])
def rig(request, monkeypatch):
    return Rig(request.param, monkeypatch)


def near(metres, radians):
    return pytest.approx((metres, radians), rel=0.005, abs=0.03)


@pytest.mark.parametrize("motion", [Motion(1, 0.9), Motion(-0.5, 0), Motion(0, -1)], ids=str)
def test_odometry_follows_the_motion_across_every_wrap(rig, motion):
    rig.adapter.open()
    rig.drive(STILL, 0.2)
    odometry = rig.drive(motion, 80)
    assert odometry[:2] == near(motion.linear * 80, motion.angular * 80)
    assert rig.now - 0.2 < odometry.at <= rig.now


def test_odometry_shows_a_vehicle_that_is_stuck_or_pushed(rig):
    rig.adapter.open()
    rig.device.stuck = True
    assert rig.drive(Motion(0.3, 0.3), 1)[:2] == (0, 0)
    rig.device.pushed = Motion(-0.2, 0)
    assert rig.drive(STILL, 1.8)[:2] == near(-0.41, 0)


def test_totals_carry_on_across_a_reconnection_in_which_the_counters_changed(rig):
    rig.adapter.open()
    before = rig.drive(Motion(0.2, 0), 1)
    rig.adapter.close()
    rig.device.wheels = lambda: (0.14, 0.1)
    rig.adapter.open()
    after = rig.drive(STILL, 0.2)
    assert after[:2] == before[:2] and after.at > before.at


def test_vehicle_that_measures_nothing_has_no_odometry(rig):
    rig.device.has_odometry = False
    rig.adapter.open()
    assert rig.drive(Motion(0.3, 0), 1) is None


def test_signed_and_unsigned_counters_give_the_same_step():
    assert line_protocol.step_between((32760, 5), (-32766, -5)) == (0.01, -0.01)
    assert line_protocol.step_between((65530, 5), (4, 65531)) == (0.01, -0.01)


def test_whill_wheels_are_signed_as_its_specification_says():
    assert whill_protocol.step_between((3.0, -3.0), (4 - math.tau, math.tau - 4)) == pytest.approx((0.1325, 0))
    assert whill_protocol.step_between((0, 0), (1, 1)) == pytest.approx((0, 2 * 0.1325 / 0.496))


@pytest.mark.parametrize(
    ("places", "total"),
    [
        ([0.3, 0.32, 0.34, 0, 0.02], 0.06),  # a reset
        ([0, 0.02, 0.4, 0.06, 0.08], 0.04),  # there and back
        ([0, 0.02, 50, 100, 100.02], 0.04),
        ([0, 0.02, math.nan, 0.06, 0.08], 0.04),
        ([0, 0.02, math.inf, math.inf, 0.08, 0.1], 0.04),
        ([0, 0.08, 0.16, 0.32, 0.4], 0.4),  # a lost report
        ([0, 0, 0.2, 0.4, 0.6], 0.4),  # running away
        ([0, 0.02, *[None] * 6, 0.3, 0.32], 0.04),  # a silence
    ],
)
def test_only_steps_that_a_vehicle_could_make_are_counted(places, total):
    odometer = Odometer(lambda before, after: (after - before, 0.0))
    for tick, place in enumerate(places):
        if place is not None:
            odometer.note(place, tick / 10)
    assert odometer.reading.metres == pytest.approx(total)


def test_ros_poses_add_up_to_the_distance_and_turn_driven():
    base, odometer = RosBase(), Odometer(ros_protocol.step_between)
    base.pushed, base.pose = Motion(-0.4, 0.8), ros_protocol.Pose(5 + 7j, 3.0)
    for tick in range(401):
        odometer.note(ros_protocol.read_pose(json.loads(json.dumps(base.odometry(tick / 20)))), tick / 20)
    assert odometer.reading[:2] == near(-8, 16)


@pytest.mark.parametrize("junk", [None, math.nan, math.inf, "1", [], 10**400])
@pytest.mark.parametrize(("part", "axis"), [("position", "x"), ("orientation", "z")])
def test_junk_is_no_pose(junk, part, axis):
    message = RosBase().odometry(0)
    message["pose"]["pose"][part][axis] = junk
    assert ros_protocol.read_pose(message) is None


@pytest.mark.parametrize(
    ("rosapi", "listed", "topic", "asked_for"),
    [
        (True, True, "/odom", ["/odom"]),
        (True, True, "odom", ["/odom"]),
        (False, False, "/odom", ["/odom"]),
        (True, False, "/odom", []),
        (True, True, "none", []),
        (True, True, "/wheels", []),
    ],
)
def test_ros_odometry_is_asked_for_unless_it_is_known_to_be_absent(rosapi, listed, topic, asked_for):
    base = RosBase(rosapi=rosapi)
    base.has_odometry, base.pushed = listed, Motion(0.3, 0)
    with Listener(base) as link:
        with closing(make_adapter(f"rosbridge:{link.url}", DeviceOptions(odom_topic=topic))) as adapter:
            adapter.open()
            assert ("--odom-topic" in adapter.poll().caution) == (topic == "/wheels")
            if listed and asked_for:
                assert wait_until(lambda: adapter.poll().odometry).metres > 0
    assert [m["topic"] for m in base.messages if m.get("type") == "nav_msgs/Odometry"] == asked_for


def test_odometry_is_not_taken_for_the_echo_of_an_order():
    with Listener(RosBase(rosapi=False, stamped=True)) as link:
        with closing(make_adapter(f"rosbridge:{link.url}")) as adapter:
            adapter.open()
            status = wait_until(lambda: adapter.stop() or ((status := adapter.poll()).odometry and status))
    assert "--stamped" in status.unconfirmed
    with pytest.raises(DeviceError, match="--odom-topic"):
        make_adapter("rosbridge:ws://127.0.0.1:9", DeviceOptions(odom_topic="cmd_vel"))
