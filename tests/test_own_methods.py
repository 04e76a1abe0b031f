"""The examples in docs/own-methods.md, and what else a researcher's own code relies on."""

import json
import os
import re
import subprocess
import sys

import pytest
from support import HBCI, ROOT, TOUR, eeg, save_fif

import hbci
from hbci.core import plugins
from hbci.core.spans import Span
from hbci.detectors.catalog import DETECTORS
from hbci.gates.catalog import GATES, TRAINED
from hbci.inputs.files.labels import write_spans

WORKED, IN_MOABB = re.findall(r"```python\n(.*?)```", (ROOT / "docs/own-methods.md").read_text("utf-8"), re.S)


@pytest.fixture
def run(tmp_path):
    write_spans(tmp_path / "sub-01_events.tsv", [Span(0, 6, None), Span(6, 7, 13), Span(17, 7, 17), Span(28, 7, 21)])
    yield save_fif(tmp_path / "sub-01_eeg.fif", eeg(*TOUR))
    plugins.registered.clear()


def test_the_worked_example_scores_its_detector_and_gate(run, monkeypatch):
    monkeypatch.chdir(run.parent)
    exec(WORKED, names := {})
    rows = {(row["detector"], row["gate"]): row["hit_pct"] for row in names["rows"] if row["person"] == "all"}
    assert rows["power", "still"] == rows["power", "A"] > 60
    assert rows["adaptive", "still"] == 100


def test_a_gate_that_objects_blocks_and_what_goes_wrong_is_named(run, cli):
    hbci.register_gate("never", lambda *_: lambda eeg: False)
    hbci.register_gate("wordy", lambda *_: lambda eeg: "no")
    hbci.register_detector("short", lambda *_: lambda eeg: [1])
    hbci.register_detector("broken", lambda *_: lambda eeg: 1 / 0)
    assert cli("replay", run, "--freqs", "13,17,21", "--json", "--gate", "alert+never").lines == []
    for flags, words in {
        "--gate wordy": "True or False",
        "--detector short": "3 targets",
        "--detector broken": "Zero",
    }.items():
        cli("replay", run, "--freqs", "13,17,21", *flags.split()).assert_refused(words)
    for name in (*DETECTORS, "a/b", "../x.py"):
        with pytest.raises(hbci.HbciError, match="cannot name"):
            hbci.register_detector(name, print)
    for name in (*GATES, *TRAINED):
        with pytest.raises(hbci.HbciError, match="cannot name"):
            hbci.register_gate(name.upper(), print)


@pytest.mark.slow
def test_an_installed_detector_is_found_by_name_and_a_registered_one_reaches_other_processes(run):
    (info := run.parent / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[hbci.detectors]\nsecond = mine:make\n")
    (run.parent / "mine.py").write_text("def make(settings, fs, channels):\n    return lambda eeg: [0, 1, 0]\n")
    command = [HBCI, "replay", run, "--freqs", "13,17,21", "--json", "--detector", "second"]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(run.parent)}, text=True)
    assert json.loads(out.splitlines()[0])["freq"] == 17
    hbci.register_gate("never", lambda *_: lambda eeg: False)
    assert (
        hbci.benchmark([run, save_fif(run.with_name("sub-01_raw.fif"), eeg(*TOUR))], gate="never", jobs=2)[0]["hit_pct"]
        == 0
    )


def test_the_report_opens_with_its_finding_and_one_figure(run, cli):
    flags = ("--detector", "adaptive,cca", "--gate", "alert", "--jobs", 1, "--out", report := run.with_name("a.html"))
    assert cli("bench", "trials", run, *flags).status == 0  # the targets come from the labels
    shown = report.read_text("utf-8").partition("<details")[0]
    assert "On 1 person, hbci&#x27;s adaptive detector with the alertness gate found 100% of 3 gazes" in shown
    assert (shown.count("<svg"), "<table" in shown, "<details open" in report.read_text("utf-8")) == (1, False, False)


@pytest.mark.slow
def test_the_decoder_runs_in_a_moabb_evaluation(tmp_path):
    homes = dict.fromkeys(["HOME", "USERPROFILE", "MNE_DATA", "MOABB_RESULTS", "TMPDIR"], str(tmp_path))
    script = IN_MOABB + "assert len(results) == 2 and results.score.between(0, 1).all()\n"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | homes, check=True)
