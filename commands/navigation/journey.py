"""Drives to one place: along the taught routes, round whatever stands on them, and then to face as it was taught."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.outline import Numbers, Points, gaps, placed, seen_from
from hbci.commands.geometry.relocation import ROUGHLY
from hbci.commands.navigation.band import STRIDE, Band, relaxed
from hbci.commands.navigation.guidance import BLOCKED, PLACES, Guidance, room_at_places
from hbci.commands.navigation.manoeuvres import SPEED, TURN_SPEED, Estimate, Manoeuvre, search
from hbci.commands.navigation.paths import Grid, creeps, straightened
from hbci.commands.navigation.shunting import shunt
from hbci.commands.navigation.wayfinding import Corridors, Way
from hbci.commands.safety.collision_checker import CollisionChecker
from hbci.commands.safety.collision_monitor import Snapshot
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause, Reason

PATIENCE = 30.0  # s with no progress, after which the way counts as shut
_AHEAD, _WORTH_GOING = 3.6, 0.8  # m along the way that are planned for; and that must be open, or it waits
_DETOURS, _DETOUR = 1.6, 2.5  # times the metres gained, and metres more, that getting there may cost
_STRAYED = ROUGHLY - 0.03  # m from a taught route that a manoeuvre may go
_TURNING_ROUND, _PART_TURN = 1.3, 0.8  # rad off the way, from which a manoeuvre has only to turn; and by so much
_STEERED, _STARTING = 4, 0.3  # strides of a band that show which way to turn; and s that a shunt takes to begin
_STOPPING, _CREEPING = 0.3, 0.08  # m; and m/s at the outline, under which a shunt will do better
_HEMMED_IN = 0.1  # m from floor that it has not seen
_HERE = 0.2  # m round the vehicle's centre
_PASSABLE, _FORESIGHT = 0.035, 1.3  # m of room that a band must leave, over its first so many metres
_JOINING = 0.45  # m from the pivot at which it joins the path of the centre
_PROGRESS, _STALLED = 0.15, 2.0  # m; and s without that much, after which a manoeuvre is looked for
_ASKEW, _ALONG = 0.4, 5  # m that a radian of turning round counts for; and the cell of the route that it turns to
_MANOEUVRE_GAINS, _LOOK_AGAIN = 1.2, 0.4  # m along the way; and s after a search has failed
_IN_SIGHT, _THERE, _NEAR_ENOUGH = 1.2, 0.12, 0.4  # m from the goal: to aim straight at it; to stop; and at worst
_FACING, _ALIGNING = math.radians(5), 20.0  # off the taught heading; and s for which it tries to face that way
_ALIGNED, _SWUNG_OUT, _PARKED = 0.3, 1.2, 0.5  # m from the goal: after turning; half-way round; and to say so
_ROUGHLY_FACING = 0.4  # rad off the way, at the end of a manoeuvre
_EASING = 0.7  # m/s² at which it slows


@dataclass(frozen=True)
class Leg:
    """What to do now."""

    motion: Motion = STILL
    path: tuple[complex, ...] = ()  # that it begins, in the vehicle's frame
    waiting: Reason | None = None
    failure: Reason | None = None
    has_arrived: bool = False


class Journey:
    """Call `plan` for each scan, with the vehicle's pose on the map."""

    def __init__(self, corridors: Corridors, goal: Pose, limits: DriveLimits, footprint: Footprint) -> None:
        self._goal, self._footprint, self._top = goal, footprint, Motion(limits.speed, limits.turn_speed)
        self._way, self._home = Way(corridors, footprint.centre_at(goal)), corridors.home
        self.route: Points = np.zeros(0, complex)  # what is left of it, on the map
        self.metres = self._least = math.inf  # that are left, and the least that there has been
        self._progressed_at: float | None = None
        self._searched_at, self._aligning_since = -math.inf, math.inf
        self.is_parked = False  # near enough to the goal to call it arrived, however it faces
        self._band: Points = np.zeros(0, complex)  # the last, in the local frame
        self._shunt = STILL, -math.inf  # the last, and until when it lasts
        self._manoeuvre: tuple[Manoeuvre, Pose] | None = None  # and the local pose that it is seen from

    @property
    def _is_there(self) -> bool:
        """Whether all that is left is to turn."""
        return self._aligning_since < math.inf

    def plan(self, seen: Snapshot, checker: CollisionChecker, pose: Pose) -> Leg:
        self.route = self._way.path(self._footprint.centre_at(pose))
        if not self.route.size:
            return Leg(failure=Cause.NO_TAUGHT_WAY())
        self.metres, goal = float(np.abs(np.diff(self.route)).sum()), self._goal.seen_from(pose)
        askew = abs(np.angle((self.route[:_ALONG][-1] - self.route[0]) / pose.direction))
        left = self.metres + _ASKEW * max(0.0, askew - _PART_TURN)
        if self._progressed_at is None or left < self._least - _PROGRESS:
            self._least, self._progressed_at = left, seen.at
        # A gap in a scan may be a dull wall or a door, and the taught route is the better guide to which.
        checker = replace(checker, around=replace(checker.around, expected=checker.around.expected[:0]))
        stalled, grid = seen.at - self._progressed_at, Grid(checker)
        is_near = self.metres < _IN_SIGHT
        can_close = goal.place.real > _THERE / 2 and stalled < _STALLED  # going round again would gain little
        # Facing the other way, its pivot may have no room to get there until it has turned.
        away = min(abs(goal.place), self._centre_to(goal) if stalled > _STALLED else math.inf)
        if is_near and away < (_THERE if can_close else _NEAR_ENOUGH) and not self._is_there:
            self._aligning_since, self._manoeuvre = seen.at, None
        if self._is_there:
            return self._align(grid, goal, seen, pose)
        if stalled > PATIENCE:
            unseen = checker.around.unseen[checker.around.is_blind_to(self._footprint, checker.around.unseen)]
            cause = Cause.CANNOT_TURN if (gaps(self._footprint, unseen) < _HEMMED_IN).any() else Cause.WAY_SHUT
            return Leg(failure=Cause.CANNOT_PARK() if is_near else cause())
        if leg := self._go_on(grid, seen):
            return leg
        if seen.at < self._shunt[1] and not creeps(checker, self._shunt[0]):
            return Leg(self._shunt[0])
        self._shunt = self._shunt[0], -math.inf
        if not (guidance := self._guidance(checker, pose)):
            return Leg(waiting=Cause.WAY_BLOCKED())  # and does not back away, since a helper may now walk up behind
        band, motion = self._along_band(grid, guidance, seen, pose)
        is_tight = band.room < min(_PASSABLE, grid.room_here - 0.01)
        is_creeping = creeps(checker, motion) or checker.pace(motion) < _CREEPING
        is_stuck = stalled > _STALLED and (is_creeping or stalled > 3 * _STALLED)
        if (is_stuck or is_tight[: round(_FORESIGHT / STRIDE)].any()) and not checker.around.moving.size:
            gain = _MANOEUVRE_GAINS + min(STRIDE * int(is_tight.argmax()), _FORESIGHT)
            if leg := self._search(
                grid, seen, pose, self._estimate(guidance, pose, gain, goal.place if is_near else None)
            ):
                return leg
        if is_stuck and not checker.around.moving.size and is_creeping:
            side, last = 1 if band.headings[:_STEERED].mean() > 0 else -1, self._shunt[0]
            if found := shunt(
                checker,
                side,
                last,
                lambda step: self._strayed(pose, np.array([self._footprint.centre_at(step)]))[0] <= 0,
            ):
                self._shunt = found[0], seen.at + found[1] / seen.gain + _STARTING
                return Leg(found[0])
        return Leg(motion, tuple(band.places.tolist()))

    def _centre_to(self, goal: Pose) -> float:
        return abs(self._footprint.centre_at(goal) + self._footprint.pivot)

    def _along_band(self, grid: Grid, guidance: Guidance, seen: Snapshot, pose: Pose) -> tuple[Band, Motion]:
        goal, checker = self._goal.seen_from(pose), grid.checker
        rough = guidance.path(-self._footprint.pivot)
        is_last = abs(rough[-1] - self._footprint.centre_at(goal)) < _IN_SIGHT / 2 and self.metres < _AHEAD
        rough = rough[np.logical_or.accumulate(np.abs(rough) > _JOINING)]
        if is_last:
            rough = np.append(rough[~np.logical_or.accumulate(np.abs(rough - goal.place) < _JOINING)], goal.place)
        rough = np.concatenate([[0], rough if rough.size else [goal.place]])
        can_face = is_last and (goal.direction / ((rough[-1] - rough[-2]) or 1)).real > 0
        track = seen_from(pose, self._home.track[np.abs(self._home.track - pose.place) < 2 * _AHEAD])
        band = relaxed(grid, rough, track, goal.heading if can_face else None, seen_from(seen.pose, self._band))
        self._band = placed(seen.pose, np.append(0, band.places))
        motion = band.motion(self._top, seen.going, _EASING)
        motion = motion.within(Motion(math.sqrt(2 * _EASING * STRIDE * (len(band.places) - 1)), math.inf))
        motion = straightened(checker, motion)
        here, ahead = self._strayed(pose, np.array([0, _STOPPING]) - self._footprint.pivot + 0j)
        if ahead > max(0.0, here):  # as when it cannot turn, and the band would have it go on
            motion = replace(motion, linear=0.0)
        return band, motion

    def _strayed(self, pose: Pose, centres: Points) -> Numbers:
        return np.asarray(self._home.off_track[self._home.cells(placed(pose, centres))] - _STRAYED)

    def _guidance(self, checker: CollisionChecker, pose: Pose) -> Guidance | None:
        """To the furthest spot along the way that can be reached; None if that is hardly any further."""
        around = replace(checker.around, unseen=checker.around.unseen[:0])  # which comes into view as it turns
        grid = Grid(replace(checker, around=around))
        centre, on_map = -self._footprint.pivot, placed(pose, PLACES)
        left, tolls = self._way.metres(on_map), self._way.tolls(on_map)
        here = float(self._way.metres(self.route[:1])[0])
        # It may have been put down outside the corridor, and must be able to get in.
        tolls = np.where(np.abs(PLACES - centre) < 0.45, np.minimum(tolls, 2.0), tolls)
        width, is_here = self._footprint.width, np.abs(PLACES - centre) < _HERE
        # The way may double back, so that the spots further along it are behind a wall, or off the grid.
        onward = Guidance(grid.distances, width, is_here, _DETOURS * _AHEAD + _DETOUR, tolls).metres
        is_reached = (onward < _DETOURS * np.minimum(here - left, _AHEAD) + _DETOUR) & (tolls < BLOCKED)
        is_reached &= room_at_places(grid.distances, width) > 0
        level = max(here - _AHEAD, float(left[is_reached].min(initial=here)) + 0.1)
        if level > max(here - _WORTH_GOING, _IN_SIGHT / 2):
            return None
        return Guidance(grid.distances, width, is_reached & (left <= level), _DETOURS * _AHEAD + 2 * _DETOUR, tolls)

    def _estimate(self, guidance: Guidance, pose: Pose, gain: float, goal: complex | None) -> Estimate:
        """For a manoeuvre that gains so many metres, or reaches the goal."""
        centre = complex(-self._footprint.pivot)
        (left,), (way,) = guidance.at(np.array([centre]))
        enough, off = _THERE if goal is not None else max(0.2, left - gain), _ROUGHLY_FACING
        if abs(np.angle(way)) > _TURNING_ROUND:  # the floor behind may be unseen, so no path can yet be found over it
            enough, off, goal = left + 1, abs(np.angle(way)) - _PART_TURN, None

        def seconds(places: Points, headings: Numbers) -> Numbers:
            facing = np.exp(1j * headings)
            metres, ways = guidance.at(places + centre * facing)
            if goal is not None:
                metres, ways = np.abs(goal - places), goal - places
            turn = np.abs(np.angle(np.where(np.abs(ways) < 0.1, facing, ways) / facing))
            askew = np.maximum(turn - off, 0) * (goal is None)
            return np.asarray(np.maximum(metres - enough, 0) / SPEED + askew / TURN_SPEED)

        return seconds

    def _align(self, grid: Grid, goal: Pose, seen: Snapshot, pose: Pose) -> Leg:
        self.is_parked = self._centre_to(goal) < _PARKED
        if leg := self._go_on(grid, seen):
            return leg
        ending = Leg(has_arrived=True) if self.is_parked else Leg(failure=Cause.CANNOT_PARK())
        if (abs(goal.heading) < _FACING and self.is_parked) or seen.at - self._aligning_since > _ALIGNING:
            return ending
        turn = Motion(0.0, math.copysign(min(self._top.angular, 0.1 + 1.5 * abs(goal.heading)), goal.heading))
        checker, seconds = grid.checker, abs(goal.heading / turn.angular)
        if abs(goal.place) < _NEAR_ENOUGH and checker.seconds_free(turn, checker.around.points, seconds) == seconds:
            return Leg(turn)
        off = max(_FACING, abs(goal.heading) - _TURNING_ROUND)  # a search would not get all the way round at once
        slack = _ALIGNED if off == _FACING else _SWUNG_OUT

        def estimate(places: Points, headings: Numbers) -> Numbers:
            askew, away = np.abs(np.angle(np.exp(1j * (goal.heading - headings)))), np.abs(goal.place - places)
            return np.asarray(np.maximum(askew - off, 0) / TURN_SPEED + np.maximum(away - slack, 0) / SPEED)

        is_hopeless = seen.at - self._aligning_since > _STALLED and seen.at - self._searched_at >= _LOOK_AGAIN
        return self._search(grid, seen, pose, estimate) or (ending if is_hopeless else Leg())

    def _search(self, grid: Grid, seen: Snapshot, pose: Pose, estimate: Estimate) -> Leg | None:
        if seen.at - self._searched_at < _LOOK_AGAIN:
            return None
        centre = complex(-self._footprint.pivot)
        most = max(0.0, self._strayed(pose, np.array([centre]))[0])

        def near_the_way(places: Points, headings: Numbers) -> Numbers:
            is_near = self._strayed(pose, places + centre * np.exp(1j * headings)) <= most
            return np.where(is_near, estimate(places, headings), np.inf)

        self._searched_at, found = seen.at, search(grid, near_the_way)
        self._manoeuvre = (found, seen.pose) if found else None
        return self._go_on(grid, seen)

    def _go_on(self, grid: Grid, seen: Snapshot) -> Leg | None:
        """Follow the manoeuvre, if there is one that is still possible."""
        manoeuvre = self._manoeuvre and self._manoeuvre[0].after(seen.pose.seen_from(self._manoeuvre[1]))
        motion = manoeuvre and manoeuvre.motion(grid, self._top)
        if not (manoeuvre and motion) or grid.checker.fit(motion)[0] == STILL:
            self._manoeuvre = None
            return None
        self._manoeuvre = manoeuvre, seen.pose
        return Leg(motion, tuple(manoeuvre.places.tolist()))
