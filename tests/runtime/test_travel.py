"""Journeys to a named place, from gazes to wheels. The test plays the detector."""

import json
import math
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from gazes import HELP, LEFT, MENU, RIGHT, STREAM, TICK, TOP
from scenery import box

import hbci
from hbci.commands.geometry.footprint import USUAL_CHAIR, Pose
from hbci.commands.geometry.home import Keyframe, Route
from hbci.commands.geometry.home_map import FARTHEST, NEAR_TRACK, HomeMap
from hbci.commands.geometry.localization import Sighting
from hbci.commands.geometry.relocation import finished, search, spots
from hbci.commands.geometry.scan_matching import Cloud
from hbci.commands.geometry.teaching import Teaching, TeachingError, joined
from hbci.commands.menu.alarm import CALL
from hbci.commands.menu.entries import Destination
from hbci.commands.menu.states import Screen
from hbci.commands.navigation.wayfinding import Corridors, Way
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import DIRECTIONS, STILL
from hbci.commands.types.events import EYES_CLOSED, PASS, Evidence, Verdict
from hbci.commands.types.status import Capabilities, Ranging
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.places_file import change_places, load_places
from hbci.demo.teacher import taught
from hbci.inputs.source import Chunk
from hbci.runtime.assembly import assemble
from hbci.runtime.places import PlacesEditor
from hbci.runtime.session import Session
from hbci.sim.journey.chair import BARE, IDEAL, REAL
from hbci.sim.journey.floor_plan import FloorPlan
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World
from hbci.sim.tasks import target_for, way_to

WALLS = (box(-1 - 1.5j, 5.5 + 2j), (2.5 - 1.5j, 2.5 - 0.6j), (2.5 + 0.6j, 2.5 + 2j), box(-0.5 + 1.2j, 0.7 + 2j))
PLAN = FloorPlan("two rooms", WALLS, (0j, 4.5 + 0j), 0.0)
VALUES = {"freqs": [12, 14, 8.5, 13], "commands": "forward,left,right,menu", "language": "off"}
VALUES |= {"mode": "assisted", "speed": 0.8, "footprint": (1.0, 0.65)}


@cache
def home():
    return taught(PLAN, RunConfig.of(VALUES).drive.limits(()), IDEAL, ("bedroom", "kitchen"))


class Trip:
    finished = False

    def __init__(self, path, plan=PLAN, **more):
        change_places(path, lambda _: home())
        config = RunConfig.of(VALUES, places=str(path), **more)
        self.world, self._noise = World(plan), np.random.default_rng(0)
        self.chair = SimulatedVehicle(self.world)
        self.chair.capabilities = Capabilities(moves=True, ranging=Ranging.LIDAR)
        self.gaze, self.levels, self.verdict, self.trouble, self.has_lidar = None, None, PASS, "", True
        self.loop = assemble(self.chair, config, self.clock)
        controller = hbci.Controller(config.settings, fs=STREAM.fs, channels=STREAM.channels)
        controller.detector, controller._gate = self, type("Gate", (), {"update": lambda *_: self.verdict})()
        windows = controller.windows
        controller.windows = lambda samples: (replace(w, trouble=self.trouble) for w in windows(samples))
        self.session = Session(self, STREAM, controller, self.loop, self.clock)
        self.wait(2.5)
        self.loop.arm()
        self.wait(0.25)

    def clock(self):
        return self.world.t

    def read(self):
        return Chunk(self._noise.uniform(-9, 9, (2, round(TICK * STREAM.fs))))

    def update(self, window):
        return Evidence(self.levels or (0,) * len(self.screen.faces), self.gaze, self.gaze is not None, 0.1)

    def forget(self, t):
        pass

    def wait(self, seconds, gaze=None, until=lambda: False):
        """Gives the metres that the chair went."""
        self.gaze, before, end = gaze, self.world.metres, self.world.t + seconds
        while self.world.t < end and not until():
            if self.has_lidar:
                self.chair.spin()
            self.session.tick()
            while self.loop.is_behind:
                self.loop.pump()
            self.world.advance(self.chair.order, TICK)
        return self.world.metres - before

    def look(self, *targets):
        return sum(self.wait(0.5, target) + self.wait(0.25) for target in targets)

    def choose(self, place="kitchen"):
        """Look at whatever leads there, up to and with the Yes."""
        for _ in range(60):
            if self.screen.screen is Screen.TRAVEL:
                return self
            if self.screen.choices:  # a gaze that comes at once is taken to be meant for the last turn
                self.wait(1.75)
            target = target_for(self.screen, lambda faces: way_to(faces, Destination(place)))
            self.wait(0.25, None if target == self.gaze else target)
        raise AssertionError(self.screen)

    def set_off(self):
        assert self.choose().wait(2) > 0.3
        return self

    @property
    def screen(self):
        return self.loop.view.screen

    @property
    def labels(self):
        return [face.label for face in self.screen.faces]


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


