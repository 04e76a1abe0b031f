"""Files with the layouts of real ones that were misread or refused. ../shared/files/README.md lists them."""

import json
import re
import struct

import numpy as np
import pytest

from hbci import open_recording
from hbci.core.errors import HbciError
from hbci.core.settings import InputSettings, LabelSettings, SpellerSettings
from hbci.inputs.files.labels import read_labels
from hbci.inputs.files.reader import read_recording
from hbci.sim.journey.floor_plan import parse_plan
from hbci.speller.words import make_speller

ROWS = [
    ("bench trials frequency_at_onset_only.csv --freqs 9,12 --json", 0, r'"hit_pct": 100'),
    ("info frequency_at_onset_only.csv", 0, r"5.00 to 20.00 s"),
    ("info lost_packets_rate_guess.csv", 0, r"250 Hz\n.*\n(.*\n)*gaps +\d\d, 1.\d\d s"),
    ("check lost_packets_rate_guess.csv --freqs 9,12", None, r"60 Hz"),
    ("info short_dropouts.csv", 0, r"18.00 s(.*\n)*gaps +4, 2.00 s"),
    ("info band_power_4hz_ms_stamps.csv", 2, r"rows a second, too slow"),
    ("check muse_full_scale_noise.csv --freqs 9,12", 1, r"railed"),
    ("info eeg_stops_early.xdf", 0, r"6 of its 8 gazes come after the EEG ends"),
    ("info bank_names_A_to_I.edf", 0, r"used +A1, A2, B1.*I2\nnot used +none"),
    ("info numbered_header_from_1.csv", 0, r"250 Hz\n.* 2000 samples\nused +(column \d,? ?){8}\n"),
    ("info marker_header_missing.csv", 0, r"256 Hz\n.*20.00 s(.*\n)*.*last column holds markers"),
    ("info emotiv_version_field.edf", 0, r"256 Hz\n.*30.00 s"),
    ("info channels_in_cells.mat --fs 250", 0, r"2500 samples\nused +row 1, row 2, row 3, row 4\n"),
    ("info markers_on_other_clock.xdf", None, r"about [23]\d0 s outside the EEG"),
    ("bench trials markers_on_other_clock.xdf --freqs 9,12", 2, r"about [23]\d0 s outside the EEG"),
    ("bench trials markers_on_other_clock.xdf --freqs 9,12 --codes 1=9", 2, r"about [23]\d0 s outside the EEG"),
    ("info label_column_direction.csv", 0, r"Direction holds the markers.*\nlabels .*12 Hz"),
]


@pytest.mark.parametrize(("command", "status", "right"), ROWS, ids=[row[0] for row in ROWS])
def test_each_gives_its_right_result(cli, shared, monkeypatch, command, status, right):
    monkeypatch.chdir(shared / "files")
    result = cli(*command.split())
    assert status in (None, result.status) and re.search(right, result.out + result.err), result


@pytest.mark.parametrize("name", ["out.edf", "out_eeg.fif"])
def test_an_export_keeps_its_gaps_and_its_labels(cli, shared, tmp_path, name):
    cli("export", shared / "files/gui_pause_30s.txt", "--out", paused := tmp_path / f"paused-{name}")
    ((start, end),) = open_recording(paused).gaps([0])
    assert end - start == pytest.approx(30, abs=0.1)
    assert "38.75" in cli("replay", paused, "--freqs", "9,12,13,15,10").out
    cli("export", source := shared / "data/wheelchair/sub-01_run-1_eeg.fif", "--out", tmp_path / name)
    before, after = (
        read_labels(path, read_recording(path, InputSettings()), LabelSettings()) for path in (source, tmp_path / name)
    )
    assert [(span.freq, span.condition) for span in after] == [(span.freq, span.condition) for span in before]
    assert [span.onset for span in after] == pytest.approx([span.onset for span in before], abs=0.005)


def test_a_pair_is_a_difference_and_needs_both_of_its_channels(cli, shared):
    path = shared / "data/wheelchair/sub-01_run-1_eeg.fif"
    cli("info", path, "--channels", "O1-PO3,O2-Banana").assert_refused("Banana")
    recording = open_recording(path).with_pairs(["O1-PO3"])
    rows = dict(zip(recording.channels, recording.read(0, 50), strict=True))
    assert rows["O1-PO3"] == pytest.approx(rows["O1"] - rows["PO3"])


def test_the_mains_line_settles_a_rate_that_ragged_stamps_and_losses_leave_in_doubt(tmp_path):
    rng, t = np.random.default_rng(0), np.arange(6000) / 250
    is_kept = np.repeat(rng.random(600) > 0.13, 10)
    stamps = np.repeat(np.sort(t[9::10] + rng.exponential(0.03, 600)), 10)
    table = np.column_stack([stamps, *(20 * np.sin(2 * np.pi * 60 * t) + rng.normal(0, 5, (2, 6000)))])[is_kept]
    np.savetxt(path := tmp_path / "a.csv", table, "%.4f", ",", header="time,O1,O2", comments="")
    recording = open_recording(path)
    assert (recording.fs, "mains" in recording.guesses[0], "lost" in recording.doubts[0]) == (250, True, True)


