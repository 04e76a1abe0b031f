"""The local map, and what it shows round the vehicle at one moment."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hbci.commands.geometry.floor_map import FloorMap
from hbci.commands.geometry.footprint import Footprint, Pose
from hbci.commands.geometry.localization import Localizer
from hbci.commands.geometry.movers import MoverFinder
from hbci.commands.geometry.obstacle_map import ObstacleMap
from hbci.commands.geometry.outline import Flags, Numbers, Points, exits, placed, seen_from
from hbci.commands.geometry.sectors import DIRECTIONS, Sectors, beams_of, sector, sectors_of
from hbci.commands.types.scan import FEWEST_ECHOES, NO_ECHO, Scan

HORIZON = 5.0  # m beyond which nothing matters yet
_MATCHED_WITHIN = 10.0  # m; further echoes are too few and too noisy


def _nothing() -> Points:
    return np.zeros(0, complex)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The obstacles round the vehicle, in its own frame."""

    things: Points  # seen or remembered
    unseen: Points  # the edge of what has never been seen, which counts as solid
    moving: Points
    ranges: Numbers  # (SECTORS,) from the lidar to whatever is probably there; 0 where it is blind
    blind_ahead: bool
    blind_behind: bool
    stale: Points = field(default_factory=_nothing)  # the edge of what has not been seen lately
    echoes: Points = field(default_factory=_nothing)  # the things in the newest scan
    expected: Points = field(default_factory=_nothing)  # dull walls, which a planner had better not aim at
    doubt: str = ""  # why the newest scan cannot be used

    @property
    def points(self) -> Points:
        return np.concatenate([self.things, self.unseen])

    def after(self, step: Pose) -> "Surroundings":
        names = "things", "unseen", "moving", "stale", "echoes", "expected"
        moved: dict[str, Any] = {name: seen_from(step, getattr(self, name)) for name in names}
        return replace(self, ranges=self.ranges.copy(), **moved)

    def shows(self, footprint: Footprint, points: Points) -> Flags:
        """Whether each point seems free, from where the lidar is."""
        return np.asarray(np.abs(points - footprint.eye) < self.ranges[sector(points - footprint.eye)])

    def is_blind_to(self, footprint: Footprint, points: Points) -> Flags:
        return np.asarray(self.ranges[sector(points - footprint.eye)] == 0)


class LocalMap:
    """Places each scan with the localizer's help, and adds it to what earlier ones showed."""

    def __init__(self, footprint: Footprint, localizer: Localizer) -> None:
        self._footprint, self._localizer = footprint, localizer
        self._is_end = np.abs(exits(footprint, DIRECTIONS).imag) < footprint.width / 2 - 1e-6
        self._ranges: Numbers = np.zeros(0)
        self._obstacles = ObstacleMap(footprint)
        self.forget()

    def forget(self) -> None:
        self._floor, self._movers = FloorMap(self._footprint), MoverFinder(self._footprint)
        self._obstacles.forget()

    def see(self, scan: Scan, ended_at: float) -> tuple[Surroundings, Pose]:
        """The surroundings, and the pose from which they are seen."""
        view, pose = self._place(scan, ended_at)
        eye, has_echo = self._footprint.eye, len(view.echoes) >= FEWEST_ECHOES
        if self._localizer.is_lost:
            self.forget()
        if not has_echo:  # the lidar may be covered, so its silence shows nothing
            view = sectors_of(_nothing(), _nothing(), _nothing(), 0.0)
        view = replace(view, echoes=view.echoes[np.abs(view.echoes) < HORIZON])
        self._floor.update(view, pose, ended_at)
        unseen, stale = (seen_from(pose, edge) for edge in self._floor.edges(ended_at))
        patches = eye + view.patch * DIRECTIONS
        is_patch = (view.patch > 0) & ~self._floor.knows(placed(pose, patches))
        facing = view.is_blind & self._is_end
        around = Surroundings(
            self._obstacles.update(view, pose, scan.nearest),
            unseen,
            self._movers.update(view, scan.step, pose, ended_at),
            np.select([view.is_blind, view.clear > 0, is_patch], [0.0, view.clear, view.patch], scan.farthest),
            bool(facing[DIRECTIONS.real > 0].any()),
            bool(facing[DIRECTIONS.real < 0].any()),
            stale,
            eye + view.echoes,
            patches[is_patch],
            scan.doubt or ("" if has_echo else NO_ECHO),
        )
        return around, pose

    def _place(self, scan: Scan, ended_at: float) -> tuple[Sectors, Pose]:
        """Undo the motion during the sweep, and find the pose at its middle."""
        eye, beams = self._footprint.eye, beams_of(scan, self._footprint)
        middle = ended_at - scan.seconds * scan.is_timed / 2
        places, turns = self._localizer.poses(ended_at - beams.ages, middle)
        ends = places + turns * (eye + beams.directions * np.minimum(beams.ranges, scan.farthest))
        is_echo, is_silent = beams.ranges < scan.farthest, np.isinf(beams.ranges)
        # A real lidar has noise. One that repeats itself exactly is a stand-in, and says nothing of the motion.
        is_repeat, self._ranges = np.array_equal(beams.ranges, self._ranges), beams.ranges
        is_matched = is_echo & (beams.ranges < _MATCHED_WITHIN) & (not is_repeat)
        pose = self._localizer.correct(ends[is_matched], middle)
        ends -= eye
        return sectors_of(ends[is_echo], ends[is_silent], ends[~is_echo & ~is_silent], scan.farthest), pose