@pytest.mark.parametrize(("parked", "is_kept"), [(0, False), (2, True)])
def test_a_route_is_kept_after_its_lidar_failed_only_if_the_chair_was_parked_by_then(parked, is_kept):
    teaching, cloud = Teaching("a", "b", USUAL_CHAIR), Cloud(home().routes[0].keyframes[0].echoes)
    for t in np.arange(0, 4 + parked, 0.1):
        teaching.note(Sighting(t, Pose(complex(min(t, 4) / 2)), cloud, 0), t)
    teaching.note(teaching.newest, 20)
    with nullcontext() if is_kept else pytest.raises(TeachingError, match="covered or silent"):
        assert teaching.route().keyframes[-1].pose.place == 2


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


def test_the_search_stays_on_the_map_from_its_farthest_spot():
    grid = HomeMap(home().routes)
    ring = Cloud(6.999 * np.exp(2j * np.pi * np.arange(720) / 720))
    assert finished(search(grid, ring, 0j, np.flatnonzero(grid.off_track <= FARTHEST))) is None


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


def test_places_are_named_renamed_and_deleted_and_a_mistake_changes_nothing(trip, tmp_path):
    path = tmp_path / "home.places"

    def after(action, *names):
        editor = PlacesEditor(path, trip.loop.navigator)
        getattr(editor, action)(*names)
        editor.close()
        return editor.news, list(load_places(path).places)

    assert after("name_here", " the  <b>door</b> ")[1] == ["bedroom", "kitchen", "the <b>door</b>"]
    before = path.read_bytes()
    for name, cause in (
        ("KITCHEN", "already"),
        ("", "needs a name"),
        ("a\x1b[2J", "printable"),
        (7, "needs a name"),
        ("Help", "own choices"),
    ):
        assert cause in after("rename", "bedroom", name)[0] and path.read_bytes() == before
    assert after("rename", "kitchen", "Küche")[1] == ["bedroom", "Küche", "the <b>door</b>"]
    assert after("delete", "bedroom")[1] == ["Küche", "the <b>door</b>"]
    assert load_places(path).routes[0].ends == ("", "Küche")


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored.update(version=2),
        lambda stored: stored.update(format="hbci profile"),
        lambda stored: stored["places"]["kitchen"].update(pose=[math.nan, 0, 0]),
        lambda stored: stored["routes"][0].update(keyframes=[]),
        lambda stored: stored["routes"][0]["keyframes"][0].update(echoes_cm=[1, 2, 3]),
        lambda stored: stored["routes"][0]["keyframes"][0].update(pose=[1900, 1900, 0]),
    ],
)
def test_a_damaged_file_is_named_and_never_overwritten(tmp_path, damage):
    change_places(path := tmp_path / "home.places", lambda _: home())
    damage(stored := json.loads(path.read_text()))
    path.write_text(text := json.dumps(stored))
    with pytest.raises(HbciError, match=r"home\.places"):
        change_places(path, lambda _: home())
    assert path.read_text() == text


@pytest.mark.slow
def test_routes_that_share_a_place_join_up_and_one_that_starts_elsewhere_is_refused(tmp_path):
    limits, kitchen = RunConfig.of(VALUES).drive.limits(()), home().places["kitchen"].pose
    onward = replace(PLAN, route=(kitchen.place + 0.1j, 4 + 1.8j), heading=1.4)
    (route,) = taught(onward, limits, IDEAL, ("Kitchen", "sink")).routes
    both = joined(home(), route)
    assert list(both.places) == ["bedroom", "kitchen", "sink"] and abs(both.places["sink"].pose.place - 4 - 1.4j) < 0.3
    (elsewhere,) = taught(replace(onward, walls=(box(1 - 3j, 4.8 + 6j),)), limits, IDEAL, ("bedroom", "sink")).routes
    with pytest.raises(TeachingError, match="does not look like bedroom"):
        joined(home(), elsewhere)
    trip = Trip(tmp_path / "home.places")
    trip.loop.navigator.atlas = trip.loop.navigator.atlas.of(both, limits.footprint)
    trip.wait(3)
    trip.choose("sink").wait(40, until=lambda: trip.screen.arrived)
    assert abs(both.places["sink"].pose.seen_from(trip.world.pose).place) < 0.4


