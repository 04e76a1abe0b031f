"""Making room to turn, by short moves ahead and back. It is worked out for the left, and mirrored for the right."""

import itertools
import math

import numpy as np

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.outline import gaps
from hbci.commands.navigation.course import Way
from hbci.commands.navigation.paths import mirrored
from hbci.commands.safety.collision_checker import MARGIN, CollisionChecker
from hbci.commands.types.command import STILL, Motion

# Beside a wall, a vehicle can turn only as fast as it gains room, so each move curves ever more tightly.
_CURVATURES = (0.05, 0.1, 0.18, 0.3, 0.5, 0.9, 1.6, 3.0)  # rad for each metre, at first
_TIGHTENING, _WIDEST = 0.5, math.radians(60)  # m over which that grows by a factor of e; and the most that it turns
# With its tail against a wall, it must first turn the wrong way, and then back off.
_UNDOING, _UNDOING_CURVATURES = np.radians([-6, -13, -21, -30, -42]).tolist(), (0.0, -0.1, -0.3, -0.9)
_STRIDE, _STEPS = 0.075, 20  # m
_SWINGS = np.radians(np.arange(0, 151, 3))  # of the turn on the spot that follows
_ENOUGH = math.radians(90)  # gained in all, beyond which more is worth nothing
_ROOM = MARGIN + 0.015  # m, so that the guard lets the move and the turn through
_PER_METRE, _REVERSING, _CHANGING = 0.5, 0.1, 0.3  # rad that it costs to move, to back, and to change direction
_PER_UNDONE = 0.2  # rad that it costs to undo one
_SPEED, _UNDOING_GAIN = 0.22, 3.0  # m/s, and rad/s for each radian
_GRAIN, _CELL = 0.05, 0.01  # m within which two points are one; and of the table of swings
_TRIES = 4


class TurnRecovery:
    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        bends = [0.0, *_CURVATURES, *(-curvature for curvature in _CURVATURES)]
        moves = [*itertools.product([0.0], (1, -1), bends), *itertools.product(_UNDOING, [-1], _UNDOING_CURVATURES)]
        self._firsts, self._ways, self._curvatures = np.array(moves).T[..., None]
        self._metres = _STRIDE * np.arange(1, _STEPS + 1)
        turns = self._curvatures * _TIGHTENING * np.expm1(self._metres / _TIGHTENING)
        self._turns = np.clip(self._firsts + turns, -_WIDEST, _WIDEST)  # (moves, steps)
        midway = self._turns - np.diff(self._turns, prepend=self._firsts) / 2
        self._places = np.cumsum(self._ways * _STRIDE * np.exp(1j * midway), axis=1)

        # How far the vehicle can swing before it meets a point in each cell. The rim is out of its reach.
        self._half = math.ceil((footprint.reach + _ROOM) / _CELL) + 1
        axis = _CELL * np.arange(-self._half, self._half + 1)
        cells = axis[:, None] + 1j * axis
        self._swings = np.full(cells.shape, _SWINGS[-1])
        for swing in _SWINGS[:0:-1]:
            self._swings[gaps(footprint, cells * np.exp(-1j * swing)) < _ROOM] = swing - _SWINGS[1]

    def move(self, checker: CollisionChecker, side: int, going: float, top: Motion) -> Way:
        """The move after which the vehicle will have turned furthest to that side, once it has also turned on the spot.

        `going` is the speed of the last such move, since changing direction wastes time. The worth is in radians.
        """
        footprint, points = self._footprint, mirrored(checker.around.points, side)
        points = points[np.abs(points) < footprint.reach + self._metres[-1] + _ROOM]
        points = points[np.unique(np.round(points / _GRAIN), return_index=True)[1]]
        later = (points - self._places[..., None]) * np.exp(-1j * self._turns)[..., None]  # (moves, steps, points)
        is_clear = gaps(footprint, later) >= np.minimum(_ROOM, gaps(footprint, points) - _CELL)
        x, y = (np.clip(np.rint(v / _CELL), -self._half, self._half).astype(int) for v in (later.real, later.imag))
        swings = self._swings[x + self._half, y + self._half].min(axis=2, initial=_SWINGS[-1])
        worth = np.minimum(self._turns + swings, _ENOUGH) - _PER_METRE * self._metres
        worth -= _REVERSING * (self._ways < 0) + _CHANGING * (self._ways * going < 0) - _PER_UNDONE * self._firsts
        worth[~np.logical_and.accumulate(is_clear.all(axis=2), axis=1)] = 0
        for move in np.argsort(-worth.max(axis=1))[:_TRIES]:
            motion = self._motion(move, side).within(top)
            if worth[move].max() > 0 and checker.fit(motion)[0] != STILL:
                path = mirrored(self._places[move, : worth[move].argmax() + 1], side)
                return Way(motion, path, float(worth[move].max()))
        return Way(STILL, self._places[0, :0], 0.0)

    def _motion(self, move: int, side: int) -> Motion:
        if first := self._firsts[move].item():
            return Motion(0.0, side * first * _UNDOING_GAIN)
        return Motion(self._ways[move].item(), side * self._curvatures[move].item()).scaled(_SPEED)
