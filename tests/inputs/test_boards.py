"""The board that was named is the one that is opened, and by one program at a time."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import brainflow
import pytest
from support import FREQS, ROOT, posix_only, wait_until

from hbci import HbciError
from hbci.core.settings import InputSettings
from hbci.core.settings_file import read_settings
from hbci.devices.adapter import DeviceError
from hbci.devices.transport import SerialTransport
from hbci.inputs.boards import BOARDS
from hbci.inputs.live.addresses import FIELDS, fields_read_by
from hbci.inputs.live.board import BoardSource
from hbci.sim.cyton import CHANNELS, CytonBoard
from hbci.sim.listener import Listener
from hbci.sim.person import Person

MAC, UUID = "00:55:DA:B0:1A:2B", "6E400001-B5A3-F393-E0A9-E50E24DCCA9E"


def told(address, *options):
    """What BrainFlow would be given. No board is started."""
    return vars(BoardSource(address, InputSettings(), options)._params)


@pytest.mark.parametrize(
    ("board", "name", "field"),
    [
        ("muse-2", "Muse-1A2B", "serial_number"),
        ("38", "Muse-1A2B", "serial_number"),
        ("muse-s", UUID, "mac_address"),
        ("muse-s", MAC, "mac_address"),
        ("muse-2-bled", "COM3", "serial_port"),
        ("unicorn", "UN-2023.01.01", "serial_number"),
        ("ganglion-native", "Ganglion-9c3b", "serial_number"),
        ("ganglion", "/dev/ttyACM0", "serial_port"),
        ("cyton", "dongle", "serial_port"),
        ("cyton-wifi", "192.0.2.1", "ip_address"),
        ("crown", "1a2b3c", "serial_number"),
        ("explore-8-chan", MAC, "mac_address"),
    ],
)
def test_a_boards_name_goes_where_its_driver_looks(board, name, field):
    assert {key: value for key, value in told(f"{board}:{name}").items() if key in FIELDS and value} == {field: name}


@pytest.mark.parametrize(
    "given",
    [
        ["muse-2:/dev/ttyACM0"],
        [f"unicorn:{MAC}"],
        [f"cyton:{MAC}"],
        ["cyton-wifi:COM3"],
        ["synthetic:anything"],
        ["muse-2", "serial_port=Muse-1A2B"],
        ["muse-2-bled:COM3", f"mac_address={MAC}"],
        ["muse-2:Muse-1A2B", f"mac_address={MAC}"],
        ["muse-2:Muse-1A2B", "serial_number=Muse-3C4D"],
    ],
    ids=" ".join,
)
def test_a_name_that_the_driver_would_ignore_is_refused(given):
    with pytest.raises(HbciError, match=r"ignores|named both"):
        told(*given)


def test_it_is_known_how_every_board_is_named():
    assert not [board for board in BOARDS if fields_read_by(board) is None]


@pytest.mark.parametrize("board", ["ganglion:COM3", "ganglion-native"])
def test_a_ganglion_is_asked_for_its_firmware_unless_that_is_given(board):
    assert told(board)["other_info"] == "fw:auto"
    assert told(board, "other_info=fw:2")["other_info"] == "fw:2"
    with pytest.raises(HbciError, match="fw:2"):
        told(board, "other_info=fw2")


@pytest.mark.skipif(sys.platform != "linux", reason="other compilers may not keep the words whole")
def test_the_installed_brainflow_knows_the_firmware_options():
    library = (Path(brainflow.__file__).parent / "lib/libBoardController.so").read_bytes()
    assert b"fw:auto\0" in library
    assert b"fw:2\0" in library


def test_the_muse_rig_starts_its_auxiliary_electrode():
    assert read_settings(ROOT / "docs/rigs/muse.toml")["source"] == "lsl:Muse"
    for page in ("muse.toml", "amplifiers.md"):
        assert "muselsl stream --preset 20" in (ROOT / "docs/rigs" / page).read_text("utf-8")


class WatchedCyton(CytonBoard):
    def __init__(self):
        super().__init__(Person(FREQS, fs=250, channels=CHANNELS).take)
        self.heard = b""

    def receive(self, data, now):
        self.heard += data
        return super().receive(data, now)


HOLD = """
import sys
from hbci.core.settings import InputSettings
from hbci.inputs.live.board import BoardSource
(source := BoardSource(sys.argv[1], InputSettings())).open()
print("open", flush=True)
sys.stdin.read()
"""


@pytest.mark.realtime
@posix_only
def test_a_board_in_use_is_left_alone_and_is_free_once_its_user_is_killed(cli, tmp_path):
    import termios

    with Listener(board := WatchedCyton(), "pty") as amplifier:
        (alias := tmp_path / "by-id").symlink_to(amplifier.url)
        command = [sys.executable, "-c", HOLD, f"cyton:{amplifier.url}"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as first:
            assert first.stdout.readline() == "open\n"
            wait_until(lambda: board.heard == b"vdb")
            line = os.open(amplifier.url, os.O_RDONLY | os.O_NOCTTY)
            before = termios.tcgetattr(line)
            result = cli("check", "--source", f"brainflow:cyton:{alias}", "--duration", 1)
            assert (board.heard, result.status) == (b"vdb", 1)
            assert "is in use" in result.out
            with pytest.raises(DeviceError):  # a device that was given the wrong port
                SerialTransport(amplifier.url, baud=9600, stop_bits=2).open()
            assert termios.tcgetattr(line) == before
            os.close(line)
            first.kill()
        board.receive(b"s", 0)
        for _ in range(2):  # closing frees it too
            with closing(BoardSource(f"cyton:{alias}", InputSettings())) as source:
                assert source.open().fs == 250
            wait_until(lambda: board.describe(0) == "waiting")
