"""The switch chair's adapter and emulator, apart from the guard."""

import pytest
from ride import Cable

from hbci.commands.types.command import STILL, Motion
from hbci.devices import line_protocol as wire
from hbci.devices.options import DeviceOptions
from hbci.devices.switches import SwitchBox
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.switches import SwitchChair

STATED = DeviceOptions(chair_speed=0.2, chair_turn=0.4, chair_delay=0.2)
FORWARD, BACK = Motion(0.2, 0), Motion(-0.2, 0)


def on_the_wire(motions, options=STATED):
    """What a device with no interlock of its own does, for a motion every 1/16 s."""
    now, device, seen = [0.0], LineDevice("switches"), []
    box = SwitchBox(Cable(device, lambda: now[0]), options, lambda: now[0])
    box.open()
    for motion in motions:
        box.move(motion)
        seen.append(device.motion(now[0]))
        now[0] += 1 / 16
    return seen


@pytest.mark.parametrize("motion", [Motion(0.19, 0), Motion(0, -0.1), Motion(0.2, 0.4)])
def test_a_motion_that_the_chair_would_not_make_is_sent_as_a_stop(motion):
    assert on_the_wire([FORWARD, motion, motion, motion]) == [FORWARD, STILL, STILL, STILL]


def test_nothing_closes_until_the_chairs_pace_is_stated():
    assert on_the_wire([FORWARD], DeviceOptions(chair_speed=0.2)) == [STILL]


def test_the_host_breaks_before_it_reverses():
    assert on_the_wire([FORWARD, BACK, BACK, BACK]) == [FORWARD, STILL, STILL, BACK]


def greeted():
    (chair := SwitchChair()).receive(wire.encode(1, "HELLO", 1), 0)
    return chair


def test_the_emulated_chair_has_its_own_speed_delays_and_braking():
    chair = greeted()
    for number in range(11):
        chair.receive(wire.encode(2 + number, "MOVE", 1, 0, 500), number / 10)
    assert chair.describe(1) == "forward closed; moving +0.20 m/s, +0.00 rad/s"
    chair.tick(9)
    driven = (1 + 0.25 + 0.2) - 0.1  # s from the start's delay to the stop's
    assert chair.metres == pytest.approx(0.2 * driven - 0.2**2 / (2 * 0.6) + 0.2**2 / (2 * 0.8))
    assert chair.describe(9).startswith("all open; still")


def test_the_emulated_box_breaks_before_reversing_and_refuses_two_switches():
    chair = greeted()
    chair.receive(wire.encode(2, "MOVE", 200, 0, 300), 0)
    chair.receive(wire.encode(3, "MOVE", -200, 0, 300), 0.1)
    assert [chair.motion(at) for at in (0.1, 0.19, 0.21)] == [STILL, STILL, BACK]
    assert chair.receive(wire.encode(4, "MOVE", -200, 400, 300), 0.25) == wire.encode(4, "NAK", "arguments")
    assert chair.motion(0.25) == STILL


@pytest.mark.realtime
def test_check_fails_until_the_file_from_init_has_the_chairs_pace_and_closes_nothing(cli, tmp_path):
    with Listener(chair := SwitchChair()) as link:
        cli("init", "sim", f"switches:{link.url}", "--out", rig := tmp_path / "rig.toml")
        assert "READY 1 switches" in (tmp_path / "hbci_switches/hbci_switches.ino").read_text()
        rig.write_text(rig.read_text("utf-8").replace("source =", "# source ="), "utf-8")
        result = cli("check", "--config", rig)
        assert (result.status, "--chair-speed" in result.out) == (1, True)
        rig.write_text(rig.read_text("utf-8").replace("# chair", "chair").replace("=  ", "= 0.2"), "utf-8")
        assert cli("check", "--config", rig).status == 0
        assert "0.45 m/s or less" in cli("check", "--config", rig, "--chair-speed", 1).out
    assert not chair.presses


def test_the_emulator_prints_the_flags_that_describe_its_chair(cli):
    result = cli("emulate", "switches", "--chair-speed", 0.3, "--braking", 1, "--duration", 0.01)
    assert "--chair-speed 0.3 --chair-turn 0.4 --chair-delay 0.2 --braking 1\n" in result.out
    assert not result.err
