"""How much of a motion leaves the whole footprint room to stop."""

import math
from dataclasses import dataclass

import numpy as np

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.geometry.outline import Points, arc, gaps
from hbci.commands.geometry.reckoning import HALF_TRACK, LONGEST_COAST
from hbci.commands.geometry.surroundings import Surroundings
from hbci.commands.safety.limits import GENTLE_SPEED
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause, Reason

Kept = tuple[float, float]  # m that must be kept from a point, and m more for each metre of the way

MARGIN = 0.03  # m; three times a usual lidar's noise
_FROM_THINGS = MARGIN, 0.04  # and the share of the way by which the vehicle may stray from its arc
_FROM_UNKNOWN = 0.01, 0.0  # floor that is unknown lies right beside the vehicle's own track, along which it may back
_STRIDE = 0.02  # m that the outline moves between two checks
SLOWEST = 0.02  # m/s at the outline, under which a motion counts as blocked
_PROMPT = 0.15  # s from a scan to the brakes, when no order is lost
_WALKING = 1.4  # m/s
_BLIND_BACKING = 0.25  # m/s


@dataclass(frozen=True)
class CollisionChecker:
    """Checks motions against one view of the surroundings, which may be `age` seconds older than it looks."""

    footprint: Footprint
    around: Surroundings
    braking: float  # m/s²
    age: float = 0.0

    def fit(self, motion: Motion, going: Motion = STILL) -> tuple[Motion, Reason | None]:
        """`motion`, slowed along its own arc as far as need be; or STILL, and the reason."""
        around = self.around
        if around.doubt:
            return STILL, Cause.BAD_SCAN(doubt=around.doubt)
        if around.blind_ahead and motion.linear > 0:
            return STILL, Cause.BLIND(where="ahead")
        if around.blind_behind and motion.linear < 0:  # it has only its memory, and someone may have come up behind
            motion = motion.within(Motion(_BLIND_BACKING, math.inf))
        if motion.angular and self._skids(motion, going):
            motion = Motion(motion.linear, 0.0)
        if motion == STILL:
            return STILL, None
        shares = {
            Cause.OBSTACLE: self._share(motion, around.things, _FROM_THINGS),
            Cause.UNSEEN_FLOOR: self._share(motion, around.unseen, _FROM_UNKNOWN),
            Cause.STALE_FLOOR: max(self._share(motion, around.stale, _FROM_UNKNOWN), self._stale_share(motion)),
            Cause.MOVING_OBSTACLE: self._share_among_people(motion),
        }
        cause = min(shares, key=shares.__getitem__)
        if (share := shares[cause]) < 1 and share * self.pace(motion) < SLOWEST:
            return STILL, cause()
        return motion.scaled(share), None

    def seconds_free(self, motion: Motion, points: Points, limit: float, kept: Kept = _FROM_THINGS) -> float:
        """For how long the motion comes within the margin of nothing. It may move away from what is nearer already."""
        (margin, spread), pace, present = kept, self.pace(motion), gaps(self.footprint, points)
        is_near = present < pace * limit * (1 + spread) + margin
        if not is_near.any():
            return limit
        times = np.linspace(0, limit, math.ceil(pace * limit / _STRIDE) + 1)
        turns = motion.angular * times
        later = (points[is_near] - arc(motion.linear * times, turns)[:, None]) * np.exp(-1j * turns)[:, None]
        needed = np.minimum((margin + spread * pace * times)[:, None], present[is_near] - 1e-9)
        is_hit = (gaps(self.footprint, later) < needed).any(axis=1)
        return float(times[is_hit.argmax() - 1]) if is_hit.any() else limit

    def straight_ahead(self) -> float:
        """Metres from the lidar to the nearest thing in the footprint's own width."""
        things, footprint = self.around.things, self.footprint
        in_path = (things.real > footprint.front) & (np.abs(things.imag) < footprint.width / 2 + MARGIN)
        return float(things.real[in_path].min(initial=math.inf)) - footprint.eye.real

    def _share(self, motion: Motion, points: Points, kept: Kept) -> float:
        """The safe share of the motion. The vehicle may keep to its arc, or stop turning before it stops rolling."""
        if not points.size:
            return 1.0
        share = self._share_of_arc(motion, points, LONGEST_COAST + self.age, kept)
        if motion.linear and motion.angular:
            return min(share, self._share_of_arc(Motion(motion.linear, 0.0), points, _PROMPT + self.age, kept))
        return share

    def _stale_share(self, motion: Motion) -> float:
        """Floor that was last seen long ago may be swung over slowly, but not backed onto."""
        return 0.0 if motion.linear < 0 else min(1.0, GENTLE_SPEED / self.pace(motion))

    def _share_of_arc(self, motion: Motion, points: Points, delay: float, kept: Kept) -> float:
        slowing = self._stopping_seconds(motion) / 2
        free = self.seconds_free(motion, points, delay + slowing, kept)
        return 1.0 if free >= delay + slowing else _root(slowing, delay, free)

    def _share_among_people(self, motion: Motion) -> float:
        """The share at which the vehicle can stop before someone who walks straight at it arrives."""
        if not self.around.moving.size:
            return 1.0
        gap = float(gaps(self.footprint, self.around.moving).min()) - MARGIN
        delay, stopping, pace = _PROMPT + self.age, self._stopping_seconds(motion), self.pace(motion)
        return min(1.0, _root(pace * stopping / 2, pace * delay + _WALKING * stopping, gap - _WALKING * delay))

    def _skids(self, motion: Motion, going: Motion) -> bool:
        """Whether the turn would swing the vehicle into something, while it still rolls faster than it is told."""
        if going.linear * (going.linear - motion.linear) <= SLOWEST * abs(going.linear):
            return False
        seconds = abs(going.linear - motion.linear) / self.braking / 2 + self.age
        return self.seconds_free(Motion(going.linear, motion.angular), self.around.points, seconds) < seconds

    def pace(self, motion: Motion) -> float:
        """m/s that no part of the outline exceeds."""
        return abs(motion.linear) + abs(motion.angular) * self.footprint.reach

    def _stopping_seconds(self, motion: Motion) -> float:
        return max(abs(motion.linear), abs(motion.angular) * HALF_TRACK) / self.braking


def _root(square: float, linear: float, total: float) -> float:
    """The x at which square x² + linear x reaches `total`."""
    return 2 * total / (linear + math.sqrt(linear**2 + 4 * square * total)) if total > 0 else 0.0
