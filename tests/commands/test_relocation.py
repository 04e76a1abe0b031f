"""Finding the vehicle on a taught map."""

import numpy as np
from put_down import beliefs, first_belief
from travelling import home

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.home import Keyframe, Route
from hbci.commands.geometry.home_map import FARTHEST, HomeMap
from hbci.commands.geometry.localization import Sighting
from hbci.commands.geometry.relocation import Relocator, finished, search, spots
from hbci.commands.geometry.scan_matching import Cloud, Match


def test_the_search_stays_on_the_map_from_its_farthest_spot():
    grid = HomeMap(home().routes)
    ring = Cloud(6.999 * np.exp(2j * np.pi * np.arange(720) / 720))
    assert finished(search(grid, ring, 0j, np.flatnonzero(grid.off_track <= FARTHEST))) is None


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


def test_facing_floor_that_was_never_mapped_it_is_not_taken_in_by_a_mapped_look_alike():
    assert first_belief(13, "against") != "wrong"


def test_in_a_room_that_is_alike_from_both_ends_it_knows_the_view_that_it_was_taught():
    assert first_belief(162, "end") == "standing"


def test_a_room_that_fooled_it_is_found_out_as_it_moves():
    seen = [is_right for _, is_right in beliefs(9, "against")]
    assert False in seen and seen[-1]


def test_a_match_that_fits_worse_does_not_move_it(monkeypatch):
    grid, (pose, echoes) = HomeMap(home().routes), home().routes[0].keyframes[0]
    relocator, sighting = Relocator(grid, 0j), Sighting(0.0, pose, Cloud(echoes), 0)
    for _ in range(30):
        relocator.update(sighting)
    monkeypatch.setattr(grid.cloud, "locate", lambda _, guess: Match(guess.then(Pose(0.1j, 0.15)), 0.6))
    relocator.update(sighting)
    assert abs(relocator.origin.place) < 0.02


def test_a_view_that_someone_blocked_does_not_keep_it_unsure_for_good():
    relocator, (pose, echoes) = Relocator(HomeMap(home().routes), 0j), home().routes[0].keyframes[3]
    relocator.update(Sighting(0.0, Pose(pose.place - 0.6), Cloud(np.linspace(0.9 - 1.1j, 0.9 + 1.1j)), 0))
    for t in np.arange(1, 27, 0.25):
        relocator.update(Sighting(t, pose, Cloud(echoes), 0))
        assert t > 20 or not relocator.origin
    assert abs(relocator.origin.place) < 0.05
