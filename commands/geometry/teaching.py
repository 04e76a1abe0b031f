"""Records a route while a helper drives it, and joins it to those that are known."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.home import Home, Keyframe, Place, Route
from hbci.commands.geometry.home_map import SIGHT, HomeMap
from hbci.commands.geometry.localization import Sighting
from hbci.commands.geometry.outline import placed
from hbci.commands.geometry.relocation import ROUGHLY, finished, is_apart, search, spots
from hbci.commands.geometry.scan_matching import Cloud

SHORTEST, LONGEST = 1.0, 200.0  # m of a route
_KEY = Pose(0.2, 0.2)  # m and rad between two keyframes
_STIR, _PARKED = Pose(0.05, 0.05), 1.0  # within which a vehicle has not moved; and s for which it is then parked
_JUMP = 0.8  # m between two, over which the way that was taken is not known
_ROUND_AN_END = 8  # keyframes that show an end of the route together
_OVERLAP = 0.6  # of a keyframe that must match the old map, for that to correct it
_AREAS_APART = 3 * SIGHT  # m


class TeachingError(ValueError):
    """Why a route cannot be kept."""


class Teaching:
    def __init__(self, start: str, end: str, footprint: Footprint) -> None:
        self.ends, self.metres, self._footprint = (start, end), 0.0, footprint
        self._frames: list[Keyframe] = []
        self._last: Sighting | None = None
        self.newest: Sighting | None = None  # usable or not
        self._stood: Sighting | None = None  # when it last moved
        self._seen_at = self._blind_for = 0.0
        self.is_broken = False  # the vehicle was lost on the way
        self.slipped_for = 0.0  # s in which nothing showed how far it went

    @property
    def has_begun(self) -> bool:
        return self._last is not None

    def note(self, sighting: Sighting | None, now: float) -> None:
        self.newest = sighting
        if not sighting or sighting is self._last or not sighting.cloud.is_usable:
            self._blind_for = now - self._seen_at
            return
        if not self._stood or is_apart(sighting.pose, self._stood.pose, _STIR):
            self._stood = sighting
        self.slipped_for += sighting.is_slipping * (sighting.at - (self._last or sighting).at)
        self._seen_at, self._blind_for = now, 0.0
        step = sighting.pose.seen_from(self._frames[-1].pose) if self._frames else Pose()
        is_lost = self._last is not None and sighting.epoch != self._last.epoch
        self.is_broken |= is_lost or abs(step.place) > _JUMP
        self._last = sighting
        if not self._frames or abs(step.place) > _KEY.place.real or abs(step.heading) > _KEY.heading:
            self._frames, self.metres = [*self._frames, _keyframe(sighting)], self.metres + abs(step.place)

    def route(self) -> Route:
        """In a frame of its own. Raises TeachingError."""
        if not (self._last and self._stood and self.newest):
            raise TeachingError("the lidar gave no usable scan")
        if self.is_broken:
            raise TeachingError("hbci lost track of the chair on the way; go more slowly, and keep clear of the lidar")
        was_parked = self._last.at - self._stood.at > _PARKED and not is_apart(self.newest.pose, self._last.pose, _KEY)
        if self._blind_for > _PARKED and not was_parked:
            raise TeachingError("the lidar was covered or silent before the chair had stopped; check it")
        if not SHORTEST <= self.metres <= LONGEST:
            raise TeachingError(
                f"the chair went {self.metres:.1f} m, and a route is {SHORTEST:g} to {LONGEST:g} m long"
            )
        return Route(self.ends, (*self._frames, _keyframe(self._last)), self._footprint.eye, -self._footprint.pivot)


def _keyframe(sighting: Sighting) -> Keyframe:
    return Keyframe(sighting.pose, sighting.cloud.points[np.abs(sighting.cloud.points) < SIGHT])


def joined(home: Home, route: Route) -> Home:
    """The home with that route, in place of any between the same two places that nothing else needs.

    Teaching a pair again also sets where the vehicle parks at its end. Raises TeachingError.
    """
    route = replace(route, ends=(home.known_as(route.ends[0]), home.known_as(route.ends[1])))
    if home.routes:
        old = HomeMap(home.routes)
        first, last = (_anchor(home, old, route, end) for end in (0, -1))
        home, route = _placed(home, old, route, first, last)
    same = [each for each in home.routes if set(each.ends) == set(route.ends)]
    for name, frame in zip(route.ends, (route.keyframes[0], route.keyframes[-1]), strict=True):
        if not (known := home.places.get(name)):
            home = home.with_place(name, Place(frame.pose, route.area))
        elif same and name == route.ends[1]:
            home = home.with_place(name, replace(known, pose=frame.pose))
    kept = (each for each in home.routes if each not in same or _is_needed(home, each, route))
    return replace(home, routes=(*kept, route))


def _is_needed(home: Home, old: Route, new: Route) -> bool:
    """Whether a place, or another route's end, lies on the old route and not on the new."""
    spots = [place.pose.place for place in home.places.values()]
    spots += [each.keyframes[end].pose.place for each in home.routes if each is not old for end in (0, -1)]
    return any(_metres_to(old, spot) < ROUGHLY / 2 < _metres_to(new, spot) for spot in spots)


