import json

import mne
import numpy as np
import pytest
from support import ROOT, running, wait_until

from hbci import open_recording
from hbci.commands.types.command import STILL
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener

VERSION_1 = ROOT / "tests/stored/run-v1.hbcilog"


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """The log of a run that was killed while driving."""
    folder, device = tmp_path_factory.mktemp("logs"), LineDevice("robot")
    with Listener(device) as listener:
        rig = ("--source", "sim:1", "--device", f"robot:{listener.url}", "--log", folder)
        with running(
            "run", *rig, "--freqs", "13,17,21", "--commands", "left,right,back", "--headless", "--arm"
        ) as process:
            said = [
                line
                for _, line in zip(range(2), (line for line in process.stdout if " command " in line), strict=False)
            ]
            (path,) = folder.iterdir()
            wait_until(lambda: path.read_bytes().count(b"Commanded") == 2)
    assert any(motion != STILL for _, motion in device.orders)
    return path, said


@pytest.mark.realtime
def test_a_killed_runs_log_replays_to_the_same_commands_with_no_flags(killed, cli):
    path, said = killed
    logged = [json.loads(line) for line in path.read_text().splitlines() if "Commanded" in line]
    assert cli("replay", path, "--json").lines == [
        {key: item[key] for key in ("t", "freq", "command")} for item in logged
    ]
    assert [item["command"] for item in logged] == [line.split()[3] for line in said]


@pytest.mark.realtime
def test_a_log_cut_anywhere_keeps_every_whole_line(killed, tmp_path):
    data, lengths = killed[0].read_bytes(), []
    for size in np.linspace(data.index(b"\n") + 1, len(data), 25).astype(int):
        (tmp_path / "cut.hbcilog").write_bytes(data[:size])
        lengths.append(open_recording(tmp_path / "cut.hbcilog").length)
    assert lengths == sorted(set(lengths))


@pytest.mark.realtime
@pytest.mark.parametrize("name", ["run_eeg.fif", "run.edf"])
def test_export_keeps_the_samples_and_the_decisions(killed, cli, tmp_path, name):
    assert cli("export", killed[0], "--out", tmp_path / name).status == 0
    raw, log = mne.io.read_raw(tmp_path / name, verbose="error"), open_recording(killed[0])
    assert raw.get_data()[:, : log.length] * 1e6 == pytest.approx(log.read(0, log.length), abs=0.01)
    assert sum(text.startswith("Commanded") for text in raw.annotations.description) == 2
    cli("export", killed[0], "--out", tmp_path / name).assert_refused("already exists")


@pytest.mark.realtime
def test_a_log_is_never_overwritten(killed, cli):
    before = killed[0].read_bytes()
    cli("demo", "--headless", "--log", killed[0]).assert_refused("never overwritten")
    assert killed[0].read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "words"), [(b'"version": 1', b'"version": 2', "upgrade"), (b'"eeg": "', b'"eeg": "!', "damaged")]
)
def test_a_newer_or_damaged_log_is_explained(cli, tmp_path, old, new, words):
    (tmp_path / "x.hbcilog").write_bytes(VERSION_1.read_bytes().replace(old, new))
    cli("replay", tmp_path / "x.hbcilog").assert_refused(words)
