"""Journeys to a named place, from gazes to wheels."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from gazes import HELP, LEFT, MENU, RIGHT, TOP
from scenery import box
from travelling import PASSAGE, PLAN, WALLS, Trip, home

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.home import Keyframe, Route
from hbci.commands.geometry.home_map import NEAR_TRACK, HomeMap
from hbci.commands.menu.alarm import CALL
from hbci.commands.menu.states import Screen
from hbci.commands.navigation.wayfinding import Corridors, Way
from hbci.commands.types.command import DIRECTIONS, STILL
from hbci.commands.types.events import EYES_CLOSED, PASS, Verdict
from hbci.core.errors import HbciError
from hbci.core.places_file import load_places
from hbci.runtime.places import PlacesEditor
from hbci.sim.journey.chair import BARE, REAL


@pytest.fixture
def trip(tmp_path):
    return Trip(tmp_path / "home.places")


def test_it_goes_there_and_back_and_ends_facing_as_it_was_taught(trip, tmp_path):
    trip.session.observers.append((editor := PlacesEditor(tmp_path / "home.places", trip.loop.navigator)).observe)
    for name in ("kitchen", "bedroom"):
        trip.choose(name).wait(40, until=lambda: trip.screen.arrived)
        miss = home().places[name].pose.seen_from(trip.world.pose)
        assert trip.screen.news == f"Arrived at {name.title()}."
        assert abs(miss.place) < 0.3 and abs(miss.heading) < 0.15 and not trip.world.contacts
        trip.wait(0.5)
    editor.close()
    assert [place.visits for place in load_places(tmp_path / "home.places").places.values()] == [1, 1]


def test_a_place_needs_a_yes_soon_and_the_chair_waits_until_that_gaze_has_ended(trip):
    assert not trip.look(MENU, TOP, LEFT) and "Yes, go to Kitchen" in trip.labels
    assert not trip.wait(21) and "Help" in trip.labels
    assert not trip.choose().wait(11, trip.gaze)
    assert (trip.screen.screen, "look away" in trip.screen.news) == (Screen.MENU, True)


@pytest.mark.parametrize("target", [TOP, LEFT, RIGHT, MENU])
def test_any_target_stops_it_on_less_than_a_command_whatever_the_gate_says(trip, target):
    trip.set_off()
    assert trip.labels == ["Stop"] * 4
    trip.levels, trip.verdict = tuple(0.92 * (at == target) for at in range(4)), Verdict("no", looking_away=True)
    trip.wait(0.5)
    assert (trip.chair.order, trip.screen.screen) == (STILL, Screen.MENU)


def test_the_gaze_that_stopped_it_cannot_restart_it_and_going_on_is_one_choice_for_a_while(trip):
    trip.set_off().wait(1.5, TOP)
    assert not trip.wait(6, TOP) + trip.wait(1.5)
    assert trip.labels[TOP] == "Go on to Kitchen"
    assert trip.look(TOP) + trip.wait(1.5) > 0.1
    trip.wait(1.5, RIGHT)
    assert not trip.wait(21) and not any("Go on" in label for label in trip.labels)


def test_a_selection_that_comes_before_it_has_set_off_ends_the_journey(trip):
    assert not trip.choose().wait(1, RIGHT) + trip.wait(2)
    assert trip.screen.screen is Screen.MENU


def test_a_live_run_navigates_in_another_thread_and_the_chair_stops_if_that_hangs(trip):
    trip.set_off().loop.navigator.executor = type("Hung", (), {"submit": lambda *_, **__: Future()})()
    trip.wait(0.75)
    assert trip.chair.order == STILL
    trip.loop.start()
    trip.loop.close()
    assert isinstance(trip.loop.navigator.executor, ThreadPoolExecutor)


def test_a_helpers_jog_withdraws_the_offer_to_go_on(trip):
    trip.set_off().look(RIGHT)
    trip.wait(3)
    assert "Go on to Kitchen" in trip.labels
    trip.loop.jog(DIRECTIONS["left"], is_new=True)
    trip.wait(0.5)
    assert "Go on to Kitchen" not in trip.labels


def test_help_is_the_same_three_targets_on_a_journey(trip):
    trip.set_off().look(*HELP)
    assert (trip.loop.view.alarm, trip.wait(3)) == (CALL, 0)


MISHAPS = {
    "eyes closed": lambda trip: setattr(trip, "verdict", Verdict.of_rider(EYES_CLOSED)),
    "bad EEG": lambda trip: setattr(trip, "trouble", "bad EEG"),
    "range": lambda trip: setattr(trip, "has_lidar", False),
    "echo": lambda trip: setattr(trip.world, "is_covered", True),
    "helper": lambda trip: trip.loop.jog(DIRECTIONS["left"], is_new=True),
    "emergency": lambda trip: trip.loop.trip(),
}


@pytest.mark.parametrize("name", MISHAPS)
def test_what_stops_a_journey_ends_it_for_good_and_says_why(trip, name):
    MISHAPS[name](trip.set_off())
    assert trip.wait(1.5) < 0.7 and not trip.wait(1.25)
    assert name in f"{trip.screen.news} {trip.loop.view.fault}"
    trip.verdict, trip.trouble, trip.has_lidar, trip.world.is_covered = PASS, "", True, False
    trip.loop.arm()
    assert (trip.wait(2), trip.screen.screen) == (0, Screen.MENU)


def test_after_closed_eyes_it_offers_to_go_on_before_it_rests(trip):
    MISHAPS["eyes closed"](trip.set_off())
    trip.wait(18)
    assert any(label.startswith("Go on") for label in trip.labels)
    trip.wait(10)
    assert trip.screen.screen is Screen.REST


@pytest.mark.parametrize(("start", "goal"), [(0j, 1.9j), (0.8j, 1.9j), (0j, 2.85j)])
def test_the_way_takes_no_short_cut_over_floor_that_the_chair_would_refuse(start, goal):
    frames = tuple(Keyframe(Pose(place), np.linspace(-3 - 5j, 3 - 5j)) for place in (0j, 12 + 0j, 12 + 1.9j, 1.9j))
    grid = HomeMap([Route(("bedroom", "kitchen"), frames)])
    way = Way(Corridors(grid, 0.65), goal)
    path = way.path(start)
    assert path.real.max() > 11
    assert grid.off_track[grid.cells(path[3:])].max() <= NEAR_TRACK
    assert abs(path[-1] - goal) < 0.35
    assert way.metres(path[:1]) < 40


def test_a_blink_only_pauses_it(trip):
    trip.set_off().trouble = "a blink"
    trip.wait(1)
    assert trip.chair.order == STILL
    trip.trouble = ""
    assert trip.wait(1.5) > 0.2


def test_somewhere_else_it_says_so_and_does_not_set_off(tmp_path):
    trip = Trip(tmp_path / "home.places", replace(PLAN, walls=(box(-2 - 0.9j, 1.5 + 3.5j),)))
    assert not trip.look(MENU, TOP, LEFT, TOP) + trip.wait(2)
    assert (trip.screen.screen, "not sure where" in trip.screen.news) == (Screen.MENU, True)


@pytest.mark.slow
def test_at_a_shut_door_it_waits_and_then_says_so_and_offers_the_menu(tmp_path):
    trip = Trip(tmp_path / "home.places", replace(PLAN, walls=(*WALLS, (2.5 - 0.6j, 2.5 + 0.6j))))
    trip.choose().wait(15)
    assert "waiting for the way" in str(trip.loop.view.held_back)
    trip.wait(25)
    assert (trip.screen.news, trip.world.contacts) == ("Stopped: the way is shut.", 0)


@pytest.mark.slow
def test_it_goes_round_a_new_box_without_leaving_the_taught_way(tmp_path):
    trip = Trip(tmp_path / "home.places", replace(PLAN, walls=(*WALLS, box(1.0 + 0.1j, 1.3 + 0.4j))))
    strayed = []
    trip.choose().wait(40, until=lambda: strayed.append(abs(trip.world.centre.imag)) or trip.screen.arrived)
    assert trip.screen.arrived and not trip.world.contacts and 0.25 < max(strayed) < 0.9


def test_with_one_target_it_is_chosen_in_turn_and_that_target_stops_it(tmp_path):
    trip = Trip(tmp_path / "home.places", freqs=[12], commands=None, menu=True).set_off()
    assert trip.labels == ["Stop"]
    trip.wait(0.5, 0)
    assert (trip.chair.order, trip.screen.screen) == (STILL, Screen.MENU)


@pytest.mark.parametrize(
    ("change", "need"),
    [({"commands": "forward,left,right,stop"}, "a menu"), ({"mode": "hold", "speed": 0.3, "footprint": None}, "size")],
)
def test_a_run_that_cannot_travel_is_refused(tmp_path, change, need):
    with pytest.raises(HbciError, match=need):
        Trip(tmp_path / "home.places", **change)


def test_it_waits_at_a_shut_door_without_backing_towards_a_helper(tmp_path):
    trip = Trip(tmp_path / "home.places", replace(PLAN, walls=(*WALLS, (2.5 - 0.6j, 2.5 + 0.6j)))).choose()
    trip.wait(8)
    assert trip.screen.screen is Screen.TRAVEL and not trip.wait(15)


@pytest.mark.slow
@pytest.mark.parametrize(("ahead", "news"), [(2.0, "Arrived"), (0.4, "a helper can jog it clear")])
def test_switched_on_facing_away_and_blind_behind_it_turns_round_only_on_floor_that_it_has_seen(tmp_path, ahead, news):
    plan = replace(PLAN, walls=(box(-1 - 1.5j, 4.5 + ahead + 2j), *WALLS[1:]))
    trip = Trip(tmp_path / "home.places", plan, REAL, taught_in=plan, at="kitchen").choose("bedroom")
    trip.wait(90, until=lambda: trip.screen.screen is not Screen.TRAVEL)
    assert news in trip.screen.news and not trip.world.contacts


@pytest.mark.parametrize("metres", [2, 3])
def test_pushed_along_a_passage_with_no_odometry_it_does_not_think_that_it_stayed(tmp_path, metres):
    trip = Trip(tmp_path / "home.places", PASSAGE, BARE, taught_in=PASSAGE)
    start = trip.world.pose
    trip.push(metres)
    assert abs(start.then(trip.loop.view.whereabouts.pose).place - trip.world.pose.place) < 0.3


@pytest.mark.slow
def test_with_a_box_on_the_spot_it_says_that_it_cannot_park(tmp_path):
    trip = Trip(tmp_path / "home.places", replace(PLAN, walls=(*WALLS, box(3.8 - 0.3j, 4.3 + 0.3j)))).choose()
    trip.wait(60, until=lambda: trip.screen.screen is not Screen.TRAVEL)
    assert "no room to park" in trip.screen.news and not trip.world.contacts
