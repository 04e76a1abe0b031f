"""The RPLIDAR's wire format, driver and emulator, against each other and against a client that others wrote."""

import importlib.util
import math
import os
import random
import time
from contextlib import closing
from dataclasses import replace
from itertools import islice

import pytest
from support import need, posix_only, running, wait_until

from hbci.devices import rplidar as driver
from hbci.devices import rplidar_protocol as wire
from hbci.devices.adapter import DeviceError
from hbci.devices.rplidar import Rplidar
from hbci.devices.transport import SerialTransport
from hbci.sim.listener import Listener
from hbci.sim.rplidar import A1, A2, S2, EmulatedRplidar


class Bench:
    """The driver's clock and link, with the emulator at the far end. No real time passes."""

    def __init__(self, monkeypatch):
        self.now, self.device = 100.0, EmulatedRplidar()
        self.baud = self.device_baud = 115_200
        self.waiting, self.sent = b"", []
        self.room, self.most_read = 1 << 30, 4096  # bytes that the link holds, and gives at once
        monkeypatch.setattr(driver, "time", self)
        monkeypatch.setattr(driver, "make_transport", self.connect)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        for _ in range(ticks := math.ceil(seconds / 0.01)):
            self.now += seconds / ticks
            self.waiting = (self.waiting + self.device.tick(self.now))[: self.room]

    def connect(self, url, *, baud):
        self.baud = baud
        return self

    def open(self):
        self.waiting = b""

    close = open

    def write(self, data):
        if self.baud == self.device_baud:
            self.sent.append(data.hex())
            self.waiting += self.device.receive(data, self.now)

    def read(self):
        data, self.waiting = self.waiting[: self.most_read], self.waiting[self.most_read :]
        return data

    def lidar(self, *, baud=None, front=0.0):
        lidar = Rplidar("port", baud=baud, front=front, clock=self.monotonic)
        lidar.open()
        return lidar

    def scans(self, lidar, seconds):
        """Each with its date and when it was read."""
        found = []
        for _ in range(round(seconds / 0.01)):
            self.sleep(0.01)
            before = self.now
            if scan := lidar.read():
                found.append((scan, lidar.answered_at, self.now))
            assert self.now == before
        return found

    def show_the_time(self):
        """Every range becomes the seconds since now, plus one."""
        began = self.now
        self.device.sweep = lambda angles: [1 + self.now - began] * len(angles)
        return lambda scan: began + scan.ranges[-1] - 1


@pytest.fixture
def bench(monkeypatch):
    return Bench(monkeypatch)


@pytest.fixture
def client():
    need(importlib.util.find_spec("rplidar"), "rplidar-roboticia, from the test extra")
    return importlib.import_module("rplidar")


def post_on_the_left(angles):
    return [1.0 if abs(angle - math.pi / 2) < 0.1 else math.inf for angle in angles]


def range_at(scan, degrees):
    beams = zip(scan.angles, scan.ranges, strict=True)
    return min(beams, key=lambda beam: abs(math.remainder(beam[0] - math.radians(degrees), math.tau)))[1]


def view(rng, beams, turns=3):
    """Walls, steps and blind patches, with the angles stepping back and forth as a triangulating lidar's do."""
    nodes, metres, slope, grain = [], 2.0, 0.0, rng.choice([4000, 1000])
    for index in range(beams * turns):
        if rng.random() < 0.05:
            metres, slope = rng.choice([0, rng.uniform(0.2, 1), rng.uniform(1, 9)]), rng.choice([0, 0.002, -0.002])
        metres = metres and max(0.15, metres + slope)
        degrees = 360 * index / beams - (metres and 8 - 1.2 / metres)
        node = wire.Node(
            degrees, round(metres * grain) / grain, index % beams == 0, rng.choice([15, 47]) * (metres > 0)
        )
        nodes.append(wire.parse_node(wire.encode_node(node)))
    return nodes


def stream(nodes):
    return b"".join(map(wire.encode_node, nodes))


def nodes_in(data, rng):
    reader, size = wire.NodeReader(), rng.randint(1, 300)
    return [node for start in range(0, len(data), size) for _, node in reader.feed(data[start : start + size])]


