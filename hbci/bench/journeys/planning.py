"""The time of a planning step, as a share of the lidar's period."""

import math
import random
import time
from collections.abc import Iterator

import numpy as np

from hbci.bench.journeys.ride import SimulatedVehicle
from hbci.commands.geometry.footprint import USUAL_CHAIR
from hbci.commands.navigation.pilot import Pilot
from hbci.commands.navigation.planner import Planner
from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import DIRECTIONS, Motion, Proposal
from hbci.commands.types.scan import USUAL_SWEEP
from hbci.runtime.proposer import Inline
from hbci.sim.journey.random_plans import random_plan
from hbci.sim.journey.world import World

_PLANS, _GOALS, _SCANS = 12, 6, 30  # goals in each plan, and scans for each goal
_TOP = Motion(0.6, 0.8)


def planning_speed() -> Iterator[str]:
    planner, seconds = Planner(USUAL_CHAIR, _TOP), []
    for seed in range(_PLANS):
        seconds += _wander(World(random_plan(seed)), planner, random.Random(seed))
    yield f"Milliseconds from a 360-beam scan to a checked motion: {len(seconds)} scans in random plans, one thread"
    for name, rank in (("median", 50), ("99th percentile", 99), ("worst", 100)):
        taken = np.percentile(seconds, rank)
        yield f"{name}: {1000 * taken:.1f}, which is {taken / USUAL_SWEEP:.2f} of a 10 Hz lidar's period"


def _wander(world: World, planner: Planner, rng: random.Random) -> list[float]:
    monitor = CollisionMonitor(DriveLimits(Mode.ASSISTED, footprint=USUAL_CHAIR))
    chassis, pilot, seconds = SimulatedVehicle(world), Pilot(planner, Inline()), []
    for turn in range(_GOALS):
        direction = DIRECTIONS[rng.choice(["left", "right"]) if turn % 2 else "forward"]
        pilot.take(direction, monitor.snapshot())
        for _ in range(_SCANS):
            chassis.sweep()
            started = time.process_time()
            monitor.note_device(chassis.poll(), world.t)
            motion, _ = monitor.fit(
                pilot.steer(Proposal(direction, math.inf), _TOP, monitor.snapshot()).motion, world.t
            )
            seconds.append(time.process_time() - started)
            monitor.reckoning.note_sent(motion, world.t)
            world.advance(motion, USUAL_SWEEP)
    return seconds
