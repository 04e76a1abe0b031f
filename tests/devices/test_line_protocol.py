import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from hbci.commands.types.command import STILL, Motion
from hbci.devices import line_protocol as wire
from hbci.sim.line_device import LineDevice

words = st.one_of(st.integers(-9999, 9999), st.text("ABCdef019", min_size=1, max_size=8))
messages = st.tuples(st.integers(0, 0xFFFF), st.sampled_from(["STOP", "MOVE", "ACK"]), st.lists(words, max_size=3))


def greeted(kind="wheelchair"):
    device = LineDevice(kind)
    assert device.receive(wire.encode(1, "HELLO", 1), 0) == wire.encode(1, "READY", 1, kind)
    return device


@given(st.lists(messages, max_size=5), st.binary(max_size=90), st.integers(1, 40))
def test_lines_survive_noise_and_any_chunking(sent, noise, size):
    stream = b"".join(noise + wire.encode(number, verb, *rest) for number, verb, rest in sent)
    received, tail = [], b""
    for start in range(0, len(stream), size):
        lines, tail = wire.split_lines(tail + stream[start : start + size])
        received += lines
    assert received == [wire.Line(number, verb, tuple(map(str, rest))) for number, verb, rest in sent]


def test_every_flipped_bit_is_caught():
    line = wire.encode(7, "MOVE", 150, 0, 300)[:-1]
    for index in range(len(line)):
        for bit in range(8):
            assert wire.decode(line[:index] + bytes([line[index] ^ 1 << bit]) + line[index + 1 :]) is None


def test_documented_examples_are_valid():
    examples = re.findall(rb"\$\d+ [A-Z][^*\n]*\*\w{4}", (ROOT / "docs/line-protocol.md").read_bytes())
    assert len(examples) > 5
    assert all(map(wire.decode, examples))


def test_motion_lapses_after_its_time_to_live():
    device = greeted()
    assert device.receive(wire.encode(2, "MOVE", 150, -300, 300), 10) == wire.encode(2, "ACK")
    assert (device.motion(10.29), device.motion(10.31)) == (Motion(0.15, -0.3), STILL)


def test_move_overtaken_by_a_stop_is_ignored():
    device = greeted()
    device.receive(wire.encode(3, "STOP") + wire.encode(2, "MOVE", 150, 0, 300), 0)
    assert device.motion(0) == STILL


def test_sequence_numbers_wrap():
    assert wire.next_sequence(0xFFFF) == 1
    assert wire.is_newer(1, than=0xFFFF)
    assert not wire.is_newer(0xFFFF, than=1)


@pytest.mark.parametrize("arguments", [(150, 0), (150, 0, 0), (150, 0, 501), ("x", 0, 300)])
def test_malformed_move_is_refused(arguments):
    assert greeted().receive(wire.encode(2, "MOVE", *arguments), 0) == wire.encode(2, "NAK", "arguments")


def test_no_motion_before_the_handshake():
    assert LineDevice("robot").receive(wire.encode(1, "MOVE", 150, 0, 300), 0) == wire.encode(1, "NAK", "hello")
