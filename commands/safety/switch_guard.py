"""The guard for a vehicle that is either at full speed or let go, such as a power chair on its switch input."""

import math

from hbci.commands.geometry.reckoning import LONGEST_COAST, Travel
from hbci.commands.safety.guard import Guard
from hbci.commands.safety.limits import SHORTEST_PRESS, Bounds, OnOff
from hbci.commands.types.command import REVERSE_SHARE, STILL, Motion
from hbci.commands.types.events import Decision, Released
from hbci.commands.types.reasons import Cause, Reason

SHORTEST_BREAK = 0.3  # s before the same switch closes again, so that no relay chatters


class SwitchGuard(Guard):
    """Permits full speed in one direction, or nothing, and keeps the bounds by letting go early.

    A switch stays closed only while the allowance would cover the vehicle's run-on if this order were its last. Since
    any stop may have been lost, each letting go is charged that whole run-on.
    """

    def __init__(self, bounds: Bounds, vehicle: OnOff) -> None:
        super().__init__(bounds)
        self._vehicle = vehicle
        self._pressed, self._opened_at = STILL, -math.inf  # the last switch to have been closed
        self._has_pressed = False  # on the present command

    def note_request(self, now: float) -> None:
        super().note_request(now)
        self._has_pressed = False

    def note_decision(self, decision: Decision, now: float, *, proven: bool = False) -> None:
        super().note_decision(decision, now, proven=proven)
        if isinstance(decision, Released) and self._bounds.renewable:  # easing off would be at full speed
            self._evidence_at = -math.inf

    def note_sent(self, motion: Motion, now: float) -> None:
        lets_go = motion == STILL != self._sent
        super().note_sent(motion, now)
        if motion != STILL:
            self._pressed, self._has_pressed = motion, True
        elif lets_go:
            self._opened_at = now
            metres, radians = self._cost(self._pressed, 0.0) if self._has_pressed else (0.0, 0.0)
            self._metres, self._radians = self._metres + metres, self._radians + radians

    def note_travel(self, measured: Travel, gain: float) -> None:
        """A slow start makes the gain look low, though the vehicle reaches full speed; so only a high one counts."""
        super().note_travel(measured, max(1.0, gain))
        if not self._has_pressed:  # the run-on of the last command was charged to that one
            self._travel_from = measured

    def permit(self, wanted: Motion, now: float) -> Motion:
        """Full speed in the direction that is wanted, however slow the proposal, if that is safe."""
        press = self._press_for(wanted)
        is_fresh = now - self._evidence_at < self._bounds.seconds
        return press if is_fresh and self._may_close(press, now) and not self.refusal(wanted, now) else STILL

    def refusal(self, wanted: Motion, now: float) -> Reason | None:
        if self._bounds.speed < self._vehicle.top.linear:
            return Cause.ONE_SPEED()
        if (press := self._press_for(wanted)) == STILL:
            return Cause.ONE_SWITCH()
        # Half of the shortest press is enough to begin, so that one still fits at the highest speed that is allowed.
        metres, radians = self._cost(press, 0.0 if press == self._sent else SHORTEST_PRESS / 2)
        metres_left, radians_left = self._left(now)
        if press.linear < 0 < metres_left:  # a fast vehicle could not reverse on half an allowance; it gets one press
            allowance = self._bounds.metres
            metres_left += min(max(0.0, self._cost(press, SHORTEST_PRESS)[0] - allowance), allowance)
        fits = self._gain * metres <= metres_left and self._gain * radians <= radians_left
        return None if fits else Cause.ALLOWANCE_USED()

    def confirm(self, permitted: Motion, fitted: Motion, reason: Reason | None) -> tuple[Motion, Reason | None]:
        if math.isclose(fitted.linear, permitted.linear) and math.isclose(fitted.angular, permitted.angular):
            return permitted, None
        return STILL, reason if fitted == STILL else Cause.NO_ROOM_AT_SPEED()

    def _press_for(self, wanted: Motion) -> Motion:
        """The motion of the one switch that goes that way; STILL if none does."""
        if not math.isfinite(wanted.linear + wanted.angular) or (wanted.linear and wanted.angular):
            return STILL
        return Motion(_sign(wanted.linear), _sign(wanted.angular)).of(self._vehicle.top)

    def _may_close(self, press: Motion, now: float) -> bool:
        """Another switch waits until the vehicle is at rest, so that it is never thrown into reverse or a swerve."""
        if self._sent != STILL:  # after a long gap the relay has opened by itself, and that must be charged too
            return press == self._sent and now - self._sent_at <= LONGEST_COAST
        wait = SHORTEST_BREAK if press == self._pressed else self._vehicle.seconds_to_rest(self._pressed)
        return now - self._opened_at >= wait

    def _cost(self, press: Motion, seconds: float) -> tuple[float, float]:
        """What a press takes from the allowance, in which reversing counts for more."""
        metres, radians = self._vehicle.reach(press, seconds)
        return metres / (REVERSE_SHARE if press.linear < 0 else 1), radians


def _sign(value: float) -> float:
    return float((value > 0) - (value < 0))
