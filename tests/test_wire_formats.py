"""Real machines' formats against their published frames, and every parser against noise."""

import json
import math
import os
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import posix_only, wait_until

from hbci.commands.command import STILL, Motion
from hbci.devices import line_protocol, ros_protocol, sabertooth, whill_protocol
from hbci.devices.adapter import DeviceError
from hbci.devices.catalog import make_adapter
from hbci.devices.line import LineSpeller, LineVehicle
from hbci.devices.options import DeviceOptions
from hbci.devices.ranging import LineSensor
from hbci.devices.whill import Whill
from hbci.sim.catalog import EMULATORS
from hbci.sim.listener import Listener

STATE = bytes.fromhex("AF1F01 130100000000000000000000 0000 57 FF97 0600 FA00 010E FEF2 01 02 00 6E 0E")
SCAN = {"angle_min": -0.2, "angle_increment": 0.1, "range_min": 0.1, "range_max": 10}


@pytest.mark.parametrize(
    ("ours", "published"),
    [
        (whill_protocol.POWER_ON, "AF 03 02 01 AF"),
        (whill_protocol.RELEASE, "AF 05 03 01 00 00 A8"),
        (whill_protocol.velocity(STILL), "AF 07 08 00 00 00 00 00 A0"),
        (whill_protocol.velocity(Motion(0.3, 0)), "AF 07 08 00 01 0E 00 00 AF"),
        (whill_protocol.velocity(Motion(-0.2, 0)), "AF 07 08 00 FF 4C 00 00 13"),
        (whill_protocol.velocity(Motion(0, 0.5)), "AF 07 08 00 00 00 FF 21 7E"),
        (whill_protocol.stream_state(100), "AF 06 00 01 00 64 00 CC"),
        (whill_protocol.STOP_STREAM, "AF 02 01 AC"),
        (sabertooth.burst(128, 0, 0), "80 0E 03 11  80 08 00 08  80 0A 00 0A"),
        (sabertooth.burst(128, 32.5 / 127, 25.5 / 127), "80 0E 03 11  80 08 20 28  80 0B 19 24"),
        (sabertooth.burst(128, -20.5 / 127, -25.5 / 127), "80 0E 03 11  80 09 14 1D  80 0A 19 23"),
        (sabertooth.packet(129, 8, 999), "81 08 7E 07"),
    ],
)
def test_worked_frames(ours, published):
    assert ours == bytes.fromhex(published)


def test_whill_state_is_found_among_noise_that_looks_like_a_start():
    payloads, _ = whill_protocol.split_frames(b"\xaf\x05\xaf" + STATE + b"\xaf")
    assert [whill_protocol.read_state(payload) for payload in payloads] == [whill_protocol.ChairState(87, True, 0)]


@posix_only
def test_whill_powers_up_on_the_right_line_and_gives_the_joystick_back():
    import termios

    chair = EMULATORS["whill"]()
    with Listener(chair, "pty") as listener:
        adapter = make_adapter(f"whill:{listener.url}")
        adapter.open()
        port = os.open(listener.url, os.O_RDONLY | os.O_NOCTTY)
        _, _, flags, _, speed, *_ = termios.tcgetattr(port)
        os.close(port)
        assert (speed, bool(flags & termios.CSTOPB)) == (termios.B38400, True)
        assert chair.powered and chair.rider_has_joystick
        assert wait_until(lambda: adapter.poll().battery) == 87
        for finish in (adapter.stop, adapter.close):
            adapter.move(Motion(0.1, 0))
            wait_until(lambda: not chair.rider_has_joystick)
            finish()
            wait_until(lambda: chair.rider_has_joystick)


def test_sabertooth_regains_its_timeout_after_a_brown_out():
    driver = EMULATORS["sabertooth"]()
    driver.receive(sabertooth.burst(128, 0.5, 0)[4:], 0)
    assert driver.motion(1e6) != STILL  # the danger
    driver.brown_out()
    driver.receive(sabertooth.burst(128, 0.5, 0), 1)
    assert driver.motion(1.2) != driver.motion(1.31) == STILL