@pytest.mark.parametrize("kind", ["<i2", "<i4"])
def test_a_neuroscan_file_whose_header_miscounts_its_samples_opens_at_either_width(tmp_path, kind):
    samples = np.random.default_rng(0).normal(0, 20, (2000, 4)).cumsum(axis=0).astype(kind)
    header, data = bytearray(900 + 4 * 75), samples.tobytes()
    header[:12] = b"Version 3.0\0"
    struct.pack_into("<H4xH", header, 370, 4, 250)
    struct.pack_into("<i", header, 864, 1234)
    struct.pack_into("<i", header, 886, len(header) + len(data))
    for at, name in enumerate((b"O1", b"O2", b"Oz", b"Pz")):
        header[900 + 75 * at : 902 + 75 * at] = name
        struct.pack_into("<ff", header, 919 + 75 * at, at + 1, 1 + at * at)
        struct.pack_into("<f8xf", header, 959 + 75 * at, 1, 204.8)
    (path := tmp_path / "a.cnt").write_bytes(header + data + struct.pack("<Bii", 2, 0, 0))
    recording = open_recording(path)
    assert recording.read(0, 1000)[0] * 1e6 == pytest.approx(samples[:1000, 0], abs=0.01)
    assert f"{8 * int(kind[-1])} bits" in recording.guesses[0]


@pytest.mark.parametrize(("name", "library"), [("a.cnt", "antio"), ("a.mff", "mffpy")])
def test_a_missing_library_is_named(cli, tmp_path, monkeypatch, name, library):
    monkeypatch.setattr("hbci.inputs.files.through_mne.find_spec", lambda name: None)
    (tmp_path / "a.cnt").write_bytes(b"RIFF\0\1\0\0CNT " + bytes(100))
    (tmp_path / "a.mff").mkdir()
    cli("info", tmp_path / name).assert_refused(f"pip install {library}")


@pytest.mark.parametrize(
    "text", ["".join(map(chr, range(0x4E00, 0x4E00 + 3000))) * 33, "a word " * 500_000], ids=["hanzi", "long"]
)
def test_writing_that_would_make_each_key_slow_is_refused(tmp_path, text):
    (path := tmp_path / "words.txt").write_text(text, "utf-8")
    with pytest.raises(HbciError, match="over the limit"):
        make_speller(4, SpellerSettings(language="own", words=[str(path)]))


def test_too_many_events_or_points_are_refused(cli, shared, tmp_path):
    (events := tmp_path / "events.tsv").write_text("onset\ttrial_type\n" + "1\tidle\n" * 10**6)
    result = cli("info", shared / "files/no_markers.edf", "--events", events)
    assert (result.status, "limit of 100,000 events" in result.err) == (2, True)
    with pytest.raises(ValueError, match="over 2000"):
        parse_plan("a", json.dumps({"route": [[at / 10**4, 0] for at in range(50_000)], "walls": []}))


def test_a_nedf_file_can_be_read_from_any_sample(tmp_path):
    counts = np.random.default_rng(0).integers(0, 2**16, (2, 1000))
    settings = "<TotalNumberOfChannels>2</TotalNumberOfChannels><EEGSamplingRate>500</EEGSamplingRate>"
    settings += "<EEGMontage><a>O1</a><b>O2</b></EEGMontage><NumberOfRecordsOfEEG>1000</NumberOfRecordsOfEEG>"
    head = "<NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
    header = f"<nedf>{head}<EEGSettings>{settings}</EEGSettings></nedf>".encode()
    rows = [b"".join(int(count).to_bytes(3) for count in row) + bytes(4) for row in counts.T]
    samples = b"".join(bytes(6) + b"".join(rows[at : at + 5]) for at in range(0, 1000, 5))
    (path := tmp_path / "a.nedf").write_bytes(header.ljust(10240, b"\0") + samples)
    part = open_recording(path).read(3, 503)
    assert part / part[0, 0] == pytest.approx(counts[:, 3:503] / counts[0, 3])


def test_markers_in_scientific_notation_keep_their_meaning(tmp_path):
    columns = [np.arange(2000) / 200, *np.random.default_rng(0).normal(size=(2, 2000)), np.repeat([13, 8.57], 1000)]
    np.savetxt(path := tmp_path / "a.csv", np.transpose(columns), delimiter=",", header="time,O1,O2,freq", comments="")
    assert [span.freq for span in read_labels(path, open_recording(path), LabelSettings())] == [13, 8.57]
