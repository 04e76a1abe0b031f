"""One recording in every format, and in every way that people save a table."""

import json
import shutil
import struct
import tracemalloc
import warnings

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from support import TOUR, commands_of, eeg, save_fif

from hbci import HbciError, open_recording
from hbci.core.settings import LabelSettings
from hbci.core.settings_file import read_settings
from hbci.core.spans import Span
from hbci.inputs.files.labels import read_labels, write_spans
from hbci.sim.person import OCCIPITAL_MONTAGE as NAMES

EEG = eeg(*TOUR, fs=250.0).round(2)
N = EEG.shape[1]
INDEX, TIMES, ZEROS = np.arange(N), np.arange(N) / 250, np.zeros(N)
MARKS = np.where(np.isin(INDEX, [1500, 4250]), np.where(INDEX > 2000, 2, 1), 0)
WOBBLE = np.random.default_rng(0).normal(size=(3, N)).round(3)
OPENBCI = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"


def table(header, *columns, delimiter=","):
    rows = np.vstack(columns).T
    return header + "".join(delimiter.join(f"{value:.15g}" for value in row) + "\n" for row in rows)


PLAIN = table(f"time,{','.join(NAMES)},ECG,marker\n", TIMES, EEG, WOBBLE[0], MARKS)
CYTON = (INDEX % 256, EEG, WOBBLE, np.zeros((10, N)), 1.7e9 + TIMES, MARKS)
EIGHT = ",".join(f"EEG {number}" for number in range(1, 9))
TABLES = {
    "OpenBCI GUI": table(OPENBCI + "0.0," * 23 + "0.0\n", *CYTON, delimiter=", "),
    "BrainFlow (cyton)": table("", *CYTON, delimiter="\t"),
    "muse-lsl": table("timestamps,TP9,AF7,AF8,TP10,Right AUX,A1,A2,M1,Marker0\n", 1e5 + TIMES, EEG, MARKS),
    "Emotiv": table(
        "title:a, sampling rate:eeg_250;mot_32, version:2\nTimestamp,EEG.Counter,EEG.Interpolated,"
        + ",".join(f"EEG.{name}" for name in NAMES)
        + ",EEG.RawCq,CQ.O1,POW.O1.Alpha,MarkerValueInt\n",
        1.7e9 + TIMES,
        INDEX % 128,
        ZEROS,
        EEG,
        WOBBLE,
        MARKS,
    ),
    "Unicorn": table(
        f"{EIGHT},Accelerometer X,Gyroscope X,Battery Level,Counter,Validation Indicator\n",
        EEG,
        WOBBLE,
        INDEX,
        ZEROS + 1,
    ),
    "OpenViBE CSV": table(
        f"Time:250Hz,Epoch,{','.join(NAMES)},Event Id,Event Date,Event Duration\n",
        TIMES,
        INDEX // 32,
        EEG,
        MARKS,
        ZEROS,
        ZEROS,
    ),
    "table": table("", INDEX, 1000 * TIMES + 0.5, EEG, MARKS, delimiter=" "),
}


def xdf(path, *names):
    def chunk(tag, body):
        return b"\x04" + struct.pack("<IH", len(body) + 2, tag) + body

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, name in enumerate(names, start=1):
        info = f"<info><name>{name}</name><type>EEG</type><channel_count>8</channel_count>"
        info += "<nominal_srate>250</nominal_srate>"
        samples = b"".join(b"\x08" + struct.pack("<9d", 50 + t, *row) for t, row in zip(TIMES, EEG.T, strict=True))
        data += chunk(2, struct.pack("<I", number) + f"{info}<channel_format>double64</channel_format></info>".encode())
        data += chunk(3, struct.pack("<IBI", number, 4, N) + samples)
    path.write_bytes(data)


def written(path, content, encoding="utf-8"):
    path.write_bytes(content.encode(encoding))
    return path


def same_commands(recording):
    found = commands_of(recording.read(0, recording.length), fs=recording.fs, channels=recording.channels)
    return len(found) == 3 and found == commands_of(EEG, fs=250.0)


@pytest.mark.parametrize("program", TABLES)
def test_each_programs_table_gives_the_same_samples_and_commands(tmp_path, program):
    recording = open_recording(written(tmp_path / "recording.dat", TABLES[program]))
    assert (recording.format, recording.fs) == (program, 250)
    assert np.array_equal(recording.read(0, recording.length), EEG)
    marked = [] if program in ("Unicorn", "OpenBCI GUI") else [(6, "1"), (17, "2")]
    assert [(marker.t, marker.code) for marker in recording.markers] == marked
    assert same_commands(recording)


