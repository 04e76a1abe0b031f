"""Floor plans, the world that they make, and spliced EEG."""

import importlib.util
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ride import BEAMS

from hbci.commands.types.command import Motion
from hbci.sim.journey.floor_plan import BUILT_IN, built_in, parse_plan
from hbci.sim.journey.random_plans import random_plan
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


def test_a_spliced_gaze_keeps_its_phase_and_follows_the_mind():
    rng, times = np.random.default_rng(0), np.arange(700) / 250
    waves = [np.outer([1, -0.5], np.sin(2 * np.pi * 13 * times + rng.uniform(0, 7))) for _ in range(5)]
    pieces = {0: [wave + rng.normal(0, 0.3, wave.shape) for wave in waves], None: [rng.normal(0, 0.3, (2, 700))]}
    person = SplicedPerson(pieces, [13], 250)

    def amplitude(mind):
        samples = np.hstack([person.take(count, mind) for count in (0, 7, 993, 1500)])[0]
        return 2 * abs(np.mean(samples * np.exp(2j * np.pi * 13 * np.arange(2500) / 250)))

    assert (amplitude(Mind(0)) > 0.9, amplitude(Mind()) < 0.05) == (True, True)
