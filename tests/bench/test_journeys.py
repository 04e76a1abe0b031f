"""`hbci bench journeys`: from EEG to arriving."""

import json

import pytest
from support import TOUR, eeg, save_fif

from hbci.core.spans import Span
from hbci.inputs.files.labels import write_spans
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener

ASSISTED = ("--mode", "assisted", "--footprint", "1,0.65", "--speed", 0.8)
STRONG = ("--simulate", 1, "--snr", 6)


def journeys(cli, *flags):
    result = cli("bench", "journeys", *flags, "--json")
    assert result.status == 0, result
    return json.loads(result.out)


@pytest.fixture
def plan(tmp_path):
    def write(name="mine.json", **changes):
        document = {"route": [[0, 0], [3, 0]], "walls": [[[6, -3], [6, 3]]]} | changes
        (tmp_path / name).write_text(json.dumps(document))
        return tmp_path / name

    return write


def test_a_users_plan_is_ridden_scored_and_drawn(cli, plan, tmp_path):
    flags = ("--plan", plan("=a&b.json"), "--speed", 0.5, "--out", tmp_path / "a.html", "--out", tmp_path / "a.csv")
    found = journeys(cli, *STRONG, *flags)
    (row,) = found["rows"]
    assert (found["simulated"], row["arrived"], row["contacts"], row["commands_per_m"]) == (True, True, 0, 0.33)
    assert 0.25 < row["pace"] < row["joystick_pace"] < 0.55 and 0.3 < row["overrun_m"] < 1.2
    page = (tmp_path / "a.html").read_text("utf-8")
    assert (page.count("<svg"), "=a&amp;b" in page, "EMULATED" in page) == (1, True, True)
    assert "\n'=a&b" in (tmp_path / "a.csv").read_text()


def test_contacts_are_counted_where_nothing_guards_against_them(cli, plan):
    blind = plan(lidar=False, walls=[[[1.5, -3], [1.5, 3]]])
    (row,) = journeys(cli, *STRONG, "--plan", blind, "--speed", 0.5)["rows"]
    assert (row["arrived"], row["contacts"] > 0, row["overrun_m"]) == (False, True, None)


def test_any_labelled_recording_rides_even_with_no_idle_label(cli, plan, tmp_path):
    write_spans(tmp_path / "a_events.tsv", [Span(6 + 11 * index, 7, freq) for index, freq in enumerate((13, 17, 21))])
    path = save_fif(tmp_path / "a_eeg.fif", eeg(*TOUR))
    result = cli("bench", "journeys", path, "--freqs", "13,17,21", "--plan", plan(), "--speed", 0.5)
    assert "SPLICED" in result.out and " yes " in result.out
    cli("bench", "journeys", path, "--freqs", "13,17,20").assert_refused("20 Hz (right)", "13, 17, 21")


def test_mistakes_are_named(cli, plan):
    for flags, words in (
        (("--plan", "flatt"), "did you mean 'flat'"),
        (("--plan", "none.json"), "cannot read"),
        (("--plan", plan("a.json", walls=3)), "walls must be a list"),
        (("--plan", plan("b.json", walls=[[[0, -1], [0, 1]]])), "starts in a wall"),
        (("--plan", "gym", *ASSISTED), "no lidar"),
        (("--freqs", "13,17"), "forward, left and right"),
        (("--mode", "assisted"), "--footprint"),
        (("--speed", 0.8), "--mode assisted"),
        ((*ASSISTED, "--pivot", 0.6), "outside --footprint"),
        (("--footprint", "1"), "two numbers"),
    ):
        cli("bench", "journeys", "--simulate", 1, *flags).assert_refused(words)


def test_assisted_mode_is_refused_without_a_lidar(cli):
    rig = ("--source", "sim", "--freqs", "13,17,21", "--device", "robot:COM9", "--range-sensor", "COM8")
    cli("run", *rig, *ASSISTED).assert_refused("needs a lidar")


def test_a_footprint_with_no_lidar_draws_a_caution_even_from_a_settings_file(cli, tmp_path):
    (tmp_path / "rig.toml").write_text("footprint = [1.0, 0.65]")
    with Listener(LineDevice("robot")) as robot:
        rig = ("--source", "sim", "--freqs", "13,17,21", "--device", f"robot:{robot.url}", "--headless")
        assert "nothing guards" in cli("run", *rig, "--config", tmp_path / "rig.toml", "--duration", 0.01).err


@pytest.mark.slow
def test_false_commands_and_walkers_in_random_plans_cause_no_contact(cli):
    flags = ("--random", 4, "--walker", "--false-commands", 4, "--jobs", 1)
    (total,) = journeys(cli, *STRONG, *ASSISTED, *flags)["totals"]
    assert (total["arrived"], total["contacts"] - total["sudden_contacts"]) == (4, 0)


@pytest.mark.slow
def test_real_eeg_gets_through_the_judges_flat_at_a_useful_pace(cli, shared):
    people = [shared / f"data/wheelchair/sub-{person}_run-1_eeg.fif" for person in ("03", "04", "10")]
    flags = ("--freqs", "13,17,21", "--plan", shared / "journeys/flat.json", "--jobs", 1)
    (total,) = journeys(cli, *people, *flags, *ASSISTED)["totals"]
    assert (total["arrived"], total["contacts"], total["pace"] > 0.2) == (3, 0, True)
