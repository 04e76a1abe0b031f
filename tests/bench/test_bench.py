import csv
import io
import json
import os
import re
import subprocess
import sys

import pytest
from support import (
    FREQS,
    HBCI,
    TOUR,
    commands_of,
    eeg,
    events_of,
    save_fif,
)

from hbci import Reading, Settings
from hbci.bench.cases import FileCase
from hbci.bench.estimates import friedman, wilcoxon
from hbci.bench.grid import settings_grid
from hbci.bench.held_out import leave_one_out
from hbci.bench.summary import hits_at
from hbci.bench.sweep import blocked_shares, count_steps, decide, run_case, shift_gate
from hbci.calibration.scoring import Tally, bits_per_selection, poisson_interval
from hbci.commands.types.events import PASS, Evidence, Verdict
from hbci.core.settings import InputSettings
from hbci.core.spans import Span
from hbci.detectors.trained.decoder import METHODS
from hbci.inputs.files.labels import write_spans

QUICK = ("--freqs", "13,17,21", "--detector", "fft", "--hold", "1.5", "--jobs", "1")


def labelled(folder, name="sub-01", freqs=FREQS):
    write_spans(folder / f"{name}_events.tsv", [Span(0, 6, None), *map(Span, (6, 17, 28), (7, 7, 7), freqs)])
    return save_fif(folder / f"{name}_eeg.fif", eeg(*TOUR))


@pytest.mark.slow
def test_bench_agrees_with_the_reference_scorer_end_to_end(shared, cli):
    muse, flags = shared / "data/muse", ["--freqs", "20,30", "--detector", "fft", "--hold", "1.5", "--gate", "C"]
    printed = subprocess.check_output(
        [sys.executable, shared / "score.py", muse, *flags], env=os.environ | {"HBCI": HBCI}
    )
    theirs = json.loads(printed.splitlines()[-1])
    ours = json.loads(cli("bench", "trials", muse, *flags, "--json", "--jobs", 1).out)["rows"][0]
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=0.051)


@pytest.mark.slow
def test_paper_method_behaves_on_real_eeg_as_others_found(shared, cli):
    rows = json.loads(cli("bench", "trials", shared / "data/wheelchair", *QUICK, "--gate", "A,B", "--json").out)["rows"]
    assert [row["hit_pct"] for row in rows] == pytest.approx([59.8, 54.5], abs=3)
    assert [row["false_per_min"] for row in rows] == pytest.approx([12.4, 8.9], abs=1)
    assert rows[1]["shifted_false_per_min"] == pytest.approx(rows[1]["false_per_min"], abs=1)


def test_statistics_match_known_values():
    assert poisson_interval(0) == pytest.approx((0, 3.689), abs=1e-3)
    assert poisson_interval(10) == pytest.approx((4.795, 18.390), abs=1e-3)
    assert (bits_per_selection(1, 4), bits_per_selection(0.2, 4)) == (2, 0)
    assert bits_per_selection(0.9, 2) == pytest.approx(0.531, abs=1e-3)
    assert friedman([[1] * 6, [2] * 6, [3] * 6, [4] * 6])[0] == pytest.approx(18)
    assert wilcoxon([1, 2, 3, 4, 5, 6], [0] * 6)[1] == pytest.approx(2 / 64)
    assert friedman([[1, 1]] * 3) is wilcoxon([1, 2], [1, 2]) is None


def test_shifted_gate_passes_as_often_and_no_shift_changes_nothing():
    events = events_of(eeg(*TOUR), gate="C")
    readings = [event for event in events if isinstance(event, Reading)]
    before, after = ([item.verdict.passed for item in items] for items in (readings, shift_gate(readings, 0.3)))
    assert before != after
    assert sum(before) == sum(after)
    assert decide(shift_gate(readings, 0), Settings(freqs=FREQS)) == [e for e in events if not isinstance(e, Reading)]


def test_simulated_people_give_a_table_json_and_csv(cli, tmp_path):
    files = ("--out", tmp_path / "r.json", "--out", tmp_path / "r.csv")
    result = cli("bench", "trials", "--simulate", 3, "--trials", 6, "--idle", 20, *QUICK, *files)
    document = json.loads((tmp_path / "r.json").read_text())
    table = list(csv.DictReader(io.StringIO((tmp_path / "r.csv").read_text())))
    assert "SIMULATED" in result.out and document["simulated"]
    assert [row["gate"] for row in document["rows"]] == list("ABCD")
    assert {test["test"] for test in document["tests"]} == {"Friedman", "Wilcoxon"}
    assert float(table[0]["hit_pct"]) == document["rows"][0]["hit_pct"]
    cli("bench", "trials", "--simulate", 1, *QUICK, *files).assert_refused("already exists", "--force")


def test_blocked_time_leaves_out_the_start_the_changes_and_bad_eeg():
    spans = [Span(0, 10, None), Span(10, 10, None, "closed"), Span(20, 8, None), Span(28, 5, 17.0), Span(33, 4, 13.0)]
    verdicts = dict.fromkeys([*range(6), *range(14, 24), 36], Verdict("no"))
    verdicts |= dict.fromkeys(range(28, 34), Verdict("no", excused=frozenset({1})))
    readings = [Reading(t, Evidence(()), verdicts.get(t, PASS), "bad" * (t == 36)) for t in range(37)]
    shares = blocked_shares([count_steps(readings, spans, FREQS)])
    assert shares == {"closed_blocked_pct": 75, "open_blocked_pct": 20, "gaze_blocked_pct": 12.5}


