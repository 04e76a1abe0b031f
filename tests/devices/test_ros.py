"""Bases and lidars behind a bridge that reports no errors."""

import math
import time
from contextlib import closing, contextmanager

import pytest
from support import wait_until

from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.scan import SILENCE_REACH
from hbci.devices.adapter import DeviceError
from hbci.devices.catalog import make_adapter
from hbci.devices.options import DeviceOptions
from hbci.devices.ranging import ScanSensor
from hbci.devices.rosbridge import Rosbridge
from hbci.devices.scan import read_scan
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.rosbridge import RosBase

INF, NAN = math.inf, math.nan
SCAN = {"angle_min": -math.pi, "angle_increment": math.radians(1), "range_min": 0.1, "range_max": 10}


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr("hbci.devices.rosbridge.ROSAPI_TIMEOUT", 20)


@contextmanager
def opened(base, **options):
    with Listener(base) as link, closing(make_adapter(f"rosbridge:{link.url}", DeviceOptions(**options))) as adapter:
        adapter.open()
        yield adapter


def drives(adapter, base):
    return wait_until(lambda: (adapter.poll() and adapter.move(Motion(0.2, 0))) or base.motion(time.monotonic()).linear)


def scan(*arcs):
    """Open space, but for (from degrees, to degrees, range) arcs."""
    ranges = [INF] * 360
    for first, last, reach in arcs:
        ranges[180 + first : 181 + last] = [reach] * (last - first + 1)
    return SCAN | {"ranges": ranges}


@pytest.mark.parametrize(
    ("seen", "metres"),
    [
        (scan((-10, 10, 8)), 8 * math.cos(math.radians(10))),
        (scan((-10, 10, 8), (0, 3, 0)), 8 * math.cos(math.radians(10))),  # no echo
        (scan((90, 90, 8), (0, 0, 99)), SILENCE_REACH),
        (scan((0, 0, 1.5), (3, 6, NAN)), 1.5),
        (scan((30, 30, 0.5)), 0.5 * math.cos(math.radians(30))),
        (scan((60, 60, 0.5)), SILENCE_REACH),  # beside the path
        (scan((90, 90, 8), (100, 170, -INF), (-170, -100, None)), SILENCE_REACH),  # behind
    ],
)
def test_clearance_is_the_nearest_thing_in_the_path(seen, metres):
    seen["ranges"][:3] = [5] * 3  # a wall behind, or the lidar would count as covered
    assert read_scan(seen).ahead == (pytest.approx(metres), None)


def test_each_kind_of_beam_keeps_its_meaning():
    read = read_scan(SCAN | {"ranges": [1.5, INF, 0, 10.5, None, -INF, 0.05, NAN]})
    assert read.ranges[:-1] == [1.5, INF, INF, INF, INF, -INF, -INF] and math.isnan(read.ranges[-1])
    assert (read.nearest, read.farthest) == (0.1, 10)


@pytest.mark.parametrize("stated", [0, None, INF])
def test_scan_that_states_no_range_reaches_as_far_as_its_farthest_echo(stated):
    read = read_scan(SCAN | {"range_max": stated, "ranges": [1.5, 0, 7.0]})
    assert (read.ranges, read.doubt) == ([1.5, INF, 7.0], "") and 7.0 < read.farthest < 7.01


@pytest.mark.parametrize(("increment", "is_timed"), [(0.0005, True), (0, False), (-0.0005, False), (0.5, False)])
def test_scan_is_timed_only_by_a_likely_increment(increment, is_timed):
    read = read_scan(scan() | {"time_increment": increment, "scan_time": 0.2})
    assert (read.is_timed, read.seconds) == (is_timed, pytest.approx(0.1795 if is_timed else 0.2))


def test_clearance_follows_a_lidar_that_faces_backwards():
    assert read_scan(scan((-180, -178, 0.3), (0, 0, 0.2)), math.pi).ahead.metres == pytest.approx(0.3, abs=0.001)


@pytest.mark.parametrize(
    ("seen", "why"),
    [
        (scan(), "no echo"),
        (scan((70, 70, -INF)), "too close"),
        (scan((0, 0, 0.05)), "too close"),
        (SCAN | {"angle_min": -0.25, "ranges": [5]}, "straight ahead"),
        (SCAN | {"angle_min": 0.17, "ranges": [5] * 180}, "straight ahead"),
        (SCAN | {"angle_min": 0.2, "ranges": [5] * 340}, "of the path"),
        (scan((-180, 179, NAN)), "straight ahead"),
        (scan((5, 30, NAN)), "26°"),
        (SCAN | {"ranges": [1, 1]}, "straight ahead"),
        (SCAN | {"ranges": []}, "empty"),
        (scan((0, 0, "1")), "malformed"),
        (scan() | {"angle_increment": NAN}, "malformed"),
        (SCAN | {"ranges": [1] * 20_000}, "malformed"),
        (None, "malformed"),
    ],
)
def test_doubtful_scan_blocks_the_path_and_says_why(seen, why):
    metres, doubt = read_scan(seen).ahead
    assert metres == 0 and why in doubt.text


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("scene", "metres", "why"),
    [
        ("too close", 0, "too close"),
        ("open", 0, "no echo"),
        ("empty", 0, "empty"),
    ],
)
def test_too_close_is_told_from_open_space_or_the_user_hears_why_not(scene, metres, why, cli):
    lidar = RosBase()
    lidar.scene, lidar.clearance = scene, 3.88
    with Listener(LineDevice("robot")) as robot, Listener(lidar) as link:
        with closing(make_adapter(f"robot:{robot.url}", DeviceOptions(range_sensor=link.url))) as adapter:
            adapter.open()
            status = wait_until(lambda: (status := adapter.poll()).scan_at > 0 and status)
        assert status.ahead.metres == metres and why in str(status.ahead.doubt or "")
        if scene == "empty":
            assert why in cli("check", "--device", f"robot:{robot.url}", "--range-sensor", link.url).out


