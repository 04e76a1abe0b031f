"""Finds a path through a tight place, backing if need be, by hybrid A* (Dolgov et al. 2010); and follows it."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.outline import Flags, Numbers, Points, arc, gaps
from hbci.commands.navigation.paths import Grid, speed_in, straightened
from hbci.commands.safety.collision_checker import MARGIN
from hbci.commands.types.command import Motion

Estimate = Callable[[Points, Numbers], Numbers]  # s still needed from each pose: 0 at the goal, +inf if it is barred
SPEED, TURN_SPEED, BACKING = 0.7, 0.8, 0.25  # m/s, rad/s and m/s by which paths are timed

_BENDS = [(0.16, 0.05), (0.12, 0.13), (0.06, 0.15), (0.0, 0.15), (-0.1, 0.1)]
_METRES, _RADIANS = np.array([(0.16, 0), (-0.1, 0), *_BENDS, *((metres, -turn) for metres, turn in _BENDS)]).T
_HALVES = np.array([0.5, 1.0])[:, None]  # a step is checked at its middle too, or a corner could clip a post
_ENDS, _TURNS = arc(_METRES * _HALVES, _RADIANS * _HALVES), _RADIANS * _HALVES
_SECONDS = np.hypot(_METRES / np.where(_METRES < 0, BACKING, SPEED), _RADIANS / TURN_SPEED)
_REVERSAL, _STEERING = 0.9, 0.25  # s lost to a change of direction; and to one from going straight to turning
_SHARES = np.array([_METRES / SPEED, _RADIANS / TURN_SPEED]) / _SECONDS
_CHANGES = _REVERSAL * ((_METRES[:, None] < 0) != (_METRES < 0)) + _STEERING * np.abs(_SHARES[1, :, None] - _SHARES[1])
_TRIES = (0.075, 24), (0.045, 40)  # m that a path must leave, and the rounds of searching for one
_KEPT_ROOM = 0.025  # m that one which is being followed must
_TIGHT, _TIGHTNESS = 0.18, 6.0  # m of room under which a step counts as slower, by up to this many times more
_GRAIN, _HEADINGS = 0.06, 96  # m and parts of a turn within which two states are one
_SPAN = 128  # of those, across the search
_BATCH, _GREED = 48, 2.2  # states expanded in a round, and the weight on the estimate

_LEVER = 0.6  # m that a radian counts for, along a path
_SIGHTS = 0.1, 0.22  # m along it at which to aim, in a tight place and in a roomy one
_NEAR = 0.03  # m within which a pose is reached
_STRAYED = 0.1  # m off it
_CORRECTING, _CLOSING = 1.5, 2.5  # rad for each metre to the side; and m/s for each metre to a reversal


class Manoeuvre(NamedTuple):
    """Poses to pass through, in the vehicle's frame, from the last one that it passed."""

    poses: tuple[Pose, ...]

    def after(self, step: Pose) -> "Manoeuvre | None":
        """What is left once the vehicle has made that step; None if it has come to the end, or strayed."""
        poses = tuple(pose.seen_from(step) for pose in self.poses)
        while len(poses) > 1:
            start, end = _vector(poses[0]), _vector(poses[1])
            way = (end - start) / np.linalg.norm(end - start)
            if end @ way > _NEAR:
                return Manoeuvre(poses) if np.linalg.norm(end - end @ way * way) < _STRAYED else None
            poses = poses[1:]
        return None

    @property
    def is_backing(self) -> bool:
        return self.poses[1].seen_from(self.poses[0]).place.real < -_NEAR

    @property
    def places(self) -> Points:
        return np.array([pose.place for pose in self.poses[1:]])

    def motion(self, grid: Grid, top: Motion) -> Motion | None:
        """The motion that follows it; None if something is now in the way."""
        spare = grid.room(self.places, np.array([pose.heading for pose in self.poses[1:]]))
        if spare.min() < _least(grid, _KEPT_ROOM):
            return None
        steps = np.array([_vector(end.seen_from(start)) for start, end in pairwise(self.poses)])
        is_reversal = (np.vecdot(steps[1:], steps[0]) < 0) | (steps[1:, 0] * steps[0, 0] < -(_NEAR**2))
        count = 1 + int(np.append(is_reversal, True).argmax())
        vectors = np.array([np.zeros(3), *map(_vector, self.poses[1 : count + 1])])
        along = np.concatenate([[0], np.linalg.norm(np.diff(vectors, axis=0), axis=1).cumsum()])
        room = float(spare[:3].min())
        sight, speed = min(max(room, _SIGHTS[0]), _SIGHTS[1]), speed_in(room)
        ahead, aside, turn = (float(np.interp(sight, along, axis)) for axis in vectors.T)
        turn = turn / _LEVER + _CORRECTING * (aside - ahead * turn / _LEVER / 2) * ahead / _SIGHTS[1]
        if count < len(steps):
            speed = min(speed, _CLOSING * max(float(along[-1]), 2 * _NEAR))
        top = Motion(min(top.linear, BACKING if ahead < 0 else SPEED), top.angular)
        motion = Motion(ahead, turn).scaled(speed / max(math.hypot(ahead, _LEVER * turn), _NEAR)).within(top)
        return motion if abs(steps[0, 2]) > _NEAR / 2 else straightened(grid.checker, motion)


