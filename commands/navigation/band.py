"""Bends a rough path into one that the whole footprint can follow with the most room, and sets a speed for it.

This is an elastic band (Quinlan and Khatib 1993) whose variables are the pivot's headings, relaxed by Gauss-Newton.
"""

import math
from typing import NamedTuple

import numpy as np

from hbci.commands.geometry.outline import Numbers, Points
from hbci.commands.navigation.paths import Grid, speed_in
from hbci.commands.types.command import Motion

STRIDE = 0.12  # m between two poses
_ROUNDS, _DAMPING, _LARGEST_STEP = 12, 0.15, 0.35  # rad
# Each weight multiplies a residual, in metres or radians.
_ROOM = ((0.22, 0.6), (0.1, 5.0))  # m of room under which a pose is pushed away, and how hard
_BENDING, _WIGGLING, _GUIDED, _ENDING, _FACING = 0.7, 0.5, 0.2, 1.0, 0.3
_STRAYED, _STRAYING = 0.55, 2.0  # m from a taught route, beyond which a pose is pulled back
_CORNER = 0.2  # of the width: the radius of the discs that stand for the corners
_EAGER = 1.3  # times the turn that the band shows, since a chair answers late and short
_BOLD = 4.0  # times its room, for the speed; the collision monitor slows it in any place that is really tight
_SIGHT, _SIGHT_SECONDS = 0.12, 0.35  # m along the band, and s of travel more, over which it steers


class Band(NamedTuple):
    places: Points  # of the pivot, after each stride
    headings: Numbers  # during each
    room: Numbers

    def motion(self, top: Motion, going: Motion, braking: float) -> Motion:
        """As fast as it can while it could still slow for each bend and each tight place."""
        along = STRIDE * np.arange(len(self.places))
        bends = np.abs(np.diff(self.headings, prepend=0.0)) / STRIDE
        speeds = np.minimum(top.angular / np.maximum(bends, 1e-3), [speed_in(_BOLD * room) for room in self.room])
        speed = min(top.linear, float(np.sqrt(speeds**2 + 2 * braking * along).min()))
        sight = _SIGHT + _SIGHT_SECONDS * max(0.0, going.linear)
        turn = float(np.interp(sight, along + STRIDE / 2, self.headings))
        return Motion(speed, _EAGER * speed * turn / sight).within(top)


def relaxed(grid: Grid, rough: Points, track: Points, facing: float | None, last: Points) -> Band:
    """`rough` starts at the pivot. `track` has the taught routes nearby, and `facing` is a heading to end with.

    The `last` band, as now seen, is tried as a start too, so that the vehicle does not waver between two lines.
    """
    lengths = np.abs(np.diff(rough, prepend=0)).cumsum()
    count = max(2, round(lengths[-1] / STRIDE))
    guide = np.asarray(np.interp(np.linspace(0, lengths[-1], count + 1), lengths, rough), complex)
    tangents = np.angle(np.concatenate([guide[2:], guide[-1:]]) - np.concatenate([guide[:1], guide[:-2]]))
    starts = [np.unwrap(tangents)]
    if len(kept := np.diff(last[np.abs(last).argmin() :] if last.size else last)) > 1:
        starts.append(np.unwrap(np.concatenate([np.angle(kept), tangents[len(kept) :]])[:count]))
    tried = [_relaxed(grid, start, guide[1:], 1j * np.exp(1j * tangents), track, facing) for start in starts]
    headings = min(tried, key=lambda each: each[0])[1]
    places = STRIDE * np.exp(1j * headings).cumsum()
    return Band(places, headings, grid.room(places, headings))


def _relaxed(
    grid: Grid, headings: Numbers, guide: Points, sideways: Points, track: Points, facing: float | None
) -> tuple[float, Numbers]:
    """The least cost that was found, and its headings."""
    footprint, count, best = grid.checker.footprint, len(headings), (math.inf, headings)
    half, small = footprint.width / 2, _CORNER * footprint.width
    row = np.linspace(min(0.0, half - footprint.rear), max(0.0, footprint.front - half), 4)
    corners = np.add.outer(
        [small - footprint.rear, footprint.front - small], [1j * (half - small), 1j * (small - half)]
    )
    centres = np.concatenate([row, corners.ravel(), [-footprint.pivot]])
    radii = np.repeat([half, small * 1.2], 4)  # a corner sticks out of its disc
    is_before, identity = np.tri(count), np.eye(count)
    bending = identity - np.eye(count, k=-1)
    smoothing = np.vstack([_BENDING * bending, _WIGGLING * (bending @ bending)[1:]])
    stiffness, pulls = smoothing.T @ smoothing, np.append(np.full(count - 1, _GUIDED), _ENDING)
    for _ in range(_ROUNDS):
        directions = np.exp(1j * headings)
        places = STRIDE * directions.cumsum()
        discs = places[:, None] + directions[:, None] * centres
        away = discs[:, :-1] - grid.nearest(discs[:, :-1])
        off = discs[:, -1] - track[np.abs(discs[:, -1:] - track).argmin(axis=1)]
        along = np.abs(places[:, None] - guide).argmin(axis=1)
        # Each residual is a pose's number, a point on the vehicle, the way in which moving it helps, and by how much.
        poses, points, ways = [np.arange(count)], [np.zeros(count)], [-pulls * sideways[along]]
        residuals = [pulls * ((places - guide[along]) * sideways[along].conj()).real]
        pushes = [(away, centres, radii + room - np.abs(away), weight) for room, weight in _ROOM]
        for way, at, short, weight in (
            *pushes,
            (-off[:, None], centres[-1:], np.abs(off)[:, None] - _STRAYED, _STRAYING),
        ):
            pose, disc = np.nonzero(short > 0)
            poses.append(pose)
            points.append(at[disc])
            ways.append(weight * np.exp(1j * np.angle(way[pose, disc])))
            residuals.append(weight * short[pose, disc])
        pose, point = np.concatenate(poses), np.concatenate(points)
        way, residual = np.concatenate(ways), np.concatenate(residuals)
        if (cost := float(residual @ residual + headings @ stiffness @ headings)) < best[0]:
            best = cost, headings
        moves = 1j * directions * (STRIDE * is_before[pose] + point[:, None] * identity[pose])
        jacobian = (moves * way.conj()[:, None]).real
        system = jacobian.T @ jacobian + stiffness + _DAMPING**2 * identity
        slope = jacobian.T @ residual - stiffness @ headings
        if facing is not None:
            system[-1, -1] += _FACING**2
            slope[-1] += _FACING**2 * math.remainder(facing - headings[-1], math.tau)
        step = np.linalg.solve(system, slope)
        headings = headings + step / max(1.0, np.abs(step).max() / _LARGEST_STEP)
    return best
