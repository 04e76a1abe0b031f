"""What the newest scan shows, with what earlier ones add where it is blind."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Flags, Numbers, Points, exits, gaps, placed, seen_from
from hbci.commands.types.scan import WIDEST_BLIND_SPOT, Scan

HORIZON = 5.0  # m beyond which nothing matters yet
_SECTORS = 360
_DIRECTIONS = np.exp(2j * np.pi * np.arange(_SECTORS) / _SECTORS)
_BLIND_RUN = round(WIDEST_BLIND_SPOT / (2 * np.pi) * _SECTORS) + 1  # sectors in a row with no reading
_FRINGE = 0.01  # m outside the outline at which unseen space is taken to begin
_DEAD_ZONE = 0.35  # m from a lidar within which a thing that was seen may stop giving an echo
_GRAIN = 0.02  # m within which two remembered points are one

# A wall or a door seen edge-on slips between the beams, so its end is remembered for as long as it may be hidden.
_GRAZING = 0.025  # m between one beam's range and the next one's
_END_WITHIN, _END_METRES, _END_SECONDS = 1.2, 0.3, 30.0  # m from the lidar; and the travel or time that forgets it
_HEAD_ON = np.cos(np.radians(30))

# Something has moved if it stands where the lidar saw free space a moment ago.
_MOMENT = 0.5  # s
_MOVED = 0.2  # m; more than the reckoning errs by
_SWAY = 5  # sectors each way by which the reckoned heading may err
_LEAST_MOVER = 0.08  # m across; a chair's leg can slip between the beams, and then appear

_NOTHING: Points = np.zeros(0, complex)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The obstacles round the vehicle, in its own frame."""

    things: Points  # seen or remembered
    unseen: Points  # the edge of what has never been seen, which counts as solid
    moving: Points
    ranges: Numbers  # (_SECTORS,) from the lidar; 0 where it is blind
    blind_ahead: bool
    blind_behind: bool

    @property
    def points(self) -> Points:
        return np.concatenate([self.things, self.unseen])

    def after(self, step: Pose) -> "Surroundings":
        things, unseen, moving = (seen_from(step, points) for points in (self.things, self.unseen, self.moving))
        return replace(self, things=things, unseen=unseen, moving=moving, ranges=self.ranges.copy())

    def shows(self, footprint: Footprint, points: Points) -> Flags:
        """Whether the lidar saw that each point is free."""
        return np.asarray(np.abs(points - footprint.eye) < self.ranges[_sector(points - footprint.eye)])

    def is_blind_to(self, footprint: Footprint, points: Points) -> Flags:
        return np.asarray(self.ranges[_sector(points - footprint.eye)] == 0)


