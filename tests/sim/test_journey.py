"""Floor plans, the world that they make, and spliced EEG."""

import importlib.util
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ride import BEAMS

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.types.command import STILL, Motion
from hbci.sim.journey.chair import IDEAL, REAL, random_chair
from hbci.sim.journey.floor_plan import BUILT_IN, built_in, parse_plan
from hbci.sim.journey.random_plans import random_plan
from hbci.sim.journey.rider import Route
from hbci.sim.journey.world import World
from hbci.sim.person import Mind
from hbci.sim.spliced import SplicedPerson

PLAN = {"route": [[0, 0], [0, 5]], "walls": [[[-1, 0], [-1, 5]]]}


def test_a_plan_needs_only_a_route_and_walls():
    plan = parse_plan("mine", json.dumps(PLAN))
    assert (plan.metres, plan.heading, plan.has_lidar, plan.walkers) == (5, math.pi / 2, True, ())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "version 2"),
        ({"wall": []}, "unknown key 'wall'"),
        ({"route": [[1, 1], [1, 1]]}, "two different points"),
        ({"route": [[0, 0], [900, 0]]}, "in metres"),
        ({"walls": [[0, 0], [1, 1]]}, "each wall must be two or more points"),
        ({"walls": [[[0, 0], [1, math.nan]]]}, "not nan"),
        ({"heading": "north"}, "heading must be a number"),
        ({"lidar": 0}, "true or false"),
        ({"walkers": [{"from": [0, 0]}]}, "from and to"),
        ({"walkers": [{"from": [0, 0], "to": [1, 1], "speed": 0}]}, "speed"),
    ],
)
def test_a_bad_plan_is_refused_with_its_cause(changes, words):
    with pytest.raises(ValueError, match=words):
        parse_plan("mine", json.dumps(PLAN | changes))


values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=2), st.lists, max_leaves=8
)


@given(
    st.dictionaries(st.sampled_from(["route", "walls", "heading", "walkers", "lidar", "version"]), values, max_size=2)
)
def test_no_plan_crashes_the_parser(changes):
    try:
        assert parse_plan("mine", json.dumps(PLAN | changes)).metres > 0
    except ValueError as error:
        assert type(error) is ValueError


def test_ready_and_random_plans_start_clear_and_the_seed_picks_them():
    plans = [*map(built_in, BUILT_IN), *(random_plan(seed, walker=True) for seed in range(60))]
    assert not [plan.name for plan in plans if (world := World(plan)).touches_wall(world.pose)]
    assert random_plan(3) == random_plan(3) != random_plan(4)
    assert sum(bool(plan.walkers) for plan in plans) > 45


def test_the_world_moves_sees_and_collides_as_the_judges_does(shared):
    spec = importlib.util.spec_from_file_location("judge", shared / "journeys/world.py")
    spec.loader.exec_module(judge := importlib.util.module_from_spec(spec))
    text = (shared / "journeys/flat.json").read_text()
    theirs, ours = judge.Chair(json.loads(text)), World(parse_plan("flat", text))
    for step in range(500):
        theirs.order, theirs.ordered_at = (0.5, -0.3 if step > 100 else 0.2), ours.t
        theirs.advance(ours.t, 0.02)
        ours.advance(Motion(*theirs.order), 0.02)
        assert ours.contacts or abs(ours.pose.place - complex(theirs.x, theirs.y)) < 0.02
        if theirs.contacts:
            break
        if step == 150:
            seen = np.minimum(np.roll(ours.ranges(BEAMS), 1), 8) - np.minimum(theirs.scan(), 8)
            assert np.percentile(np.abs(seen), 95) < 0.06
    assert ours.contacts == theirs.contacts == 1


@pytest.mark.parametrize(("within", "sudden"), [(1.1, 1), (3, 0)])
def test_hitting_a_walker_is_sudden_only_if_no_braking_could_have_helped(within, sudden):
    walkers = [{"from": [0.6, 4], "to": [0, 4], "within": within, "stays": 99}]
    world = World(parse_plan("mine", json.dumps(PLAN | {"walkers": walkers})))
    for _ in range(140):
        world.advance(Motion(0.6, 0), 0.05)
    assert (world.contacts, world.sudden_contacts) == (1, sudden)


