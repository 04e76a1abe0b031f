"""The collision checker's figures, against sums that can be done by hand."""

import cmath
import math

import numpy as np
import pytest

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.surroundings import Surroundings
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause

BOX = Footprint(1.2, 1.6, lidar=(0.2, 0))  # its front is 0.6 m ahead, and its corners are 1 m from its centre
AGE = 0.1


def points(*places):
    return np.array(places, complex)


def checker(things=(), unseen=(), moving=(), blind=(False, False), footprint=BOX, stale=()):
    around = Surroundings(points(*things), points(*unseen), points(*moving), np.zeros(360), *blind, points(*stale))
    return CollisionChecker(footprint, around, braking=0.5, age=AGE)


@pytest.mark.parametrize(
    ("speed", "gap", "limit", "free"),
    [
        (1, 1.08, 2, 1.0),  # the margin is 0.03 m and 4% of the way, and it is checked every 0.02 m
        (1, 1.06, 2, 0.98),
        (0.5, 1.08, 4, 2.0),
        (0.5, 1.065, 2, 1.96),
        (0.5, 1.075, 2, 2),
        (1, 0.01, 2, 0),
        (-1, 0.01, 2, 2),
    ],
)
def test_seconds_until_the_margin_is_reached(speed, gap, limit, free):
    assert checker().seconds_free(Motion(speed, 0), points(0.6 + gap, 50), limit) == pytest.approx(free)


def test_it_may_slide_past_what_is_already_too_near():
    assert checker().seconds_free(Motion(0.2, 0), points(0.81j), 1) == 1


def test_an_arc_meets_only_what_lies_on_it():
    dot, on_arc = checker(footprint=Footprint(0.1, 0.1)), 1j - 1j * cmath.exp(1j)  # a metre round a circle of 1 m
    free = [dot.seconds_free(Motion(0.5, 0.5), points(place), 4) for place in (on_arc, on_arc.conjugate(), 1)]
    assert free == pytest.approx([1.74, 4, 4], abs=0.04)


@pytest.mark.parametrize(("thing", "metres"), [(1 + 0.829j, 0.8), (1 - 0.831j, 2.8), (0.6, 2.8), (-2, 2.8)])
def test_the_distance_straight_ahead_is_from_the_lidar_and_within_the_width(thing, metres):
    assert checker([thing, 3]).straight_ahead() == pytest.approx(metres)
    assert checker().straight_ahead() == math.inf


@pytest.mark.parametrize(("kind", "gap"), [("things", 0.245), ("unseen", 0.215)])
@pytest.mark.parametrize("speed", [0.4, -0.4])
def test_the_speed_leaves_room_for_a_lost_stop_and_for_braking(kind, gap, speed):
    fitted, _ = checker(**{kind: [math.copysign(0.6 + gap, speed)]}).fit(Motion(speed, 0))
    assert abs(fitted.linear) * (0.5 + AGE) + fitted.linear**2 / (2 * 0.5) == pytest.approx(0.2, abs=0.002)
    assert checker(**{kind: [math.copysign(0.6 + 0.45, speed)]}).fit(Motion(speed, 0)) == (Motion(speed, 0), None)


def test_a_vehicle_that_steers_clear_must_still_be_able_to_brake_straight_on():
    fitted, _ = checker([0.6], footprint=Footprint(0.1, 0.1)).fit(Motion(1, 4))
    assert fitted.linear * (0.15 + AGE) + fitted.linear**2 / (2 * 0.5) == pytest.approx(0.49, abs=0.012)
    assert fitted.angular == pytest.approx(4 * fitted.linear)


def test_a_turn_brakes_as_its_wheels_do():
    near, turn = checker([0.95]), Motion(0, 1)
    free, (fitted, _) = near.seconds_free(turn, points(0.95), 1.1), near.fit(turn)
    assert fitted.angular * (0.5 + AGE) + fitted.angular**2 * 0.5 / (2 * 0.5) == pytest.approx(free)