@pytest.mark.parametrize(
    ("model", "start", "stop"),
    [(A1, [], []), (A2, ["a5f0029402c1"], ["a5f002000057"]), (S2, ["a5a802580255"], ["a5a80200000f"])],
)
def test_each_series_has_its_motor_started_and_stopped(bench, model, start, stop):
    bench.device = EmulatedRplidar(model)
    lidar = bench.lidar()
    scan, _, _ = bench.scans(lidar, 0.4)[-1]
    assert (len(scan.angles), scan.farthest) == (model.beams, model.farthest)
    assert scan.seconds == pytest.approx(model.beams * model.sample_time * 1e-6)
    lidar.close()
    lidar.close()
    assert bench.sent[bench.sent.index("a552") :] == ["a552", *start, "a520", "a525", *stop]


def test_old_firmware_is_asked_only_what_it_knows(bench):
    bench.device = EmulatedRplidar(replace(A1, firmware=(1, 20), sample_time=250))
    assert bench.scans(bench.lidar(), 0.3)[-1][0].seconds == pytest.approx(272 * 250e-6)
    assert not [request for request in bench.sent if request.startswith("a584")]


@pytest.mark.parametrize(("front", "bearing"), [(0, 90), (90, 0), (180, -90), (-90, 180)])
def test_left_is_positive_whichever_way_the_lidar_faces(bench, front, bearing):
    bench.device.sweep = post_on_the_left
    scan, _, _ = bench.scans(bench.lidar(front=math.radians(front)), 0.3)[-1]
    assert range_at(scan, bearing) == 1.0
    assert range_at(scan, bearing + 180) == math.inf
    assert scan.is_timed and scan.nearest == 0.15
    assert max(map(abs, scan.angles)) <= math.pi


def test_each_revolution_comes_once_and_is_dated_by_its_end(bench):
    lidar, ended = bench.lidar(), bench.show_the_time()
    assert lidar.answered_at == math.inf
    scans = bench.scans(lidar, 2)
    assert len(scans) in (18, 19)
    assert all(date == pytest.approx(ended(scan), abs=0.011) and now - date < 0.02 for scan, date, now in scans)


@pytest.mark.parametrize("seconds", [0.15, 0.4, 2])
@pytest.mark.parametrize("trouble", ["unread", "overflow", "stall", "slow link"])
def test_a_backlog_never_passes_as_fresh(bench, trouble, seconds):
    lidar, ended = bench.lidar(), bench.show_the_time()
    scans = bench.scans(lidar, 0.3)
    if trouble in ("unread", "overflow"):
        bench.room = 4096 if trouble == "overflow" else bench.room
        bench.sleep(seconds)
    else:
        bench.most_read = 0 if trouble == "stall" else 120
        scans += bench.scans(lidar, seconds)
    bench.most_read = 1000
    scans += bench.scans(lidar, 3)
    assert all(date - ended(scan) < 0.06 for scan, date, _ in scans)
    assert bench.now - scans[-1][1] < 0.15


def test_a_long_backlog_is_dated_as_closely_as_a_short_one(bench):
    lidar, ended = bench.lidar(), bench.show_the_time()
    bench.sleep(6)
    assert all(date - ended(scan) < 0.05 for scan, date, _ in bench.scans(lidar, 1))


def test_a_lidar_a_little_slower_than_it_reports_stays_fresh(bench):
    lidar = bench.lidar()
    bench.device.model = replace(A2, sample_time=257)
    bench.device.receive(wire.request(wire.SCAN), bench.now)
    assert all(now - date < 0.03 for _, date, now in bench.scans(lidar, 3))


def test_a_lidar_that_lost_power_for_a_while_is_started_again(bench):
    lidar = bench.lidar()
    bench.device, bench.device_baud = EmulatedRplidar(), None
    assert not bench.scans(lidar, 3)
    bench.device_baud = bench.baud
    assert bench.scans(lidar, 1.2)


def test_the_room_follows_the_clearance_and_is_silent_without_one(bench):
    lidar, bench.device.clearance = bench.lidar(), 0.8
    scan, _, _ = bench.scans(lidar, 0.3)[-1]
    assert [range_at(scan, degrees) for degrees in (0, 90, 180, -90)] == [0.8, 3, 3, 3]
    bench.device.clearance = None
    assert not bench.scans(lidar, 8)
    bench.device.clearance = 2.0
    assert range_at(bench.scans(lidar, 1)[-1][0], 0) == 2.0


