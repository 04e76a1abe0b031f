"""Files that were once misread or refused, by their kind."""

import time

import h5py
import mne
import numpy as np
import pytest
from brainflow.board_shim import BoardShim
from brainflow.data_filter import DataFilter
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import savemat

from hbci import HbciError, open_recording
from hbci.inputs.boards import BOARDS, eeg_layout
from hbci.inputs.roles import assign_roles

NOISE = np.random.default_rng(0).normal(0, 9, (40, 1500)).round(2)
INDEX = np.arange(1500)
CODES = np.where((INDEX // 250) % 2, INDEX // 250, 0)


def table(path, header, *columns):
    path.write_text(header + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True)))
    return path


@pytest.mark.parametrize("kinds", [None, [""] * 7])
def test_what_an_unnamed_input_holds_says_what_it_is(kinds):
    inputs = np.vstack([INDEX / 250, INDEX % 256, NOISE[:2], np.full(1500, -187500.02), CODES, 3 * CODES])
    roles = assign_roles([f"{number}" for number in range(1, 8)] if kinds else [], inputs, kinds)
    assert (roles.times, roles.counter, roles.eeg, roles.markers, len(roles.guesses)) == ([0], 1, [2, 3, 4], [5], 2)


@given(arrays(float, st.tuples(st.integers(1, 4), st.integers(0, 40))), st.booleans())
def test_any_samples_give_each_input_one_role_at_most(samples, is_declared):
    roles = assign_roles([], samples, [""] * len(samples) if is_declared else None)
    assert len(given := [*roles.eeg, *roles.times, *roles.markers]) == len(set(given))


def test_each_boards_file_is_read_as_that_board_or_asks_for_its_name(tmp_path):
    BoardShim.disable_board_logger()
    asked = []
    for name, number in BOARDS.items():
        if number < -1 or not (rows := BoardShim.get_board_descr(number)).get("eeg_channels"):
            continue
        rate, eeg, _ = eeg_layout(number)
        if rate < 100:
            continue
        data = np.zeros((rows["num_rows"], 300))
        data[eeg] = np.resize(NOISE[:, :299], (len(eeg), 300))
        data[rows.get("package_num_channel", 0)] = INDEX[:300] % 256
        data[rows["timestamp_channel"]] = 1.7e9 + INDEX[:300] / rate
        DataFilter.write_file(data, str(path := tmp_path / f"{name}.csv"), "w")
        try:
            recording = open_recording(path)
        except HbciError as error:
            assert "--board" in str(error), name
            recording = open_recording(path, board=name)
            asked.append(name)
        assert recording.fs == rate, name
        assert recording.read(0, 300) == pytest.approx(data[eeg]), name
    assert not {"cyton", "cyton-daisy", "ganglion", "muse-2", "unicorn", "synthetic"} & set(asked)


def test_a_clock_of_the_day_rows_of_events_and_midnight(tmp_path):
    stamps = [f"{time.strftime('%H:%M:%S', time.gmtime(86397 + i // 256))}.{1000 * (i % 256) // 256:03}" for i in INDEX]
    rows = [f"{stamp},0.5,{value}," for stamp, value in zip(stamps, NOISE[0], strict=True)]
    rows.insert(512, f"{stamps[512]},,,/muse/elements/blink")
    recording = open_recording(table(tmp_path / "a.csv", "TimeStamp,Alpha_TP9,RAW_TP9,Elements\n", rows))
    assert (recording.fs, recording.channels, recording.length) == (256, ("RAW_TP9",), 1500)
    assert [(marker.t, marker.code) for marker in recording.markers] == [(2, "/muse/elements/blink")]


def test_a_rate_that_is_slightly_off_draws_a_warning_and_labels_that_differ_do_too(cli, tmp_path):
    path = table(tmp_path / "a.csv", "# fs = 256\ntime,O1,freq\n", INDEX / 250, NOISE[0], 17 * (CODES > 0))
    warnings = cli("replay", path, "--freqs", "12,14").err
    assert "says 256 Hz but its times say 250 Hz" in warnings and "say 17 Hz, but --freqs says 12, 14" in warnings


