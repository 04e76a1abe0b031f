"""The safety core, and perhaps a pilot, in a floor plan, with no EEG: the command is simply held."""

import math
from dataclasses import replace

from ride import BEAMS

from hbci import Commanded
from hbci.commands.navigation.pilot import Pilot
from hbci.commands.navigation.planner import planner_for
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import DriveLimits, Mode, bounds_for
from hbci.commands.types.command import DIRECTIONS, STILL, Motion, Proposal
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import DeviceStatus
from hbci.runtime.proposer import Inline
from hbci.sim.journey.chair import IDEAL
from hbci.sim.journey.floor_plan import FloorPlan
from hbci.sim.journey.vehicle import SimulatedVehicle
from hbci.sim.journey.world import World

TOP, TICK = Motion(0.6, 0.8), 0.05


def box(low, high):
    return (low, complex(high.real, low.imag), high, complex(low.real, high.imag), low)


HALL = [box(-7 - 7j, 16 + 7j)]  # something to echo from, since a lidar that gets none may be covered


def corridor(width, *doors, depth=3, door=0.9):
    """Along the x axis. Each door is (its middle's x, 1 for the left or -1), `door` m wide, into a room."""
    walls = [box(-3 - (width / 2 + depth) * 1j, 12 + (width / 2 + depth) * 1j)]
    for side in (1, -1):
        xs = [-3, *(x + edge for x, at in sorted(doors) if at == side for edge in (-door / 2, door / 2)), 12]
        walls += [
            (complex(a, side * width / 2), complex(b, side * width / 2)) for a, b in zip(xs[::2], xs[1::2], strict=True)
        ]
    return walls


class Scene:
    """`blind` says which beams give no reading, and `sensed` what becomes of a range. Scans come `lag` s late.

    A `chair` other than the ideal one brings its own lidar and odometry.
    """

    def __init__(
        self,
        walls,
        at=0j,
        degrees=0,
        *,
        blind=lambda degrees: False,
        walkers=(),
        lag=0.0,
        sensed=float,
        farthest=8,
        chair=IDEAL,
        **limits,
    ):
        settings = {"speed": TOP.linear, "turn_speed": TOP.angular, "acceleration": 0.8, "footprint": chair.footprint()}
        self.limits = DriveLimits(Mode.ASSISTED, **settings | limits)
        plan = FloorPlan("", tuple(walls), (at, at + 1), math.radians(degrees), walkers=tuple(walkers))
        self.world = World(plan, self.limits.footprint, self.limits.braking, chair=chair)
        self.vehicle = SimulatedVehicle(self.world) if chair is not IDEAL else None
        self.core = SafetyCore(self.limits)
        self.core.guard.hold_to(replace(bounds_for(self.limits), metres=math.inf, radians=math.inf, seconds=math.inf))
        self.core.check = lambda *_, **__: None  # there is no EEG to supervise
        self.core.guard.note_decision(Commanded(0, 13, "forward"), 0)
        self.blind, self.lag, self.coming, self.status = blind, lag, [], DeviceStatus()
        self.sensed, self.farthest, self.mismatches = sensed, farthest, []
        self.places, self.speeds, self.words, self.ticks, self.why = [], [], [], 0, ""

    def tick(self, ask):
        world = self.world
        if self.vehicle:
            self.vehicle.spin()
            self.status = self.vehicle.poll()
        elif self.ticks % 2 == 0:
            ranges = zip(BEAMS, world.ranges(BEAMS), strict=True)
            scan = Scan(
                BEAMS,
                [math.nan if self.blind(math.degrees(a)) else self.sensed(reach) for a, reach in ranges],
                self.farthest,
            )
            self.coming.append(DeviceStatus(scan=scan, scan_at=world.t))
        if self.coming and world.t - self.coming[0].scan_at >= self.lag - 1e-9:
            self.status = self.coming.pop(0)
        self.core.note_device(self.status, world.t)
        motion, why = self.core.permit(ask(), world.t)
        self.core.note_sent(motion, world.t)
        world.advance(motion, TICK)
        self.ticks, self.why = self.ticks + 1, str(why or "")
        self.mismatches += [self.core.monitor.mismatch.cause] if self.core.monitor.mismatch else []
        self.places.append(world.pose.place)
        self.speeds.append(world.motion.linear)

    def push(self, motion, seconds, by_helper=False):
        """With no planner."""
        for _ in range(round(seconds / TICK)):
            self.tick(lambda: Proposal(motion, math.inf, is_helpers=by_helper))
        return self.world

    def ask(self, command, seconds, until=lambda pose: False):
        pilot = Pilot(planner_for(self.limits.footprint, TOP), Inline())
        pilot.take(direction := DIRECTIONS[command], self.core.monitor.snapshot())
        for _ in range(round(seconds / TICK)):
            self.tick(lambda: pilot.steer(Proposal(direction, math.inf), TOP, self.core.monitor.snapshot()))
            self.words += [pilot.intent.words] * (pilot.intent.words not in self.words) if pilot.intent else []
            if until(self.world.pose):
                break
        assert not self.world.contacts
        return self.world.pose

    def rest(self, seconds=1):
        return self.push(STILL, seconds)
