"""Turns a sender's timestamps into ages, whichever clock they are on."""

import math
from collections import deque

from hbci.inputs.live.lag import LONGEST_BURST, SLOWEST_CRYSTAL, STALE_AFTER

_FOREIGN_BEYOND = 3600.0  # s from a clock of ours; nearer than that, an old stamp is taken at its word
_LEAST_STEP = 0.05  # s; less may be the time between reading two clocks


class SenderClock:
    """Gives the age of a sender's samples. Stamps on LSL's clock or in Unix time give a true age.

    On any other clock, or one that is ahead, the promptest arrival counts as on time, so only added lateness shows.
    """

    def __init__(self) -> None:
        self._is_unix = False
        self._prompt = self._most_prompt = 0.0  # s that a sample seems old when it is not, and a cap on that
        self._stamp, self._noted_at, self._age = -math.inf, 0.0, 0.0
        self._wall = math.nan  # Unix time less LSL's
        self._step = self._age_at_step = 0.0  # s that our wall clock has stepped and the stamps have not

    def age(self, stamp: float, *, now: float, unix_now: float) -> float:
        """Seconds since the newest sample was taken. `now` is LSL's clock as the sender would read it."""
        if not math.isfinite(stamp):
            return math.inf
        jump, self._wall = unix_now - now - self._wall, unix_now - now
        jump = jump if abs(jump) > _LEAST_STEP else 0.0
        if jump and self._is_unix:
            self._step, self._age_at_step = self._step + jump, self._age
        if stamp - self._stamp < self._step / 2 < 0:  # the sender has stepped back too
            self._step = 0.0
        elapsed = unix_now - self._noted_at - jump
        restarted = stamp < self._stamp and elapsed > LONGEST_BURST
        if restarted or abs(stamp - self._stamp) > _FOREIGN_BEYOND:
            self._step = 0.0
            self._is_unix = abs(unix_now - stamp) < min(abs(now - stamp), _FOREIGN_BEYOND)
            self._prompt = self._most_prompt = 0.0 if self._is_unix or now - stamp < _FOREIGN_BEYOND else math.inf
        elif self._age <= STALE_AFTER:  # two clocks drift apart, but a stale stream must not age into a fresh one
            self._prompt += SLOWEST_CRYSTAL * min(max(elapsed, 0.0), LONGEST_BURST)
        seems = (unix_now if self._is_unix else now) - stamp
        # A step never makes samples fresher than they were before it, so it lapses if the sender follows.
        self._step = min(self._step, max(0.0, seems - self._prompt - self._age_at_step))
        seems -= self._step
        self._prompt = min(self._prompt, self._most_prompt, seems)
        self._stamp, self._noted_at, self._age = stamp, unix_now, seems - self._prompt
        return self._age


class Holes:
    """The time that a stream's stamps prove to be lost, rather than queued.

    Stamps made at sampling advance just as the count does, except over a hole. Those made at pushing, by a sender
    whose own queue grows, outrun the count in chunk after chunk, and prove nothing.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.are_known = False
        self._agreed: deque[bool] = deque(maxlen=40)
        self._stamp = self._noted_at = math.nan

    def note(self, stamp: float | None, duration: float, now: float) -> None:
        """`duration` is the seconds of samples in the chunk that ends at `stamp`."""
        if stamp is None:
            return
        hole, waited = stamp - self._stamp - duration, now - self._noted_at
        self._stamp, self._noted_at = stamp, now
        self._agreed.append(abs(hole) <= SLOWEST_CRYSTAL * duration)
        self.are_known = sum(self._agreed) > 0.7 * len(self._agreed)
        if self.are_known and abs(hole) <= waited + STALE_AFTER:  # more is a change of clock
            self.seconds += hole