@pytest.mark.parametrize("suffix", [".fif", ".edf", ".bdf", ".vhdr", ".set", ".xdf", ".mat", ".npy"])
def test_each_binary_format_gives_the_same_commands_whatever_its_name(tmp_path, suffix):
    path, fif = tmp_path / f"a{suffix}", save_fif(tmp_path / "b_eeg.fif", EEG, 250.0)
    writers = {
        ".fif": lambda: shutil.copy(fif, path),
        ".xdf": lambda: xdf(path, "amp"),
        ".mat": lambda: savemat(path, {"y": np.vstack([TIMES, EEG, MARKS])}),
        ".npy": lambda: np.save(path, np.vstack([TIMES, EEG]).T),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        writers.get(suffix, lambda: mne.io.read_raw(fif, verbose="error").export(path, verbose="error"))()
    assert same_commands(open_recording(path if suffix == ".vhdr" else path.rename(tmp_path / "renamed.csv")))


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "######"])
def test_a_spreadsheet_error_is_not_taken_for_a_comment(tmp_path, error):
    header, first, rest = PLAIN.split("\n", 2)
    path = written(tmp_path / "a.csv", f"{header}\n{error},{first.partition(',')[2]}\n{rest}")
    recording = open_recording(path)
    assert np.array_equal(recording.read(0, recording.length), EEG)
    written(tmp_path / "a_events.tsv", f"onset,duration,trial_type\n{error},5,idle\n6,5,idle\n")
    with pytest.raises(HbciError, match="line 2"):
        read_labels(path, recording, LabelSettings())


SAVED_AS = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "capitals": str.upper,
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n", 5),
    "units": lambda text: text.replace("\n", "\ns,-,-\n", 1),
    "title": lambda text: "Séance 12 of 2024\n" + text,
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
}


@pytest.mark.parametrize(
    ("change", "encoding"),
    [*((name, "cp1252") for name in SAVED_AS), *(("title", e) for e in ("utf-8-sig", "utf-16", "utf-16-be"))],
)
def test_tables_and_events_as_people_save_them(tmp_path, change, encoding):
    recording = open_recording(path := written(tmp_path / "a.csv", SAVED_AS[change](PLAIN) + "38.0,1.", encoding))
    assert (recording.fs, np.array_equal(recording.read(0, recording.length), EEG)) == (250, True)
    events = "Onset (s),duration,trial_type,frequency\n0.5,5.5,idle,n/a\n6,7,gaze,8.57 Hz\n"
    written(tmp_path / "a_events.tsv", SAVED_AS[change](events), encoding)
    assert read_labels(path, recording, LabelSettings()) == [Span(0.5, 5.5, None), Span(6, 7, 8.57)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_people_save_them(tmp_path, encoding):
    text = '# réglages\r\n\r\n[Detection]\r\nFREQS = "8,57 Hz; 13 Hz"\r\nHold = "1,5"\r\nGate = "B"'
    assert read_settings(written(tmp_path / "a.toml", text, encoding)) == {
        "freqs": (8.57, 13),
        "hold": 1.5,
        "gate": "b",
    }


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table("O1,O2\n", EEG[:2]), ["no sampling rate", "--fs"]),
        (table("time,O1\n", INDEX, EEG[0]), ["--fs"]),
        (table("# fs = 500\ntime,O1\n", TIMES, EEG[0]), ["500 Hz", "250", "--fs"]),
        (PLAIN.replace(".", ","), ["decimal mark"]),
        (PLAIN.replace("\n1,", "\n1,oops", 1), ["line 252", "not a number"]),
        (PLAIN.replace("\n1,", "\n1\n1,", 1), ["line 252", "cut short"]),
        ("1," * 5000 + "1\n", ["limit"]),
        (PLAIN + "1" * 10**6, ["limit of 1 MB"]),
        ("\x80\x04\x95\0\0", ["not in a format"]),
    ],
    ids=range(9),
)
def test_what_is_ambiguous_or_damaged_is_named(cli, tmp_path, content, words):
    cli("info", written(tmp_path / "a.csv", content)).assert_refused(*words)


def test_two_eeg_streams_need_a_flag_and_pickles_are_never_loaded(cli, tmp_path):
    xdf(tmp_path / "a.xdf", "left", "right")
    cli("info", tmp_path / "a.xdf").assert_refused("left#1", "--stream")
    assert cli("info", tmp_path / "a.xdf", "--stream", "right").status == 0
    np.save(tmp_path / "a.npy", np.array([{}], object))
    cli("info", tmp_path / "a.npy").assert_refused("never loads")


def test_info_shows_channels_gaps_and_labels(cli, tmp_path):
    lines = PLAIN.splitlines(keepends=True)
    path = written(tmp_path / "a.csv", "".join(lines[:501] + lines[751:]))
    shown = cli("info", path, "--codes", "1=13,2=idle").out
    assert all(
        words in shown
        for words in ("250 Hz", "time, ECG, marker", "1, 1.00 s in all, from 2.00 s", "idle ×1, 13 Hz ×1")
    )
    cli("bench", "trials", path, "--freqs", "13,17").assert_refused("markers 1, 2", "--codes")


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("openbci-v6.txt", [], ["250 Hz", "EXG Channel 0", "EXG Channel 7\n"]),
        ("openbci-v5.txt", [], ["250 Hz", "2500 samples"]),
        ("openbci-old.txt", [], ["250 Hz", "2500 samples"]),
        ("labrecorder.xdf", [], ["39076 samples", "Pz, P3", "idle ×20, 8.57 Hz ×5, 10 Hz ×5, 12 Hz ×5, 15 Hz ×5"]),
        ("openvibe.gdf", ["--codes", "1=idle,2=13,3=21,4=17"], ["256 Hz", "Oz, O1", "idle ×8, 13 Hz ×8"]),
    ],
)
def test_real_files(shared, cli, name, flags, words):
    shown = cli("info", shared / "data/formats" / name, *flags).out
    assert all(word in shown for word in words), shown