class ObstacleTracker:
    """Turns each scan into Surroundings. Poses and `metres` are reckoned from the start of the run."""

    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        self._exits = exits(footprint, _DIRECTIONS)
        self._is_side = np.abs(self._exits.imag) > footprint.width / 2 - 1e-6
        self._half_diagonal = math.hypot(footprint.length, footprint.width) / 2 + _FRINGE
        self._blind: Flags = np.zeros(_SECTORS, bool)
        self._things = self._unseen = _NOTHING  # in the run's frame
        self._ends: deque[tuple[float, float, Points]] = deque()
        self._earlier: deque[tuple[float, Pose, Numbers]] = deque()

    def see(self, scan: Scan, pose: Pose, metres: float, now: float) -> Surroundings:
        eye, order = self._footprint.eye, np.argsort(scan.angles)
        beams, reach = np.exp(1j * np.array(scan.angles, float)[order]), np.array(scan.ranges, float)[order]
        # An echo from inside the outline is the vehicle or its rider, and hides what lies beyond. So may a beam that
        # runs the length of the vehicle and gives none, since what is very near a lidar gives none either.
        inside = np.abs(exits(self._footprint, beams) - eye)
        is_read = (reach > inside) & ((reach < scan.farthest) | (inside <= self._half_diagonal)) & (not scan.doubt)
        beams, reach = beams[is_read], np.minimum(reach[is_read], scan.farthest)
        is_echo = reach < min(HORIZON, scan.farthest)
        echoes = eye + _thinned((beams * reach)[is_echo])
        ranges, blind = _by_sector(beams, reach)
        is_silent = np.bincount(_sector(beams[reach < scan.farthest]), minlength=_SECTORS) == 0

        things = self._still_hidden(seen_from(pose, self._things), blind, is_silent)
        unseen = self._still_hidden(seen_from(pose, self._unseen), blind, blind)
        newly = blind & ~self._blind
        unseen = np.concatenate([unseen, self._exits[newly] + _FRINGE * _DIRECTIONS[newly]])
        things = np.concatenate([things, echoes])
        self._things, self._unseen, self._blind = placed(pose, things), placed(pose, unseen), blind

        ends, beyond = _edge_on_ends(beams, reach)
        ends = self._remember_ends(eye + ends, pose, metres, now)
        facing = blind & ~self._is_side
        return Surroundings(
            np.concatenate([things, ends, eye + beyond]),
            np.concatenate([unseen, eye + _thinned((beams * reach)[~is_echo & (reach < HORIZON)])]),
            self._moving(echoes, ranges, scan.step, pose, now),
            ranges,
            bool(facing[_DIRECTIONS.real > 0].any()),
            bool(facing[_DIRECTIONS.real < 0].any()),
        )

    def _still_hidden(self, points: Points, blind: Flags, is_silent: Flags) -> Points:
        away, offsets = gaps(self._footprint, points), points - self._footprint.eye
        is_hidden = blind[_sector(offsets)] | (is_silent[_sector(offsets)] & (np.abs(offsets) < _DEAD_ZONE))
        points = points[is_hidden & (away > 0) & (away < HORIZON / 2)]
        return points[np.unique(np.round(points / _GRAIN), return_index=True)[1]]

    def _remember_ends(self, ends: Points, pose: Pose, metres: float, now: float) -> Points:
        while self._ends and (metres - self._ends[0][0] > _END_METRES or now - self._ends[0][1] > _END_SECONDS):
            self._ends.popleft()
        if ends.size and (not self._ends or metres - self._ends[-1][0] > _GRAIN / 2):
            self._ends.append((metres, now, placed(pose, ends)))
        kept = seen_from(pose, np.concatenate([_NOTHING, *(points for _, _, points in self._ends)]))
        return kept[gaps(self._footprint, kept) > 0]

    def _moving(self, echoes: Points, ranges: Numbers, step: float, pose: Pose, now: float) -> Points:
        """The echoes that have moved. Only those ahead count, so that someone can walk beside the vehicle."""
        self._earlier.append((now, pose, _windows(ranges, -_SWAY, _SWAY).min(axis=0)))
        while len(self._earlier) > 1 and now - self._earlier[1][0] >= _MOMENT:
            self._earlier.popleft()
        _, then, free = self._earlier[0]
        echoes = echoes[echoes.real > self._footprint.front]
        before = placed(pose.seen_from(then), echoes) - self._footprint.eye
        moved = echoes[np.abs(before) < free[_sector(before)] - _MOVED]
        return moved if np.abs(moved - self._footprint.eye).sum() * step >= _LEAST_MOVER else _NOTHING


def _sector(offsets: Points) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    return np.round(np.angle(offsets) * (_SECTORS / (2 * np.pi))).astype(np.intp) % _SECTORS


def _thinned(offsets: Points) -> Points:
    """The nearest in each sector, if there are so many more that they would slow the guard."""
    if len(offsets) <= 2 * _SECTORS:
        return offsets
    offsets = offsets[np.argsort(np.abs(offsets))]
    return offsets[np.unique(_sector(offsets), return_index=True)[1]]


def _windows(values: Numbers, first: int, last: int) -> Numbers:
    """(offsets, sectors): each sector's neighbours, round the circle."""
    return values.take(np.arange(first, last + 1)[:, None] + np.arange(_SECTORS), mode="wrap")


def _by_sector(beams: Points, reach: Numbers) -> tuple[Numbers, Flags]:
    """The free range in each sector, and which are blind. A short run with no reading takes its neighbours' range."""
    ranges = np.full(_SECTORS, np.inf)
    np.minimum.at(ranges, _sector(beams), reach)
    if np.isfinite(ranges).all():
        return ranges, np.zeros(_SECTORS, bool)
    nearby = _windows(_windows(ranges, 0, _BLIND_RUN - 1).min(axis=0), 1 - _BLIND_RUN, 0).max(axis=0)
    blind = np.isinf(nearby)
    return np.where(blind, 0.0, nearby), blind


def _edge_on_ends(beams: Points, reach: Numbers) -> tuple[Points, Points]:
    """The last echo from each surface that is seen nearly edge-on; and, straight ahead, how near it could really end.

    Along a straight surface, the inverse of the range changes evenly from beam to beam.
    """
    ends, beyond = [], []
    for rays, far in ((beams, reach), (beams[::-1], reach[::-1])):
        closing, nearing = -np.diff(far), np.diff(1 / far)
        first, second, third = nearing[:-3], nearing[1:-2], nearing[2:-1]
        is_even = (np.abs(third - second) < third / 2) & (np.abs(second - first) < third)
        at = 3 + np.flatnonzero(is_even & (closing[2:-1] > _GRAZING) & (closing[3:] < -_GRAZING))
        at = at[far[at] < _END_WITHIN]
        ends.append(rays[at] * far[at])
        at = at[rays[at].real > _HEAD_ON]
        beyond.append(rays[at + 1] / (1 / far[at] + nearing[at - 1]))
    return np.concatenate(ends), np.concatenate(beyond)
