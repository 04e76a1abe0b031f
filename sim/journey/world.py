"""A vehicle with momentum and a lidar, among walls and walkers. It shares no geometry with the guard that it tests."""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hbci.commands.geometry.footprint import USUAL_CHAIR as USUAL_CHAIR
from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Motion
from hbci.sim.journey.chair import IDEAL, Chair
from hbci.sim.journey.floor_plan import FloorPlan, Walker
from hbci.sim.journey.lidar import Hits, Numbers, Scanner
from hbci.sim.journey.walls import Places, Walls

WALKER_RADIUS = 0.2  # m
_SPARE_BRAKING = 1.25  # times what the settings promise
_TURNING = 2.0  # rad/s² for each m/s² of braking
_REMEMBERED = 1.0  # s of poses, for a revolution that has just ended
_NEW_CONTACT = 2.0  # s apart, after which touching something counts again
_STANDING = 1.0  # s without a step, after which a walker stands still
_NOTICING = 0.35  # s that a lidar and a link take before any vehicle could begin to brake


@dataclass
class _Walk:
    walker: Walker
    began_at: float | None = None
    is_leaving: bool | None = None
    could_stop_at: float = math.inf  # had the vehicle braked when they last set off
    metres: float = 0.0  # from their start
    moved_at: float = -math.inf

    @property
    def place(self) -> complex:
        way = self.walker.end - self.walker.start
        return self.walker.start + way * self.metres / (abs(way) or 1)


