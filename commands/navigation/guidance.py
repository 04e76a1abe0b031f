"""How far a disc as wide as the vehicle is from a goal, from everywhere on the planner's grid, by Dijkstra's method."""

import numpy as np
import numpy.typing as npt
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hbci.commands.geometry.outline import Flags, Numbers, Points
from hbci.commands.navigation.paths import CELL, CORNER, SIZE, UNIT

_EVERY = 2  # of the grid's cells
_SHAPE = tuple(len(range(0, cells, _EVERY)) for cells in SIZE)
_X, _Y = np.indices(_SHAPE).reshape(2, -1)
PLACES: Points = np.asarray(CORNER + _EVERY * CELL * (_X + 1j * _Y), complex)
_STEPS = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y])
_NEIGHBOURS = np.ravel_multi_index((_X[:, None] + _STEPS[:, 0], _Y[:, None] + _STEPS[:, 1]), _SHAPE, mode="clip")
_LENGTHS = _EVERY * CELL * np.hypot(*_STEPS.T)
_TIGHT, _TIGHTNESS, BLOCKED = 0.15, 1.0, 40.0  # m of room under which a metre counts for up to 1 more; and with none
_DOUBLINGS = 3  # the way is pointed out by the cell that is 2³ further on


def room_at_places(distances: npt.NDArray[np.int16], width: float) -> Numbers:
    """Metres that a disc of that width leaves at each of PLACES."""
    return np.asarray(distances[:-1].reshape(SIZE)[::_EVERY, ::_EVERY].ravel() * UNIT - width / 2)


class Guidance:
    """A heuristic for the search, which knows of walls but not of the vehicle's length."""

    def __init__(
        self,
        distances: npt.NDArray[np.int16],
        width: float,
        is_goal: Flags,
        longest: float,
        tolls: Numbers | float = 0.0,
    ) -> None:
        """`is_goal` and `tolls`, which add to a metre's cost, are for each of PLACES.

        Anywhere more than `longest` metres from one counts as that far."""
        room = room_at_places(distances, width)
        weights = (np.where(room > 0, 1 + _TIGHTNESS * np.maximum(1 - room / _TIGHT, 0), BLOCKED) + tolls)[
            :, None
        ] * _LENGTHS
        starts = np.arange(0, weights.size + 1, len(_STEPS), dtype=np.int32)
        graph = csr_array((weights.ravel(), _NEIGHBOURS.ravel().astype(np.int32), starts), shape=(len(room), len(room)))
        goals = np.flatnonzero(is_goal & (room > 0))
        metres, onward, _ = dijkstra(graph, indices=goals, min_only=True, return_predecessors=True, limit=longest)
        onward = np.where(onward < 0, np.arange(len(room)), onward)
        self._onward = onward
        for _ in range(_DOUBLINGS):
            onward = onward[onward]
        self.metres: Numbers = np.minimum(metres, longest)
        self._ways = PLACES[onward] - PLACES

    def at(self, places: Points) -> tuple[Numbers, Points]:
        """The metres to go from each place, and the way to set off; 0 for no way."""
        cells = _cells(places)
        return self.metres[cells], self._ways[cells]

    def path(self, start: complex) -> Points:
        cells = _cells(np.array([start])).tolist()
        while (cell := self._onward[cells[-1]]) != cells[-1]:
            cells.append(cell)
        return np.asarray(PLACES[cells])


def _cells(places: Points) -> npt.NDArray[np.intp]:
    offsets = (places - CORNER) / (_EVERY * CELL)
    indices = np.rint(offsets.real).astype(int), np.rint(offsets.imag).astype(int)
    return np.asarray(np.ravel_multi_index(indices, _SHAPE, mode="clip"))
