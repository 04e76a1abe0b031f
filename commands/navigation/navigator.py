"""Knows where the vehicle is in its home, and proposes the motions of a journey there."""

import math
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.home import Home
from hbci.commands.geometry.home_map import CELL, HomeMap
from hbci.commands.geometry.localization import Sighting
from hbci.commands.geometry.relocation import ROUGHLY, Relocator
from hbci.commands.geometry.teaching import area_at
from hbci.commands.navigation.journey import Journey, Leg
from hbci.commands.navigation.wayfinding import Corridors
from hbci.commands.safety.collision_monitor import RANGE_STALE_AFTER, CollisionMonitor, Snapshot
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Proposal
from hbci.commands.types.reasons import Cause, Reason

_AT_PLACE = 0.7  # m within which a place is not offered
_USUAL_SHARE = 0.7  # of its top speed that a journey averages


@dataclass(frozen=True)
class Atlas:
    """A home, with all that is worked out from it. That takes up to a second, so it is made outside the loop."""

    home: Home
    footprint: Footprint
    map: HomeMap | None
    corridors: Corridors | None

    @classmethod
    def of(cls, home: Home, footprint: Footprint) -> Self:
        grid = HomeMap(home.routes) if home.routes else None
        return cls(home, footprint, grid, Corridors(grid, footprint.width) if grid else None)

    def with_home(self, home: Home) -> Self:
        """Keep the map, and so the vehicle's pose on it, unless the routes have changed."""
        old, new = ([[frame.pose for frame in route.keyframes] for route in each.routes] for each in (self.home, home))
        return replace(self, home=home) if old == new else self.of(home, self.footprint)


@dataclass(frozen=True, eq=False)
class Trip:
    """One setting off. Going on after a stop is another."""

    destination: str
    limits: DriveLimits


@dataclass(frozen=True)
class Whereabouts:
    """The navigator's state after one scan, safe to read from any thread."""

    pose: Pose | None = None  # on the map
    doubt: Reason | None = field(default_factory=Cause.POSITION_UNKNOWN)  # why no journey can begin
    destinations: tuple[str, ...] = ()  # the likeliest first
    trip: Trip | None = None  # which the rest is about
    leg: Leg = field(default_factory=Leg)
    route: tuple[complex, ...] = ()  # what is left of it
    seconds: float = 0.0  # that are left
    at: float = -math.inf


class Navigator:
    """Its work runs on `executor`, once for each scan, and is never waited for. `atlas` may be set in any thread."""

    def __init__(self, atlas: Atlas, executor: Executor) -> None:
        self.atlas, self.executor = atlas, executor
        self.whereabouts = Whereabouts(destinations=tuple(atlas.home.places))
        self.is_being_taught = False
        self._pending: Future[Whereabouts] | None = None
        self._asked: tuple[Sighting | None, Trip | None] = None, None
        self._relocating: tuple[HomeMap, Relocator] | None = None  # these are the executor's
        self._journey: tuple[Trip, Journey] | None = None
        self._unfinished = ""  # where the last journey was going, if it was stopped

    def follow(self, monitor: CollisionMonitor, trip: Trip | None, *, is_armed: bool) -> None:
        monitor.localizer.is_hand_driven = not is_armed or (self.is_being_taught and not trip)
        is_new = (sighting := monitor.localizer.sighting) is not self._asked[0]
        if not self._pending and (is_new or trip is not self._asked[1]):
            self._asked = sighting, trip
            self._pending = self.executor.submit(self._work, self.atlas, monitor.snapshot(), trip, is_new=is_new)
        if self._pending and self._pending.done():
            self.whereabouts, self._pending = self._pending.result(), None

    def proposal(self, trip: Trip, now: float) -> Proposal:
        found = self.whereabouts
        if found.trip is not trip:
            return Proposal(STILL, now + RANGE_STALE_AFTER)
        return Proposal(found.leg.motion, found.at + RANGE_STALE_AFTER, found.leg.waiting)

    def _work(self, atlas: Atlas, seen: Snapshot, trip: Trip | None, *, is_new: bool) -> Whereabouts:
        pose, places = self._locate(atlas, seen, is_new=is_new), atlas.home.places
        here = pose.place if pose else complex(math.inf)
        away = {name: abs(place.pose.place - here) for name, place in places.items()}
        area = area_at(atlas.home, pose) if pose else None
        offered = (name for name in places if away[name] > _AT_PLACE and area in (None, places[name].area))
        names = sorted(offered, key=lambda name: (name != self._unfinished, -places[name].visits, name))
        doubt = None if pose and atlas.map else Cause.POSITION_UNKNOWN()
        farthest = ROUGHLY + CELL  # a manoeuvre may overshoot a little
        if pose and atlas.map and atlas.map.metres_off_track(atlas.footprint.centre_at(pose)) > farthest:
            doubt = Cause.OFF_TAUGHT_WAY()
        found = Whereabouts(pose, doubt, tuple(names), trip, at=seen.at)
        if not trip:
            return found
        if doubt and self._journey and self._journey[0] is trip and self._journey[1].is_parked:
            self._unfinished = ""
            return replace(found, leg=Leg(has_arrived=True))
        if doubt or not (pose and atlas.corridors and seen.checker and trip.destination in places):
            return replace(found, leg=Leg(failure=doubt or Cause.NO_TAUGHT_WAY()))
        if not self._journey or self._journey[0] is not trip:
            self._journey = trip, Journey(atlas.corridors, places[trip.destination].pose, trip.limits, atlas.footprint)
        leg, journey = self._journey[1].plan(seen, seen.checker, pose), self._journey[1]
        self._unfinished = "" if leg.has_arrived or leg.failure else trip.destination
        seconds = journey.metres / (_USUAL_SHARE * trip.limits.speed * seen.gain) if journey.route.size else 0.0
        return replace(
            found, leg=leg, route=tuple(np.append(journey.route[::2], journey.route[-1:]).tolist()), seconds=seconds
        )

    def _locate(self, atlas: Atlas, seen: Snapshot, *, is_new: bool) -> Pose | None:
        if not (atlas.map and seen.sighting):
            return None
        if not self._relocating or self._relocating[0] is not atlas.map:
            self._relocating, self._journey = (atlas.map, Relocator(atlas.map, atlas.footprint.eye)), None
        relocator = self._relocating[1]
        if is_new:
            relocator.update(seen.sighting)
        return relocator.origin and relocator.origin.then(seen.pose)
