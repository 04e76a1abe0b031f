"""What the rider is asking for in each mode, and at what pace."""

import math

from hbci.commands.safety.limits import GENTLE_SPEED, LONGEST_PAUSE, DriveLimits, Mode
from hbci.commands.types.command import DIRECTIONS, STILL, Motion
from hbci.commands.types.events import Commanded, Decision, Evidence, Held, Reading, Released, State, StateChanged

ROLLING_ON = 1.5  # s of its speed that a vehicle covers after the rider looks away: reaction, detection and easing off
_FIRM = 0.9  # the support above which a gaze earns full speed
_RIVALRY = 0.4  # of another target's level, short of its command, over which it thins this gaze
_THIN_SHARE = 0.2  # of full speed, for a gaze that is about to lapse
_EASING = 0.45  # s in which an unearned speed falls by a factor of e
_LONGEST_EASING = 1.2  # s after a lapse, from a speed of
_BRISK = 0.4  # m/s or more; less from a lower one, and none from a gentle one
_PROOF_LASTS = 2.0  # s, so that a moment's doubt does not brake a proven hold


class DrivePolicy:
    """Says what the rider is asking for. It enforces nothing: the guard does."""

    def __init__(self, limits: DriveLimits) -> None:
        self.objection = ""  # why the gate is keeping the last command from going on
        self.direction = STILL  # shares of the top speeds
        self.evidence = Evidence(())
        self.is_proven = False  # the detector and the gate have lately told the gaze from a false one
        self._proven_at = -math.inf
        self._limits = limits
        self._target, self._is_held = -1, False
        self._paused_at = self._blocked_at = math.inf
        self._sent, self._sent_at = STILL, 0.0
        self._eased_until = -math.inf

    @property
    def is_gazing(self) -> bool:
        """Whether the rider is looking at the last command's target."""
        return self.evidence.candidate == self._target

    def handle(self, decision: Decision, now: float) -> None:
        if isinstance(decision, Commanded):
            self.direction = DIRECTIONS.get(decision.command, STILL)
            self._target, self._is_held, self._paused_at, self._blocked_at = decision.target, True, math.inf, math.inf
        elif isinstance(decision, Held):
            self._is_held = True
        elif isinstance(decision, Released):
            briskness = min(1.0, (self._sent.linear - GENTLE_SPEED) / (_BRISK - GENTLE_SPEED))
            self._is_held, self._eased_until = False, now + _LONGEST_EASING * briskness
        elif isinstance(decision, StateChanged) and decision.state is State.ASLEEP:
            self.halt()

    def note_reading(self, reading: Reading) -> None:
        """Note the gate's objection. A step or a latched run outlives its gaze, so only an unfit rider ends it."""
        self.evidence = reading.evidence
        if reading.evidence.proven and not reading.verdict.unproven:
            self._proven_at = reading.t
        self.is_proven = reading.t - self._proven_at < _PROOF_LASTS
        if self._limits.mode.holds:
            self.objection = reading.verdict.against_holding(self._target) if self.is_gazing else ""
        else:
            self.objection = reading.verdict.unfit
            if self.objection:
                self.halt()

    def note_sent(self, motion: Motion, now: float) -> None:
        self._sent, self._sent_at = motion, now
        if motion != STILL:
            self._blocked_at = math.inf

    def halt(self) -> None:
        """Ask for nothing until the next command."""
        self.direction = STILL

    def pause(self, now: float) -> None:
        """Wait, in place of `pace`, for as long as the cause lasts. A hold resumes on fresh evidence."""
        self._is_held, self._paused_at, self._eased_until = False, min(self._paused_at, now), -math.inf
        if not self._limits.mode.holds and now - self._paused_at > LONGEST_PAUSE:
            self.halt()

    def block(self, now: float) -> None:
        """Note that the way is barred. Only an assisted vehicle goes on when it clears, and only if that is soon."""
        self._blocked_at = min(self._blocked_at, now)
        if self._limits.mode is not Mode.ASSISTED:
            self.halt()

    def pace(self, metres: float, radians: float, now: float, gain: float = 1.0) -> Motion:
        """The top speeds that the rider has earned, given how far this command has gone, and the vehicle's gain."""
        limits, self._paused_at = self._limits, math.inf
        if now - self._blocked_at > LONGEST_PAUSE:
            self.halt()
        if self.direction == STILL:
            return STILL
        if limits.mode.holds:
            return self._holding_pace(now, gain)
        done = metres >= limits.step_distance if self.direction.linear else radians >= limits.step_angle
        return STILL if limits.mode is Mode.STEP and done else Motion(limits.speed, limits.turn_speed)

    def _holding_pace(self, now: float, gain: float) -> Motion:
        limits = self._limits
        eased = max(0.0, self._sent.linear) * math.exp((self._sent_at - now) / _EASING)
        if not self._is_held:
            is_easing = now < self._eased_until and eased and not self.objection
            return Motion(eased, limits.turn_speed * eased / limits.speed) if is_easing else STILL
        rival = max((level for index, level in enumerate(self.evidence.levels) if index != self._target), default=0.0)
        firmness = min(1.0, self.evidence.support / _FIRM, (1 - rival) / _RIVALRY)
        share = _THIN_SHARE + (1 - _THIN_SHARE) * firmness
        top = min(limits.speed, limits.overrun / ROLLING_ON / gain)
        return Motion(max(top * share, min(top, GENTLE_SPEED), eased), limits.turn_speed * share)
