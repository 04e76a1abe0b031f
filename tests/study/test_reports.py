"""Each paper's report: on simulated people, with their labels shuffled, and on real EEG."""

import json
import xml.etree.ElementTree as ET

import pytest

pytestmark = pytest.mark.slow

# What is cut from each study; the mean that it is judged by; that mean's chance level, and its range in simulation.
STUDIES = {
    "diez2015": ("blocks.session.repeat = 2", ("A, H = 2 s", "PPV, %"), 25, (75, 99)),
    "lee2016": (
        "blocks = { exp1_1.repeat = 0, exp1_2.repeat = 0 }",
        ("Logistic regression, 13 Hz, experiment 2", "Accuracy, %"),
        50,
        (68, 92),
    ),
    "zhou2021": (
        "blocks.covert = { repeat = 1, rounds = 20 }",
        ("Kind of attention", "Balanced accuracy, %"),
        33,
        (70, 97),
    ),
    "tonin2012": (
        "blocks.run.repeat = 3\n[simulation]\nspread = 0\nchannels = ['P7', 'P8', 'PO7', 'PO8', 'O1', 'O2']",
        ("A1", "AUC"),
        0.5,
        (0.57, 0.82),
    ),
    "rodrigue2015": (
        "values.seconds = 30\nblocks = { exp1_pages.repeat = 0, exp2_speed.repeat = 0, exp2_pages.repeat = 0 }",
        ("I, speed reading: EEG", "Balanced accuracy, %"),
        50,
        (80, 99),
    ),
}


def mean_in(folder, key):
    means = json.loads((folder / "results.json").read_text("utf-8"))["means"]
    return next(each["mean"] for each in means if (each["method"], each["measure"]) == key)


@pytest.mark.parametrize("name", STUDIES)
def test_a_report_finds_about_the_papers_effect_and_none_once_labels_are_shuffled(cli, tmp_path, name):
    cut, key, chance, (low, high) = STUDIES[name]
    (own := tmp_path / "own.toml").write_text(f"version = 1\nextends = '{name}'\n{cut}")
    assert cli("study", own, "--simulate", 2, "--out", tmp_path / "d", "--jobs", 1).status == 0
    for folder, flags in (("real", []), ("shuffled", ["--shuffle-labels"])):
        result = cli("study", own, "--report", tmp_path / "d", "--out", tmp_path / folder, "--jobs", 1, *flags)
        assert (result.status, "2 SIMULATED people" in result.out, "nan" in result.out.split()) == (0, True, False)
    assert low <= mean_in(tmp_path / "real", key) <= high
    assert mean_in(tmp_path / "shuffled", key) == pytest.approx(chance, abs=0.12 * (100 if chance > 1 else 1))
    figures = ["".join(ET.parse(path).getroot().itertext()) for path in (tmp_path / "real").glob("figure-*.svg")]
    assert len(figures) >= 3
    assert all("SIMULATED" in words for words in figures)


def test_the_wheelchair_data_fits_diez_and_not_tonin(cli, shared, tmp_path):
    result = cli("study", "diez2015", "--report", shared / "data/wheelchair", "--out", tmp_path, "--jobs", 1)
    assert "6 people." in result.out
    assert "χ² = " in result.out
    assert mean_in(tmp_path, ("A, H = 1.5 s", "PPV, %")) > 60
    refusal = cli("study", "tonin2012", "--report", shared / "data/muse", "--out", tmp_path / "t", "--jobs", 1)
    refusal.assert_refused("do not fit")
