"""Machines that are switched off, or lose their power, while hbci is attached."""

import time
from contextlib import closing

import pytest
from ride import Cable
from support import wait_until

from hbci.commands.types.command import STILL, Motion
from hbci.devices import sabertooth
from hbci.devices.catalog import make_adapter
from hbci.devices.options import DeviceOptions
from hbci.devices.whill import Whill
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.sabertooth import SabertoothDriver
from hbci.sim.whill import WhillChair


@pytest.mark.realtime
@pytest.mark.parametrize("with_sensor", [False, True])
def test_whill_switched_off_by_hand_stays_off_through_a_reconnection(with_sensor):
    with Listener(chair := WhillChair()) as link, Listener(LineDevice("robot")) as sensor:
        options = DeviceOptions(range_sensor=sensor.url if with_sensor else None)
        with closing(make_adapter(f"whill:{link.url}", options)) as adapter:
            adapter.open()
            assert chair.powered
            chair.switch_off()
            adapter.close()
            adapter.open()
            assert (chair.powered, len(chair.power_ons)) == (False, 1)
            wait_until(lambda: "switched off" in adapter.poll().error)
            chair.powered = True
            wait_until(lambda: not adapter.poll().error)


class Wire:
    """Joins an adapter to an emulator on a clock that only sleeping moves."""

    url = "a test"

    def __init__(self, device, monkeypatch):
        self.device, self.now, self.writes, self.replies = device, 100.0, [], b""
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        monkeypatch.setattr(time, "sleep", self.sleep)

    def sleep(self, seconds):
        self.now += seconds

    def open(self):
        pass

    close = open

    def write(self, data):
        self.writes.append((self.now, data))
        self.replies += self.device.receive(data, self.now)

    def read(self):
        replies, self.replies = self.replies + self.device.tick(self.now), b""
        return replies


def test_whill_frames_are_spaced_without_waiting(monkeypatch):
    wire = Wire(chair := WhillChair(), monkeypatch)
    chair.powered, adapter = True, Whill(wire)
    adapter.open()
    wire.sleep(0.01)
    before = wire.now
    adapter.move(Motion(0.2, 0))
    adapter.stop()
    assert wire.now == before
    for _ in range(2):
        wire.sleep(0.01)
        adapter.poll()
    assert chair.motion(wire.now) == STILL and chair.rider_has_joystick
    assert min(later - earlier for (earlier, _), (later, _) in zip(wire.writes, wire.writes[1:], strict=False)) >= 0.005


@pytest.fixture
def old_sabertooth(monkeypatch):
    wire = Wire(SabertoothDriver(autobaud=True), monkeypatch)
    adapter = sabertooth.Sabertooth(wire, address=128, at_full_drive=Motion(2, 4))
    adapter.open()
    return adapter, wire


def test_sabertooth_gets_the_vendors_waits_round_its_first_byte(old_sabertooth):
    _, wire = old_sabertooth
    assert wire.writes == [(101.5, b"\xaa"), (102.0, sabertooth.burst(128, 0, 0))]
    assert wire.device.orders


def test_sabertooth_relearns_its_baud_rate_after_a_power_cut_but_only_at_rest(old_sabertooth):
    adapter, wire = old_sabertooth
    wire.device.brown_out()
    for act in [lambda: adapter.move(Motion(0.2, 0))] * 60 + [adapter.stop] * 30:
        act()
        wire.sleep(0.05)
    assert {motion for _, motion in wire.device.orders} == {STILL}
    assert all(data.removesuffix(b"\xaa").endswith(sabertooth.burst(128, 0, 0)) for _, data in wire.writes[-30:])
    adapter.move(Motion(0.2, 0))
    assert wire.device.motion(wire.now) != STILL


def test_reconnecting_to_a_sabertooth_sends_stop_before_any_wait(old_sabertooth):
    adapter, wire = old_sabertooth
    adapter.move(Motion(0.2, 0))
    moved_at = wire.now
    adapter.open()
    assert wire.device.last_motion()[1] == moved_at


def test_a_stop_does_not_wake_a_timed_out_sabertooth_into_its_last_turn():
    now, motors = [0.0], SabertoothDriver()
    (cable := Cable(motors, lambda: now[0])).open()
    adapter = sabertooth.Sabertooth(cable, address=128, at_full_drive=Motion(2, 4))
    adapter.move(Motion(0, 0.5))
    now[0] = 5.0
    adapter.stop()
    assert {motion for at, motion in motors.orders if at == 5} == {STILL}
