"""When to call a helper."""

from dataclasses import dataclass

from hbci.commands.safety.supervisor import ArmingState

LONGEST_WAIT = 30.0  # s for which a fault's cause may last, in all, before the rider counts as stranded


@dataclass(frozen=True)
class Alarm:
    notice: str
    spoken: str


CALL = Alarm("The rider is calling for help", "I need help.")


class Alarms:
    """Each lasts until someone acknowledges it. One for a fault also ends when the fault does."""

    def __init__(self) -> None:
        self._is_calling = False
        self._fault: Alarm | None = None
        self._standing, self._has_sounded = ArmingState.DISARMED, False
        self._noted_at = self._waited = 0.0

    @property
    def sounding(self) -> Alarm | None:
        return CALL if self._is_calling else self._fault

    def call(self) -> None:
        self._is_calling = True

    def acknowledge(self) -> None:
        self._is_calling, self._fault = False, None

    def note_standing(self, standing: ArmingState, cause: str, now: float, *, can_recover: bool) -> None:
        """`can_recover` says whether the rider has a way to go on once a passing cause has cleared."""
        if standing is ArmingState.STRANDED is not self._standing:
            self._has_sounded = False
        self._waited += (now - self._noted_at) * (self._standing is ArmingState.WAITING)
        self._standing, self._noted_at = standing, now
        if standing in (ArmingState.ARMED, ArmingState.DISARMED):
            self._fault, self._has_sounded, self._waited = None, False, 0.0
            return
        is_overdue = self._waited > LONGEST_WAIT
        if (standing is ArmingState.STRANDED or is_overdue or not can_recover) and not self._has_sounded:
            self._fault = Alarm(f"The rider needs a helper: {cause}", "I have stopped, and I need help to go on.")
            self._has_sounded = True
