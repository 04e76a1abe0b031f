"""The Arduino sketches, compiled for an Uno and run under simavr."""

import itertools
import os
import shutil
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, need, wait_until

from hbci.commands.types.command import Motion
from hbci.devices import line_protocol as wire
from hbci.devices.adapter import DeviceError
from hbci.devices.catalog import make_adapter
from hbci.devices.options import DeviceOptions

pytestmark = pytest.mark.realtime

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    present = shutil.which("avr-g++") and ARDUINO.is_dir() and Path("/usr/include/simavr").is_dir()
    need(present, "Debian's arduino-core-avr, gcc-avr, avr-libc, libsimavr-dev and libelf-dev")
    folder, core = tmp_path_factory.mktemp("avr"), ARDUINO / "cores/arduino"
    flags = ["-Os", "-mmcu=atmega328p", "-DF_CPU=16000000L", "-DDECIMAL_DIG=__DECIMAL_DIG__", "-ffunction-sections"]
    flags += ["-fdata-sections", f"-I{core}", f"-I{ARDUINO / 'variants/standard'}"]

    def run(*command):
        subprocess.run(command, cwd=folder, check=True)

    run("avr-gcc", *flags, "-w", "-c", *core.glob("wiring*.c"), core / "hooks.c")
    sources = [core / f"{name}.cpp" for name in ("main", "HardwareSerial", "HardwareSerial0", "Print", "abi")]
    run("avr-g++", *flags, "-w", "-std=gnu++11", "-c", *sources)
    run("avr-ar", "rcs", "core.a", *folder.glob("*.o"))
    run("gcc", "-O2", "-o", "harness", (ROOT / "tests" / "avr_harness.c"), "-lsimavr", "-lelf")
    for sketch in (ROOT / "devices/firmware").glob("*/*.ino"):
        as_cpp = ["-std=gnu++11", "-Wall", "-Werror", "-include", "Arduino.h", "-x", "c++", sketch, "-x", "none"]
        run("avr-g++", *flags, *as_cpp, "core.a", "-Wl,--gc-sections", "-o", f"{sketch.stem}.elf")
    return folder


class Chip:
    def __init__(self, process, port):
        self.process, self.port, self.changes, self.outputs = process, port, [], {}

    def watch(self):
        for words in map(str.split, self.process.stdout):
            if len(words) == 3 and words[1][:3] in ("por", "pwm"):
                self.outputs[words[1]] = int(words[2])
                self.changes.append((float(words[0]), words[1], int(words[2])))
            elif words[1:] == ["hung"]:
                self.hung_at = float(words[0])

    def press(self, key):
        self.process.stdin.write(key)
        self.process.stdin.flush()

    @property
    def enabled(self):
        return self.outputs.get("portb", 0) & 1

    @property
    def wheels(self):
        reverse = self.outputs["portd"]
        return tuple(self.outputs[pin] * (-1 if reverse & bit else 1) for pin, bit in (("pwm5", 0x10), ("pwm6", 0x80)))


@contextmanager
def powered(build, sketch):
    import tty

    near, far = os.openpty()
    tty.setraw(far)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([build / "harness", build / f"{sketch}.elf", str(near)], pass_fds=[near], **pipes) as process:
        chip = Chip(process, far)
        watcher = threading.Thread(target=chip.watch)
        watcher.start()
        try:
            yield chip
        finally:
            process.kill()
            watcher.join()
            os.close(near)
            os.close(far)


@pytest.fixture
def vehicle(build):
    with (
        powered(build, "hbci_vehicle") as chip,
        closing(make_adapter(f"wheelchair:{os.ttyname(chip.port)}")) as adapter,
    ):
        adapter.open()
        yield chip, adapter


def drive(chip, adapter, motion, wheels):
    wait_until(lambda: adapter.move(motion) or (adapter.poll() and chip.enabled and chip.wheels == wheels), every=0.05)


def test_wheels_turn_as_asked_within_the_sketchs_own_limit(vehicle):
    chip, adapter = vehicle
    for motion, wheels in [((0.3, 0), (51, 51)), ((0, 0.8), (-34, 34)), ((-0.1, 0), (-17, -17)), ((5, 0), (102, 102))]:
        drive(chip, adapter, Motion(*motion), wheels)
    adapter.stop()
    wait_until(lambda: not chip.enabled and chip.wheels == (0, 0))
    assert not adapter.poll().error


def test_motion_lapses_after_its_time_to_live(vehicle):
    chip, adapter = vehicle
    adapter.move(Motion(0.3, 0))
    wait_until(lambda: len([change for change in chip.changes if change[1] == "portb"]) == 3)
    _, on, off = (at for at, name, _ in chip.changes if name == "portb")
    assert off - on == pytest.approx(0.3, abs=0.005)  # in the chip's own time