def test_renaming_a_place_keeps_the_map_and_finishing_early_keeps_the_teaching(trip, tmp_path):
    editor = PlacesEditor(path := tmp_path / "home.places", navigator := trip.loop.navigator)
    grid = navigator.atlas.map
    editor.begin("bedroom", "hall")
    editor.finish()
    assert editor.teaching and "drive on" in editor.news
    for name in ("Help!", "back to driving", "galley"):
        editor.rename("kitchen", name)
    editor.close()
    assert set(load_places(path).places) == {"bedroom", "galley"} and navigator.atlas.map is grid


def test_with_no_odometry_a_passage_is_measured_by_the_little_that_stands_in_it():
    walls = (box(-1 - 0.9j, 10 + 0.9j), box(2 + 0.5j, 2.5 + 0.9j), box(4 - 0.9j, 4.5 - 0.5j))
    plan, limits = FloorPlan("passage", walls, (0j, 3.5 + 0j), 0.0), DriveLimits(footprint=BARE.footprint())
    bare, wheeled = (taught(plan, limits, chair, ("a", "b")) for chair in (BARE, replace(BARE, odometry=REAL.odometry)))
    assert abs(bare.places["b"].pose.place - wheeled.places["b"].pose.place) < 0.3


def test_the_orders_are_set_aside_only_while_the_page_is_teaching(trip, tmp_path):
    editor, localizer = PlacesEditor(tmp_path / "home.places", trip.loop.navigator), trip.loop._core.monitor.localizer
    trip.session.observers.append(editor.observe)
    for act, is_hand_driven in ((lambda: editor.begin("bedroom", "hall"), True), (editor.cancel, False)):
        act()
        trip.wait(1)
        assert localizer.is_hand_driven is is_hand_driven


def test_it_waits_at_a_shut_door_without_backing_towards_a_helper(tmp_path):
    trip = Trip(tmp_path / "home.places", replace(PLAN, walls=(*WALLS, (2.5 - 0.6j, 2.5 + 0.6j)))).choose()
    trip.wait(8)
    assert trip.screen.screen is Screen.TRAVEL and not trip.wait(15)


def test_an_earlier_view_tells_two_like_rooms_apart():
    (route,) = home().routes
    (then, earlier), (now, echoes) = route.keyframes[0], route.keyframes[-1]
    twin = [Keyframe(Pose(pose.place + 6j, pose.heading), seen) for pose, seen in route.keyframes[-4:]]
    grid, scan = HomeMap([route, Route(("a", "b"), tuple(twin))]), Cloud(echoes)
    assert finished(search(grid, scan, 0j, spots(grid))) is None
    found = finished(search(grid, scan, 0j, spots(grid), [(then.seen_from(now), Cloud(earlier))]))
    assert abs(found.place - now.place) < 0.05


def test_a_sparse_scan_is_placed_exactly_so_that_it_is_compared_fairly_with_a_look_alike():
    (route,) = home().routes
    grid = HomeMap([route])
    pairs = ((pose, finished(search(grid, Cloud(echoes[::6]), 0j, spots(grid)))) for pose, echoes in route.keyframes)
    assert max(abs(found.place - pose.place) for pose, found in pairs if found) < 0.03


def test_between_two_like_corridors_it_is_unsure():
    (route,) = home().routes
    twin = Route(
        ("a", "b"), tuple(Keyframe(Pose(pose.place + 6j, pose.heading), seen) for pose, seen in route.keyframes)
    )
    scan = Cloud(route.keyframes[3].echoes)
    alone, together = (finished(search(grid, scan, 0j, spots(grid))) for grid in map(HomeMap, ([route], [route, twin])))
    assert abs(alone.place - route.keyframes[3].pose.place) < 0.05 and together is None
