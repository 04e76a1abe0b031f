"""A simulated helper, who takes a chair along a plan's route to teach it."""

from dataclasses import replace

from hbci.commands.geometry.home import Home
from hbci.commands.geometry.teaching import Teaching, joined
from hbci.commands.safety.collision_monitor import CollisionMonitor
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Motion
from hbci.sim.journey.chair import Chair
from hbci.sim.journey.floor_plan import FloorPlan
from hbci.sim.journey.rider import Route, joystick
from hbci.sim.journey.score import SLOWEST_PACE
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World

_TOP, _TICK = Motion(0.6, 0.7), 0.05


def taught(plan: FloorPlan, limits: DriveLimits, chair: Chair, ends: tuple[str, str], seed: int = 0) -> Home:
    """The home as hbci learns it from the lidar and the odometry. Raises TeachingError.

    A helper shunts through a tight door, which this one cannot, so the chair's corners pass through what they brush.
    """
    world = World.under(limits, replace(plan, walkers=()), seed, chair)
    world.is_solid = False
    vehicle, route, monitor = SimulatedVehicle(world), Route(world), CollisionMonitor(limits)
    teaching, monitor.localizer.is_hand_driven = Teaching(*ends, world.footprint), True
    while world.t < plan.metres / SLOWEST_PACE and not ((order := joystick(route, _TOP)) == STILL == world.motion):
        vehicle.spin()
        monitor.note_device(vehicle.poll(), world.t)
        teaching.note(monitor.localizer.sighting, world.t)
        world.advance(order if teaching.has_begun else STILL, _TICK)
    return joined(Home(), teaching.route())
