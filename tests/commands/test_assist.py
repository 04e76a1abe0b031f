"""What assisted driving makes of a held command."""

import math

import pytest
from scenery import HALL, TOP, Scene, box, corridor

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.navigation.planner import Goal, planner_for

WALL_WITH_DOOR = [*HALL, (2 - 4j, 2 - 0.45j), (2 + 0.45j, 2 + 4j)]


def degrees(pose):
    return math.degrees(pose.heading)


def test_in_the_open_forward_is_straight_and_left_turns_on_the_spot():
    scene = Scene(HALL)
    pose = scene.ask("forward", 4)
    assert (pose.place.imag, pose.heading, max(scene.speeds)) == pytest.approx((0, 0, TOP.linear), abs=0.001)
    start = scene.rest().pose
    pose = scene.ask("left", 2)
    assert (abs(pose.place - start.place) < 0.01, degrees(pose) > 60) == (True, True)
    assert scene.words == ["going forward", "turning left"]


def test_forward_centres_in_a_corridor_and_passes_its_doors():
    pose = Scene(corridor(1.5, (2, 1), (4, -1)), 0.25j, 12).ask("forward", 12)
    assert (pose.place.real > 6, abs(pose.place.imag) < 0.12, abs(degrees(pose)) < 6) == (True, True, True)


@pytest.mark.parametrize(("at", "heading"), [(0.4j, 0), (-0.9j, 25), (0.3j, -25), (1.4 - 0.25j, 0)])
def test_forward_lines_up_with_a_door_and_leaves_it_square(at, heading):
    scene = Scene(WALL_WITH_DOOR, at, heading)
    pose = scene.ask("forward", 16, until=lambda pose: pose.place.real > 3.5)
    assert (pose.place.real > 3.5, abs(degrees(pose)) < 12, min(scene.speeds[-20:]) > 0.3) == (True, True, True)


def test_forward_slows_in_a_tight_door():
    scene = Scene([*HALL, (2 - 4j, 2 - 0.4j), (2 + 0.4j, 2 + 4j)])
    scene.ask("forward", 9, until=lambda pose: pose.place.real > 2)
    assert (scene.world.pose.place.real > 2, scene.speeds[-1] < 0.9 * max(scene.speeds)) == (True, True)


def test_forward_goes_round_a_pillar_and_back_to_its_line():
    scene = Scene([box(3 - 0.1j, 3.4 + 0.3j), *HALL])
    pose = scene.ask("forward", 16)
    assert pose.place.real > 8 and abs(pose.place.imag) < 0.2 and abs(degrees(pose)) < 5
    assert min(place.imag for place in scene.places) < -0.45


def test_forward_stops_at_a_wall_and_takes_no_turning_of_its_own():
    scene = Scene([box(-3 - 4j, 2 + 4j)])
    pose = scene.ask("forward", 10)
    assert (pose.place.real > 1, abs(pose.place.imag) < 0.2, abs(degrees(pose)) < 20) == (True, True, True)
    assert scene.words[-1] == "there is no way ahead"
    assert min(scene.speeds) >= 0


def test_forward_does_not_try_a_gap_that_is_too_narrow():
    scene = Scene([(2 - 4j, 2 - 0.33j), (2 + 0.33j, 2 + 4j)])
    assert scene.ask("forward", 8).place.real < 1.5


@pytest.mark.parametrize("door", [-0.3, 0.2, 1.5], ids=["overshot", "beside", "ahead"])
@pytest.mark.parametrize(("command", "side"), [("left", 1), ("right", -1)])
def test_a_turn_takes_the_next_opening_on_its_own_side_and_ends_there(command, side, door):
    scene = Scene(corridor(1.6, (door, side), (door + 2.5, side), (0.5, -side)))
    pose = scene.ask(command, 16)
    assert (abs(pose.place.real - door) < 0.5, 1.2 < pose.place.imag * side < 2.2) == (True, True)
    assert scene.words[-1] == f"the opening on the {command} has been taken"


@pytest.mark.parametrize(("ahead", "beside"), [(0.08, 0.12), (0.2, 0.15), (0.2, 0.22), (0.5, 0.15)])
def test_a_turn_works_its_way_out_of_a_corner(ahead, beside):
    scene = Scene([box(complex(-3, -0.325 - beside), complex(0.5 + ahead, 1.1))])
    assert degrees(scene.ask("left", 12, until=lambda pose: degrees(pose) > 85)) > 85
    assert "making room to turn left" in scene.words


def test_where_there_is_no_room_to_turn_the_rider_is_told():
    scene = Scene([box(-0.56 - 0.38j, 0.56 + 0.38j)])
    assert abs(scene.ask("right", 2).heading) < 0.1
    assert scene.words[-1] == "there is no room to turn right"


def test_a_chair_that_turns_about_its_rear_with_its_lidar_in_front_gets_through_a_door():
    scene = Scene(WALL_WITH_DOOR, -1 + 0.3j, footprint=Footprint(1.1, 0.65, pivot=-0.3, lidar=(0.5, 0)))
    assert scene.ask("forward", 14).place.real > 3


@pytest.mark.parametrize("field", [90, 120, 135])
@pytest.mark.parametrize("ahead", [0.3, 0.5])
def test_a_lidar_that_is_blind_behind_is_enough_to_cross_a_hall_and_turn_on_the_spot(field, ahead):
    rig = {"footprint": Footprint(1, 0.65, lidar=(ahead, 0)), "blind": lambda degrees: abs(degrees) > field + 0.5}
    scene = Scene(HALL, **rig)
    assert scene.ask("forward", 6).place == pytest.approx(3, abs=0.6)
    start = scene.rest().pose
    pose = scene.ask("left", 3)
    assert (abs(pose.place - start.place) < 0.05, degrees(pose) > 60) == (True, True)


def test_turning_round_in_a_corridor_goes_nowhere():
    scene = Scene(corridor(1.6))
    assert abs(scene.ask("left", 6).place) < 0.01
    assert scene.words == ["turning left"]


def test_planning_is_pure():
    scene = Scene(WALL_WITH_DOOR, 0.3j)
    scene.rest(0.1)
    planner, room = planner_for(scene.limits.footprint, TOP), scene.core.monitor.snapshot().checker
    assert planner.plan(room, Goal()) == planner.plan(room, Goal())
    assert planner.plan(room, Goal()).intent.path[-1].real > 2
