"""Making room to turn, by short moves ahead and back."""

import itertools
import math

import numpy as np

from hbci.commands.command import STILL, Motion
from hbci.commands.space.clearance import MARGIN, Room
from hbci.commands.space.outline import Points, arc, gaps

_CURVATURES = (0.0, 0.4, -0.4, 1.0, -1.0, 2.5, -2.5, 6.0)  # rad of turning the wished way, for each metre
_METRES = np.linspace(0, 0.6, 13)
_SWINGS = np.radians(np.arange(0, 91, 6))  # of the turn on the spot that follows
_ROOM = MARGIN + 0.025  # m, so that the guard lets the move and the turn through
_PER_METRE, _REVERSING, _CHANGING = 1.0, 0.1, 0.2  # rad that it costs to move, to back, and to change direction
_SPEED = 0.18  # m/s
_GRAIN = 0.04  # m within which two points are one


def shunt(room: Room, side: int, going: float, top: Motion) -> tuple[Motion, Points]:
    """The move after which the vehicle will have turned furthest to that side, once it has also turned on the spot.

    `going` is the speed of the last such move, since changing direction wastes time.
    """
    footprint, points = room.footprint, room.around.points
    points = points[np.abs(points) < footprint.reach + _METRES[-1] + _ROOM]
    points = points[np.unique(np.round(points / _GRAIN), return_index=True)[1]]
    needed = np.minimum(_ROOM, gaps(footprint, points) - 1e-6)
    ways, curvatures = np.array(list(itertools.product((1, -1), _CURVATURES))).T[..., None]
    turns = side * curvatures * _METRES
    places = arc(ways * _METRES, turns)
    later = (points - places[..., None]) * np.exp(-1j * turns)[..., None]  # (moves, metres, points)
    is_free = np.logical_and.accumulate((gaps(footprint, later) >= needed).all(axis=2), axis=1)
    is_free[:, 0] = False

    swings = np.zeros(turns.shape)
    for move, step in zip(*np.nonzero(is_free & (np.arange(len(_METRES)) % 3 != 2)), strict=True):
        near = later[move, step][np.abs(later[move, step]) < footprint.reach + _ROOM]
        is_clear = (gaps(footprint, near * np.exp(-1j * side * _SWINGS)[:, None]) >= _ROOM).all(axis=1)
        swings[move, step] = _SWINGS[max(0, np.logical_and.accumulate(is_clear).sum() - 1)]
    gained = side * turns + swings
    worth = gained - _PER_METRE * _METRES - _REVERSING * (ways < 0) - _CHANGING * (ways * going < 0)
    worth = np.where(is_free & (gained > _SWINGS[1]), worth, -math.inf)
    for move in np.argsort(-worth.max(axis=1)):
        motion = Motion(_SPEED * ways[move, 0].item(), _SPEED * side * curvatures[move, 0].item()).within(top)
        if worth[move].max() > -math.inf and room.fit(motion)[0] != STILL:
            return motion, places[move, 1 : worth[move].argmax() + 1]
    return STILL, places[0, :0]
