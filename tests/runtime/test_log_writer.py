"""Writing the run log never gets in the way of driving."""

import io
import threading
import time

import numpy as np
import pytest
from support import posix_only, running, wait_until

from hbci import open_recording
from hbci.commands.types.command import STILL
from hbci.core.channels import Stream
from hbci.inputs.source import Chunk
from hbci.runtime import log_writer as writer
from hbci.runtime.tick import LoopView, Tick
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener

TURN = Tick(0, [], Chunk(np.ones((1, 3))), [], LoopView())


def test_samples_reach_the_file_without_waiting_for_more(tmp_path):
    path, file = writer.create_log_file(tmp_path / "a.hbcilog")
    log = writer.LogWriter(file, Stream(256, ("Oz",)), {})
    log.observe(TURN)
    wait_until(lambda: b'"eeg"' in path.read_bytes())
    log.close()


def test_a_stuck_disk_never_blocks_the_control_loop():
    unstuck = threading.Event()

    class Stuck(io.BytesIO):
        def write(self, data):
            assert unstuck.wait(30)

    log = writer.LogWriter(Stuck(), Stream(256, ("Oz",)), {})
    for _ in range(20_000):
        log.observe(TURN)
    assert log.problem == "the disk is too slow"
    unstuck.set()
    log.close()


@pytest.mark.realtime
@posix_only
def test_a_full_disk_ends_the_log_and_not_the_drive(tmp_path):
    import resource

    device = LineDevice("robot")
    with Listener(device) as listener:
        rig = ("--source", "sim:1", "--device", f"robot:{listener.url}", "--log", tmp_path / "a.hbcilog")
        small_disk = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))}
        with running("run", *rig, "--freqs", "13,17,21", "--headless", "--arm", **small_disk) as process:
            assert any("the log has ended" in line for line in process.stdout)
            wait_until(lambda: device.motion(time.monotonic()) != STILL, 40)
            process.terminate()
            assert process.wait(20) == 0
    assert device.lines[-1].verb == "STOP"
    assert open_recording(tmp_path / "a.hbcilog").seconds > 2
