"""A rider's named places, and the routes that a helper has taught between them. All are in one frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.outline import Points


class Keyframe(NamedTuple):
    pose: Pose  # of the vehicle's pivot
    echoes: Points  # as seen from there


@dataclass(frozen=True, eq=False)
class Route:
    ends: tuple[str, str]
    keyframes: tuple[Keyframe, ...]
    eye: complex = 0j  # the lidar, from the pivot
    centre: float = 0.0  # m from the pivot to the footprint's centre
    area: int = 0  # routes that were never seen to meet lie far apart in the frame, in different areas


@dataclass(frozen=True)
class Place:
    pose: Pose
    area: int = 0
    visits: int = 0


@dataclass(frozen=True, eq=False)
class Home:
    places: Mapping[str, Place] = field(default_factory=dict)
    routes: tuple[Route, ...] = ()

    def known_as(self, name: str) -> str:
        """The name as it was first written, whatever its case."""
        return next((known for known in self.places if known.casefold() == name.casefold()), name)

    def with_place(self, name: str, place: Place) -> "Home":
        return replace(self, places={**self.places, name: place})

    def visited(self, name: str) -> "Home":
        place = self.places.get(name)
        return self.with_place(name, replace(place, visits=place.visits + 1)) if place else self

    def renamed(self, old: str, new: str) -> "Home":
        def now(name: str) -> str:
            return new if name == old else name

        routes = (replace(route, ends=(now(route.ends[0]), now(route.ends[1]))) for route in self.routes)
        return Home({now(name): place for name, place in self.places.items()}, tuple(routes))

    def without(self, name: str) -> "Home":
        """The routes stay for as long as any place does, since other places may lie along them."""
        home = self.renamed(name, "")
        places = {key: place for key, place in home.places.items() if key}
        return Home(places, home.routes if places else ())
