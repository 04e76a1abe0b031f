"""`hbci bench journeys`: from EEG to arriving."""

import json
import math
import re

import pytest
from support import TOUR, eeg, save_fif

from hbci.bench.journeys import report
from hbci.bench.journeys import ride as riding
from hbci.bench.journeys.planning import planning_speed
from hbci.bench.journeys.ride import TICK
from hbci.commands.types.command import Motion
from hbci.core.spans import Span
from hbci.inputs.files.labels import write_spans
from hbci.sim.journey.chair import BARE, IDEAL, REAL
from hbci.sim.journey.floor_plan import built_in
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener

ASSISTED = ("--mode", "assisted", "--footprint", "1,0.65", "--speed", 0.8)
STRONG = ("--simulate", 1, "--snr", 6)
ON_IDEAL = ("--chair", "ideal")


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
    found = journeys(cli, *STRONG, *ON_IDEAL, *flags)
    (row,) = found["rows"]
    assert (found["simulated"], row["arrived"], row["contacts"], row["commands_per_m"]) == (True, True, 0, 0.33)
    assert 0.25 < row["pace"] < row["joystick_pace"] < 0.55 and 0.3 < row["overrun_m"] < 1.2
    page = (tmp_path / "a.html").read_text("utf-8")
    assert (page.count("<svg"), "=a&amp;b" in page, "EMULATED" in page) == (2, True, True)
    assert "\n'=a&b" in (tmp_path / "a.csv").read_text()


def test_contacts_are_counted_where_nothing_guards_against_them(cli, plan):
    blind = plan(lidar=False, walls=[[[1.5, -3], [1.5, 3]]])
    found = journeys(cli, *STRONG, *ON_IDEAL, "--plan", blind, "--speed", 0.5)
    (row,), (total,) = found["rows"], found["totals"]
    assert (row["arrived"], row["contacts"] > 0, row["overrun_m"]) == (False, True, None)
    assert total["stuck_without_alarm"] + total["alarm"] == 1


@pytest.fixture
def planned(cli, monkeypatch):
    """The journeys that some flags ask for, not ridden."""

    def journeys_for(*flags):
        found = []
        monkeypatch.setattr("hbci.cli.bench_journeys.with_progress", lambda _, tasks, __: found.extend(tasks))
        monkeypatch.setattr("hbci.bench.journeys.report.results_of", lambda _: None)
        monkeypatch.setattr("hbci.cli.bench_journeys.write_outputs", lambda *_, **__: None)
        assert cli("bench", "journeys", *STRONG, *flags).status == 0
        return [journey for (journey,) in found]

    return journeys_for


@pytest.mark.parametrize(
    ("flags", "pivot", "lidar"),
    [
        ((), -0.3, (0.35, 0)),
        (ON_IDEAL, 0, (0, 0)),
        (("--footprint", "0.5,0.4"), -0.15, (0.175, 0)),
        (("--pivot", 0), 0, (0.35, 0)),
        (("--lidar-at", "0.4,0.1"), -0.3, (0.4, 0.1)),
    ],
)
def test_hbci_is_told_the_chair_that_is_built(planned, flags, pivot, lidar):
    (journey,) = planned(*ASSISTED, *flags)
    told = journey.limits.footprint
    assert (told.pivot, told.lidar, journey.world().footprint) == (pivot, lidar, told)


def test_with_no_footprint_the_chair_is_real_and_hbci_is_told_nothing(planned):
    (journey,) = planned()
    assert (journey.limits.footprint, journey.world().footprint.pivot, journey.chair) == (None, -0.3, REAL)


def test_each_random_journey_has_its_own_chair_which_its_seed_brings_back(planned):
    flags = (*ASSISTED, "--chair", "random", "--random")
    three, (again,) = planned(*flags, 3), planned(*flags, 1, "--seed", 2)
    assert len({journey.limits.footprint for journey in three}) == 3
    assert (again.chair, again.plan) == (three[2].chair, three[2].plan)