LOST = np.flatnonzero(np.random.default_rng(0).random(150).repeat(12) > 0.1)[:1500]
STAMPS = {
    "a stall": np.maximum(INDEX / 256, 3 * (INDEX > 512)) + INDEX * 1e-7,
    "bursts": np.ceil((INDEX + 1) / 64) / 4 + INDEX * 1e-7,
    "lost packets": LOST / 256,
    "a pause": INDEX / 256 + 9 * (INDEX > 700) + 1e-4 * NOISE[1] / 9,
}


@pytest.mark.parametrize("trouble", STAMPS)
def test_the_rate_is_found_through_stalls_bursts_and_losses(tmp_path, trouble):
    assert open_recording(table(tmp_path / "a.csv", "time,O1\n", STAMPS[trouble], NOISE[0])).fs == 256


@pytest.mark.parametrize("suffix", [".csv", ".npy"])
def test_a_late_trigger_and_eeg_that_starts_flat_are_told_by_the_whole_file(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("hbci.inputs.files.signals._SAMPLED", 4000)
    long = np.tile(NOISE[:2], 6)
    inputs = np.vstack([long[0], long[1] * (np.arange(9000) > 5000), np.arange(9000) == 8000])
    np.save(tmp_path / "a.npy", inputs)
    table(tmp_path / "a.csv", "", *inputs)
    recording = open_recording(tmp_path / f"a{suffix}", fs=250)
    assert (len(recording.channels), list(recording.markers)) == (2, [(32, 0, "1")])


@pytest.mark.parametrize(
    ("names", "count"), [("EEG 1,EEG 2,AUX", 3), ("Oz,POO1,OI2h", 3), ("ch1,ch2,az", 2), ("adc_0,adc_1,DT", 2)]
)
def test_names_of_electrodes_and_of_other_things(tmp_path, names, count):
    recording = open_recording(table(tmp_path / "a.csv", names + "\n", *NOISE[:3]), fs=250)
    assert recording.channels == tuple(names.split(",")[:count])


def test_fieldtrips_own_labels_and_rate_come_before_its_headers(tmp_path):
    others = {"hdr": {"Fs": 1000}, "elec": {"label": np.array(["O1", "O2"], object)}}
    own = {"label": np.array(["Fz", "Cz"], object), "fsample": 250, "trial": NOISE[:2]}
    savemat(tmp_path / "a.mat", {"data": others | own | {"cfg": others}})
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.fs, recording.channels) == (250, ("Fz", "Cz"))


