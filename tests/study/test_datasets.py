"""What a study and `hbci export` write, as MNE-BIDS reads it."""

import csv
import json
import shutil
from collections import Counter
from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pytest
from support import OCCIPITAL_MONTAGE, ROOT, eeg

from hbci.core.settings import InputSettings
from hbci.inputs.files.reader import read_recording
from hbci.inputs.files.recording import Recording
from hbci.protocol.file import load_protocol
from hbci.protocol.model import Event
from hbci.study import bids, journal


def raw_of(root, subject="01", **entities):
    (path,) = mne_bids.BIDSPath(root=root, subject=subject, datatype="eeg", extension=".vhdr", **entities).match()
    return mne_bids.read_raw_bids(path, verbose="error")


def test_mne_bids_finds_the_rest_and_every_trial_and_a_perfect_responder_scores_all(cli, tmp_path):
    assert cli("study", "diez2015", "--simulate", 1, "--perfect", "--out", tmp_path).status == 0
    found = Counter((each["description"], each["duration"]) for each in raw_of(tmp_path).annotations)
    assert found == {("idle", 60): 1, ("trial/gaze", 10): 80, ("gaze", 8): 80, ("cue/beep", 0.2): 80}
    assert "SIMULATED" in (tmp_path / "dataset_description.json").read_text()
    assert cli("study", "diez2015", "--report", tmp_path).status == 0
    results = json.loads((tmp_path / "derivatives/hbci-diez2015/results.json").read_text())
    scores = [e["value"] for e in results["estimates"] if e["method"][0] == "A" and e["measure"].startswith("Accuracy")]
    assert scores == [100] * 3


def test_a_data_set_is_never_overwritten_or_mixed_with_real_people(cli, tmp_path):
    making = ("study", "diez2015-short", "--simulate", 1, "--out")
    assert cli(*making, tmp_path / "d").status == 0
    cli(*making, tmp_path / "d").assert_refused("already", "--session")
    assert cli(*making, tmp_path / "d", "--session", 2).status == 0
    cli(*making, tmp_path).assert_refused("other files")
    real = ("--source", "brainflow:cyton:none", "--participant", 2, "--headless")
    cli("study", "diez2015-short", *real, "--out", tmp_path / "d").assert_refused("kept apart")
    assert json.loads(cli("bench", "trials", tmp_path / "d", "--detector", "adaptive", "--json").out)["simulated"]


def test_gaps_the_eyes_channels_and_typed_text_come_back(tmp_path):
    names = ("O1", "O2", "HEOG", "GazeX", "GazeY", "Pupil")
    samples = eeg((None, 8), channels=names).copy()
    samples[:, 300:400] = np.nan
    typed = Event(1, 0, "response/text", {"trial": 1, "response": '=1+1\t"so"\n€'})
    bids.prepare(place := bids.Place(tmp_path, "01", "x"), "test", simulated=True)
    path = bids.write_run(place, 1, Recording.from_array("test", samples, 256, names), [typed], {})
    back = read_recording(path, InputSettings())
    assert back.channels == names
    read = np.hstack(list(back.chunks()))
    np.testing.assert_allclose(read[:3] * back.volts * 1e6, samples[:3], atol=1e-3)
    np.testing.assert_allclose(read[3:], samples[3:], atol=1e-4)
    with next(tmp_path.rglob("*_events.tsv")).open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file, delimiter="\t"))["response"] == "'=1+1 ”so” €"


def test_export_adds_runs_that_score_as_the_original(cli, tmp_path):
    cli("simulate", fif := tmp_path / "sub-01_eeg.fif", "--freqs", "13,17,21", "--trials", 3, "--idle", 5)
    for _ in range(2):
        assert cli("export", fif, "--participant", "07", "--out", tmp_path / "d").status == 0
    raw = raw_of(tmp_path / "d", "07", run="02")
    np.testing.assert_allclose(raw.get_data(), mne.io.read_raw(fif, verbose="error").get_data(), atol=1e-9)
    scoring = ("--detector", "adaptive", "--gate", "A", "--csv")
    before, after = (
        cli("bench", "trials", path, *scoring).out for path in (fif, raw.filenames[0].with_suffix(".vhdr"))
    )
    assert before.replace("01", "07") == after.replace("01", "07")
    cli("export", fif, "--out", tmp_path / "e").assert_refused("--participant")


def test_a_participant_goes_on_only_with_the_trials_that_they_began(cli, tmp_path):
    cli("study", "diez2015-short", "--copy", own := tmp_path / "mine.toml")
    cli("study", own, "--simulate", 1, "--out", tmp_path / "d")
    sitting = ("study", own, "--source", "sim", "--participant", "01", "--out", tmp_path / "d", "--headless")
    cli(*sitting).assert_refused("has finished")
    cli(*sitting, "--seed", 5).assert_refused("--seed 0")
    own.write_text(own.read_text().replace("rounds = 1", "rounds = 2"))
    cli(*sitting).assert_refused("other trials")


def test_a_report_passes_over_practice_names_whom_it_lacks_and_replaces_an_earlier_one(cli, tmp_path):
    cli("study", "diez2015-short", "--simulate", 2, "--out", root := tmp_path / "d", "--jobs", 1)
    practice = Event(1, 2, "cue/practice/gaze", {"trial": 1, "block_number": 1})
    recording = Recording.from_array("test", eeg((None, 8)), 256, OCCIPITAL_MONTAGE)
    bids.write_run(
        bids.Place(root, "01", "diez2015short"), 2, recording, [practice, replace(practice, name="cue/x")], {}
    )
    table = next((root / "sub-02").rglob("*_events.tsv"))
    cli("export", table.with_name(table.name.replace("events.tsv", "eeg.vhdr")), "--participant", 3, "--out", root)
    table.write_text("".join(table.read_text("utf-8").splitlines(keepends=True)[:8]), "utf-8")
    report = ("study", "diez2015-short", "--report", root, "--out", tmp_path / "r", "--jobs", 1)
    assert "2 SIMULATED people" in cli(*report).out
    (tmp_path / "r/figure-old.svg").touch()
    told = cli(*report, "--shuffle-labels").out
    assert ("sub-02: only 3 of the 5 trials" in told, "sub-3: left out" in told) == (True, True)
    assert not (tmp_path / "r/figure-old.svg").exists()
    assert "labels_shuffled" in (tmp_path / "r/means.csv").read_text("utf-8")
    assert cli("bench", "trials", root / "sub-01", "--detector", "fft", "--gate", "A", "--jobs", 1).status == 0
    going_on = ("study", "diez2015-short", "--participant", "02", "--out", root, "--headless")
    cli(*going_on, "--source", "brainflow:synthetic").assert_refused("began with O1")


def test_a_stored_sitting_that_was_killed_is_recovered_and_goes_on(tmp_path):
    shutil.copytree(ROOT / "tests/stored/study-v1", tmp_path, dirs_exist_ok=True)
    place = bids.Place(tmp_path / "data", "01", "brief")
    assert len(journal.convert_journals(place)) == 1
    seed, planned = journal.enrol(place, load_protocol(str(tmp_path / "brief.toml")), None)
    assert (seed, journal.trials_done(place), len(planned.trials)) == (7, {1, 2}, 6)
    assert list(raw_of(place.root).annotations.description).count("gaze") == 2


@pytest.mark.parametrize("name", ["", "a b", "../x", "a_b", "é"])
def test_a_participants_name_must_suit_a_file(cli, tmp_path, name):
    cli("study", "diez2015", "--source", "sim", "--participant", name, "--out", tmp_path).assert_refused("letters")