def _metres_to(route: Route, spot: complex) -> float:
    return min(abs(frame.pose.place - spot) for frame in route.keyframes)


def _anchor(home: Home, old: HomeMap, route: Route, end: int) -> Pose | None:
    """Where on the old map that end of the route is. It must be found if its name is known, and otherwise may be."""
    frames, name = route.keyframes[:: end or 1][:_ROUND_AN_END], route.ends[end]
    view = Cloud(np.concatenate([placed(pose.seen_from(frames[0].pose), echoes) for pose, echoes in frames]))
    place = home.places.get(name)
    cells = spots(old, place.pose.place if place else None)
    for cloud in (view, Cloud(frames[0].echoes)) if place else (view,):
        if pose := finished(search(old, cloud, route.eye, cells)):
            return pose
    if place:
        which = "end" if end else "start"
        raise TeachingError(f"its {which} does not look like {name}; {which} within a metre of where that was taught")
    return None


def _placed(home: Home, old: HomeMap, route: Route, first: Pose | None, last: Pose | None) -> tuple[Home, Route]:
    frames, areas = route.keyframes, [pose and area_at(home, pose) for pose in (first, last)]
    if first is None and last is None:
        beyond = max(track.real.max() for track in old.tracks) + _AREAS_APART - min(f.pose.place.real for f in frames)
        area = 1 + max(each.area for each in home.routes)
        return home, replace(_moved(route, Pose(complex(beyond, 0))), area=area)
    if first is None:
        return home, replace(route, keyframes=_followed(old, frames[::-1], last or Pose())[::-1], area=areas[1] or 0)
    closes = last if areas[0] == areas[1] else None
    route = replace(route, keyframes=_followed(old, frames, first, closes), area=areas[0] or 0)
    if last and not closes:  # it joins two areas, so the second moves to meet it
        shift, area = route.keyframes[-1].pose.then(Pose().seen_from(last)), route.area
        routes = (replace(_moved(each, shift), area=area) if each.area == areas[1] else each for each in home.routes)
        moved = {
            name: replace(place, pose=shift.then(place.pose), area=area)
            for name, place in home.places.items()
            if place.area == areas[1]
        }
        home = Home({**home.places, **moved}, tuple(routes))
    return home, route


def area_at(home: Home, pose: Pose) -> int:
    """The area of the nearest route."""
    return min(home.routes, key=lambda route: _metres_to(route, pose.place)).area


def _moved(route: Route, shift: Pose) -> Route:
    return replace(route, keyframes=tuple(frame._replace(pose=shift.then(frame.pose)) for frame in route.keyframes))


def _followed(old: HomeMap, frames: tuple[Keyframe, ...], start: Pose, end: Pose | None = None) -> tuple[Keyframe, ...]:
    """The keyframes on the old map, each corrected by it where they overlap.

    A correction is spread back over those since the last, since that is where the drift came from.
    """
    poses, since = [start], 0
    for index, (before, frame) in enumerate(pairwise(frames), start=1):
        guess = poses[-1].then(frame.pose.seen_from(before.pose))
        match = old.cloud.locate(Cloud(frame.echoes), guess)
        fixed = end if end and index == len(frames) - 1 else match.pose if match and match.share > _OVERLAP else None
        poses.append(guess)
        if fixed:
            shift, turn = fixed.place - guess.place, fixed.seen_from(guess).heading
            for at in range(since + 1, index + 1):
                share = (at - since) / (index - since)
                poses[at] = Pose(poses[at].place + share * shift, poses[at].heading + share * turn)
            since = index
    return tuple(frame._replace(pose=pose) for frame, pose in zip(frames, poses, strict=True))
