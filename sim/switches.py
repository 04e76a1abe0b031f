"""An emulated relay box, and the on/off power chair whose switches it closes."""

import math
from collections import deque
from dataclasses import dataclass

from hbci.commands.geometry.reckoning import HALF_TRACK
from hbci.commands.types.command import STILL, Motion
from hbci.devices import line_protocol as wire
from hbci.devices.switches import BREAK, LONGEST_TTL
from hbci.sim.line_device import LineDevice

_NAMES = {Motion(1, 0): "forward", Motion(-1, 0): "reverse", Motion(0, 1): "left", Motion(0, -1): "right"}


@dataclass(frozen=True, kw_only=True)
class ChairProfile:
    """How the chair's own controller answers a switch. It reverses as fast as it goes forward."""

    speed: float = 0.2  # m/s
    turn: float = 0.4  # rad/s
    acceleration: float = 0.6  # m/s²
    braking: float = 0.8  # m/s²
    start_delay: float = 0.1  # s from a switch's closing until it speeds up
    delay: float = 0.2  # s from its opening until it brakes

    @property
    def settings(self) -> dict[str, float]:
        """What a user would measure, and tell hbci."""
        return {"chair_speed": self.speed, "chair_turn": self.turn, "chair_delay": self.delay, "braking": self.braking}


@dataclass
class Press:
    direction: Motion  # shares of the chair's speeds
    closes_at: float
    opens_at: float


class SwitchChair(LineDevice):
    """Obeys only an order's sign. `motion` is what the closed switch asks for, and `velocity` what the chair does."""

    def __init__(self, profile: ChairProfile | None = None) -> None:
        super().__init__("switches")
        self.profile = profile or ChairProfile()
        self.has_odometry = False  # a switch input tells nothing
        self.presses: deque[Press] = deque(maxlen=100_000)
        self.velocity, self.metres, self.radians = STILL, 0.0, 0.0  # the last two are signed totals
        self._top = Motion(self.profile.speed, self.profile.turn)
        self._felt: list[Press] = []  # those that the chair has not finished answering
        self._at: float | None = None

    def tick(self, now: float) -> bytes:
        self._advance(now)
        return super().tick(now)

    def motion(self, now: float) -> Motion:
        return self._closed(now).of(self._top)

    def describe(self, now: float) -> str:
        name = _NAMES.get(self._closed(now))
        moving = f"moving {self.velocity.linear:+.2f} m/s, {self.velocity.angular:+.2f} rad/s"
        still = f"still, at {self.metres:+.2f} m and {math.degrees(self.radians):+.0f}° in all"
        return f"{f'{name} closed' if name else 'all open'}; {still if self.velocity == STILL else moving}"

    def _closed(self, now: float) -> Motion:
        press = self.presses[-1] if self.presses else None
        return press.direction if press and press.closes_at <= now < press.opens_at else STILL

    def _move(self, line: wire.Line, now: float) -> str:
        values = line.integers(3)
        return "arguments" if values and values[0] and values[1] else super()._move(line, now)

    def _obey(self, motion: Motion, now: float, lasts: float) -> None:
        self._advance(now)
        direction = Motion((motion.linear > 0) - (motion.linear < 0), (motion.angular > 0) - (motion.angular < 0))
        lasts, last = min(lasts, LONGEST_TTL), self.presses[-1] if self.presses else Press(STILL, -math.inf, -math.inf)
        super()._obey(direction.of(self._top), now, lasts)
        if direction == last.direction and now < last.opens_at:
            last.opens_at = now + lasts
            return
        last.opens_at = min(last.opens_at, now)
        if direction != STILL:
            free_at = last.opens_at + BREAK if last.closes_at < last.opens_at else last.closes_at
            self.presses.append(press := Press(direction, max(now, free_at), now + lasts))
            self._felt.append(press)

    def _advance(self, now: float) -> None:
        """Move the chair on to `now`, exactly, from each change in what it feels to the next."""
        profile, at = self.profile, now if self._at is None else self._at
        spans = [
            (press.closes_at + profile.start_delay, press.opens_at + profile.delay, press.direction)
            for press in self._felt
            if press.closes_at < press.opens_at
        ]
        for until in sorted({now, *(edge for span in spans for edge in span[:2] if edge < now)}):
            if until > at:
                wanted = next((way for start, end, way in reversed(spans) if start <= at < end), STILL).of(self._top)
                linear, metres = _follow(self.velocity.linear, wanted.linear, until - at, profile, 1.0)
                angular, radians = _follow(self.velocity.angular, wanted.angular, until - at, profile, HALF_TRACK)
                self.velocity, at = Motion(linear, angular), until
                self.metres, self.radians = self.metres + metres, self.radians + radians
        self._at, self._felt = at, [press for press in self._felt if press.opens_at + profile.delay >= at]


def _follow(speed: float, wanted: float, seconds: float, profile: ChairProfile, radius: float) -> tuple[float, float]:
    """The speed after that long, and the way gone. A chair that is going the wrong way brakes to rest first."""
    way = 0.0
    phases = [(0.0, profile.braking)] * (speed * wanted <= 0) + [(wanted, profile.acceleration)]
    for goal, rate in phases:
        needed = abs(goal - speed) * radius / rate
        taken = min(seconds, needed)
        reached = goal if taken == needed else speed + (goal - speed) * taken / needed
        speed, way, seconds = reached, way + (speed + reached) / 2 * taken, seconds - taken
    return speed, way + speed * seconds