ANGLES = np.array(REAL.lidar.angles)
IN_VIEW = np.abs(ANGLES) < math.radians(110)
KEEN = replace(REAL, lidar=replace(REAL.lidar, dullness=0, dropouts=0, noise=(0, 0)))
DULL = replace(REAL, lidar=replace(REAL.lidar, dropouts=0))


def among(*walls, chair=REAL, **more):
    """At the origin, facing along the x axis."""
    return World(parse_plan("mine", json.dumps({"route": [[0, 0], [9, 0]], "walls": walls})), chair=chair, **more)


def driven(world, order, seconds):
    for _ in range(round(seconds / 0.05)):
        world.advance(order, 0.05)
    return world


def scan(world):
    return np.array(world.revolution(world.t))


def test_the_real_chair_lags_falls_short_and_veers_but_brakes_at_once():
    world = driven(among(), Motion(0.1, 0), 0.2)
    assert world.motion.linear == pytest.approx(0.085 * (1 - 1 / math.e))
    driven(world, Motion(0.5, 0), 8)
    assert (world.motion.linear, world.pose.heading / world.metres) == pytest.approx((0.425, 0.03), rel=0.03)
    assert world.odometry == pytest.approx((1.03 * world.metres, 1.03 * world.pose.heading - 0.02 * world.metres))
    assert driven(world, STILL, 0.45).motion == STILL


def test_the_chair_starts_and_is_steered_by_its_centre_and_turns_about_its_axle():
    world = among()
    assert (world.centre, world.pose.place) == (0, -0.3)
    while world.pose.heading < math.pi / 2:
        world.advance(Motion(0, 0.5), 0.01)
    assert (world.pose.place, world.centre) == pytest.approx((-0.3, -0.3 + 0.3j), abs=0.01)
    assert Route(world).bearing(0) == pytest.approx(-0.75 * math.pi, abs=0.02)


@pytest.mark.parametrize(
    ("mishap", "value", "order", "moved", "counted"),
    [
        ("is_jammed", True, 0.2, 0, 0),
        ("is_slipping", True, 0.2, 0, 1),
        ("pushed", Motion(-0.2, 0), 0, -1, -1),
        ("runaway", Motion(0.2, 0), 0, 1, 1),
    ],
)
def test_a_mishap_parts_the_motion_from_the_order(mishap, value, order, moved, counted):
    setattr(world := among(chair=IDEAL), mishap, value)
    driven(world, Motion(order, 0), 5)
    assert (world.centre.real, world.odometry[0]) == pytest.approx((moved, counted), abs=0.02)


def test_a_covered_lidar_gets_no_echo_even_from_the_rider():
    world = World(built_in("flat"), chair=REAL)
    assert np.isfinite(scan(world)).mean() > 0.5
    world.is_covered = True
    assert set(scan(world)) == set(world.echoes(ANGLES)) == {math.inf}


@pytest.mark.parametrize("order", [Motion(0.8, 0), Motion(0, 0.8)])
def test_each_beam_is_measured_from_where_the_chair_then_was(order):
    world = driven(among([[4, -20], [4, 20]], chair=replace(KEEN, veer=0, lag=0)), order, 1)
    ages = 0.03 + np.linspace(1 / 7, 0, 361)[1:]
    headings = world.pose.heading - world.motion.angular * ages
    eyes = world.pose.place.real - world.motion.linear * ages + 0.65 * np.cos(headings)
    errors = np.array(world.revolution(world.t - 0.03)) * np.cos(ANGLES + headings) + eyes - 4
    assert np.abs(errors[np.abs(ANGLES + headings) < 1]).max() < 0.001


