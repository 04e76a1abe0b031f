"""One conformance suite for every adapter, over real ptys and sockets."""

import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress

import pytest
from ride import Cable
from support import LINKS, posix_only, wait_until

from hbci.commands.types.command import STILL, Edit, Motion
from hbci.commands.types.status import LINK_FAULT_AFTER
from hbci.devices import line, sabertooth
from hbci.devices import line_protocol as wire
from hbci.devices.adapter import DeviceError
from hbci.devices.catalog import KINDS, make_adapter
from hbci.devices.options import DeviceOptions
from hbci.devices.paired import Paired
from hbci.devices.transport import SerialTransport
from hbci.sim.catalog import EMULATORS
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener

VEHICLES = [kind for kind in KINDS if kind != "speller"]
each_link = pytest.mark.parametrize("link", LINKS)
each_vehicle = pytest.mark.parametrize("kind", VEHICLES)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="stalls TCP with a socket filter")
FORWARD = Motion(0.2, 0)
SWITCH_CHAIR = {"chair_speed": 0.2, "chair_turn": 0.4, "chair_delay": 0.2}  # as emulated; other kinds ignore it


@pytest.fixture(autouse=True)
def no_wait_for_a_sabertooth(monkeypatch):
    monkeypatch.setattr(sabertooth, "BOOT_WAIT", 0)
    monkeypatch.setattr(sabertooth, "LEARN_WAIT", 0)


@contextmanager
def connected(kind, link="socket://127.0.0.1:0", device=None, **options):
    device = device or EMULATORS[kind]()
    if kind == "rosbridge" and not link.startswith("socket"):
        link = "ws://127.0.0.1:0"
    with Listener(device, link) as listener:
        adapter = make_adapter(f"{kind}:{listener.url}", DeviceOptions(**SWITCH_CHAIR, **options))
        adapter.open()
        try:
            yield adapter, device, listener
        finally:
            adapter.close()


def moving(adapter, device, motion):
    def sent():
        adapter.poll()
        adapter.move(motion)
        time.sleep(0.02)
        return (now := device.motion(time.monotonic())) != STILL and now

    return wait_until(sent)


@each_link
@each_vehicle
def test_first_and_last_order_is_stop(kind, link):
    with connected(kind, link) as (adapter, device, _):
        moving(adapter, device, Motion(0.2, 0))
    assert device.orders[0][1] == device.orders[-1][1] == STILL


@each_vehicle
@pytest.mark.parametrize("motion", [Motion(0.2, 0), Motion(-0.1, 0), Motion(0, 0.4), Motion(0, -0.4)], ids=str)
def test_vehicle_moves_as_asked_and_stops_when_told(kind, motion):
    with connected(kind) as (adapter, device, _):
        if adapter.capabilities.on_off and motion.linear < 0:
            motion = Motion(-adapter.capabilities.top.linear, 0)
        seen = moving(adapter, device, motion)
        assert (seen.linear, seen.angular) == pytest.approx((motion.linear, motion.angular), abs=0.035)
        adapter.stop()
        wait_until(lambda: adapter.poll() and device.orders[-1][1] == STILL)


@each_vehicle
def test_motion_lapses_unless_it_is_repeated(kind):
    with connected(kind) as (adapter, device, listener):
        moving(adapter, device, Motion(0.2, 0))
        listener.close()
        assert device.motion(device.orders[-1][0] + 0.5) == STILL


@each_vehicle
def test_reopening_starts_with_stop_and_replays_nothing(kind):
    with connected(kind) as (adapter, device, _):
        moving(adapter, device, Motion(0.2, 0))
        adapter.close()
        with pytest.raises(DeviceError):
            adapter.move(Motion(0.2, 0))
        wait_until(lambda: device.orders[-1][1] == STILL)
        seen = len(device.orders)
        adapter.open()
        wait_until(lambda: len(device.orders) > seen)
    assert {motion for _, motion in list(device.orders)[seen:]} == {STILL}


@pytest.mark.realtime
@pytest.mark.parametrize("kind", [kind for kind in VEHICLES if kind != "sabertooth"])
def test_device_error_is_reported_and_clears(kind):
    with connected(kind) as (adapter, device, _):
        for failing in (False, True, False):
            wait_until(lambda: adapter.stop() or (adapter.poll() and getattr(adapter, "echoed", True)))
            device.failing = failing
            adapter.move(STILL)  # ROS shows its state only by carrying messages
            wait_until(lambda failing=failing: adapter.stop() or bool(adapter.poll().error) == failing)


@each_vehicle
@pytest.mark.parametrize("sensor_kind", ["robot", "rosbridge"])
def test_any_vehicle_can_take_a_separate_range_sensor(kind, sensor_kind):
    sensor = EMULATORS[sensor_kind]()
    sensor.clearance = 1.25
    with Listener(EMULATORS[kind]()) as vehicle, Listener(sensor) as ranging:
        with closing(make_adapter(f"{kind}:{vehicle.url}", DeviceOptions(range_sensor=ranging.url))) as adapter:
            adapter.open()
            wait_until(lambda: adapter.poll().ahead.metres == pytest.approx(1.25, abs=0.01))