def test_code_zero_counts_only_if_it_is_given_a_meaning(cli, tmp_path):
    path = table(tmp_path / "a.csv", "time,O1,class\n", INDEX / 250, NOISE[0], INDEX // 250 % 2)
    assert "markers   1 ×3\n" in (shown := cli("info", path, "--codes", "0=13,1=17").out)
    assert "13 Hz ×3, 17 Hz ×3" in shown


def test_a_flag_names_the_markers_wherever_they_are(tmp_path):
    savemat(tmp_path / "a.mat", {"eeg": NOISE[:2], "Fs": 250, "block": CODES > 1, "cue": CODES})
    info = mne.create_info(["O1", "O2", "cue"], 250, ["eeg", "eeg", "misc"])
    raw = mne.io.RawArray(np.vstack([NOISE[:2], CODES]), info, verbose="error")
    csv = table(tmp_path / "a.csv", "time,O1,O2,cue\n", INDEX / 250, *NOISE[:2], CODES)
    for source in (tmp_path / "a.mat", raw, csv):
        recording = open_recording(source, markers="Cue")
        assert [(marker.t, marker.code) for marker in recording.markers] == [(1, "1"), (3, "3"), (5, "5")]
        assert np.array_equal(recording.read(0, 1500), NOISE[:2])
        with pytest.raises(HbciError, match="cue"):
            open_recording(source, markers="queue")


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"data": NOISE[:3].T, "fs": [[250.0]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert np.array_equal(open_recording(tmp_path / "a.mat").read(0, 1500), NOISE[:3])


def test_an_egi_file_is_left_to_mne(tmp_path):
    header = np.array([4], ">i4").tobytes() + np.array([2020, 1, 1, 0, 0, 0], ">i2").tobytes() + bytes(4)
    header += np.array([250, 3, 1, 0, 0], ">i2").tobytes() + np.array([1500], ">i4").tobytes() + bytes(2)
    (tmp_path / "a.raw").write_bytes(header + NOISE[:3].T.astype(">f4").tobytes())
    recording = open_recording(tmp_path / "a.raw")
    assert (recording.format, recording.fs) == ("EGI", 250)
    assert recording.read(0, 1500) * 1e6 == pytest.approx(NOISE[:3], abs=1e-4)


OPENVIBE = "openvibe1_signals.csv --events openvibe1_stimulations.csv --codes 33025=13,33026=17,33024=idle"
CASES = {
    "openbci_2014_one_aux.txt": "250 Hz|12.00 s|Channel 7\n|guessed",
    "openbci_2014_no_aux.txt": "250 Hz|12.00 s|Channel 7\n",
    "brainflow_cyton_23_columns.csv": "250 Hz|5.00 s|EEG8\n|markers   none",
    "gtec_time_trigger.edf": "used      2, 3, 4, 5, 6, 7, 8, 9\n|markers   1 ×2\n",
    "gtec_time_trigger.edf --montage -,PO7,PO3,POz,PO4,PO8,O1,Oz,O2,-,-": "used      PO7",
    "unicorn_unnamed.xdf": "EEG8\nnot used  none",
    "railed_channel_as_marker.csv --fs 250": "column 2, column 3, column 4\n|markers   none",
    "says_256_runs_at_200.xdf": "error|256 Hz|200 Hz|--fs",
    "paused.edf": "30.00 s|gaps      2,|idle ×4, 13 Hz ×2, 17 Hz ×2",
    "short_muse_256_read_as_250.csv": "rate      256 Hz",
    "blocks_out_of_order.csv": "error|backwards",
    "channel_type_signal.xdf": "O1, Oz, O2",
    "mind_monitor_256hz.csv": "rate      256 Hz|used      RAW_TP9, RAW_AF7, RAW_AF8, RAW_TP10\n",
    "mind_monitor_1hz.csv": "error|one row a second|recording interval",
    "mind_monitor_excel.csv": "error|one row a second|recording interval",
    "dsi_streamer.csv": "300 Hz|6.00 s",
    "records_minus_one.bdf": "256 Hz|30.00 s",
    "vamp.ahdr": "256 Hz|10.00 s",
    "enobio.easy": "500 Hz|6.00 s|EEG8\n",
    "mat_fs_Hz.mat": "250 Hz|30.00 s",
    "mat_fieldtrip.mat": "250 Hz|O1, O2",
    "bci2000.dat": "160 Hz|20.00 s|EEG4\n",
    "openbci_sd_card.txt": "10.00 s|Channel 7\n",
    "renamed.vhdr": "30.00 s|×4",
    "openbci_one_live_channel.txt": "used      EXG Channel 0\n",
    "mat_y_trig_fs.mat": "1 ×2, 3 ×4, 2 ×2",
    "emotiv_marker_channel.xdf": "1 ×2, 3 ×4, 2 ×2",
    "emotiv_marker_stream.xdf": "1 ×2, 3 ×4, 2 ×2",
    "label_column.csv": "labels    13 Hz ×1, 17 Hz ×1",
    OPENVIBE: "idle ×4, 13 Hz ×2, 17 Hz ×2",
    "emotivpro.csv --events emotivpro_intervalMarker.csv": "labels    13 Hz ×1, 17 Hz ×1",
    "annotations_only.edf": "error|annotations but no signals",
    "markers_on_another_clock.xdf": "error|1.6e9 s outside the EEG",
    "no_markers.edf --events two_code_columns_events.tsv --codes flicker_a=13,flicker_b=17": "13 Hz ×2, 17 Hz ×2",
    "no_markers.edf --events two_code_columns_events.tsv --codes x=13": "error|flicker_a, 1, flicker_b, 2",
    "eeglab_epochs.set": "error|holds epochs",
    "nihon_kohden.EEG": "error|Nihon Kohden",
}


@pytest.mark.parametrize("case", CASES)
def test_the_shared_files(shared, cli, monkeypatch, case):
    monkeypatch.chdir(shared / "files")
    result = cli("info", *case.split())
    assert all(words in result.out + result.err for words in CASES[case].split("|")), result
    assert result.status == 2 * CASES[case].startswith("error")