class World:
    """Moves the vehicle and the walkers, and counts contacts. `braking`, in m/s², is also the acceleration.

    The `footprint` says where the chair turns and has its lidar; with none, it is the chair's own, at the usual size.
    `pose` is the pivot's, and the chair starts with its `centre` at the route's start.
    """

    def __init__(
        self,
        plan: FloorPlan,
        footprint: Footprint | None = None,
        braking: float = 1.0,
        seed: int = 0,
        chair: Chair = IDEAL,
    ) -> None:
        self.plan, self.chair, self._braking = plan, chair, braking
        self.footprint = footprint or chair.footprint()
        self.pose, self.motion = Pose(plan.route[0], plan.heading).then(Pose(self.footprint.pivot)), STILL
        self.t = self.metres = 0.0
        self.odometry = (0.0, 0.0) if chair.odometry else None  # m and rad in all, by the wheels
        self.contacts = 0  # with anything, while the vehicle moved
        self.still_contacts = 0  # those of them with a wall, furniture or a walker who stood still
        self.sudden_contacts = 0  # those of them with a walker who left no time to brake

        # Mishaps, which last for as long as they are set.
        self.is_solid = True  # if not, it passes through walls
        self.is_covered = False  # the lidar gets no echo
        self.is_jammed = False  # the wheels cannot turn
        self.is_slipping = False  # they turn and are counted, and the chair goes nowhere
        self.pushed = STILL  # someone adds this to its motion, and the wheels roll
        self.runaway: Motion | None = None  # it obeys this, whatever it is told

        self._driven, self._touched_at = STILL, -math.inf
        self._walls, self._nearby = Walls.of(plan, chair.lidar.jamb), dict[tuple[complex, float], Walls]()
        self._walks = [_Walk(walker) for walker in plan.walkers]
        self._scanner, self._angles = Scanner(chair.lidar, self.footprint, seed), np.array(chair.lidar.angles)
        self._past: deque[tuple[float, Pose]] = deque()
        self._standing: tuple[tuple[Pose, list[complex]], Hits] | None = None  # the last view from a standstill

    @classmethod
    def under(cls, limits: DriveLimits, plan: FloorPlan, seed: int = 0, chair: Chair = IDEAL) -> Self:
        """Make a world with a chair that has the limits' footprint, and keeps their promise of braking."""
        return cls(plan, limits.footprint, limits.braking * _SPARE_BRAKING, seed, chair)

    @property
    def centre(self) -> complex:
        return self.pose.place - self.footprint.pivot * self.pose.direction

    @property
    def walkers(self) -> list[complex]:
        return [walk.place for walk in self._walks]

    def advance(self, order: Motion, seconds: float) -> None:
        self._past.append((self.t, self.pose))
        while self._past[0][0] < self.t - _REMEMBERED:
            self._past.popleft()
        self.t += seconds
        for walk in self._walks:
            self._walk(walk, seconds)
        most = Motion(self._braking * seconds, _TURNING * self._braking * seconds)
        self._driven = self.chair.answer(self.runaway or order, self._driven, most, seconds)
        wheels = Motion(self._driven.linear + self.pushed.linear, self._driven.angular + self.pushed.angular)
        self.motion = STILL if self.is_slipping else wheels
        if self.is_jammed or not (self.motion == STILL or self._move(seconds)):
            self.motion = self._driven = STILL
        elif self.odometry and (encoders := self.chair.odometry):
            metres, radians = self.odometry
            turning = encoders.scale * wheels.angular + encoders.drift * wheels.linear
            self.odometry = metres + encoders.scale * wheels.linear * seconds, radians + turning * seconds

    def touches_wall(self, pose: Pose) -> bool:
        return self._walls_within(self.footprint.reach, pose.place).meet(self.footprint, pose)

    def ranges(self, angles: Sequence[float]) -> list[float]:
        """The range to whatever is at each angle from the vehicle's ahead, with the lidar's noise and no other flaw."""
        hits = self._cast(self._walls, np.array(angles), self.pose.place, self.pose.heading)
        return list(self._scanner.noisy(hits.ranges).tolist())

    def echoes(self, angles: Sequence[float]) -> list[float]:
        """What the lidar reports at each angle, at this moment; +inf is no echo."""
        beams, pose = np.array(angles), self.pose
        return self._reported(beams, self._cast(self._in_sight(), beams, pose.place, pose.heading))

    def revolution(self, ended_at: float) -> list[float]:
        """What the lidar reports at each of its own angles, in a revolution that ended within the last half second."""
        lidar, pose, past = self.chair.lidar, self.pose, [*self._past, (self.t, self.pose)]
        began_at = ended_at - lidar.period
        past = past[max(0, sum(t <= began_at for t, _ in past) - 1) :]
        if lidar.smears and any(then != pose for _, then in past):
            at, times = np.linspace(began_at, ended_at, lidar.beams + 1)[1:], [t for t, _ in past]
            places = np.interp(at, times, [then.place for _, then in past])
            turns = np.interp(at, times, [math.remainder(then.heading - pose.heading, math.tau) for _, then in past])
            hits = self._cast(self._in_sight(), self._angles, places, pose.heading + turns)
            return self._reported(self._angles, hits)
        scene = pose, self.walkers
        if not self._standing or self._standing[0] != scene:
            self._standing = scene, self._cast(self._in_sight(), self._angles, pose.place, pose.heading)
        return self._reported(self._angles, self._standing[1])

    def _move(self, seconds: float) -> bool:
        """Go on at the present motion, or count a contact and return False."""
        linear, angular = self.motion.linear, self.motion.angular
        pose = self.pose.then(Pose(cmath.rect(linear * seconds, angular * seconds / 2), angular * seconds))
        met = [walk for walk in self._walks if self._gap(pose, walk.place) < min(0, self._gap(self.pose, walk.place))]
        if met or (self.is_solid and self.touches_wall(pose)):
            is_new, self._touched_at = self.t - self._touched_at > _NEW_CONTACT, self.t
            self.contacts += is_new
            self.still_contacts += is_new and all(self.t - walk.moved_at > _STANDING for walk in met)
            self.sudden_contacts += is_new and any(self.t < walk.could_stop_at < math.inf for walk in met)
            return False
        self.pose, self.metres = pose, self.metres + abs(linear) * seconds
        return True

    def _walls_within(self, metres: float, place: complex) -> Walls:
        """At least those so near. They are picked once for each square metre."""
        key = complex(round(place.real), round(place.imag)), metres
        if key not in self._nearby:
            self._nearby[key] = self._walls.within(metres + 1, key[0])
        return self._nearby[key]

    def _in_sight(self) -> Walls:
        return self._walls_within(self.chair.lidar.farthest + abs(self.footprint.eye), self.pose.place)

    def _cast(self, walls: Walls, angles: Numbers, place: complex | Places, heading: float | Numbers) -> Hits:
        """What each beam meets, from the chair's one pose, or from a pose for each beam."""
        rays = np.exp(1j * (angles + heading))
        eyes = np.broadcast_to(place + self.footprint.eye * np.exp(1j * heading), rays.shape)
        hits = walls.cast(eyes, rays)
        for number, walker in enumerate(self.walkers):
            offsets = (walker - eyes) * rays.conj()
            chords = np.sqrt(np.maximum(WALKER_RADIUS**2 - offsets.imag**2, 0))
            reach = offsets.real - chords
            is_met = (chords > 0) & (reach > 0) & (reach < hits.ranges)
            hits.ranges[is_met], hits.squareness[is_met] = reach[is_met], chords[is_met] / WALKER_RADIUS
            hits.spots[is_met] = -1 - number  # their clothes may be as dull as any wall
        return hits

    def _reported(self, angles: Numbers, hits: Hits) -> list[float]:
        return [math.inf] * len(angles) if self.is_covered else self._scanner.measure(angles, hits).tolist()

    def _walk(self, walk: _Walk, seconds: float) -> None:
        """Move a walker. They stop short of the vehicle, as people do, so any contact is the vehicle's doing."""
        walker, before = walk.walker, walk.metres
        if walk.began_at is None:
            if abs(self.centre - walker.end) > walker.within:
                return
            walk.began_at = self.t
        length, gap = abs(walker.end - walker.start), self._gap(self.pose, walk.place)
        is_leaving = self.t - walk.began_at > length / walker.speed + walker.stays
        if is_leaving is not walk.is_leaving:
            walk.is_leaving = is_leaving
            walk.could_stop_at = self.t + _NOTICING + abs(self.motion.linear) / self._braking
        walk.metres = min(length, max(0.0, before + walker.speed * seconds * (-1 if is_leaving else 1)))
        if self._gap(self.pose, walk.place) < min(0, gap):
            walk.metres = before
        if walk.metres != before:
            walk.moved_at = self.t

    def _gap(self, pose: Pose, walker: complex) -> float:
        offset = (walker - pose.place) / pose.direction + self.footprint.pivot
        along, across = abs(offset.real) - self.footprint.length / 2, abs(offset.imag) - self.footprint.width / 2
        return math.hypot(max(0.0, along), max(0.0, across)) - WALKER_RADIUS
