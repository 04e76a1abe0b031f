"""Where the vehicle is: predicted from its orders and its odometry, and corrected by matching scans."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hbci.commands.geometry.footprint import Pose
from hbci.commands.geometry.outline import Numbers, Points, arc, placed
from hbci.commands.geometry.reckoning import Travel
from hbci.commands.geometry.scan_matching import Cloud
from hbci.commands.geometry.track import Track
from hbci.commands.types.scan import USUAL_SWEEP
from hbci.commands.types.status import LINK_FAULT_AFTER, Odometry

_HISTORY, _LAG = 1.5, 0.3  # s of travel that are kept; and by which a usual scan is late, at most
_LEARNING, _FORGETTING = 0.6, 0.5  # share of a speed's error that one scan corrects; s over which that fades
_KEYFRAMES, _KEY_METRES, _KEY_RADIANS = 4, 0.4, 0.4  # scans that others are matched to, and how far apart
_KEY_SHARE = 0.6  # of a scan that must be paired; with less, the view has changed
_LOST_AFTER = 1.0  # s with no match
_PUSHED, _LEAST_GRIP = 0.15, 2.0  # m/s beyond the orders; and the points that must then show how far it goes


class Sighting(NamedTuple):
    """A scan that has been placed."""

    at: float
    pose: Pose
    cloud: Cloud
    epoch: int  # counts the times that the frame was lost, after which poses do not follow on from earlier ones
    is_slipping: bool = False  # it is being moved by hand, and nothing shows how far


class Localizer:
    """Keeps `pose`, in a frame that drifts slowly, and `travel`. With no sensor, both follow the orders."""

    def __init__(self) -> None:
        self.pose, self.travel = Pose(), 0j
        self.sighting: Sighting | None = None  # the newest
        self._epoch = 0
        self.is_lost = False  # after a spell with no match, the newest scan does not fit what was seen before
        self.is_hand_driven = False  # so the orders say nothing of the motion
        self.untracked_at = -math.inf  # when such a spell last went on
        self._ordered = self._excess = 0j  # the orders' travel; and by how much the vehicle is faster, each second
        self._predicted = Track(_HISTORY)  # through time, by the orders and that excess
        self._offsets = Track(_HISTORY)  # what the odometry adds to that
        self._odometry: Odometry | None = None
        self._origin = 0j  # of the odometry
        self._fix, self._fix_at, self._fix_travel = Pose(), -math.inf, 0j  # by the newest scan
        self._now = self._matched_at = -math.inf
        self._keyframes: deque[Points] = deque(maxlen=_KEYFRAMES)
        self._key_pose, self._reference = Pose(), Cloud(np.zeros(0, complex))

    def advance(self, ordered: Travel, gain: float, odometry: Odometry | None, now: float) -> None:
        """Take the travel that has been ordered in all, the share of it that is usually made, and the odometry."""
        faded = math.exp((self._now - now) / _FORGETTING)
        predicted = (
            self._predicted.at(now) + gain * (ordered - self._ordered) + self._excess * _FORGETTING * (1 - faded)
        )
        self._now, self._ordered, self._excess = now, ordered, self._excess * faded
        self._predicted.add(now, predicted)
        if odometry and odometry != self._odometry:
            at = min(odometry.at, now)
            offset = Travel(odometry.metres, odometry.radians) - self._predicted.at(at)
            if not self._odometry or at - self._odometry.at > LINK_FAULT_AFTER:  # it leaves out such a gap
                self._origin = offset - self._offsets.at(at)
            self._odometry = odometry
            self._offsets.add(at, offset - self._origin)
        if now - self._matched_at > _LOST_AFTER:
            self.untracked_at = now
        if now - self._fix_at > 2 * _LAG:  # with no scans, it must not fall out of the history
            self._move_fix(now - _LAG)
        self._follow_fix()

    def poses(self, times: Numbers, seen_at: float) -> tuple[Points, Points]:
        """The vehicle's place and direction at each time, as seen from its pose at one time."""
        steps = self._predicted.over(times) + self._offsets.over(times) - self._travel_at(seen_at)
        return arc(steps.real, steps.imag), np.exp(1j * steps.imag)

    def correct(self, echoes: Points, at: float) -> Pose:
        """Match echoes that were seen from the pose at that time, and return that pose."""
        at = max(at, self._fix_at)
        then, before = self._fix_at, self._fix_travel
        self._move_fix(at)
        cloud = Cloud(echoes)
        is_unmeasured = self.is_hand_driven and not self._odometry
        match = self._reference.locate(cloud, self._fix, is_rough=is_unmeasured)
        self.is_lost = not match and at - self._matched_at > _LOST_AFTER and bool(self._keyframes) and cloud.is_usable
        if match and at - self._matched_at < _LAG + USUAL_SWEEP:  # the error of a longer gap is no present motion
            error, predicted = match.pose.seen_from(self._fix), self._predicted.at(at) - self._predicted.at(then)
            self._fix_travel += Travel(error.place.real, error.heading)
            self._excess += _LEARNING * (self._fix_travel - before - predicted) / max(at - then, USUAL_SWEEP)
        self._fix = match.pose if match else self._fix
        if self.is_lost:
            self._keyframes.clear()
            self._epoch += 1
        is_slipping = is_unmeasured and abs(self._excess.real) > _PUSHED and not (match and match.grip > _LEAST_GRIP)
        if is_slipping:
            self.untracked_at = self._now
        self.sighting = Sighting(at, self._fix, cloud, self._epoch, is_slipping)
        if cloud.is_usable and (match or not self._keyframes):
            self._matched_at, moved = at, self._fix.seen_from(self._key_pose)
            is_far = abs(moved.place) > _KEY_METRES or abs(moved.heading) > _KEY_RADIANS
            if is_far or not match or match.share < _KEY_SHARE:
                self._keyframes.append(placed(self._fix, cloud.points))
                self._key_pose, self._reference = self._fix, Cloud(np.concatenate(self._keyframes))
        self._follow_fix()
        return self._fix

    def _travel_at(self, t: float) -> Travel:
        return self._predicted.at(t) + self._offsets.at(t)

    def _after_fix(self, t: float) -> tuple[Pose, Travel]:
        step = self._travel_at(t) - self._travel_at(self._fix_at)
        return self._fix.then(Pose(step.real * Pose(0j, step.imag / 2).direction, step.imag)), self._fix_travel + step

    def _move_fix(self, t: float) -> None:
        (self._fix, self._fix_travel), self._fix_at = self._after_fix(t), t

    def _follow_fix(self) -> None:
        self.pose, self.travel = self._after_fix(self._now)