def test_lidar_that_starts_after_hbci_is_heard():
    now, lidar = [0.0], RosBase()
    with Listener(lidar) as link, closing(ScanSensor(link.url, topic="/scan", front=0)) as sensor:
        sensor._clock = lambda: now[0]
        sensor.open()
        wait_until(lambda: lidar.messages)
        time.sleep(0.05)
        lidar.clearance, now[0] = 2.0, 3.0
        assert wait_until(sensor.read, 10).ahead.metres == pytest.approx(2)
        assert lidar.messages[-1]["compression"] == "cbor"


def test_bridge_that_cannot_encode_cbor_is_read_in_json():
    now, lidar = [0.0], RosBase(cbor=False)
    lidar.clearance = 2.0
    with Listener(lidar) as link, closing(ScanSensor(link.url, topic="/scan", front=0, clock=lambda: now[0])) as sensor:
        sensor.open()
        assert wait_until(lambda: sensor.read() or any(m.get("compression") == "cbor" for m in lidar.messages)) is True
        now[0] = 2.1
        read = wait_until(sensor.read)
    assert (read.ranges[0], read.ranges[180]) == (2.0, INF)


@pytest.mark.parametrize(
    ("rosapi", "refuses", "has_odometry", "has_lidar", "is_fault"),
    [
        (False, False, False, False, True),
        (False, True, False, False, True),
        (True, True, False, False, False),
        (False, False, True, False, False),
        (False, True, False, True, False),
    ],
)
def test_orders_that_are_never_echoed_are_a_fault_unless_something_else_would_tell(
    rosapi, refuses, has_odometry, has_lidar, is_fault
):
    base = RosBase(rosapi=rosapi, stamped=not refuses)
    base.refuses_subscriptions, base.has_odometry = refuses, has_odometry
    with Listener(base) as link, closing(Rosbridge(link.url, DeviceOptions(), has_lidar=has_lidar)) as adapter:
        adapter.open()
        wait_until(lambda: adapter.poll().odometry or not has_odometry)
        adapter.move(Motion(0.2, 0))
        assert not adapter.poll().error
        adapter._first_moved_at -= 1.1
        assert ("--topic and --stamped" in adapter.poll().error) == is_fault


@pytest.mark.parametrize(
    ("base", "options", "words"),
    [
        ({"topic": None}, {}, "no base listens"),
        ({}, {"topic": "/cmd_vell"}, "no base listens to /cmd_vell"),
        ({"stamped": True}, {}, "add --stamped"),
        ({}, {"stamped": True}, "leave out --stamped"),
    ],
)
def test_set_up_that_reaches_no_base_is_refused(base, options, words):
    with pytest.raises(DeviceError, match=words), opened(RosBase(**base), **options):
        pass


@pytest.mark.realtime
@pytest.mark.parametrize(("base", "grade"), [({"topic": None}, "FAIL"), ({"rosapi": False}, "WARN"), ({}, "ok")])
def test_check_tells_a_missing_base_from_an_unconfirmed_one(base, grade, cli):
    with Listener(RosBase(**base)) as link:
        result = cli("check", "--device", f"rosbridge:{link.url}")
    assert result.out.startswith(grade), result.out


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("rosapi", [False, True])
def test_base_drives_with_a_caution_only_if_it_is_unconfirmed(rosapi, stamped):
    with opened(base := RosBase(rosapi=rosapi, stamped=stamped), stamped=stamped) as adapter:
        assert drives(adapter, base)
        assert ("unconfirmed" in adapter.poll().caution) != rosapi


@pytest.mark.realtime
def test_zeros_follow_motion_and_then_leave_the_topic_to_others():
    with opened(base := RosBase()) as adapter:
        drives(adapter, base)

        def is_quiet():
            seen, since = len(base.orders), time.monotonic()
            for _ in range(2):  # until a ping sent after the stops is answered
                wait_until(lambda since=since: adapter.stop() or adapter.poll().heard_at > since)
                since = time.monotonic()
            return len(base.orders) == seen

        wait_until(is_quiet, 10)
        assert [motion for _, motion in base.orders][-10:] == [STILL] * 10
        assert not adapter.poll().error
        seen = len(base.orders)
    assert len(base.orders) > seen  # closing says stop again
