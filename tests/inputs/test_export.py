"""Writing recordings."""

import json
import struct
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from functools import partialmethod

import mne
import numpy as np
import pytest
from scipy.io import savemat
from support import ROOT, eeg, save_fif

from hbci import open_recording
from hbci.inputs.files.export import export
from hbci.inputs.files.recording import Marker, Recording

SHORT = ((None, 4), (0, 4))


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_recording_that_mne_splits_is_saved_with_all_its_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(mne.io.RawArray, "save", partialmethod(mne.io.RawArray.save, split_size="2MB"))
    samples = np.random.default_rng(0).normal(size=(8, 50_000))
    recording = open_recording(save_fif(tmp_path / "long_eeg.fif", samples))
    assert recording.read(0, recording.length) * 1e6 == pytest.approx(samples)
    (tmp_path / "long_eeg.fif").unlink()
    (tmp_path / "long_eeg-1.fif").unlink()
    assert (before := contents(tmp_path))
    with pytest.raises(ValueError, match="exists"):
        save_fif(tmp_path / "long_eeg.fif", samples)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["out_eeg.fif", "out.edf"])
def test_export_counts_the_annotations_that_it_wrote(cli, tmp_path, name):
    samples = eeg(*SHORT)[:2, :-100].copy()
    samples[:, 500:600] = np.nan
    recording = Recording.from_array("a", samples, 256, ["O1", "O2"])
    export(replace(recording, markers=[Marker(t, 0, "cue") for t in range(5)]), tmp_path / "a_eeg.fif")
    said = cli("export", tmp_path / "a_eeg.fif", "--out", tmp_path / name).out
    written = len(mne.io.read_raw(tmp_path / name, verbose="error").annotations)
    assert written >= 6
    assert f" {written} annotations" in said


STARTED = datetime(2024, 3, 5, 14, 30, 15, tzinfo=UTC)
SAMPLES = eeg(*SHORT)[:2]
UNIX = STARTED.timestamp() + np.arange(SAMPLES.shape[1]) / 256


def raw_from(started, first_samp=0):
    raw = mne.io.RawArray(SAMPLES * 1e-6, mne.create_info(["O1", "O2"], 256, "eeg"), first_samp, verbose="error")
    return raw.set_meas_date(started).set_annotations(mne.Annotations([2.0], [0.0], ["cue"]))


def table_with(times):
    rows = (f"{time},{a},{b}\n" for time, (a, b) in zip(times, SAMPLES.T, strict=True))
    return lambda path: path.write_text("timestamp,O1,O2\n" + "".join(rows))


def dated_log(path):
    header, rest = (ROOT / "tests/stored/run-v1.hbcilog").read_text().split("\n", 1)
    path.write_text(json.dumps(json.loads(header) | {"started": STARTED.isoformat()}) + "\n" + rest)


def dated_xdf(path):
    info = "<info><name>amp</name><type>EEG</type><channel_count>2</channel_count><nominal_srate>256</nominal_srate>"
    rows = b"".join(b"\x08" + struct.pack("<3d", 50 + at / 256, *row) for at, row in enumerate(SAMPLES.T))
    chunks = [
        b"<info><version>1.0</version><datetime>2024-03-05T15:30:15+0100</datetime></info>",
        struct.pack("<I", 1) + f"{info}<channel_format>double64</channel_format></info>".encode(),
        struct.pack("<IBI", 1, 4, SAMPLES.shape[1]) + rows,
    ]
    framed = (b"\x04" + struct.pack("<IH", len(body) + 2, tag) + body for tag, body in enumerate(chunks, start=1))
    path.write_bytes(b"XDF:" + b"".join(framed))


def clock(zone):
    return [datetime.fromtimestamp(t, UTC).astimezone(zone or UTC).replace(tzinfo=zone).isoformat(" ") for t in UNIX]


DATED = {
    "run.hbcilog": dated_log,
    "a_eeg.fif": lambda path: raw_from(STARTED).save(path, verbose="error"),
    "cropped_eeg.fif": lambda path: raw_from(STARTED - timedelta(seconds=60), 60 * 256).save(path, verbose="error"),
    "a.edf": lambda path: raw_from(STARTED).export(path, verbose="error"),
    "a.bdf": lambda path: raw_from(STARTED).export(path, verbose="error"),
    "a.vhdr": lambda path: raw_from(STARTED).export(path, verbose="error"),
    "a.xdf": dated_xdf,
    "seconds.csv": table_with(UNIX),
    "milliseconds.csv": table_with(UNIX * 1000),
    "clock.csv": table_with(clock(None)),
    "zoned.csv": table_with(clock(timezone(timedelta(hours=-5)))),
    "a.npy": lambda path: np.save(path, np.vstack([UNIX, SAMPLES])),
    "a.mat": lambda path: savemat(path, {"eeg": SAMPLES, "time": UNIX}),
}


def exported(cli, source, name):
    assert (result := cli("export", source, "--out", source.with_name(name))).status == 0, result
    return mne.io.read_raw(source.with_name(name), verbose="error")


@pytest.mark.parametrize("source", DATED)
def test_exports_keep_the_recordings_date(cli, tmp_path, source):
    DATED[source](tmp_path / source)
    for name in ("out_eeg.fif", "out.edf"):
        assert exported(cli, tmp_path / source, name).info["meas_date"] == STARTED


def test_a_time_since_power_on_is_not_taken_for_a_date(cli, tmp_path):
    table_with(UNIX - UNIX[0] + 90 * 86400)(tmp_path / "uptime.csv")
    assert exported(cli, tmp_path / "uptime.csv", "out_eeg.fif").info["meas_date"] is None


@pytest.mark.parametrize("name", ["out_eeg.fif", "out.edf"])
@pytest.mark.parametrize("change", [{"microsecond": 750_000}, {"year": 1924}, {"year": 2060}, {"year": 2300}], ids=str)
def test_no_date_stops_an_export_or_moves_its_markers(tmp_path, name, change):
    export(open_recording(raw_from(STARTED.replace(**change))), tmp_path / name)
    assert open_recording(tmp_path / name).markers == [Marker(2.0, 0.0, "cue")]
