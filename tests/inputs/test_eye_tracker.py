"""Eye tracking beside the EEG."""

import os

import numpy as np
import pytest
from support import FREQS, wait_until

from hbci.app.parts import source_for
from hbci.core.config import RunConfig
from hbci.core.settings import InputSettings
from hbci.inputs.files.reader import read_recording
from hbci.inputs.live.eye_tracker import WithEyeTracker


def test_gaze_comes_from_a_csv_file_beside_the_recording(cli, tmp_path):
    cli("simulate", tmp_path / "a_eeg.fif", "--trials", 1, "--idle", 0)
    (tmp_path / "a_gaze.csv").write_text("Time;X;Y\n0;0,5;1\n0,02;0,7;1\n")
    recording = read_recording(tmp_path / "a_eeg.fif", InputSettings())
    assert recording.channels[-3:] == ("GazeX", "GazeY", "Pupil")
    assert recording.read(0, 300)[-3, [0, 6, 299]] == pytest.approx([0.5, 0.7, np.nan], nan_ok=True)


@pytest.mark.realtime
def test_gaze_comes_from_lsl():
    import pylsl

    info = pylsl.StreamInfo(name := f"eyes-{os.getpid()}", "Gaze", 2, 60, "float32", name)
    info.set_channel_types(["ScreenY", "ScreenX"])
    outlet = pylsl.StreamOutlet(info)
    source = source_for(RunConfig.of(source="sim", freqs=FREQS, gaze=f"lsl:{name}"))
    assert isinstance(source, WithEyeTracker)
    assert source.open().channels[-3] == "GazeX"
    wait_until(lambda: outlet.push_sample([2, 1]) or [1, 2] in source.read().samples[-3:-1].T.tolist())
    source.close()
