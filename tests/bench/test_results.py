"""Intervals, paired tests and the record, against published values and other libraries."""

import hashlib
import json
import re
import xml.etree.ElementTree as ET

import numpy as np
import pytest

from hbci.bench.estimates import Estimate, Source, mean_of, paired_tests, wilcoxon


def estimates_of(**methods):
    return [
        Estimate(name, str(who), "x", value) for name, values in methods.items() for who, value in enumerate(values)
    ]


def test_intervals_match_the_textbooks():
    (share,) = Source("m", "p").share("Hits", 81, 263)  # Newcombe 1998, Wilson's method
    assert (share.low, share.high) == pytest.approx((25.53, 36.62), abs=0.01)
    (median,) = Source("m", "p").median("t", range(1, 21))
    assert (median.low, median.high) == (6, 15)
    mean = mean_of(estimates_of(a=[4, 5, 6, 7, 8]), "a", "x")
    assert (mean.low, mean.high) == pytest.approx((6 - 2.776 * 0.7071, 6 + 2.776 * 0.7071), abs=0.001)


def test_six_people_who_all_gain_give_the_least_exact_p_which_holm_then_corrects():
    tests = paired_tests(estimates_of(a=[0] * 6, b=[1, 2, 3, 4, 5, 6], c=[0] * 6))
    assert [(test.p, test.p_holm) for test in tests] == [(1 / 32, 1 / 16), (None, None), (1 / 32, 1 / 16)]


def test_percentages_tie_as_their_counts_do_and_no_interval_is_narrowed():
    first, second = np.array([45, 43, 64, 66, 65, 68, 45, 54]), np.array([47, 42, 67, 67, 69, 69, 45, 59])
    assert wilcoxon(100 * second / 96, 100 * first / 96) == wilcoxon(second, first) == (2, 0.0625)
    correlations = [Estimate("a", str(value), "Correlation", value) for value in (0.02, 0.05, 0.4)]
    assert mean_of(correlations, "a", "Correlation").low == pytest.approx(-0.37, abs=0.01)
    assert Source("m", "p").auc("AUC", 1.0, 5, 5)[0].low < 0.9


def test_a_benchmarks_results_say_how_they_were_made(cli, tmp_path):
    for seed in (1, 2):
        cli(
            "simulate", tmp_path / f"sub-{seed}_eeg.fif", "--freqs", "13,17", "--trials", 4, "--idle", 5, "--seed", seed
        )
    words = ["bench", "trials", tmp_path, "--detector", "adaptive,fft", "--gate", "A", "--jobs", 1]
    out = tmp_path / "out"
    assert "Means across people" in cli(*words, "--results", out).out
    results = json.loads((out / "results.json").read_text("utf-8"))
    assert results["record"]["command"].startswith("hbci bench trials")
    hashes = {each["sha256"] for each in results["record"]["inputs"]}
    assert hashes == {hashlib.sha256(path.read_bytes()).hexdigest() for path in tmp_path.glob("sub-*")}
    assert {each["people"] for each in results["paired_tests"]} == {2}
    assert {"estimates.csv", "means.csv", "paired-tests.csv", "report.html"} <= {path.name for path in out.iterdir()}
    assert all(ET.parse(path).getroot().tag.endswith("svg") for path in out.glob("*.svg"))
    assert re.search("adaptive.*fft", (out / "figure-people.svg").read_text("utf-8"), re.S)
    cli(*words, "--results", out).assert_refused("--force")
