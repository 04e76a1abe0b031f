"""Whole runs in real time: a source, the installed program, and an emulated device."""

import json
import os
import signal
import time
from contextlib import ExitStack

import numpy as np
import pytest
from support import FREQS, LINKS, ROOT, STRONG, eeg, posix_only, running, save_fif, wait_until

from hbci import open_recording
from hbci.app.live import LiveRun
from hbci.app.parts import source_for
from hbci.commands.types.command import STILL
from hbci.control.controller import Controller
from hbci.core.config import RunConfig
from hbci.devices.catalog import make_adapter
from hbci.sim.catalog import EMULATORS
from hbci.sim.cyton import CHANNELS, CytonBoard
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.person import Mind, Person, Traits
from hbci.sim.sabertooth import SabertoothDriver

pytestmark = pytest.mark.realtime

STORED = ROOT / "tests/stored/0.1.0"
RUN = ("run", "--freqs", "13,17,21", "--commands", "forward,left,right", "--headless")


def is_moving(device):
    return device.motion(time.monotonic()) != STILL


@pytest.fixture(scope="module")
def real_sources(shared, tmp_path_factory):
    """Five real gazes (21, 17, 13, 21, 13 Hz), as a FIF file and as a Cyton's BrainFlow file."""
    from brainflow.data_filter import DataFilter
    from scipy.signal import resample_poly

    folder = tmp_path_factory.mktemp("real")
    recording = open_recording(shared / "data/wheelchair/sub-03_run-2_eeg.fif")
    rows = (shared / "data/wheelchair/sub-03_run-2_events.tsv").read_text().splitlines()
    start = round((float(rows[9].split()[0]) - 3) * 256)
    samples = recording.read(start, start + 35 * 256) * 1e3
    board = np.zeros((24, 35 * 250))
    board[0], board[22] = np.arange(35 * 250) % 256, 1.7e9 + np.arange(35 * 250) / 250
    board[1:9] = resample_poly(samples, 125, 128, axis=1)
    DataFilter.write_file(board, str(folder / "cyton.tsv"), "w")
    playback = ("--board-options", "master_board=cyton", "--montage", ",".join(recording.channels))
    return {
        "file": ("--source", f"file:{save_fif(folder / 'real_eeg.fif', samples)}"),
        "playback": ("--source", f"brainflow:playback:{folder / 'cyton.tsv'}", *playback),
    }


@posix_only
@pytest.mark.parametrize("kind", ["wheelchair", "robot", "speller"])
@pytest.mark.parametrize("source", ["file", "playback"])
def test_real_eeg_reaches_each_adapter_over_a_pty_and_a_socket(real_sources, source, kind):
    with ExitStack() as stack:
        runs = []
        for link in ("pty", "socket://127.0.0.1:0"):
            listener = stack.enter_context(Listener(device := LineDevice(kind), link))
            flags = (*real_sources[source], "--device", f"{kind}:{listener.url}", "--arm")
            runs.append((device, listener, stack.enter_context(running(*RUN, *flags))))
        while runs:
            device, listener, process = done = wait_until(
                lambda: next(
                    (run for run in runs if run[0].text or is_moving(run[0]) or run[2].poll() is not None), None
                ),
                45,
            )
            runs.remove(done)
            process.terminate()
            out, err = process.communicate()
            listener.close()
            assert process.returncode == 0, out + err
            assert device.text or any(motion != STILL for _, motion in device.orders), out
            assert device.lines[0].verb == device.lines[-1].verb == "STOP"


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_last_thing_sent_on_a_signal_is_stop(name):
    device = LineDevice("wheelchair")
    with (
        Listener(device) as listener,
        running(*RUN, "--source", "sim", "--device", f"wheelchair:{listener.url}", "--arm") as process,
    ):
        wait_until(lambda: is_moving(device), 60)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate(timeout=20)[1]
    assert device.lines[-1].verb == "STOP"


@pytest.mark.parametrize("link", LINKS[1:])
def test_last_thing_sent_on_an_exception_is_stop(monkeypatch, link):
    device, feed = LineDevice("robot"), Controller.feed
    monkeypatch.setattr(Controller, "feed", lambda self, chunk: 1 / 0 if is_moving(device) else feed(self, chunk))
    source = source_for(RunConfig.of(source="sim", freqs=FREQS))
    with Listener(device, link) as listener, pytest.raises(ZeroDivisionError):
        config = RunConfig.of(freqs=FREQS, arm=True, headless=True, duration=60)
        with LiveRun(source, make_adapter(f"robot:{listener.url}"), config) as live:
            live.run()
    assert device.lines[-1].verb == "STOP"


def test_nothing_moves_without_arming():
    device = LineDevice("robot")
    with Listener(device) as listener, running(*RUN, "--source", "sim", "--device", f"robot:{listener.url}") as process:
        assert any("control is disarmed" in line for line in process.stdout)
    assert {line.verb for line in device.lines} == {"STOP", "HELLO"}


@posix_only
def test_keys_arm_stop_and_quit():
    device, (keys, terminal) = LineDevice("robot"), os.openpty()
    with (
        Listener(device) as listener,
        running(*RUN, "--source", "sim", "--device", f"robot:{listener.url}", stdin=terminal) as process,
    ):
        assert any("control is disarmed" in line for line in process.stdout)
        os.write(keys, b"a")
        wait_until(lambda: is_moving(device), 60)
        os.write(keys, b" ")
        assert any("STOPPED: emergency stop" in line for line in process.stdout)
        os.write(keys, b"q")
        assert process.wait(20) == 1
    os.close(keys)
    os.close(terminal)


