"""Limits speed, acceleration, and how far one command may move a vehicle."""

import math

from hbci.commands.geometry.reckoning import HALF_TRACK, LONGEST_COAST, Travel, stopping_speed
from hbci.commands.safety.limits import EASING_SECONDS, GENTLE_SPEED, Bounds
from hbci.commands.types.command import REVERSE_SHARE, STILL, Motion
from hbci.commands.types.events import Commanded, Decision, Held
from hbci.commands.types.reasons import Cause, Reason

SHORTEST_COAST = 0.2  # s after which a vehicle may have stopped by itself; a WHILL's timeout
_PROVEN_ALLOWANCE = 8  # times the usual one; enough to outlast the wait for a weak gaze's next renewal
_EKING_OUT = 1.0  # s over which a hold spreads the rest of its metres, so that a renewal can come before it halts
_LAST_SHARE = 0.02  # of an allowance, which is left unused so that easing off comes to an end


class Guard:
    """Permits motion only on fresh evidence, and counts how far each command has gone. A stop is never ramped."""

    def __init__(self, bounds: Bounds) -> None:
        self._bounds = bounds
        self._evidence_at = -math.inf
        self._sent, self._sent_at = STILL, 0.0
        self._metres = self._radians = 0.0  # used of the allowance, when the last order was sent
        self._travel = self._travel_from = 0j  # as measured, now and when the allowance began
        self._gain, self._is_proven = 1.0, False

    def hold_to(self, bounds: Bounds) -> None:
        """Use other bounds, from the next command on."""
        self._bounds, self._evidence_at = bounds, -math.inf

    def note_request(self, now: float) -> None:
        """Give one allowance to a new command, or to a helper's hand on a button."""
        self._evidence_at = now
        self._begin_allowance(proven=False)

    def note_decision(self, decision: Decision, now: float, *, proven: bool = False) -> None:
        """Take a decision as evidence. `proven` says that hbci has lately told this gaze from a false one."""
        if isinstance(decision, Commanded):
            self.note_request(now)
        elif isinstance(decision, Held) and self._bounds.renewable:
            self._evidence_at = now
            if decision.renewed:
                self._begin_allowance(proven=proven)
            self._is_proven &= proven  # what is left of a large allowance must not be spent on leakage

    def note_sent(self, motion: Motion, now: float) -> None:
        self._metres, self._radians = self._ordered(now)
        self._sent, self._sent_at = motion, now

    def note_travel(self, measured: Travel, gain: float) -> None:
        """Take the measured travel, and the share of its orders that the vehicle has been making."""
        self._travel, self._gain = measured, gain

    def used(self, now: float) -> tuple[float, float]:
        """Metres and radians since the allowance began: as measured, or as expected of the orders if that is more.

        So a sensor that fails cannot lengthen a command. Reversing is blind, so it counts for more.
        """
        (metres, radians), gone = self._ordered(now), self._travel - self._travel_from
        return max(self._gain * metres, gone.real, -gone.real / REVERSE_SHARE), max(
            self._gain * radians, abs(gone.imag)
        )

    def _begin_allowance(self, *, proven: bool) -> None:
        self._metres, self._radians, self._travel_from, self._is_proven = 0.0, 0.0, self._travel, proven

    def _ordered(self, now: float) -> tuple[float, float]:
        seconds, sent = min(now - self._sent_at, LONGEST_COAST), self._sent
        as_forward = max(sent.linear, -sent.linear / REVERSE_SHARE)
        return self._metres + as_forward * seconds, self._radians + abs(sent.angular) * seconds

    def permit(self, wanted: Motion, now: float) -> Motion:
        """As much of `wanted` as may be sent now."""
        if not (math.isfinite(wanted.linear) and math.isfinite(wanted.angular)):
            return STILL
        return self._ramped(wanted.within(self._top(wanted, now)), now)

    def refusal(self, wanted: Motion, now: float) -> Reason | None:
        """Why none of `wanted` is permitted, if the rider needs a reason."""
        return Cause.ALLOWANCE_USED() if self.is_used_up(now) else None

    def confirm(self, permitted: Motion, fitted: Motion, reason: Reason | None) -> tuple[Motion, Reason | None]:
        """What to send, once the collision monitor has cut a permitted motion down. This vehicle can go that slowly."""
        return fitted, reason

    def is_used_up(self, now: float) -> bool:
        """Whether the command has gone as far as it may."""
        return not all(self._left(now))

    def _left(self, now: float) -> tuple[float, float]:
        (metres, radians), times = self.used(now), _PROVEN_ALLOWANCE if self._is_proven else 1
        return _unused(self._bounds.metres * times, metres), _unused(self._bounds.radians * times, radians)

    def _top(self, wanted: Motion, now: float) -> Motion:
        bounds, (metres, radians), stale = self._bounds, self._left(now), now - self._evidence_at - self._bounds.seconds
        if stale >= (EASING_SECONDS if self._is_proven else 0.0):
            return STILL
        eked = metres / _EKING_OUT if bounds.renewable else math.inf
        speed = min(bounds.speed, eked, stopping_speed(metres, bounds.braking))
        turn_speed = min(bounds.turn_speed, stopping_speed(radians, bounds.braking / HALF_TRACK))
        if stale >= 0:  # only the end of an easing off may outlast its evidence
            speed = min(speed, GENTLE_SPEED, abs(self._sent.linear))
            turn_speed = min(turn_speed, speed / bounds.speed * bounds.turn_speed)
        return Motion(speed * (REVERSE_SHARE if wanted.linear < 0 else 1), turn_speed)

    def _ramped(self, motion: Motion, now: float) -> Motion:
        since = now - self._sent_at
        going, seconds = self._sent if since < SHORTEST_COAST else STILL, min(since, SHORTEST_COAST)
        linear = _gaining(motion.linear, going.linear, self._bounds.acceleration * seconds)
        angular = motion.angular * (linear / motion.linear if motion.linear else 1)  # so that an arc keeps its shape
        return Motion(linear, _gaining(angular, going.angular, self._bounds.turn_acceleration * seconds))


def _unused(allowance: float, used: float) -> float:
    return allowance - used if used < allowance * (1 - _LAST_SHARE) else 0.0


def _gaining(wanted: float, going: float, gain: float) -> float:
    """No more than `gain` faster than the vehicle is already going that way."""
    sign = math.copysign(1, wanted)
    return sign * min(abs(wanted), max(0.0, sign * going) + gain)
