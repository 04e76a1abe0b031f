"""Dead reckoning, from the orders that were sent."""

import math
from bisect import bisect

import numpy as np

from hbci.commands.geometry.outline import Numbers, Points
from hbci.commands.types.command import STILL, Motion

LONGEST_COAST = 0.5  # s that a vehicle may go on after its last order, if the stop is lost; a ROS base's usual timeout
HALF_TRACK = 0.5  # m; more than any chair's, so a turn is taken to brake more slowly than it does
_STRIDE = 0.05  # s

Travel = complex  # metres forward + i radians to the left, in all; one number, so that it adds and interpolates


class Track:
    """The last `seconds` of a travel. Before and after them it stands still."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._times, self._travels = seconds, list[float](), list[Travel]()

    def add(self, t: float, travel: Travel) -> None:
        kept = slice(max(0, bisect(self._times, t - self._seconds) - 1), bisect(self._times, t - 1e-9))
        self._times, self._travels = [*self._times[kept], t], [*self._travels[kept], travel]

    def at(self, t: float) -> Travel:
        if not 0 < (index := bisect(self._times, t)) < len(self._times):
            return self._travels[index and -1] if self._travels else 0j
        (start, end), (first, last) = self._times[index - 1 : index + 1], self._travels[index - 1 : index + 1]
        return first + (last - first) * (t - start) / (end - start)

    def over(self, times: Numbers) -> Points:
        return np.asarray(np.interp(times, self._times or [0], self._travels or [0]), complex)


class DeadReckoning:
    """Estimates the travel, taking the vehicle to speed up as it is told, and to slow down at `braking` m/s²."""

    def __init__(self, braking: float) -> None:
        self.travel, self.motion = 0j, STILL
        self._braking = braking
        self._order, self._ordered_at, self.at = STILL, -math.inf, -math.inf

    @property
    def order(self) -> Motion:
        return self._order if self.at - self._ordered_at < LONGEST_COAST else STILL

    def note_sent(self, motion: Motion, now: float) -> None:
        self.advance(now)
        self._order, self._ordered_at = motion, now

    def advance(self, now: float) -> None:
        while self.at < now:
            order = self.order
            if order == STILL == self.motion:
                self.at = now
                return
            seconds = min(now - self.at, _STRIDE)
            self.at = min(now, self.at + _STRIDE)
            self.motion = Motion(
                _following(self.motion.linear, order.linear, self._braking * seconds),
                _following(self.motion.angular, order.angular, self._braking / HALF_TRACK * seconds),
            )
            self.travel += Travel(self.motion.linear, self.motion.angular) * seconds


def stopping_speed(distance: float, braking: float) -> float:
    """The top speed from which a vehicle stops within that distance or angle, even if this order is its last."""
    coasting = braking * LONGEST_COAST
    return math.sqrt(coasting**2 + 2 * braking * distance) - coasting if distance else 0.0


def _following(going: float, order: float, loss: float) -> float:
    slowed = math.copysign(max(0.0, abs(going) - loss), going)
    return slowed if slowed * (slowed - order) > 0 else order
