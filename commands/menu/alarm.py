"""When to call a helper."""

import math
from dataclasses import dataclass

from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.reasons import Reason

LONGEST_WAIT = 30.0  # s for which a fault's cause may last in all, or the rider ask in vain, before a helper is called
_STILL_ASKING = 15.0  # s between two refused gazes of one attempt to move


@dataclass(frozen=True)
class Alarm:
    notice: str
    spoken: str


CALL = Alarm("The rider is calling for help", "I need help.")


def stranded(reason: object) -> Alarm:
    return Alarm(f"The rider needs a helper: {reason}", "I have stopped, and I need help to go on.")


class Alarms:
    """Raises alarms. Each lasts until someone acknowledges it, and one that hbci raised also ends with its cause."""

    def __init__(self) -> None:
        self._is_calling = self._has_sounded = False
        self._raised: Alarm | None = None
        self._state = ArmingState.DISARMED
        self._noted_at = self._waited = 0.0
        self._first_refused_at = self._refused_at = -math.inf

    @property
    def sounding(self) -> Alarm | None:
        return CALL if self._is_calling else self._raised

    def call(self) -> None:
        self._is_calling = True

    def acknowledge(self) -> None:
        self._is_calling, self._raised = False, None

    def end(self) -> None:
        """Note that the rider is no longer stuck."""
        self._raised, self._has_sounded, self._waited, self._refused_at = None, False, 0.0, -math.inf

    def note_refusal(self, reason: Reason, t: float) -> None:
        """Note that the rider is asking to move, and getting nowhere."""
        if t - self._refused_at > _STILL_ASKING:
            self._first_refused_at, self._has_sounded = t, False
        self._refused_at = t
        if t - self._first_refused_at >= LONGEST_WAIT:
            self._raise(reason)

    def note_arming(self, state: ArmingState, fault: Reason | None, now: float, *, can_recover: bool) -> None:
        """Follow a fault. `can_recover` says whether the rider has a way to go on once its cause has passed."""
        if self._state is ArmingState.WAITING:
            self._waited += now - self._noted_at
        if state is not self._state:
            is_back = state is ArmingState.WAITING and self._has_sounded and not self._raised
            if is_back or {state, self._state} & {ArmingState.ARMED, ArmingState.DISARMED}:
                self.end()
            self._has_sounded &= state is not ArmingState.STRANDED
        self._state, self._noted_at = state, now
        is_stuck = state is ArmingState.STRANDED or self._waited > LONGEST_WAIT or not can_recover
        if fault and is_stuck and state is not ArmingState.DISARMED:
            self._raise(fault)

    def _raise(self, reason: Reason) -> None:
        if not self._has_sounded:
            self._raised = stranded(reason)
        self._has_sounded = True