def test_hits_are_interpolated_but_never_extrapolated():
    points = [(2.0, 80.0), (0.2, 50.0), (0.2, 44.0), (1.0, 70.0)]
    assert [hits_at(rate, points) for rate in (0.1, 0.2, 0.6, 2, 3)] == [None, 50, pytest.approx(60), 80, None]


def test_a_swept_threshold_gives_hits_at_an_equal_false_rate(cli, tmp_path):
    flags = ("bench", "trials", labelled(tmp_path), "--freqs", "13,17,21", "--detector", "adaptive", "--jobs", 1)
    text = cli(*flags, "--false-rate", "0.1,1", "--out", tmp_path / "r.json").out
    curves = json.loads((tmp_path / "r.json").read_text())["equal_false_rate"]
    gated = [(gate, shifted) for gate in ("auto", "alert") for shifted in (False, True)]
    assert [(curve["gate"], curve["shifted"]) for curve in curves] == [*gated, ("A", False)]
    assert list(curves[0]["hit_pct"]) == ["0.1", "0.3", "1", "3"]
    assert re.search(r"adaptive +alert shifted .* not reached", text)
    assert "equal false rate" not in cli(*flags).out


def test_file_names_stay_text_in_spreadsheets(cli, tmp_path):
    result = cli("bench", "idle", save_fif(tmp_path / "=1+1.fif", eeg(*TOUR)), *QUICK, "--csv")
    assert ",'=1+1," in result.out
    assert "counts as idle" in result.err


def test_swapped_labels_are_warned_of(cli, tmp_path):
    assert "swapped" not in cli("bench", "trials", labelled(tmp_path), *QUICK).err
    assert "17 Hz peak at 21 Hz" in cli("bench", "trials", labelled(tmp_path, "b", (13, 21, 17)), *QUICK).err


def test_class_numbers_are_not_taken_for_frequencies(cli, tmp_path):
    cli("bench", "trials", labelled(tmp_path, freqs=(1, 2, 3)), *QUICK).assert_refused("class numbers")


def test_sharing_work_between_settings_changes_no_result(tmp_path):
    grid = settings_grid({"freqs": FREQS, "detector": "adaptive,fft,cca", "gate": "alert,A,B,C", "hold": "1,2"})
    result = run_case(FileCase(labelled(tmp_path), InputSettings()), grid)
    for settings, outcome in zip(grid, result.outcomes, strict=True):
        alone = commands_of(eeg(*TOUR), detector=settings.detector, gate=settings.gate, hold=settings.hold)
        assert [(sent.t, sent.freq) for sent in outcome.commands] == alone


def test_report_is_self_contained_and_names_stay_text(cli, tmp_path):
    path = labelled(tmp_path, "a&b $x^$ 'q'")
    sweep = ("--detector", "adaptive,fbcca", "--false-rate", "0.05,1", "--threshold", "1,2")
    assert cli("bench", "trials", path, "--freqs", "13,17,21", *sweep, "--out", tmp_path / "r.html").status == 0
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(title in html for title in ("Up and left", "Latency", "Each person", "Confusion", "Timelines"))
    assert "a&amp;b $x^$" in html
    assert "a&b" not in html
    assert not re.search(r'<script|src=|href="[^#]', html)


def test_false_wakes_are_counted(cli):
    flags = ("--simulate", 1, "--idle", 600, *QUICK, "--gate", "A", "--wake", "13,17,13", "--json")
    assert json.loads(cli("bench", "idle", *flags).out)["rows"][0]["false_wakes"] > 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_the_same_results(cli):
    from distributed import LocalCluster

    flags = ("bench", "idle", "--simulate", 2, "--idle", 40, "--freqs", "13,17,21", "--hold", 1, "--json")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp://", **loopback) as cluster:
        remote = cli(*flags, "--dask", cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count > 0
    assert remote.out.partition('"record"')[0] == cli(*flags, "--jobs", 1).out.partition('"record"')[0]


def test_held_out_person_has_no_say_in_their_own_constants():
    good, bad = Tally(trials=10, hit_latencies=[1.0] * 9), Tally(trials=10, hit_latencies=[1.0])
    people = leave_one_out([("a", [good, bad]), ("b", [bad, good])], Settings(freqs=FREQS))
    assert people == {"a": bad, "b": bad}


@pytest.mark.slow
def test_speed_benchmark_reports_both_steps_and_a_replay(cli, monkeypatch):
    monkeypatch.setattr("hbci.bench.speed._STEPS", 20)
    monkeypatch.setattr("hbci.bench.speed._FILE_SECONDS", 20)
    lines = r"fbcca, 40 targets: \d.*\nwhole default controller, 3 targets: \d.*\nSeconds to replay .*: \d"
    assert re.search(lines, cli("bench", "speed").out)


def test_figures_say_what_was_measured(cli):
    few = ("--simulate", 2, "--trials", 1, "--idle", 0, "--freqs", "13,17", "--jobs", 1)
    assert "Held, % of the time after a hit" in cli("bench", "trials", *few, "--detector", "adaptive").out
    assert "They vary 8 of the detector's 41 constants" in cli("bench", "held-out", *few).out


@pytest.mark.slow
def test_bench_trials_scores_decoders_on_phase_coded_labels(shared, cli):
    runs = sorted((shared / "data/speller").glob("*.fif"))[3:]
    rows = json.loads(cli("bench", "trials", *runs, "--json", "--jobs", 1).out)["rows"]
    wave = [row["accuracy_pct"] for row in rows if row["decoder"] == "wave"]
    assert {row["decoder"] for row in rows} == set(METHODS)
    assert wave[0] < wave[-1] > 25