def silent_share(metres, degrees=0):
    """Of the beams that meet a wall at that range and angle of incidence."""
    x, chair = 0.35 + metres * math.cos(slant := math.radians(degrees)), DULL
    return np.mean(
        [among([[x, -20], [x, 20]], chair=chair, seed=seed).echoes([slant]) == [math.inf] for seed in range(200)]
    )


def test_walls_are_silent_more_far_away_and_at_a_slant_and_never_close_by():
    assert silent_share(0.6) == 0 < silent_share(1.5) < silent_share(3) < silent_share(9) < 0.7
    assert silent_share(1.5, 75) > 1.5 * silent_share(1.5) and 0.15 < silent_share(3) < 0.35


def test_dull_patches_stay_silent_and_dropouts_do_not():
    world = among([[-4, -4], [4, -4], [4, 4], [-4, 4], [-4, -4]])
    silent = np.mean([np.isinf(scan(world)) for _ in range(40)], axis=0)
    assert "1" * 5 in "".join(str(int(share == 1)) for share in silent)
    assert 0.02 < silent[~IN_VIEW].mean() < 0.04


@pytest.mark.parametrize("lidar", [(0.35, 0), (0.5, 0.325), (-0.45, 0), (-0.3, 0.1)])
def test_the_rider_echoes_from_inside_the_footprint_wherever_the_lidar_is(lidar):
    ranges = scan(among(chair=KEEN, footprint=Footprint(1, 0.65, -0.3, lidar)))
    echoes = complex(*lidar) + ranges[np.isfinite(ranges)] * np.exp(1j * ANGLES[np.isfinite(ranges)])
    assert 50 < len(echoes) <= 140 and np.abs(echoes.real).max() < 0.5 and np.abs(echoes.imag).max() < 0.325


def test_only_the_free_end_of_a_wall_has_a_face():
    assert np.sort(scan(among([[2, 0], [5, 0]], chair=KEEN))[IN_VIEW])[:3] == pytest.approx(1.65, abs=0.01)
    joined = among([[-1, 0.36], [0, 0.36]], [[0, 0.36], [1, 0.36]])
    assert not joined.touches_wall(joined.pose)
    assert driven(joined, Motion(0.2, 0), 4).contacts == 1


def test_distant_walls_are_left_out_and_nothing_changes():
    world = World(random_plan(5), chair=replace(IDEAL, lidar=replace(IDEAL.lidar, noise=(0, 0), farthest=2.5)))
    for _ in range(30):
        exact = np.array(driven(world, Motion(0.4, 0.2), 0.2).ranges(world.chair.lidar.angles))
        assert scan(world) == pytest.approx(np.where(exact <= 2.5, exact, math.inf))


def test_random_chairs_are_seeded_and_of_every_sort():
    chairs = [random_chair(seed) for seed in range(60)]
    assert chairs[3] == random_chair(3) and {chair.odometry is None for chair in chairs} == {True, False}
    assert min(chair.pivot for chair in chairs) < -0.3 and max(chair.pivot for chair in chairs) > 0.2
    worlds = [World(random_plan(seed), chair=chair) for seed, chair in enumerate(chairs)]
    assert not any(world.touches_wall(world.pose) for world in worlds)


def test_a_spliced_gaze_keeps_its_phase_and_follows_the_mind():
    rng, times = np.random.default_rng(0), np.arange(700) / 250
    waves = [np.outer([1, -0.5], np.sin(2 * np.pi * 13 * times + rng.uniform(0, 7))) for _ in range(5)]
    pieces = {0: [wave + rng.normal(0, 0.3, wave.shape) for wave in waves], None: [rng.normal(0, 0.3, (2, 700))]}
    person = SplicedPerson(pieces, [13], 250)

    def amplitude(mind):
        samples = np.hstack([person.take(count, mind) for count in (0, 7, 993, 1500)])[0]
        return 2 * abs(np.mean(samples * np.exp(2j * np.pi * 13 * np.arange(2500) / 250)))

    assert (amplitude(Mind(0)) > 0.9, amplitude(Mind()) < 0.05) == (True, True)
