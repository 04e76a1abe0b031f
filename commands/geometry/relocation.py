"""Finds the vehicle on a home's map from one scan, and keeps track of it from then on.

The search is correlative scan matching (Olson 2009): every heading, at every spot near a taught route.
"""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.home_map import CELL, FARTHEST, SIGHT, Cells, Fit, HomeMap
from hbci.commands.geometry.localization import Sighting
from hbci.commands.geometry.outline import Numbers, Points
from hbci.commands.geometry.scan_matching import Cloud

ROUGHLY = 1.0  # m from a taught route, or from a place, at which the vehicle may have been put down
_HEADINGS, _POINTS, _BLUR = 60, 48, 0.2  # that are tried; echoes that are tried at each; and m by which they may miss
_UNSEEN = 30  # that an echo from an unmapped cell scores, from -30 on free floor to 70 on a wall
_LOOKUPS, _REFINED_AT_ONCE = 2_000_000, 3  # of work between two pauses
_REFINED, _DISTINCT = 15, Pose(0.45, 0.35)  # the best so many poses are matched exactly; m and rad between two
_LEAST = Fit(0.45, 0.3)  # the least that must agree, and the most that may conflict, to be sure of a pose
_LEAD, _PARKED = 0.15, 0.05  # in merit over any other pose; and the merit of being at a route's end, as is usual
# A lidar that is blind behind leaves much unmapped. If that counted for nothing, a mapped look-alike would always win.
_UNMAPPED = 0.6  # of an agreeing echo's merit
_FAMILIAR, _BY_CHANCE = 0.2, 0.6  # merit for repeating a whole taught scan; and the share that a look-alike repeats
_EARLIER, _BEHIND = 8, 4.0  # views from other spots that must fit too; and m beyond which they are dropped
_FORGOTTEN = 20.0  # s after which they are too, or one that people stood in would refute every pose for good
_MOVED = Pose(0.1, 0.1)  # m and rad that make a spot another
_CHECKED_FOR = 8  # new views after being found, in each of which it searches again
_NOISE = 0.03  # in score, from one pose to the next
_LOST_AFTER, _UNMATCHED_METRES = 1.5, 3.0  # s for which the map may be contradicted; m with no match to it

Search = Generator[None, None, Pose | None]


class Candidate(NamedTuple):
    fit: Fit  # the mean over the views
    worst: float  # score of any one view
    merits: Numbers  # of each view
    pose: Pose


def is_apart(pose: Pose, other: Pose, by: Pose = _DISTINCT) -> bool:
    step = pose.seen_from(other)
    return abs(step.place) > by.place.real or abs(step.heading) > by.heading


def spots(home: HomeMap, near: complex | None = None) -> Cells:
    """Every other cell where the pivot may be."""
    cells = np.flatnonzero((home.off_track <= ROUGHLY) | (home.is_free & (home.off_track <= FARTHEST)))
    cells = cells[~(np.array(np.divmod(cells, home.shape[1])) % 2).any(axis=0) & (home.to_wall[cells] > CELL)]
    return np.asarray(cells if near is None else cells[np.abs(home.places(cells) - near) <= 1.5 * ROUGHLY])