def test_damaged_overlong_and_overtaken_lines_move_nothing(vehicle):
    chip, _ = vehicle
    good = wire.encode(500, "MOVE", 300, 0, 300)
    bad = [good.replace(b"300 0", b"900 0"), b"$" + b"9" * 200 + b"\n", wire.encode(400, "MOVE", 300, 0, 9999)]
    with open(os.ttyname(chip.port), "rb+", buffering=0) as port:  # noqa: PTH123
        heard = b""
        for number, line in enumerate([*bad, b"", good], start=600):
            number -= 150 * (number < 603)
            port.write(line + wire.encode(number, "STOP"))
            while wire.encode(number, "ACK") not in heard:
                heard += port.read(64)
    assert [value for _, name, value in chip.changes if name == "portb"] == [0]


def test_stop_switch_halts_and_is_reported(vehicle):
    chip, adapter = vehicle
    drive(chip, adapter, Motion(0.3, 0), (51, 51))
    chip.press("o")
    wait_until(lambda: adapter.move(Motion(0.3, 0)) or "stop-switch" in adapter.poll().error, every=0.05)
    wait_until(lambda: not chip.enabled)


def test_a_hung_sketch_is_reset_and_the_host_is_told(vehicle):
    chip, adapter = vehicle
    drive(chip, adapter, Motion(0.3, 0), (51, 51))
    chip.press("h")
    with pytest.raises(DeviceError, match="restarted"):
        wait_until(lambda: adapter.poll() is None)
    wait_until(lambda: not chip.enabled)


@pytest.fixture
def relays(build):
    stated = DeviceOptions(chair_speed=0.2, chair_turn=0.4, chair_delay=0.2)
    with (
        powered(build, "hbci_switches") as chip,
        closing(make_adapter(f"switches:{os.ttyname(chip.port)}", stated)) as adapter,
    ):
        adapter.open()
        yield chip, adapter


def contacts(chip):
    """Each state of the relays, with the chip's own time."""
    return [(at, value) for at, name, value in chip.changes if name == "portb"]


def close_relay(chip, adapter, motion, pins):
    wait_until(lambda: adapter.move(motion) or (adapter.poll() and chip.outputs["portb"] == pins), every=0.05)


def test_relays_start_open_and_each_direction_closes_its_own_until_the_stop_switch_opens(relays):
    chip, adapter = relays
    assert [pins for _, pins in contacts(chip)] == [0]
    for bit, motion in enumerate([(0.2, 0), (-0.2, 0), (0, 0.4), (0, -0.4)]):
        close_relay(chip, adapter, Motion(*motion), 1 << bit)
    chip.press("o")
    close_relay(chip, adapter, Motion(0, -0.4), 0)
    wait_until(lambda: "stop-switch" in adapter.poll().error)


@pytest.mark.parametrize("hangs", [False, True])
def test_a_relay_opens_by_itself_within_three_tenths_of_a_second(relays, hangs):
    chip, adapter = relays
    close_relay(chip, adapter, Motion(0, 0.4), 4)  # whose opening dates the next order
    adapter._send("MOVE", 200, 0, wire.MAX_TTL_MS)
    wait_until(lambda: chip.outputs["portb"] == 1, every=0.002)
    if hangs:
        chip.press("h")
        with pytest.raises(DeviceError, match="restarted"):
            wait_until(lambda: adapter.poll() is None)
    wait_until(lambda: contacts(chip)[-1][1] == 0)
    (ordered_at, _), _, (opened_at, _) = contacts(chip)[-3:]
    if hangs:  # the time to live and the watchdog add up, if it hangs at the last moment
        assert chip.hung_at < opened_at < chip.hung_at + 0.035
    else:
        assert opened_at - ordered_at == pytest.approx(0.25, abs=0.005)


def test_no_orders_close_two_relays_or_skip_the_break(relays):
    chip, adapter = relays
    pins_of = {(1, 0): 1, (-1, 0): 2, (0, 1): 4, (0, -1): 8, (-1, 1): 0}

    def insist(order):
        adapter._send("MOVE", *order, 300)  # past the host's own interlock
        return adapter.poll() and chip.outputs["portb"] == pins_of[order]

    for order in [(1, 0), (-1, 0), (1, 0), (0, 1), (0, -1), (0, 1), (-1, 1)]:
        wait_until(lambda order=order: insist(order), every=0.02)
    wait_until(lambda: "arguments" in adapter.poll().error)
    changes = contacts(chip)
    assert {pins for _, pins in changes} == {0, 1, 2, 4, 8}
    for (before, were), (after, pins) in itertools.pairwise(changes):
        assert not pins or (not were and after - before >= 0.099)


def test_leds_flicker_at_exact_frequencies_until_switched_off(build):
    with powered(build, "hbci_leds") as chip:
        wait_until(lambda: chip.changes and chip.changes[-1][0] > 2, 60)
        chip.press("o")
        wait_until(lambda: (count := len(chip.changes), time.sleep(0.3)) and len(chip.changes) == count)
        times, pins = np.array([(at, value) for at, name, value in chip.changes if name == "portb"]).T
    assert pins[-1] == 0
    for led, freq in enumerate([37, 38, 39, 40]):
        rises = times[1:][np.diff(pins.astype(int) >> led & 1) == 1]
        assert (len(rises) - 1) / (rises[-1] - rises[0]) == pytest.approx(freq, abs=0.01)