@pytest.mark.parametrize("stamped", [False, True])
def test_rosbridge_talks_to_an_independent_websocket_server(stamped):
    import threading

    from websockets.sync.server import serve

    heard = []
    with serve(lambda link: heard.extend(map(json.loads, link)), "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"rosbridge:ws://127.0.0.1:{server.socket.getsockname()[1]}"
        adapter = make_adapter(url, DeviceOptions(topic="/base/cmd", stamped=stamped))
        adapter.open()
        wait_until(lambda: adapter.poll().heard_at > 0)
        adapter.move(Motion(0.2, 0.5))
        adapter.close()
    twist = {"linear": {"x": 0.2, "y": 0, "z": 0}, "angular": {"x": 0, "y": 0, "z": 0.5}}
    assert (heard[0]["type"], heard[0]["queue_size"]) == ("geometry_msgs/Twist" + "Stamped" * stamped, 1)
    assert heard[3]["msg"] == ({"header": {"frame_id": "base_link"}, "twist": twist} if stamped else twist)
    assert heard[1] == heard[-1] == json.loads(ros_protocol.publish_twist("/base/cmd", STILL, stamped))


def test_nan_never_reaches_ros():
    with pytest.raises(ValueError, match="JSON"):
        ros_protocol.publish_twist("/cmd_vel", Motion(math.nan, 0), False)


@pytest.mark.parametrize(
    ("scan", "front", "expected"),
    [
        (SCAN | {"ranges": [None, 3, 1.5, 0.0, 99]}, 0, 1.5),
        (SCAN | {"ranges": [None] * 5}, 0, None),  # clear, or touching: JSON cannot say which
        (SCAN | {"angle_min": 0, "angle_increment": math.pi / 2, "ranges": [4, 0.5, 0.3, 0.45]}, 0, 4),
        (SCAN | {"angle_min": 0, "angle_increment": math.pi / 2, "ranges": [4, 0.5, 0.3, 0.5]}, math.pi, 0.3),
        (SCAN | {"angle_min": 0, "angle_increment": 2 * math.pi - 0.6, "ranges": [4, 0.5]}, 0, 0.5 * math.cos(0.6)),
    ],
)
def test_clearance_from_a_scan(scan, front, expected):
    assert ros_protocol.clearance(scan, front) == (expected and pytest.approx(expected))


class Replies:
    url = "a test"

    def __init__(self, data):
        self.data = data

    def read(self):
        part, self.data = self.data[:23], self.data[23:]
        return part

    def write(self, data):
        pass


words = st.lists(st.one_of(st.integers(-99999, 99999), st.sampled_from(["-", "x", "1.5", "FF", "C3"])), max_size=4)
verbs = st.sampled_from(["ACK", "NAK", "READY", "RANGE", "BATTERY", "ERROR", "BOOT", "MOVE", "TEXT", "HELLO"])
noise = st.lists(
    st.one_of(
        st.binary(max_size=40),
        st.builds(
            lambda number, verb, rest: line_protocol.encode(number, verb, *rest), st.integers(0, 9), verbs, words
        ),
        st.binary(min_size=1, max_size=30).map(whill_protocol.frame),
        st.just(STATE),
    ),
    max_size=8,
).map(b"".join)


@given(noise)
def test_no_bytes_crash_an_adapter_or_an_emulator(data):
    readers = [LineVehicle("robot", Replies(data)).poll, LineSpeller("speller", Replies(data)).poll]
    for read in (*readers, Whill(Replies(data)).poll, LineSensor(Replies(data)).read):
        for _ in range(len(data) // 23 + 1):
            try:
                read()
            except DeviceError as error:
                assert "restarted" in str(error)
    for make in EMULATORS.values():
        assert isinstance(make().receive(data, 0), bytes)


scalars = st.one_of(st.none(), st.booleans(), st.floats(), st.integers(), st.just(10**400), st.text(max_size=3))


@given(
    st.fixed_dictionaries({}, optional=dict.fromkeys([*SCAN, "ranges"], st.one_of(scalars, st.lists(scalars)))),
    st.binary(),
)
def test_no_message_crashes_the_ros_parsers(changes, junk):
    reach = ros_protocol.clearance(ros_protocol.parse(json.dumps(SCAN | {"ranges": [1, 2, 3]} | changes)))
    assert reach is None or 0 < reach < math.inf
    assert isinstance(ros_protocol.parse(junk), dict)


@pytest.mark.parametrize(
    "junk", [b"\xff" * 40, b"\x81\x02\xff\xfe", b"\x8a\x03nan", b"\x88\x00", b"\x81\x7f" + struct.pack(">Q", 2**60)]
)
def test_junk_on_a_websocket_is_a_lost_link_or_ignored(junk):
    base = EMULATORS["rosbridge"]()
    with Listener(base) as listener:
        adapter, sent = make_adapter(f"rosbridge:{listener.url}"), []
        adapter.open()
        base.tick = lambda now: sent.append(now) or junk
        try:
            wait_until(lambda: not math.isnan(adapter.poll().heard_at) and len(sent) > 5)
        except DeviceError as error:
            assert "lost the link" in str(error)
        adapter.close()