def search(
    home: HomeMap, scan: Cloud, eye: complex, cells: Cells, earlier: Sequence[tuple[Pose, Cloud]] = ()
) -> Search:
    """Yields now and then, so that the work can be spread. Returns the pose, unless none fits or two do.

    The `earlier` scans, each with its pose as seen from this one's, tell like spots apart.
    """
    echoes = scan.points[np.abs(scan.points) < SIGHT]
    if not (scan.is_usable and echoes.size and cells.size):
        return None
    few = echoes[np.argsort(np.angle(echoes - eye))][:: math.ceil(len(echoes) / _POINTS)]
    nearness = np.exp(-0.5 * (np.arange(0, 10) * CELL / 2 / _BLUR) ** 2)
    field = (100 * nearness - 30).astype(np.int8).take((home.to_wall * (2 / CELL)).astype(np.intp), mode="clip")
    field[(field < _UNSEEN) & ~home.is_free] = _UNSEEN
    headings, scores = np.arange(_HEADINGS) * math.tau / _HEADINGS, np.zeros((_HEADINGS, len(cells)), np.int16)
    for index, heading in enumerate(headings):
        steps = few * np.exp(1j * heading) / CELL
        offsets = (np.rint(steps.real) * home.shape[1] + np.rint(steps.imag)).astype(np.intp)
        scores[index] = field.take(offsets[:, None] + cells).sum(axis=0, dtype=np.int16)
        if (index + 1) % max(1, _LOOKUPS // (len(cells) * len(few))) == 0:
            yield None
    found, places = list[Candidate](), home.places(cells)
    for count in range(_REFINED):
        if count % _REFINED_AT_ONCE == 0:
            yield None
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        pose = Pose(complex(places[column]), math.remainder(headings[row], math.tau))
        is_like = np.abs(np.angle(np.exp(1j * (headings - pose.heading)))) <= _DISTINCT.heading
        scores[np.ix_(is_like, np.abs(places - pose.place) <= _DISTINCT.place.real)] = np.iinfo(np.int16).min
        for _ in range(2):  # in full, or the true pose could lose to a look-alike that began nearer its own best fit
            pose = match.pose if (match := home.cloud.locate(scan, pose, is_rough=True)) else pose
        found.append(_judged(home, [(pose.then(step), view.points) for step, view in ((Pose(), scan), *earlier)], eye))
    best = max(found, key=lambda each: each.merits.mean())
    # One view may be all that tells two poses apart, so the most telling counts as much as their mean.
    leads = (best.merits - each.merits for each in found if is_apart(each.pose, best.pose))
    is_clear = all((lead.mean() + lead.max()) / 2 >= _LEAD for lead in leads)
    is_fit = best.fit.agree >= _LEAST.agree and best.fit.conflict <= _LEAST.conflict and best.worst >= _LEAST.score
    return best.pose if is_clear and is_fit else None


def _judged(home: HomeMap, views: Sequence[tuple[Pose, Points]], eye: complex) -> Candidate:
    """The pose of the first view, with how well each view suits the map."""
    fits, merits = [home.fit(*view, eye) for view in views], []
    for fit, (pose, echoes) in zip(fits, views, strict=True):
        familiarity = max(0.0, home.recall(pose, echoes) - _BY_CHANCE) / (1 - _BY_CHANCE)
        is_parked = any(not is_apart(pose, end) for end in home.ends)
        merits.append(fit.agree + _UNMAPPED * fit.unmapped + _FAMILIAR * familiarity + _PARKED * is_parked)
    return Candidate(
        Fit(*np.mean(fits, axis=0).tolist()), min(fit.score for fit in fits), np.array(merits), views[0][0]
    )


def finished(work: Search) -> Pose | None:
    """Do a search in one go."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value if isinstance(end.value, Pose) else None


class Relocator:
    """Holds `origin`: the pose, on the map, of the frame that the local localizer drifts in. None while unsure."""

    def __init__(self, home: HomeMap, eye: complex) -> None:
        self.origin: Pose | None = None
        self._home, self._eye, self._spots = home, eye, spots(home)
        self._search: tuple[Search, Sighting] | None = None
        self._proposed: Pose | None = None  # the origin by the last search, which the next must bear out
        self._earlier: list[Sighting] = []  # kept while sure too, in case it gets lost
        self._spot = Pose()  # of the last of them
        self._fitted_at, self._matched_from, self._epoch = 0.0, 0j, 0
        self._unchecked = 0  # views that are still to bear the origin out

    def update(self, sighting: Sighting) -> None:
        """Take a new scan. No call does more than a small part of a search."""
        if sighting.epoch != self._epoch or sighting.is_slipping:
            self.origin, self._search, self._proposed, self._epoch = None, None, None, sighting.epoch
            self._earlier.clear()
        is_new = self._remember(sighting)
        if self.origin:
            self._track(self.origin.then(sighting.pose), sighting)
        # A look-alike room may show what it is only when the vehicle moves, so the first views are searched too.
        if not self.origin or self._search or (self._unchecked and is_new):
            self._go_on_searching(sighting)

    def _track(self, pose: Pose, sighting: Sighting) -> None:
        score = self._home.fit(pose, sighting.cloud.points, self._eye).score
        match = self._home.cloud.locate(sighting.cloud, pose)
        # Where most of the view is unmapped, a match may pair the wrong walls.
        if match and self._home.fit(match.pose, sighting.cloud.points, self._eye).score > score - _NOISE:
            self.origin, self._matched_from = match.pose.then(Pose().seen_from(sighting.pose)), sighting.pose.place
        if score >= 0:
            self._fitted_at = sighting.at
        is_adrift = abs(sighting.pose.place - self._matched_from) > _UNMATCHED_METRES
        if is_adrift or sighting.at - self._fitted_at > _LOST_AFTER:
            self.origin = None

    def _remember(self, sighting: Sighting) -> bool:
        """Keep the newest view from each spot, and say whether this spot is new."""
        here, at = sighting.pose.place, sighting.at
        kept = [each for each in self._earlier if abs(each.pose.place - here) < _BEHIND and at - each.at < _FORGOTTEN]
        is_new = sighting.cloud.is_usable and (not kept or is_apart(sighting.pose, self._spot))
        if is_new:  # thin them rather than drop the oldest, which may be the only one of mapped floor
            kept, self._spot = [*kept[:: 1 + (len(kept) >= _EARLIER)], sighting], sighting.pose
        elif sighting.cloud.is_usable and not is_apart(sighting.pose, self._spot, _MOVED):
            kept[-1] = sighting
        self._earlier = kept
        return is_new

    def _go_on_searching(self, sighting: Sighting) -> None:
        if not self._search:
            others = (each for each in self._earlier if is_apart(each.pose, sighting.pose, _MOVED))
            earlier = [(each.pose.seen_from(sighting.pose), each.cloud) for each in others]
            self._search = search(self._home, sighting.cloud, self._eye, self._spots, earlier), sighting
        work, first = self._search
        try:
            next(work)
        except StopIteration as end:
            self._search = None
            self._conclude(end.value, first, sighting)

    def _conclude(self, found: Pose | None, searched: Sighting, newest: Sighting) -> None:
        origin, held = found and found.then(Pose().seen_from(searched.pose)), self.origin or self._proposed
        is_borne_out = found and held and not is_apart(found, held.then(searched.pose))
        if self.origin and (is_borne_out or not found):
            self._unchecked -= 1
        elif is_borne_out:
            self.origin, self._proposed, self._unchecked = origin, None, _CHECKED_FOR
            self._fitted_at, self._matched_from = newest.at, newest.pose.place
        else:
            self.origin, self._proposed = None, origin