def search(grid: Grid, estimate: Estimate) -> Manoeuvre | None:
    """A quick path to where the estimate is 0. A roomy one is preferred, since the guard slows a tight one."""
    first_steps = _first_steps(grid)
    return next(filter(None, (_search(grid, estimate, first_steps, *each) for each in _TRIES)), None)


def _search(grid: Grid, estimate: Estimate, first_steps: Flags, room: float, rounds: int) -> Manoeuvre | None:
    """Expand the best states in batches, which suits numpy."""
    size = 1 + rounds * _BATCH * len(_METRES)
    places, (headings, seconds, totals) = np.zeros(size, complex), np.zeros((3, size))
    parents, moves = np.zeros((2, size), int)
    is_seen, waiting, count = np.zeros(_SPAN * _SPAN * _HEADINGS, bool), np.zeros(1, int), 1
    for _ in range(rounds):
        waiting = waiting[np.argpartition(totals[waiting], min(_BATCH, len(waiting) - 1))]
        best, waiting = waiting[:_BATCH], waiting[_BATCH:]
        parent, move = np.repeat(best, len(_METRES)), np.tile(np.arange(len(_METRES)), len(best))
        place = places[parent] + np.exp(1j * headings[parent]) * _ENDS[:, move]
        heading = headings[parent] + _TURNS[:, move]
        keys = _keys(place[1], heading[1])
        new = np.flatnonzero(~is_seen[keys] & ((parent > 0) | first_steps[move]))
        spare = grid.room(place[:, new], heading[:, new]).min(axis=0)
        is_clear = (spare >= _least(grid, room)) & grid.keeps_off_unseen(place[1, new], heading[1, new])
        new, slowness = new[is_clear], 1 + _TIGHTNESS * np.maximum(1 - spare[is_clear] / _TIGHT, 0) ** 2
        spent = seconds[parent[new]] + _SECONDS[move[new]] * slowness
        spent += _CHANGES[moves[parent[new]], move[new]] * np.where(parent[new] > 0, 1, 0.5)
        order = np.argsort(spent)
        order = order[np.unique(keys[new[order]], return_index=True)[1]]  # the quickest way into each state
        new, at = new[order], np.arange(count, count + len(order))
        places[at], headings[at], seconds[at] = place[1, new], heading[1, new], spent[order]
        parents[at], moves[at], is_seen[keys[new]] = parent[new], move[new], True
        left, count = estimate(places[at], headings[at]), count + len(at)
        totals[at], waiting = seconds[at] + _GREED * left, np.concatenate([waiting, at[np.isfinite(left)]])
        if (arrived := at[left == 0]).size:
            chain = [int(arrived[seconds[arrived].argmin()])]
            while chain[0]:
                chain.insert(0, int(parents[chain[0]]))
            return Manoeuvre(tuple(Pose(complex(places[node]), float(headings[node])) for node in chain))
        if not waiting.size:
            break
    return None


def _least(grid: Grid, room: float) -> float:
    """The room to insist on. A vehicle that is already closer than that may still move off."""
    return min(room, max(grid.room_here - 0.005, 0.005))


def _first_steps(grid: Grid) -> Flags:
    """The steps that the guard would let it begin with."""
    around, footprint = grid.checker.around, grid.checker.footprint
    present = gaps(footprint, points := np.concatenate([around.points, around.stale]))
    is_near, is_stale = present < _TIGHT, np.arange(len(points)) >= len(points) - len(around.stale)
    later = (points[is_near] - _ENDS[..., None]) * np.exp(-1j * _TURNS[..., None])
    is_hit = gaps(footprint, later) < np.minimum(MARGIN + 0.005, present[is_near] - 1e-9)
    return np.asarray(~(is_hit & (~is_stale[is_near] | (_METRES < 0)[:, None])).any(axis=(0, 2)))


def _keys(places: Points, headings: Numbers) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    indices = np.rint([places.real / _GRAIN, places.imag / _GRAIN, headings * _HEADINGS / math.tau]).astype(np.intp)
    return np.asarray(np.ravel_multi_index(tuple(indices), (_SPAN, _SPAN, _HEADINGS), mode="wrap"))


def _vector(pose: Pose) -> Numbers:
    return np.array([pose.place.real, pose.place.imag, _LEVER * pose.heading])
