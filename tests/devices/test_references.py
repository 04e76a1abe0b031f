"""Our frames and messages against code and definitions that others wrote."""

import importlib
import importlib.util
import json
import time
from contextlib import closing

import pytest
from support import need, posix_only, wait_until

from hbci.commands.types.command import STILL, Motion
from hbci.devices import ros_protocol, sabertooth, whill_protocol
from hbci.sim.listener import Listener
from hbci.sim.rosbridge import RosBase
from hbci.sim.whill import WhillChair


def reference(name):
    need(importlib.util.find_spec(name.partition(".")[0]), f"{name}, from the test extra")
    return importlib.import_module(name)


class Tap:
    heard = b""

    def receive(self, data, now):
        self.heard += data
        return b""

    def tick(self, now):
        return b""


@posix_only
def test_whill_frames_are_the_vendors():
    frames = [whill_protocol.POWER_ON, whill_protocol.RELEASE, whill_protocol.stream_state(50)]
    frames += map(whill_protocol.velocity, [STILL, Motion(0.3, 0), Motion(-0.2, 0.5), Motion(9, -9)])
    with Listener(tap := Tap(), "pty") as link, closing((vendor := reference("whill").ComWHILL(link.url)).com):
        vendor.send_command([vendor.CommandID.SET_POWER, vendor.PowerCommand.ON])
        vendor.release_joystick()
        vendor.start_data_stream(50, speed_mode=0)
        for front, side in [(0, 0), (270, 0), (-180, -223), (1500, 750)]:
            vendor.send_velocity(front, side)
        wait_until(lambda: len(tap.heard) >= len(b"".join(frames)))
    assert tap.heard == b"".join(frames)


@posix_only
@pytest.mark.parametrize("powered", [False, True])
def test_vendors_library_reads_our_emulated_whill_as_we_do(powered):
    chair = WhillChair()
    chair.powered, chair.failing, chair.wheels = powered, True, lambda: (0.2, 0.3)
    with Listener(chair, "pty") as link, closing((vendor := reference("whill").ComWHILL(link.url, 5)).com):
        vendor.start_data_stream(50)
        wait_until(vendor.refresh)
    (payload,), _ = whill_protocol.split_frames(chair.tick(time.monotonic() + 1))
    ours = whill_protocol.read_state(payload)
    theirs = (vendor.battery["level"], vendor.power_status, vendor.error_code)
    assert theirs == (ours.battery, ours.powered, ours.error) == (87, powered, 7)
    assert (vendor.right_motor["angle"], vendor.left_motor["angle"]) == pytest.approx(ours.wheels)
    assert whill_protocol.step_between((0, 0), ours.wheels) == pytest.approx((0.2, 0.3), abs=0.001)


@posix_only
@pytest.mark.parametrize("address", [128, 135])
def test_sabertooth_packets_are_pysabertooths(address, monkeypatch):
    library = reference("pysabertooth").Sabertooth
    monkeypatch.delattr(library, "__del__")  # it would write to the closed port
    ours = sabertooth.burst(address, 0.5, 0.25) + sabertooth.burst(address, -0.99, -0.1)
    with Listener(tap := Tap(), "pty") as link, closing(library(link.url, address=address)) as theirs:
        orders = [
            (theirs.FORWARD_MIXED, 63),
            (theirs.LEFT_MIXED, 31),
            (theirs.REVERSE_MIXED, 125),
            (theirs.RIGHT_MIXED, 12),
        ]
        timeout = (14, 3)  # it has no name for this one
        for command, data in [timeout, *orders[:2], timeout, *orders[2:]]:
            theirs.sendCommand(command, data)
        wait_until(lambda: tap.heard.endswith(ours))
    assert tap.heard.startswith(sabertooth.LEARN_BAUD)


def assert_conforms(message, kind, store, whole):
    """A bridge fills in a missing field, but drops a message with an unknown or mistyped one."""
    fields = dict(store.fielddefs[kind][1])
    assert message.keys() == fields.keys() if whole else message.keys() <= fields.keys()
    for name, value in message.items():
        node, detail = fields[name]
        if node.name == "NAME":
            assert_conforms(value, detail, store, whole)
        elif node.name == "SEQUENCE":
            assert detail[0][1][0] == "float32" and all(type(item) is float for item in value)
        elif node.name == "ARRAY":
            assert len(value) == detail[1] and all(type(item) is float for item in value)
        else:
            assert type(value) is {"string": str, "float32": float, "float64": float}.get(detail[0], int), name


def store_of(distribution):
    typesys = reference("rosbags.typesys")
    return typesys.get_typestore(typesys.Stores[distribution])


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("distribution", ["ROS1_NOETIC", "ROS2_HUMBLE", "ROS2_JAZZY"])
def test_velocities_fit_the_real_message_definitions(distribution, stamped):
    message = json.loads(ros_protocol.publish_twist("/cmd_vel", Motion(0.2, -0.5), stamped))["msg"]
    kind = ros_protocol.twist_type(stamped).replace("/", "/msg/")
    assert_conforms(message, kind, store_of(distribution), whole=False)


def test_emulated_odometry_fits_the_real_message_definition():
    assert_conforms(RosBase().odometry(0.0), "nav_msgs/msg/Odometry", store_of("ROS2_JAZZY"), whole=True)


def test_emulated_scan_fits_the_real_message_definition():
    assert_conforms(RosBase().scan(2.0), "sensor_msgs/msg/LaserScan", store_of("ROS2_JAZZY"), whole=True)
