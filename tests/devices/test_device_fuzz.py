"""Whatever a device says, the outcome is a result or a DeviceError."""

import json
import math
import struct
import tracemalloc
from contextlib import closing, suppress

import cbor2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import wait_until
from websockets.frames import Frame, Opcode

from hbci.devices import line_protocol, ros_protocol, whill_protocol
from hbci.devices.adapter import DeviceError
from hbci.devices.catalog import make_adapter
from hbci.devices.line import LineSpeller, LineVehicle
from hbci.devices.ranging import LineSensor
from hbci.devices.scan import read_scan
from hbci.devices.websocket import WebSocket
from hbci.devices.whill import Whill
from hbci.sim.catalog import EMULATORS
from hbci.sim.listener import Listener
from hbci.sim.rosbridge import RosBase

SCAN = {"angle_min": -0.2, "angle_increment": 0.1, "range_min": 0.1, "range_max": 10}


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
        st.binary(min_size=29, max_size=29).map(lambda state: whill_protocol.frame(b"\x01" + state)),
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
values = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=2), inner), max_leaves=6
)
tagged = st.builds(
    cbor2.CBORTag, st.sampled_from([85, 85, *range(6), 25, 28, 29, 30, 35, 36, 37, 258]), st.binary() | values
)
FIELDS = [*SCAN, "ranges"]


def assert_sane(data):
    message = ros_protocol.parse(data)
    metres, doubt = read_scan(message).ahead
    assert 0 <= metres < math.inf and not (doubt and metres)
    assert isinstance(ros_protocol.answer(message), dict)


@settings(max_examples=50)
@given(st.dictionaries(st.sampled_from(FIELDS), values, max_size=2))
def test_no_json_scan_crashes_the_parsers(changes):
    assert_sane(json.dumps(SCAN | {"ranges": [1, 2, 3]} | changes).encode())


@given(st.dictionaries(st.sampled_from(FIELDS), values | tagged, max_size=2), st.integers(0, 99), st.binary(max_size=9))
def test_no_cbor_scan_crashes_the_parsers_even_if_damaged(changes, at, damage):
    data = cbor2.dumps(SCAN | {"ranges": cbor2.CBORTag(85, struct.pack("<3f", 1, 2, 3))} | changes)
    for variant in (data, data[:at], data[:at] + damage + data[at + len(damage) :]):
        assert_sane(variant)


@given(
    st.fixed_dictionaries({"service": st.just(ros_protocol.SUBSCRIBERS) | values, "values": values, "result": values})
)
def test_no_answer_from_rosapi_crashes_the_parsers(fields):
    assert_sane(json.dumps({"op": "service_response"} | fields).encode())


HUGE = {
    f"{head:x}-{size:x}": b"\xa1\x61a" + struct.pack(">BQ", head, size)
    for head in b"\x5b\x7b\x9b\xbb"
    for size in (2**31, 2**63)
}
HUGE |= {"deep-cbor": b"\xa1\x61a" + b"\x81" * 100_000, "deep-json": b"[" * 100_000, "digits": b"9" * 100_000}


@pytest.mark.parametrize("name", HUGE)
def test_huge_lengths_and_depths_cost_no_memory(name):
    tracemalloc.start()
    try:
        assert ros_protocol.parse(HUGE[name]) == {}
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def frame(opcode, data, fin):
    return Frame(opcode, data, fin).serialize(mask=False)


def test_fragments_are_joined_round_a_ping():
    parts = frame(Opcode.TEXT, b"a", False), frame(Opcode.PING, b"", True), frame(Opcode.CONT, b"b", True)
    with Listener(base := RosBase()) as listener, closing(WebSocket(listener.url)) as link:
        link.open()
        pieces = iter(b"".join(parts))
        base.tick = lambda now: bytes([byte]) if (byte := next(pieces, None)) is not None else b""
        assert wait_until(link.read) == [b"ab"]


def test_message_that_never_ends_is_a_lost_link():
    with Listener(base := RosBase()) as listener, closing(WebSocket(listener.url)) as link:
        link.open()
        first = iter([Opcode.BINARY])
        base.tick = lambda now: frame(next(first, Opcode.CONT), bytes(30_000), False)
        with pytest.raises(DeviceError, match="lost the link"):
            wait_until(link.read)


frames = st.builds(
    lambda head, data: bytes([head, len(data)]) + data,
    st.sampled_from(b"\x00\x01\x02\x80\x81\x82\x88\x89\x8a"),
    st.binary(max_size=20),
)


@settings(max_examples=50)
@given(st.lists(frames | st.binary(max_size=12), max_size=6).map(b"".join))
def test_no_frames_crash_a_websocket(data):
    base, link = RosBase(), WebSocket("ws://127.0.0.1:1")
    link._socket = pipe = Replies(b"")
    pipe.open = pipe.close = lambda: None
    pipe.write = lambda sent: setattr(pipe, "data", pipe.data + base.receive(sent, 0))
    link.open()
    pipe.data, pipe.write = data, lambda sent: None
    with suppress(DeviceError):
        for message in link.read() + link.read():
            assert_sane(message)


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
