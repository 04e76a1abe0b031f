"""The next opening on one side. It is worked out for the left, and mirrored for the right."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.navigation.course import least_room
from hbci.commands.navigation.paths import PIVOT, Grid, Paths, Shape, mirrored

FARTHEST = 2.4  # m ahead at which an opening is still the next one
HERE = 0.3  # m within which it is time to turn
_PASSED = 0.9  # m that the vehicle may back up to one that it has overshot
_EVERY = 0.075  # m
_VEERS = (0, 8, -8, 18, -18)  # degrees on the way there
_TURNS = range(35, 121, 7)  # degrees into it
_STEPS = 38
_DEPTH, _ASIDE = 1.6, 1.2  # m that an opening leads on for, and m to the side that it must lead
_SEEN_DEPTH = 0.9  # m of it that the lidar must see to be free, since any shadow would pass for an opening
_BROAD = math.radians(42)  # so many ways from one spot are open space
_OPEN_SHARE = 0.75  # and so is a side with that share of these sectors empty
_FAN, _FAN_REACH = np.radians(range(35, 126, 3)), 1.8  # rad and m from the vehicle's centre
_SQUARE = math.radians(90)
# What makes one way worse than another, in metres of driving on.
_BACKING, _VEERING, _OBLIQUE = 2.0, 0.5, 0.3  # for each metre backed, and each radian
_ROOM, _ENOUGH_ROOM = 4.0, 0.25  # for each metre of room that is lacking


class Opening(NamedTuple):
    way: Pose  # where to turn, and to what heading
    metres: float  # to there; negative if it has been passed


class OpeningFinder:
    """Looks for ways that a disc as wide as the vehicle could take. Whether the whole of it can is left to a search."""

    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        ahead = np.arange(-_PASSED, FARTHEST + _EVERY / 2, _EVERY).round(3).tolist()
        shapes = [
            Shape(math.radians(veer), metres, math.radians(turn), PIVOT)
            for metres, veer, turn in itertools.product(ahead, _VEERS, _TURNS)
            if metres > HERE or not veer
        ]
        self._paths = paths = Paths(Footprint(footprint.width, footprint.width), shapes, _STEPS, is_round=True)
        beyond, every = paths.gone - np.abs(paths.metres), np.arange(len(shapes))
        self._corners = paths.metres * np.exp(1j * paths.first)
        self._counts = (beyond <= _DEPTH) | (paths.y <= _ASIDE)
        self._leads_aside = ~self._counts[-1]
        self._probes = paths.places[(beyond >= _SEEN_DEPTH).argmax(axis=0), every]
        self._costs = np.maximum(paths.metres, -_BACKING * paths.metres) + _VEERING * np.abs(paths.first)
        self._costs += _OBLIQUE * np.abs(paths.last - _SQUARE)

    def find(self, grid: Grid, side: int, within: float) -> Opening | None:
        """None if there is none so many metres ahead, or if that side is open space. `side` is 1 for the left."""
        paths, around = self._paths, grid.checker.around
        beside = mirrored(np.concatenate([around.things, around.expected]), side) + self._footprint.pivot
        if (np.histogram(np.angle(beside[np.abs(beside) < _FAN_REACH]), _FAN)[0] == 0).mean() >= _OPEN_SHARE:
            return None
        spare = paths.room(grid.mirrored(side))
        least = np.where(self._counts, spare, np.inf).min(axis=0)
        is_open = self._leads_aside & (least >= least_room(spare))
        probes = mirrored(self._probes, side)  # where the lidar is blind, floor that it has not seen bars the path
        is_open &= around.shows(self._footprint, probes) | around.is_blind_to(self._footprint, probes)
        is_open &= (paths.metres <= within) & (paths.metres >= -within)
        if not is_open.any() or (is_open & (paths.metres == 0)).sum() * math.radians(_TURNS.step) >= _BROAD:
            return None
        costs = self._costs + _ROOM * np.maximum(_ENOUGH_ROOM - least, 0)
        index = int(np.where(is_open, costs, np.inf).argmin())
        shape, corner = paths.shapes[index], complex(mirrored(self._corners[index], side))
        return Opening(Pose(corner, side * shape.last), shape.metres)
