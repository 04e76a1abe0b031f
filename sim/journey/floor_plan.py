"""Floor plans, and their JSON format, which docs/journeys.md describes."""

import itertools
import json
import math
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

VERSION = 1
_FOLDER = files(__package__) / "plans"
BUILT_IN = tuple(sorted(entry.name.removesuffix(".json") for entry in _FOLDER.iterdir()))
_KEYS = ("version", "about", "heading", "route", "walls", "lidar", "walkers")
_WALKER_KEYS = ("from", "to", "within", "speed", "stays")
_FARTHEST = 1000  # m from the origin
_MOST_WALLS, _MOST_WALKERS = 2000, 20  # they bound a journey's running time
_ROUTE = (3, 200)  # m; a shorter one is over almost as it begins


@dataclass(frozen=True)
class Walker:
    """A person who waits at `start` until the vehicle is `within` metres of `end`, stands there, and goes back."""

    start: complex
    end: complex
    within: float = 2.5
    speed: float = 1.2  # m/s
    stays: float = 3.0  # s


@dataclass(frozen=True)
class FloorPlan:
    name: str
    walls: tuple[tuple[complex, ...], ...]  # each a line through its corners; furniture too
    route: tuple[complex, ...]
    heading: float  # at the start
    has_lidar: bool = True
    walkers: tuple[Walker, ...] = ()

    @property
    def metres(self) -> float:
        return sum(abs(end - start) for start, end in itertools.pairwise(self.route))

    @property
    def segments(self) -> list[tuple[complex, complex]]:
        return [(start, end) for wall in self.walls for start, end in itertools.pairwise(wall) if start != end]

    @property
    def corners(self) -> tuple[complex, complex]:
        """The lowest and the highest corner of the plan's bounding box."""
        places = [*self.route, *itertools.chain(*self.walls)]
        xs, ys = [place.real for place in places], [place.imag for place in places]
        return complex(min(xs), min(ys)), complex(max(xs), max(ys))


def built_in(name: str) -> FloorPlan:
    return parse_plan(name, (_FOLDER / f"{name}.json").read_text("utf-8"))


def parse_plan(name: str, text: str) -> FloorPlan:
    """Parse and check a plan's JSON. Raises ValueError, with the cause."""
    try:
        document = _object("the plan", json.loads(text), _KEYS, needs=("route", "walls"))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"it is not JSON ({error})") from None
    if document.get("version", VERSION) != VERSION:
        raise ValueError(f"it has version {document['version']!r}, and this hbci reads version {VERSION}")
    if not isinstance(has_lidar := document.get("lidar", True), bool):
        raise ValueError(f"lidar must be true or false, not {has_lidar!r}")
    route = tuple(place for place, _ in itertools.groupby(_line("route", document["route"])))
    if len(route) < 2:
        raise ValueError("route needs two different points")
    along = math.degrees(math.atan2((route[1] - route[0]).imag, (route[1] - route[0]).real))
    walls = tuple(_line("each wall", wall) for wall in _list("walls", document["walls"], _MOST_WALLS))
    heading = math.radians(_number("heading", document.get("heading", along), -360, 360))
    walkers = tuple(map(_walker, _list("walkers", document.get("walkers", []), _MOST_WALKERS)))
    plan = FloorPlan(name, walls, route, heading, has_lidar, walkers)
    if len(plan.segments) > _MOST_WALLS:
        raise ValueError(f"it has over {_MOST_WALLS} stretches of wall")
    if not _ROUTE[0] <= plan.metres <= _ROUTE[1]:
        raise ValueError(f"its route is {plan.metres:.3g} m long, not {_ROUTE[0]} to {_ROUTE[1]}; is it in metres?")
    return plan


def _walker(value: Any) -> Walker:
    walker = _object("a walker", value, _WALKER_KEYS, needs=("from", "to"))
    limits = {"within": (0.1, 100), "speed": (0.1, 5), "stays": (0, 1000)}
    given = {key: _number(f"a walker's {key}", walker[key], *limits[key]) for key in limits if key in walker}
    start, end = _line("a walker's from and to", [walker["from"], walker["to"]])
    return Walker(start, end, **given)


def _object(what: str, value: Any, keys: tuple[str, ...], *, needs: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict) or not set(needs) <= value.keys():
        raise ValueError(f"{what} must be an object with {' and '.join(needs)}")
    for key in value.keys() - set(keys):
        raise ValueError(f"{what} has the unknown key {key!r}; choose from {', '.join(keys)}")
    return value


def _list(what: str, value: Any, most: int) -> list[Any]:
    if not isinstance(value, list) or len(value) > most:
        raise ValueError(f"{what} must be a list, of {most} at most")
    return value


def _line(what: str, value: Any) -> tuple[complex, ...]:
    points = value if isinstance(value, list) else []
    if len(points) > _MOST_WALLS + 1:
        raise ValueError(f"{what} has over {_MOST_WALLS} stretches")
    if len(points) < 2 or not all(isinstance(point, list) and len(point) == 2 for point in points):
        raise ValueError(f"{what} must be two or more points, such as [[0, 0], [4, 0]]")
    return tuple(complex(*(_number("a coordinate", part, -_FARTHEST, _FARTHEST) for part in point)) for point in points)


def _number(what: str, value: Any, low: float, high: float) -> float:
    if type(value) not in (int, float) or not low <= value <= high:
        raise ValueError(f"{what} must be a number from {low:g} to {high:g}, not {value!r:.40}")
    return float(value)
