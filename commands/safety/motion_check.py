"""Compares the motion that was measured with the motion that was ordered."""

import math
from itertools import product

from hbci.commands.geometry.reckoning import Travel
from hbci.commands.geometry.track import Track
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause, Reason

_LEAST_GAIN, _MOST_GAIN = 0.25, 1.5  # shares of an order that a sound vehicle makes
_LAG = 0.5  # s by which a vehicle, and the measuring of it, may follow an order late
_WINDOWS = 1.0, 3.0  # s; a short one finds a runaway soon, and a long one a slow drift
_EVERY = 0.1  # s between comparisons
_SLACK = Travel(0.15, 0.25)  # m and rad beyond those shares; enough for veering, casters and a poor match
_OFF_CENTRE = 0.5  # m to one side that a lidar may be, unknown to hbci; it then goes forward or back in a turn
_LEAST_ASKED = Travel(0.15, 0.2)  # that must have been ordered before the vehicle counts as stuck
_GAIN_FROM, _GAIN_NEW = 0.3, 0.2  # m over which the gain is measured, and each measurement's share of it
_LEAST_TRUSTED = 0.75  # gain; a lower one may be the sensor's fault


class MotionCheck:
    """Finds a vehicle that is stuck, pushed, running away or going the wrong way. With no sensor it finds nothing."""

    def __init__(self) -> None:
        self.gain = 1.0  # the vehicle's speed, as a share of the order
        self._ordered, self._measured = Track(_WINDOWS[-1] + 2 * _LAG), Track(_WINDOWS[-1])
        self._gain_from, self._compared_at = (0j, 0j), -math.inf
        self._found: Reason | None = None
        self._sluggish, self._speed, self._at = Track(_WINDOWS[-1] + 2 * _LAG), STILL, -math.inf

    def update(self, order: Motion, ordered: Travel, measured: Travel, now: float) -> Reason | None:
        """Take the standing order, and the travel in all: of a vehicle that obeys at once, and as measured."""
        seconds, self._at = min(now - self._at, _LAG), now
        self._speed = Motion(
            _lagging(self._speed.linear, order.linear, seconds), _lagging(self._speed.angular, order.angular, seconds)
        )
        self._sluggish.add(now, self._sluggish.at(now) + Travel(self._speed.linear, self._speed.angular) * seconds)
        self._ordered.add(now, ordered)
        self._measured.add(now, measured)
        self._learn_gain(ordered, measured, is_resting=ordered == self._ordered.at(now - _LAG))
        if now - self._compared_at >= _EVERY:
            self._compared_at = now
            self._found = next(filter(None, (self._compare(now, seconds) for seconds in _WINDOWS)), None)
        return self._found

    def _learn_gain(self, ordered: Travel, measured: Travel, *, is_resting: bool) -> None:
        asked, made = (ordered - self._gain_from[0]).real, (measured - self._gain_from[1]).real
        if abs(asked) >= _GAIN_FROM:
            self.gain += _GAIN_NEW * (min(max(made / asked, _LEAST_TRUSTED), _MOST_GAIN) - self.gain)
        if abs(asked) >= _GAIN_FROM or is_resting:
            self._gain_from = ordered, measured

    def _compare(self, now: float, seconds: float) -> Reason | None:
        """Hold the last `seconds` against the most and the least that a prompt or a sluggish vehicle could make."""
        made = self._measured.at(now) - self._measured.at(now - seconds)
        lags = 0.0, _LAG / 2, _LAG
        asked = [
            last - first
            for track in (self._ordered, self._sluggish)
            for first, last in product(
                [track.at(now - seconds - lag) for lag in lags], [track.at(now - lag) for lag in lags]
            )
        ]
        slacks = _SLACK + _OFF_CENTRE * abs(made.imag)
        for axis in ("real", "imag"):
            amounts, done, slack = [getattr(each, axis) for each in asked], getattr(made, axis), getattr(slacks, axis)
            low, high = min(amounts), max(amounts)
            if not min(0.0, _MOST_GAIN * low) - slack <= done <= max(0.0, _MOST_GAIN * high) + slack:
                return Cause.MOVED_UNASKED() if any(asked) else Cause.PUSHED()
            least = low if low > 0 else high if high < 0 else 0.0
            if abs(least) >= getattr(_LEAST_ASKED, axis) and done / least < _LEAST_GAIN:
                return Cause.NOT_MOVING()
        return None


def _lagging(speed: float, order: float, seconds: float) -> float:
    """The speed of the most sluggish sound vehicle, which gathers it slowly and loses it at once."""
    speed = speed if speed * order > 0 else 0.0
    return order if abs(speed) > abs(order) else order + (speed - order) * math.exp(-seconds / _LAG)