def test_bad_health_is_refused_at_the_start_and_reported_later(bench):
    lidar, bench.device.failing = bench.lidar(), True
    with pytest.raises(DeviceError, match=r"error 0x8001.*unplug"):
        bench.scans(lidar, 2)
    with pytest.raises(DeviceError, match="error 0x8001"):
        lidar.open()
    with pytest.raises(DeviceError, match="not connected"):
        lidar.read()


def test_a_head_that_does_not_turn_is_refused_and_its_motor_stopped(bench):
    bench.device.clearance = None
    with pytest.raises(DeviceError, match="does not scan"):
        bench.lidar()
    assert bench.device.motor_speed == 0


def test_a_link_too_slow_for_the_lidar_is_refused(bench):
    bench.most_read = 50
    with pytest.raises(DeviceError, match="4000 beams a second"):
        bench.lidar()


@pytest.mark.parametrize("baud", wire.BAUDS)
def test_the_baud_rate_is_found_unless_given(bench, baud):
    bench.device_baud = baud
    assert bench.scans(bench.lidar(), 0.3)
    with pytest.raises(DeviceError, match="no RPLIDAR answers on port at 9600 baud"):
        bench.lidar(baud=9600)


def test_sound_nodes_pass_though_their_angles_step_back():
    rng = random.Random(0)
    for beams in (272, 400, 1600):
        nodes = view(rng, beams)
        assert nodes_in(stream(nodes), rng) == nodes[2:-8]


def test_lost_and_added_bytes_make_gaps_and_no_false_nodes():
    rng = random.Random(1)
    for _ in range(200):
        nodes = view(rng, rng.choice([272, 400, 1600]), turns=1)[:272]
        data, at = stream(nodes), rng.randrange(200, 600)
        lost, added = rng.choice([(rng.randint(1, 99), 0), (0, rng.randint(1, 99))])
        found = nodes_in(data[:at] + rng.randbytes(added) + data[at + lost :], rng)
        # Whole nodes' worth keeps the rest in step, so the one that was cut can get through.
        assert len(set(found) - set(nodes)) <= (lost > 0 and lost % wire.NODE_SIZE == 0)
        assert len(found) > len(nodes) - lost / wire.NODE_SIZE - 50


@pytest.mark.parametrize("degrees", [20, 130])
def test_a_node_out_of_order_is_dropped_though_its_check_bits_are_right(degrees):
    nodes = [wire.Node(index, 1.0) for index in range(200)]
    nodes[100] = wire.Node(degrees, 9.0)
    assert {node.metres for node in nodes_in(stream(nodes), random.Random(0))} == {1.0}


def test_noise_and_repeats_are_not_nodes():
    rng = random.Random(2)
    assert not nodes_in(rng.randbytes(100_000), rng)
    assert not nodes_in(wire.encode_node(wire.Node(30, 9.0)) * 1000, rng)


def test_a_revolution_ends_though_the_next_one_loses_its_mark():
    nodes = [wire.Node(index % 360, 2.0, index % 360 == 0) for index in range(-20, 1120) if index != 360]
    assert [len(turn.nodes) for turn in wire.RevolutionReader().feed(stream(nodes))] == [374, 345, 360]


def test_a_lone_far_echo_is_dropped_and_a_lone_near_one_kept(bench):
    lone = {90: 9.192, -90: 0.4}
    bench.device.sweep = lambda angles: [lone.get(round(math.degrees(angle), 1), 1.0) for angle in angles]
    scan, _, _ = bench.scans(bench.lidar(), 0.3)[-1]
    assert (min(scan.ranges), max(scan.ranges), len(scan.ranges)) == (0.4, 1.0, A2.beams - 1)


def test_the_emulator_survives_noise_and_ignores_a_bad_checksum():
    rng, device = random.Random(3), EmulatedRplidar()
    for _ in range(300):
        EmulatedRplidar().receive(
            wire.request(rng.randrange(256), rng.randbytes(rng.randrange(6))) + rng.randbytes(9), 0
        )
    device.receive(bytes.fromhex("a5f0029402c0"), 0)
    assert device.motor_speed == 0
    for byte in bytes.fromhex("a5f0029402c1"):
        device.receive(bytes([byte]), 0)
    assert device.motor_speed == 660


