"""`python tests/put_down.py SEED COUNT` switches a simulated chair on in random homes, and asks where it is."""

import cmath
import math
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.home_map import HomeMap
from hbci.commands.geometry.relocation import Relocator, is_apart
from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Motion
from hbci.demo.teacher import taught
from hbci.sim.journey.chair import REAL
from hbci.sim.journey.random_plans import random_plan, rearranged
from hbci.sim.journey.rider import Route, joystick
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World

SPOTS = "start", "end", "along", "against"  # of a route; the last two are anywhere on it, facing either way
LIMITS, STANDS, DRIVEN, TICK = DriveLimits(footprint=REAL.footprint()), 5.0, 3.0, 0.05


@cache
def home_of(seed):
    return taught(random_plan(seed), LIMITS, REAL, ("a", "b"), seed)


def beliefs(seed, spot):
    """Yields whether it has moved, and whether hbci is right, or None. It stands, and then follows the route."""
    rng, (route,) = random.Random(f"{spot} {seed}"), home_of(seed).routes
    world = World.under(LIMITS, rearranged(random_plan(seed), seed), seed, REAL)
    origin, frames, (metres, turn) = world.pose, route.keyframes, (0.15, 0.17) if spot in SPOTS[:2] else (0.4, 0.4)
    for _ in range(100):
        at = {"start": 0, "end": -1}.get(spot, rng.randrange(len(frames)))
        about = Pose(2 * route.centre + 0j, math.pi) if spot == "against" else Pose()
        askew = Pose(cmath.rect(metres * math.sqrt(rng.random()), rng.uniform(0, math.tau)), rng.uniform(-turn, turn))
        world.pose = origin.then(frames[at].pose).then(about).then(askew)
        if not world.touches_wall(world.pose):
            break
    grid, world.is_solid = HomeMap([route]), False
    onward = max(frames[at:], frames[at::-1], key=len)
    way = tuple(world.footprint.centre_at(origin.then(frame.pose)) for frame in onward)
    world.plan = replace(world.plan, route=way)
    vehicle, monitor, path = SimulatedVehicle(world), CollisionMonitor(LIMITS), Route(world)
    relocator, last = Relocator(grid, route.eye), None
    while world.metres < DRIVEN and world.t < 30:
        vehicle.spin()
        monitor.note_device(vehicle.poll(), world.t)
        if (sighting := monitor.localizer.sighting) is not last:
            relocator.update(last := sighting)
            pose = relocator.origin and relocator.origin.then(monitor.localizer.pose)
            yield world.t > STANDS, pose and not is_apart(origin.then(pose), world.pose)
        world.advance(joystick(path, Motion(0.4, 0.5)) if world.t > STANDS else STILL, TICK)


def first_belief(seed, spot):
    has_moved, is_right = next((each for each in beliefs(seed, spot) if each[1] is not None), (True, None))
    return "unsure" if is_right is None else "wrong" if not is_right else "when driven" if has_moved else "standing"


def outcomes(seed):
    return [(spot, first_belief(seed, spot)) for spot in SPOTS]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(outcomes, range(first, first + count)))
    for index, spot in enumerate(SPOTS):
        wrong = [seed for seed, each in enumerate(found, first) if each[index][1] == "wrong"]
        print(spot, dict(Counter(each[index][1] for each in found)), "wrong in", wrong)