@pytest.mark.parametrize("link", LINKS[:2])
@pytest.mark.parametrize("kind", KINDS)
def test_vanished_device_raises_and_close_still_works(kind, link):
    with connected(kind, link) as (adapter, _, listener):
        listener.close()
        with pytest.raises(DeviceError, match="lost the link"):
            wait_until(lambda: adapter.stop() or adapter.poll() is None)
        adapter.close()


def test_device_of_another_kind_is_refused():
    with pytest.raises(DeviceError, match="answered as '1 robot'"), connected("wheelchair", device=LineDevice("robot")):
        pass


@pytest.mark.realtime
@posix_only
def test_handshake_outlasts_an_arduinos_reboot():
    class Rebooting(LineDevice):
        swallowed = 0

        def receive(self, data, now):
            self.swallowed += 1
            return b"\xff\x00boot noise" if self.swallowed < 3 else super().receive(data, now)

    with connected("robot", "pty", Rebooting("robot")) as (adapter, device, _):
        assert moving(adapter, device, Motion(0.1, 0))


def test_silent_device_times_out_and_says_so(monkeypatch):
    monkeypatch.setattr(line, "HANDSHAKE_TIMEOUT", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as server, pytest.raises(DeviceError, match="no handshake"):
        make_adapter(f"robot:socket://127.0.0.1:{server.getsockname()[1]}").open()


def test_restart_is_reported():
    device = LineDevice("robot")
    with connected("robot", device=device) as (adapter, _, _):
        device.tick = lambda now: wire.encode(0, "BOOT")
        with pytest.raises(DeviceError, match="restarted"):
            wait_until(lambda: adapter.poll() is None)


@each_link
def test_text_stays_text_and_arrives_once_despite_lost_replies(link):
    class Lossy(LineDevice):
        count = 0

        def receive(self, data, now):
            reply, self.count = super().receive(data, now), self.count + 1
            return reply if self.count % 3 else b""

    text = "a*b\n$1 STOP привет 你好 🙂!"
    with connected("speller", link, Lossy("speller")) as (adapter, device, _):
        for edit in (Edit(text=text), Edit(erase=1), Edit(text="?")):
            adapter.edit(edit)
        wait_until(lambda: adapter.poll() and device.text.endswith("?"))
    assert device.text == text[:-1] + "?"
    assert device.lines[0].verb == device.lines[-1].verb == "STOP"


def motions_since(device, moment):
    return [motion for at, motion in list(device.orders) if at > moment and motion != STILL]


def push(adapter, times):
    for _ in range(times):
        adapter.poll()
        adapter.move(FORWARD)
        time.sleep(0.05)


@pytest.mark.realtime
@pytest.mark.parametrize("link", [LINKS[0], pytest.param(LINKS[1], marks=linux_only)])
@each_vehicle
def test_stalled_link_is_a_fault_and_replays_nothing_when_it_recovers(kind, link):
    if (kind, link) == ("rosbridge", "pty"):
        pytest.skip("a bridge has no serial port")
    with connected(kind, link) as (adapter, device, listener):
        moving(adapter, device, FORWARD)
        listener.stalled = True
        with pytest.raises(DeviceError, match="lost the link"):
            push(adapter, 40)
        adapter.close()
        wait_until(lambda: device.motion(time.monotonic()) == STILL)
        recovered_at, listener.stalled = time.monotonic(), False
        adapter.open()
        wait_until(lambda: device.orders[-1][0] > recovered_at)
        assert not motions_since(device, recovered_at)


@pytest.mark.realtime
@linux_only
@pytest.mark.parametrize("ending", ["os._exit(0)", "link.close()", "input()"], ids=["killed", "closed", "frozen"])
def test_host_that_ends_during_a_stall_leaves_no_motion_behind(ending):
    host = (
        "import os, sys; from hbci.devices import sabertooth, transport\n"
        "link = transport.SocketTransport(sys.argv[1]); link.open(); link.write(sabertooth.burst(128, 0, 0)); input()\n"
        f"link.write(sabertooth.burst(128, 0.5, 0)); print(flush=True); {ending}"
    )
    device, pipes = EMULATORS["sabertooth"](), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with Listener(device) as listener, subprocess.Popen([sys.executable, "-c", host, listener.url], **pipes) as process:
        wait_until(lambda: device.orders)
        listener.stalled = True
        process.stdin.write(b"\n")
        process.stdout.readline()
        time.sleep(1.0)
        listener.stalled = False
        time.sleep(1.0)  # past TCP's next retry
        process.kill()
    assert not motions_since(device, 0)


@posix_only
@pytest.mark.parametrize("notice", ["read", "close"])
def test_bytes_stuck_in_a_serial_driver_are_flushed(notice, monkeypatch):
    flushed = []
    monkeypatch.setattr("serial.Serial.out_waiting", 4)  # a pty has no such queue
    monkeypatch.setattr("serial.Serial.reset_output_buffer", lambda port: flushed.append(port))
    with Listener(EMULATORS["sabertooth"](), "pty") as listener:
        with closing(SerialTransport(listener.url, baud=9600, stop_bits=1)) as transport:
            transport.open()
            transport.write(b"late")
            if notice == "read":
                with pytest.raises(DeviceError, match="stalled"):
                    wait_until(transport.read, 5)
    assert flushed


@pytest.mark.realtime
@pytest.mark.parametrize("kind", [kind for kind in VEHICLES if kind not in ("sabertooth", "whill")])
def test_device_that_stops_reading_is_no_longer_heard_and_finds_stop_last(kind):
    with connected(kind) as (adapter, device, listener):
        moving(adapter, device, FORWARD)
        listener.reading = False
        wait_until(lambda: adapter.poll().heard_at < time.monotonic() - LINK_FAULT_AFTER)  # which is the driver's fault
        adapter.stop()
        listener.reading = True
        listener.close()
        assert device.orders[-1][1] == STILL


@pytest.mark.realtime
def test_emulated_sabertooth_works_through_a_backlog_at_its_baud_rate():
    with connected("sabertooth") as (adapter, device, _):
        started_at = time.monotonic()
        for _ in range(40):
            adapter.move(FORWARD)
    assert device.last_motion()[0] - started_at > 38 * 12 / 960


@pytest.mark.parametrize("part", ["sensor", "speller"])
def test_failure_of_a_second_link_stops_the_vehicle(part):
    device = LineDevice("robot")
    with Listener(device) as first, Listener(LineDevice("speller")) as second:
        adapter = make_adapter(f"robot:{first.url}", DeviceOptions(range_sensor=second.url * (part == "sensor")))
        with closing(adapter if part == "sensor" else Paired(adapter, make_adapter(f"speller:{second.url}"))) as both:
            both.open()
            moving(both, device, FORWARD)
            second.close()
            with pytest.raises(DeviceError):
                push(both, 400)
            wait_until(lambda: device.orders[-1][1] == STILL, 5)
            seen = len(device.orders)
            with suppress(DeviceError):
                both.stop()
            wait_until(lambda: len(device.orders) > seen)


@each_link
@pytest.mark.parametrize("lost", ["acknowledgement", "edit", "device's memory"])
def test_each_edit_arrives_once_across_a_reconnection(link, lost):
    class Losing(LineDevice):
        losing = False

        def receive(self, data, now):
            reply = b"" if self.losing and lost == "edit" else super().receive(data, now)
            self.struck = self.losing and (self.struck or b"TEXT" in data)
            return b"" if self.losing else reply

    with connected("speller", link, Losing("speller")) as (adapter, device, _):
        device.losing = True
        adapter.edit(Edit(text="no. "))
        wait_until(lambda: device.struck)
        adapter.close()
        with suppress(DeviceError):
            adapter.edit(Edit(text="yes."))
        if lost == "device's memory":
            device.__init__("speller")
        device.losing = False
        adapter.open()
        wait_until(lambda: adapter.poll() and device.text.endswith("yes."))
    assert device.text == "no. yes."


@pytest.mark.realtime
def test_closing_lets_the_last_edit_finish():
    with connected("speller") as (adapter, device, _):
        adapter.edit(Edit(text="two pieces of a sentence"))
    assert device.text == "two pieces of a sentence"


def read_at(status):
    return status.scan_at if status.scan else status.clearance_at


@pytest.mark.realtime
@pytest.mark.parametrize("sensor_kind", ["robot", "rosbridge"])
def test_a_range_that_waited_in_its_link_is_not_fresh(sensor_kind):
    sensor, held = EMULATORS[sensor_kind](), []
    sensor.clearance, receive = 1.25, sensor.receive
    with Listener(EMULATORS["robot"]()) as vehicle, Listener(sensor) as ranging:
        with closing(make_adapter(f"robot:{vehicle.url}", DeviceOptions(range_sensor=ranging.url))) as adapter:
            adapter.open()
            wait_until(lambda: read_at(adapter.poll()) > time.monotonic() - 0.3)
            sensor.receive = lambda data, now: held.append(receive(data, now)) or b""  # answers fall behind
            wait_until(lambda: adapter.poll() and len(held) > 1)
            behind_since, sensor.clearance = time.monotonic(), 2.5
            assert read_at(wait_until(lambda: (status := adapter.poll()).ahead.metres > 2 and status)) < behind_since


def test_a_dead_sensor_does_not_make_each_retry_reopen_the_vehicle():
    chair = LineDevice("robot")
    with Listener(chair) as vehicle, Listener(LineDevice("robot")) as ranging:
        adapter = make_adapter(f"robot:{vehicle.url}", DeviceOptions(range_sensor=ranging.url))
        adapter.open()
        adapter.close()
        ranging.close()
        heard = len(chair.lines)
        with pytest.raises(DeviceError):
            adapter.open()
    assert "HELLO" not in [line.verb for line in list(chair.lines)[heard:]]


def test_a_slow_link_gets_the_very_motion_that_the_guard_permitted():
    now, chair = [0.0], LineDevice("robot")
    adapter = line.LineVehicle("robot", Cable(chair, lambda: now[0]), lambda: now[0])
    adapter.open()
    now[0] = 0.45
    adapter.move(FORWARD)
    assert chair.motion(0.45) == FORWARD