def test_nodes_read_as_the_existing_client_reads_them(client):
    rng = random.Random(4)
    for data in (rng.randbytes(wire.NODE_SIZE) for _ in range(5000)):
        try:
            is_first, quality, degrees, millimetres = client._process_scan(data)
            expected = pytest.approx((degrees, millimetres / 1000, is_first, quality)) if degrees <= 375 else None
        except client.RPLidarException:
            expected = None
        assert wire.parse_node(data) == expected


@posix_only
@pytest.mark.realtime
def test_the_existing_client_scans_with_the_emulator(client, monkeypatch):
    monkeypatch.setattr(client.serial.Serial, "setDTR", lambda *_: None)  # a pty has none
    device = EmulatedRplidar()
    device.sweep = post_on_the_left
    with Listener(device, "pty") as listener:
        lidar = client.RPLidar(listener.url)
        try:
            assert (lidar.get_info()["firmware"], lidar.get_health()) == (A2.firmware, ("Good", 0))
            for scan in islice(lidar.iter_scans(max_buf_meas=False), 2):
                assert all(abs(degrees - 270) < 6 and millimetres == 1000 for _, degrees, millimetres in scan)
            lidar.stop()
            lidar.stop_motor()
            wait_until(lambda: not device.scanning and not device.motor_speed)
        finally:
            lidar.disconnect()


@pytest.mark.realtime
@pytest.mark.parametrize("where", [pytest.param("pty", marks=posix_only), "socket://127.0.0.1:0"])
def test_a_scan_left_running_is_taken_over_until_the_lidar_is_unplugged(where):
    device = EmulatedRplidar(A1)
    device.sweep = post_on_the_left
    device.receive(wire.request(wire.SCAN), time.monotonic() - 1)
    with Listener(device, where) as listener, closing(Rplidar(listener.url, baud=None, front=0.0)) as lidar:
        lidar.open()
        assert range_at(wait_until(lidar.read), 90) == 1.0
        lidar.close()
        wait_until(lambda: not device.scanning)
        lidar.open()
        time.sleep(0.9)
        wait_until(lidar.read)
        assert time.monotonic() - lidar.answered_at > 0.3  # the first of a backlog
        wait_until(lambda: lidar.read() and time.monotonic() - lidar.answered_at < 0.1)
        listener.close()
        with pytest.raises(DeviceError, match="lost the link"):
            wait_until(lambda: lidar.read() and False)


@posix_only
@pytest.mark.realtime
def test_an_a1_is_switched_by_dtr(monkeypatch):
    levels = []
    monkeypatch.setattr(SerialTransport, "hold_dtr", lambda _, asserted: levels.append(asserted))
    with Listener(EmulatedRplidar(A1), "pty") as listener, closing(Rplidar(listener.url, baud=None, front=0)) as lidar:
        lidar.open()
    assert levels == [False, True]


@posix_only
def test_an_asserted_dtr_outlasts_the_port(monkeypatch):
    import termios

    monkeypatch.setattr("serial.Serial._update_dtr_state", lambda _: None)  # a pty has none
    with Listener(EmulatedRplidar(), "pty") as listener:
        with closing(SerialTransport(listener.url, baud=115_200, stop_bits=1)) as link:
            link.open()
            watcher = os.open(listener.url, os.O_RDONLY | os.O_NOCTTY)
            for asserted in (False, True):
                link.hold_dtr(asserted)
                assert bool(termios.tcgetattr(watcher)[2] & termios.HUPCL) != asserted
            os.close(watcher)


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(DeviceError, match="cannot open serial port"):
        Rplidar(str(tmp_path / "absent"), baud=None, front=0.0).open()


@posix_only
@pytest.mark.realtime
def test_emulate_prints_the_flag_to_use():
    with running("emulate", "rplidar") as process:
        said, _, port = process.stdout.readline().strip().partition("rplidar:")
        assert said.endswith("use --range-sensor ")
        with closing(Rplidar(port, baud=None, front=0.0)) as lidar:
            lidar.open()
            assert range_at(wait_until(lidar.read), 0) == 3.0
