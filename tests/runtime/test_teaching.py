"""Teaching routes, and keeping the places file."""

import json
import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from scenery import box
from travelling import PASSAGE, PLAN, VALUES, Trip, home

from hbci.commands.geometry.footprint import USUAL_CHAIR, Pose
from hbci.commands.geometry.localization import Sighting
from hbci.commands.geometry.scan_matching import Cloud
from hbci.commands.geometry.teaching import Teaching, TeachingError, joined
from hbci.commands.safety.limits import DriveLimits
from hbci.core.config import RunConfig
from hbci.core.errors import HbciError
from hbci.core.places_file import change_places, load_places
from hbci.demo.teacher import taught
from hbci.runtime.places import PlacesEditor
from hbci.sim.journey.chair import BARE, IDEAL, REAL
from hbci.sim.journey.floor_plan import FloorPlan


@pytest.fixture
def trip(tmp_path):
    return Trip(tmp_path / "home.places")


@pytest.mark.parametrize(("parked", "is_kept"), [(0, False), (2, True)])
def test_a_route_is_kept_after_its_lidar_failed_only_if_the_chair_was_parked_by_then(parked, is_kept):
    teaching, cloud = Teaching("a", "b", USUAL_CHAIR), Cloud(home().routes[0].keyframes[0].echoes)
    for t in np.arange(0, 4 + parked, 0.1):
        teaching.note(Sighting(t, Pose(complex(min(t, 4) / 2)), cloud, 0), t)
    teaching.note(teaching.newest, 20)
    with nullcontext() if is_kept else pytest.raises(TeachingError, match="covered or silent"):
        assert teaching.route().keyframes[-1].pose.place == 2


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


@pytest.mark.parametrize(("walls", "is_doubted"), [(PASSAGE.walls, True), (PLAN.walls, False)])
def test_with_no_odometry_the_helper_is_told_of_a_stretch_that_could_not_be_measured(tmp_path, walls, is_doubted):
    trip = Trip(tmp_path / "home.places", replace(PLAN, walls=walls), BARE)
    trip.session.observers.append((editor := PlacesEditor(tmp_path / "new.places", trip.loop.navigator)).observe)
    editor.begin("a", "b")
    trip.push(4.5)
    editor.finish()
    editor.close()
    assert editor.news.startswith("saved") and ("could not measure" in editor.news) is is_doubted