@pytest.mark.parametrize(("motion", "pace", "stopping"), [(Motion(0.4, 0), 0.4, 0.8), (Motion(0.1, -0.6), 0.7, 0.6)])
def test_it_is_still_before_someone_who_walks_at_it_arrives(motion, pace, stopping):
    share = checker(moving=[0.6 + 1.03, 9]).fit(motion)[0].linear / motion.linear
    ours, theirs = share * pace * (0.25 + share * stopping / 2), 1.4 * (0.25 + share * stopping)
    assert ours + theirs == pytest.approx(1)
    assert checker(moving=[9]).fit(motion) == (motion, None)


@pytest.mark.parametrize(
    ("around", "why"),
    [
        ({"things": [0.63]}, Cause.OBSTACLE),
        ({"unseen": [0.61]}, Cause.UNSEEN_FLOOR),
        ({"moving": [0.9]}, Cause.MOVING_OBSTACLE),
    ],
)
def test_each_thing_that_blocks_has_its_own_reason(around, why):
    assert checker(**around).fit(Motion(0.4, 0)) == (STILL, why())


def test_a_crawl_counts_as_blocked_unless_it_is_all_that_was_asked_for():
    slowed = [checker(moving=[0.98 + spare]).fit(Motion(0.4, 0))[0].linear for spare in (0.06, 0.063)]
    assert slowed == pytest.approx([0, 0.0205], abs=0.0002)
    assert checker().fit(Motion(0.01, 0)) == (Motion(0.01, 0), None)


def test_it_never_goes_forward_blind_and_backs_blind_only_slowly():
    motions = Motion(0.4, 0), Motion(-0.4, 0), Motion(0, 1)
    ahead, behind = ([checker(blind=blind).fit(motion) for motion in motions] for blind in ((1, 0), (0, 1)))
    assert ahead == [(STILL, Cause.BLIND(where="ahead")), (motions[1], None), (motions[2], None)]
    assert behind == [(motions[0], None), (Motion(-0.25, 0), None), (motions[2], None)]


def test_stale_floor_is_entered_slowly_and_never_backwards():
    old = checker(stale=[0.61, -0.61])
    assert [old.fit(Motion(speed, 0)) for speed in (0.4, -0.4)] == [
        (Motion(pytest.approx(0.15), 0), None),
        (STILL, Cause.STALE_FLOOR()),
    ]


@pytest.mark.parametrize(
    ("going", "asked", "ahead", "turns"),
    [
        (0.5, 0.1, 0.32, False),  # it rolls on for 0.4 s and the scan's age, which is 0.25 m
        (0.5, 0.1, 0.35, True),
        (-0.5, -0.1, -0.32, False),
        (0.5, 0, 0.36, False),
        (0.5, 0.47, 0.12, False),
        (0.5, 0.49, 0.12, True),
        (0, 0.1, 0.06, True),
    ],
)
def test_it_does_not_turn_while_it_would_still_roll_into_something(going, asked, ahead, turns):
    dot = checker([ahead], footprint=Footprint(0.1, 0.1))
    assert dot._skids(Motion(asked, 0.01), Motion(going, 0)) != turns


def test_a_turn_that_would_skid_is_dropped_and_the_rest_goes_on():
    dot, going = checker([0.32], footprint=Footprint(0.1, 0.1)), Motion(0.5, 0)
    assert (dot.fit(Motion(0.1, 0.01), going), dot.fit(Motion(0, 0.01), going)) == (
        (Motion(0.1, 0), None),
        (STILL, None),
    )


def test_the_pace_is_that_of_the_furthest_corner():
    assert checker(footprint=Footprint(0.6, 0.8)).pace(Motion(-0.1, -1)) == pytest.approx(0.6)


def test_turning_left_brings_the_nose_to_what_is_on_its_left():
    stick, place = checker(footprint=Footprint(2, 0.1)), 0.9 * cmath.exp(0.5j)
    free = [stick.seconds_free(Motion(0, turn), points(place), 1) for turn in (1, -1)]
    assert free == pytest.approx([0.38, 1], abs=0.02)
