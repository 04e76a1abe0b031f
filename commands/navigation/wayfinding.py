"""The way to a place, along the taught routes and never far from them, by Dijkstra's method."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hbci.commands.geometry.home_map import CELL, NEAR_TRACK, HomeMap
from hbci.commands.geometry.outline import Numbers, Points
from hbci.commands.geometry.relocation import ROUGHLY
from hbci.commands.navigation.guidance import BLOCKED

_ON_TRACK, _STRAYING = 0.35, 1.0  # m from a taught route that cost nothing; and what a metre costs more at NEAR_TRACK
_OUTSIDE = 4.0  # what it costs more beyond that, where the vehicle may have been put down
_LEAVING = 1000.0  # m for a step further out there: the vehicle would refuse a short cut that needs one
_STEPS = np.array([(x, y) for x in range(-2, 3) for y in range(-2, 3) if np.gcd(x, y) == 1])


class Corridors:
    """The graph of the floor near the taught routes. A mapped wall bars it, but never the very way that was driven."""

    def __init__(self, home: HomeMap, width: float) -> None:
        self.home = home
        is_open = (home.to_wall > width / 2 - CELL / 2) | (home.off_track <= CELL)
        self.cells = np.flatnonzero(is_open & (home.off_track <= ROUGHLY + CELL))
        straying = np.clip((home.off_track - _ON_TRACK) / (NEAR_TRACK - _ON_TRACK), 0, None) ** 2
        self.tolls: Numbers = np.where(home.off_track > NEAR_TRACK, BLOCKED, _STRAYING * straying)
        self.nodes = np.full(len(is_open), len(self.cells))  # the last stands for everywhere else
        self.nodes[self.cells] = np.arange(len(self.cells))
        ends = self.nodes.take(self.cells[:, None] + _STEPS @ (home.shape[1], 1))
        costs = (1 + np.minimum(self.tolls[self.cells], _OUTSIDE))[:, None] * (CELL * np.hypot(*_STEPS.T))
        starts, steps = np.nonzero(ends < len(self.cells))
        ends, off, size = ends[starts, steps], home.off_track[self.cells], len(self.cells) + 1
        is_leaving = off[starts] > np.maximum(off[ends], NEAR_TRACK)  # searched from the goal, so driven end to start
        self.graph = csr_array((costs[starts, steps] + _LEAVING * is_leaving, (starts, ends)), shape=(size, size))

    def node_near(self, place: complex, within: float = np.inf) -> int:
        """The nearest of those that are within so many metres of a taught route."""
        away = np.abs(self.home.places(self.cells) - place)
        return int(np.where(self.home.off_track[self.cells] <= within, away, np.inf).argmin())


class Way:
    """How far the vehicle's centre has to go to one goal, from anywhere."""

    def __init__(self, corridors: Corridors, goal: complex) -> None:
        self._corridors = corridors
        self._metres, self._onward = dijkstra(
            corridors.graph, indices=corridors.node_near(goal, NEAR_TRACK), return_predecessors=True
        )

    def metres(self, places: Points) -> Numbers:
        """Infinite from where there is no way."""
        return np.asarray(self._metres[self._corridors.nodes[self._corridors.home.cells(places)]])

    def tolls(self, places: Points) -> Numbers:
        return np.asarray(self._corridors.tolls[self._corridors.home.cells(places)])

    def path(self, place: complex) -> Points:
        """From the nearest spot on the corridors; empty if they do not lead to the goal."""
        nodes = [self._corridors.node_near(place)]
        if self._metres[nodes[0]] == np.inf:
            return np.zeros(0, complex)
        while (node := self._onward[nodes[-1]]) >= 0:
            nodes.append(node)
        return self._corridors.home.places(self._corridors.cells[nodes])
