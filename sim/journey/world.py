"""A vehicle with momentum and a lidar, among walls and walkers. It shares no geometry with the guard that it tests."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hbci.commands.geometry.footprint import USUAL_CHAIR, Footprint, Pose
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Motion
from hbci.sim.journey.floor_plan import FloorPlan, Walker

WALKER_RADIUS = 0.2  # m
_SPARE_BRAKING = 1.25  # times what the settings promise
_TURNING = 2.0  # rad/s² for each m/s² of braking
_LIDAR_NOISE = 0.01  # m
_NEW_CONTACT = 2.0  # s apart, after which touching something counts again
_NOTICING = 0.35  # s that a lidar and a link take before any vehicle could begin to brake


@dataclass
class _Walk:
    walker: Walker
    began_at: float | None = None
    is_leaving: bool | None = None
    could_stop_at: float = math.inf  # had the vehicle braked when they last set off
    metres: float = 0.0  # from their start

    @property
    def place(self) -> complex:
        way = self.walker.end - self.walker.start
        return self.walker.start + way * self.metres / (abs(way) or 1)


class World:
    """Moves the vehicle and the walkers, and counts contacts. `braking`, in m/s², is also the acceleration."""

    def __init__(
        self, plan: FloorPlan, footprint: Footprint = USUAL_CHAIR, braking: float = 1.0, seed: int = 0
    ) -> None:
        self.plan, self.footprint, self._braking = plan, footprint, braking
        self.pose, self.motion = Pose(plan.route[0], plan.heading), STILL
        self.t = self.metres = 0.0
        self.contacts = 0  # with anything, while the vehicle moved
        self.sudden_contacts = 0  # those of them with a walker who left no time to brake
        self._touched_at = -math.inf
        ends = np.array(plan.segments, complex).reshape(-1, 2)
        self._middles, self._halves = ends.mean(axis=1), (ends[:, 1] - ends[:, 0]) / 2
        self._walks = [_Walk(walker) for walker in plan.walkers]
        self._rng = np.random.default_rng(seed)

    @classmethod
    def under(cls, limits: DriveLimits, plan: FloorPlan, seed: int = 0) -> Self:
        """Make a world with the vehicle that the limits describe."""
        return cls(plan, limits.footprint or USUAL_CHAIR, limits.braking * _SPARE_BRAKING, seed)

    @property
    def walkers(self) -> list[complex]:
        return [walk.place for walk in self._walks]

    def advance(self, order: Motion, seconds: float) -> None:
        self.t += seconds
        gain = self._braking * seconds
        linear, angular = self.motion.linear, self.motion.angular
        linear += min(max(order.linear - linear, -gain), gain)
        angular += min(max(order.angular - angular, -_TURNING * gain), _TURNING * gain)
        for walk in self._walks:
            self._walk(walk, seconds)
        if (motion := Motion(linear, angular)) == STILL:
            self.motion = STILL
            return
        pose = self.pose.then(Pose(cmath.rect(linear * seconds, angular * seconds / 2), angular * seconds))
        met = [walk for walk in self._walks if self._gap(pose, walk.place) < min(0, self._gap(self.pose, walk.place))]
        if met or self.touches_wall(pose):
            is_new = self.t - self._touched_at > _NEW_CONTACT
            self.contacts += is_new
            self.sudden_contacts += is_new and any(self.t < walk.could_stop_at < math.inf for walk in met)
            self.motion, self._touched_at = STILL, self.t
        else:
            self.pose, self.motion, self.metres = pose, motion, self.metres + abs(linear) * seconds

    def touches_wall(self, pose: Pose) -> bool:
        """Whether the footprint at this pose touches a wall, by the separating axis test."""
        length, width = self.footprint.length / 2, self.footprint.width / 2
        middles = (self._middles - pose.place) / pose.direction + self.footprint.pivot
        halves = self._halves / pose.direction
        along, across = np.abs(halves.real), np.abs(halves.imag)
        is_apart = (np.abs(middles.real) > length + along) | (np.abs(middles.imag) > width + across)
        return not (is_apart | (np.abs((middles.conj() * halves).imag) > length * across + width * along)).all()

    def ranges(self, angles: Sequence[float]) -> list[float]:
        """The lidar's range at each angle from the vehicle's ahead; infinite where there is nothing."""
        pose = self.pose
        eye = pose.then(Pose(self.footprint.eye)).place
        undo = np.exp(-1j * (np.array(angles) + pose.heading))[:, None]  # turns each beam onto the x axis
        middles, halves = (self._middles - eye) * undo, self._halves * undo
        is_crossed = np.abs(middles.imag) < np.abs(halves.imag)
        reach = middles.real - halves.real * middles.imag / np.where(is_crossed, halves.imag, 1)
        people = (np.array(self.walkers, complex) - eye) * undo
        chords = WALKER_RADIUS**2 - people.imag**2
        reach = np.hstack([reach, people.real - np.sqrt(np.abs(chords))])
        reach[~np.hstack([is_crossed, chords > 0]) | (reach <= 0)] = math.inf
        nearest = reach.min(axis=1, initial=math.inf)
        return list((nearest + self._rng.normal(0, _LIDAR_NOISE, len(undo))).tolist())

    def _walk(self, walk: _Walk, seconds: float) -> None:
        """Move a walker. They stop short of the vehicle, as people do, so any contact is the vehicle's doing."""
        walker, before = walk.walker, walk.metres
        if walk.began_at is None:
            if abs(self.pose.place - walker.end) > walker.within:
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

    def _gap(self, pose: Pose, walker: complex) -> float:
        offset = (walker - pose.place) / pose.direction + self.footprint.pivot
        along, across = abs(offset.real) - self.footprint.length / 2, abs(offset.imag) - self.footprint.width / 2
        return math.hypot(max(0.0, along), max(0.0, across)) - WALKER_RADIUS