def gazing_cyton(gazes=(0,), **options):
    person = Person(FREQS, fs=250, channels=CHANNELS, traits=STRONG, seed=1)
    return CytonBoard(lambda count: person.take(count, Mind(gazes[-1])) + 20_000, **options)


@posix_only
def test_emulated_cyton_drives_a_sabertooth_which_stops_for_good_when_the_board_goes_quiet():
    board, motors = gazing_cyton(gazes := [0]), SabertoothDriver()
    with Listener(board, "pty") as amplifier, Listener(motors) as link:
        rig = ("--source", f"brainflow:cyton:{amplifier.url}", "--device", f"sabertooth:{link.url}")
        with running(
            "run", *rig, "--freqs", "13,17,21", "--commands", "forward,left,right", "--headless", "--arm"
        ) as process:
            wait_until(lambda: motors.motion(time.monotonic()).linear > 0, 40)
            board.quiet = True
            assert any("STOPPED: no EEG is arriving" in line for line in process.stdout)
            gazes.append(1)  # a new gaze, since a gap of about 256 packets is invisible to the counter
            moved, board.quiet = motors.last_motion(), False
            assert any("held back left" in line and "faulted" in line for line in process.stdout)
            assert (motors.last_motion(), motors.orders[-1][1]) == (moved, STILL)
            process.terminate()
            assert process.wait(20) == 1


def first_motion(path, *flags):
    with Listener(robot := LineDevice("robot")) as link:
        rig = ("--source", f"file:{path}", "--device", f"robot:{link.url}")
        with running("run", *rig, *flags, "--headless", "--arm") as process:
            wait_until(lambda: is_moving(robot) or process.poll() is not None, 60)
            motion = robot.motion(time.monotonic())
            assert motion != STILL, process.communicate()
            return motion


@pytest.mark.parametrize("name", ["monitor", "overt", "focus-eyes"])
def test_a_trained_gate_drives_and_can_be_monitored(tmp_path, name):
    channels = ("Oz", "O1", "O2", *("GazeX", "GazeY", "Pupil") * (name == "focus-eyes"))
    samples = eeg((None, 3), (1, 30), freqs=FREQS[:2], channels=channels, seed=2, traits=Traits(snr=9))
    path, profile = save_fif(tmp_path / "a_eeg.fif", samples, channels=channels), ("--profile", STORED / f"{name}.json")
    assert first_motion(path, *profile, "--freqs", "13,17", "--gate", f"{name.removesuffix('-eyes')}+alert").angular > 0
    with running("monitor", "--source", f"file:{path}", *profile, "--json") as monitor:
        assert any(17 in json.loads(line)["freqs"] for line in monitor.stdout)


def test_the_covert_detector_drives(tmp_path):
    channels, plan = ("PO7", "PO8"), [(None, 2), (Mind(side="right"), 3), (None, 1)] * 8
    samples = eeg(*plan, freqs=(20.0, 27.0), channels=channels, seed=2, traits=Traits(lateral_microvolts=12))
    path = save_fif(tmp_path / "a_eeg.fif", samples, channels=channels)
    assert first_motion(path, "--profile", STORED / "covert.json", "--detector", "covert").angular < 0


def test_the_first_drive_page_leads_to_a_moving_chair(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with running("emulate", "whill", "--listen", "socket://127.0.0.1:0") as chair:
        assert cli("init", "sim", next(chair.stdout).split()[-1]).status == 0
        assert "FAIL device" not in cli("check", "--config", "hbci.toml", "--duration", 0.1).out
        with running("run", "--config", "hbci.toml", "--arm"):
            assert any("moving" in line for line in chair.stdout)


@posix_only
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGINT"])
def test_a_full_pipe_neither_stalls_a_run_nor_keeps_a_signal_from_ending_it(ending):
    unread, full = os.pipe()
    os.set_blocking(full, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(full, b"x")
    os.set_blocking(full, True)
    with os.fdopen(unread), os.fdopen(full), Listener(chair := LineDevice("wheelchair")) as link:
        with running(*RUN, "--source", "sim", "--device", f"wheelchair:{link.url}", "--arm", stdout=full) as process:
            wait_until(lambda: is_moving(chair), 60)
            process.send_signal(getattr(signal, ending))
            process.wait(20)
            assert (is_moving(chair), "Fatal" in process.stderr.read()) == (False, False)


@posix_only
@pytest.mark.parametrize("kind", ["wheelchair", "whill", "rosbridge"])
def test_a_run_that_was_suspended_says_so_and_blames_no_device(kind):
    with Listener(vehicle := EMULATORS[kind]()) as link:
        with running(*RUN, "--source", "sim", "--device", f"{kind}:{link.url}", "--arm") as process:
            wait_until(lambda: is_moving(vehicle), 60)
            process.send_signal(signal.SIGSTOP)
            time.sleep(4)
            process.send_signal(signal.SIGCONT)
            assert "asleep or overloaded" in next(line for line in process.stdout if "STOPPED" in line)
