"""A sitting in real time: in a terminal, and in Chromium."""

import csv
import signal

import pytest
from support import ROOT, address_of, posix_only, running, shows, wait_until

BRIEF = ROOT / "tests/stored/study-v1/brief.toml"


def sitting(folder, *flags, protocol=BRIEF):
    return running("study", protocol, "--source", "sim", "--participant", "01", "--out", folder, *flags)


def until(process, words):
    return next(line for line in process.stdout if words in line)


def events_in(folder):
    texts = (path.read_text("utf-8-sig") for path in sorted(folder.rglob("sub-*_events.tsv")))
    return [row for text in texts for row in csv.DictReader(text.splitlines(), delimiter="\t")]


@posix_only
@pytest.mark.realtime
def test_a_kill_or_ctrl_c_loses_only_the_trial_in_progress(cli, tmp_path):
    with sitting(tmp_path, "--headless") as process:
        until(process, "trial 2 of 6 saved")
        until(process, "Look at")
        second = cli("study", BRIEF, "--source", "sim", "--participant", "01", "--out", tmp_path, "--headless")
        second.assert_refused("another hbci")
    with sitting(tmp_path, "--headless") as process:
        until(process, "recovered")
        until(process, "trial 4 of 6 saved")
        process.send_signal(signal.SIGINT)
        assert "the same command goes on" in process.communicate()[0]
    with sitting(tmp_path, "--headless") as process:
        assert process.communicate()[0].endswith("finished\n")
    gazes = [row for row in events_in(tmp_path) if row["trial_type"] == "gaze"]
    assert [row["trial"] for row in gazes] == list("123456")
    assert sorted(row["frequency"] for row in gazes) == ["10"] * 3 + ["12"] * 3
    assert not list(tmp_path.rglob("*.hbcilog"))


def begin(page):
    page.fill("#width", "60")
    page.click("#start")


def goes_on_until(page, condition):
    """A starved machine pauses a study, as it should."""
    wait_until(lambda: page.evaluate("notice.hidden || go.click(), true") and condition(), 90, every=0.2)


def test_in_chromium_a_study_is_paused_reloaded_answered_and_saved(page, tmp_path):
    question = "[blocks.last]\ntrials = ['q']\n[trials.q]\nsteps = [{ seconds = 4, keys.KeyY = 'yes', presses = 1 }]"
    (own := tmp_path / "own.toml").write_text(BRIEF.read_text().replace("rounds = 3", "rounds = 2") + question)
    with sitting(tmp_path / "d", "--port", 0, protocol=own) as process:
        page.goto(address_of(process))
        assert page.is_disabled("#start")
        shows(page, "#seizures", "seizures")
        begin(page)
        shows(page, "#instructions", "Look at the <b>disc</b>")
        page.wait_for_selector("main[data-stage=trial]", state="attached")
        page.wait_for_timeout(700)
        page.keyboard.press("Escape")
        shows(page, "#words", "Paused")
        page.reload()
        begin(page)
        goes_on_until(page, lambda: "All is saved" in page.text_content("#words"))
        assert process.wait(20) == 0
    events = events_in(tmp_path / "d")
    gazes = [row for row in events if row["trial_type"] == "gaze"]
    assert [row["trial"] for row in gazes] == list("1234")
    assert [float(row["duration"]) for row in gazes] == pytest.approx([1.5] * 4, abs=0.2)
    assert events[0]["trial_type"] == "BAD_interrupted"
    assert [row["response"] for row in events if row["trial_type"] == "response/key"] == ["yes"]
