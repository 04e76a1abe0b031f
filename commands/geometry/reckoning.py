"""Dead reckoning, from the orders that were sent."""

import math

from hbci.commands.types.command import STILL, Motion

LONGEST_COAST = 0.5  # s that a vehicle may go on after its last order, if the stop is lost; a ROS base's usual timeout
HALF_TRACK = 0.5  # m; more than any chair's, so a turn is taken to brake more slowly than it does
_STRIDE = 0.05  # s

Travel = complex  # metres forward + i radians to the left, in all; one number, so that it adds and interpolates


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