@pytest.mark.slow
def test_a_set_up_with_no_response_is_reported_as_unusable(shared, cli, tmp_path):
    run = shared / "data/formats/labrecorder.xdf"
    assert (
        cli("calibrate", "--from", run, "--freqs", "8.57,10,12,15", "--out", tmp_path / "p.json").out.count("UNUSABLE")
        >= 3
    )


def test_the_exoskeleton_import_and_gdf_codes_reproduce_the_published_labels(shared, cli, tmp_path):
    original, folder = shared / "data/wheelchair/sub-01_run-1_eeg.fif", tmp_path / "clone/subject01"
    folder.mkdir(parents=True)
    shutil.copyfile(original, folder / "record-[2012.07.06-19.02.16]_raw.fif")
    shutil.copyfile(shared / "data/formats/openvibe-eve.fif", folder / "record-[2012.07.06-19.02.16]-eve.fif")
    assert cli("import-exoskeleton", folder.parent, "--out", tmp_path / "out").status == 0
    gdf = shutil.copyfile(shared / "data/formats/openvibe.gdf", tmp_path / "a.gdf")
    codes = LabelSettings(codes="33024=idle,33025=13,33026=21,33027=17", offset=0.75)
    runs = [(original, LabelSettings()), (tmp_path / "out" / original.name, LabelSettings()), (gdf, codes)]
    wanted, *others = (
        np.array([(s.onset, s.end, s.freq or 0) for s in read_labels(p, open_recording(p), own)]) for p, own in runs
    )
    assert all(other == pytest.approx(wanted, abs=0.01) for other in others)


def test_a_bids_folder_is_a_data_set(cli, tmp_path):
    for subject in ("sub-01", "sub-02"):
        (folder := tmp_path / subject / "ses-1/eeg").mkdir(parents=True)
        save_fif(folder / f"{subject}_task-a_eeg.fif", EEG, 250.0)
        written(folder / f"{subject}_task-a_eeg.json", "{}")
        written(folder / f"{subject}_task-a_channels.tsv", "name\ttype\tstatus\nOz\tEEG\tgood\nPO4\tEEG\tbad\n")
        write_spans(folder / f"{subject}_task-a_events.tsv", [Span(6, 7, 13)])
    written(tmp_path / "participants.tsv", "participant_id\nsub-01\n")
    row = json.loads(
        cli("bench", "trials", tmp_path, "--freqs", "13,17", "--detector", "adaptive", "--json", "--jobs", 1).out
    )["rows"][0]
    assert (list(row["people"]), row["hit_pct"]) == (["sub-01", "sub-02"], 100)
    assert "PO4" in open_recording(next(folder.glob("*.fif"))).ignored


@pytest.mark.slow
def test_a_long_table_needs_little_more_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("hbci.inputs.files.table._BLOCK_CELLS", 1)
    monkeypatch.setattr("hbci.inputs.files.spool._IN_MEMORY", 1000)
    body, peaks = table("", EEG[:2]), []
    for copies in (1, 10):
        path = written(tmp_path / "a.csv", "O1,O2\n" + body * copies)
        tracemalloc.start()
        assert open_recording(path, fs=250).length == copies * N
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


damage = st.lists(
    st.tuples(
        st.integers(0, 3000), st.integers(0, 30), st.binary(max_size=6) | st.text(',;."\n\t-e9 %nan').map(str.encode)
    ),
    max_size=4,
)


@settings(max_examples=250)
@given(st.sampled_from([PLAIN, *TABLES.values()]).map(lambda text: text[:6000]), damage, damage)
def test_damaged_tables_events_and_settings_are_read_or_refused(tmp_path, text, to_table, to_others):
    def damaged(name, content, edits):
        data = content.encode()
        for at, length, junk in edits:
            data = data[: at % (len(data) + 1)] + junk + data[at % (len(data) + 1) + length :]
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    events = damaged("a_events.tsv", "onset\tduration\ttrial_type\tfrequency\n0\t1\tgaze\t13\n", to_others)
    for attempt in (
        lambda: read_labels(
            events, open_recording(damaged("a.csv", text, to_table)), LabelSettings(events=str(events))
        ),
        lambda: read_settings(damaged("a.toml", 'freqs = [13, 17]\ngate = "B"\nhold = 1.5\n', to_others)),
    ):
        try:
            assert attempt() is not None
        except HbciError as error:
            assert str(tmp_path) in str(error) or "--fs" in str(error) or "channels" in str(error)