@pytest.mark.parametrize(("chair", "scans"), [(REAL, 70), (BARE, 70), (IDEAL, 100)])
def test_the_vehicle_reports_at_its_lidars_own_rate(chair, scans):
    vehicle, seen = SimulatedVehicle(world := World(built_in("gym"), chair=chair)), {}
    for _ in range(200):
        world.advance(Motion(0.5, 0), TICK)
        vehicle.spin()
        status = vehicle.poll()
        seen[status.scan] = status.scan_at
    scan, is_real = status.scan, chair is not IDEAL
    assert (len(seen), scan.is_timed, scan.nearest) == (scans, is_real, 0.15 * is_real)
    assert scan.seconds == pytest.approx((status.scan_at - TICK) / (scans - 1), rel=0.01)
    counted = (pytest.approx(world.metres * (1.03 if is_real else 1)), world.t)
    assert status.odometry is None if chair is BARE else status.odometry[::2] == counted
    assert math.inf in scan.ranges


def ridden(journey, mishap):
    def pump(loop):
        mishap(loop)
        loop.pump()

    return report.record(outcome := riding.ride(journey, pump)), outcome.score


def test_a_fault_ends_a_ride_with_its_alarm(planned):
    row, score = ridden(*planned(), lambda loop: loop.view.armed and loop.trip())
    assert (bool(row["fault"]), row["alarm"], row["stuck_without_alarm"], score.seconds) == (True, True, False, 0)


def test_a_rider_who_is_walled_in_raises_an_alarm_which_ends_the_ride(planned, plan):
    walled = plan(route=[[0, 0], [20, 0]], walls=[[[0.55, -3], [0.55, 3]]])
    row, score = ridden(*planned("--plan", walled, *ON_IDEAL), lambda loop: None)
    assert (row["alarm"], row["stuck_without_alarm"], 45 <= score.seconds < 100) == (True, False, True)


def test_a_ride_that_stands_with_no_alarm_is_counted(planned, plan, monkeypatch):
    monkeypatch.setattr("hbci.commands.menu.alarm.Alarms.sounding", None)
    row, _ = ridden(*planned("--plan", plan(walls=[[[0.55, -3], [0.55, 3]]]), *ON_IDEAL), lambda loop: None)
    assert (row["arrived"], row["alarm"], row["stuck_without_alarm"]) == (False, False, True)


def test_any_labelled_recording_rides_even_with_no_idle_label(cli, plan, tmp_path):
    write_spans(tmp_path / "a_events.tsv", [Span(6 + 11 * index, 7, freq) for index, freq in enumerate((13, 17, 21))])
    path = save_fif(tmp_path / "a_eeg.fif", eeg(*TOUR))
    result = cli("bench", "journeys", path, "--freqs", "13,17,21", "--plan", plan(), "--speed", 0.5, *ON_IDEAL)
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
        (("--chair", "reel"), "did you mean 'real'"),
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
def test_a_journey_to_a_place_is_scored_with_its_stop(cli):
    flags = "--simulate 1 --snr 12 --random 1 --seed 1 --mode places --stop --footprint 1.0,0.65 --speed 0.8 --json"
    (row,) = json.loads(cli("bench", "journeys", *flags.split()).out)["rows"]
    assert (row["mode"], row["arrived"], row["contacts"], row["misplaced"]) == ("places", True, 0, False)
    assert 0.5 < row["stop_s"] < 5 and 0.3 < row["stop_m"] < 3


@pytest.mark.slow
def test_the_planners_time_is_a_share_of_the_real_lidars_period():
    about, median, *_ = (line for line, _ in planning_speed(plans=1))
    milliseconds, share = map(float, re.findall(r"\d+\.\d+", median))
    assert int(re.search(r"(\d+) scans", about)[1]) > 20
    assert milliseconds > 0.2 and share == pytest.approx(milliseconds * 7 / 1000, abs=0.006)


@pytest.mark.slow
def test_false_commands_and_walkers_in_random_plans_cause_no_contact(cli):
    flags = ("--random", 4, "--walker", "--false-commands", 4, "--jobs", 1, *ON_IDEAL)
    (total,) = journeys(cli, *STRONG, *ASSISTED, *flags)["totals"]
    assert (total["arrived"], total["contacts"] - total["sudden_contacts"]) == (4, 0)


@pytest.mark.slow
def test_real_eeg_gets_through_the_judges_flat_at_a_useful_pace(cli, shared):
    people = [shared / f"data/wheelchair/sub-{person}_run-1_eeg.fif" for person in ("03", "04", "10")]
    flags = ("--freqs", "13,17,21", "--plan", shared / "journeys/flat.json", "--jobs", 1, *ON_IDEAL)
    (total,) = journeys(cli, *people, *flags, *ASSISTED)["totals"]
    assert (total["arrived"], total["contacts"], total["pace"] > 0.2) == (3, 0, True)
