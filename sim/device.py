"""What emulated devices share. They do no I/O: a listener brings them bytes and the time."""

import math
from collections import deque

from hbci.commands.types.command import STILL, Motion


class EmulatedDevice:
    """A device's side of a wire format. Times are monotonic seconds."""

    scheme = "socket"  # how a host names its TCP address

    def __init__(self) -> None:
        self.orders: deque[tuple[float, Motion]] = deque(maxlen=100_000)  # every motion and stop obeyed
        self.clearance: float | None = None  # metres ahead, if a range sensor is fitted and working
        self.failing = False  # report an error, where the format can
        self._order, self._lapses_at = STILL, -math.inf
        self._last_motion = (-math.inf, -math.inf)

    def receive(self, data: bytes, now: float) -> bytes:
        """Act on bytes from the host, and return the reply."""
        raise NotImplementedError

    def tick(self, now: float) -> bytes:
        """Whatever the device says unprompted."""
        return b""

    def motion(self, now: float) -> Motion:
        return self._order if now < self._lapses_at else STILL

    def last_motion(self) -> tuple[float, float]:
        """When the latest motion was ordered, and when it ended or will."""
        return self._last_motion

    def describe(self, now: float) -> str:
        motion = self.motion(now)
        return "still" if motion == STILL else f"moving {motion.linear:+.2f} m/s, {motion.angular:+.2f} rad/s"

    def _obey(self, motion: Motion, now: float, lasts: float) -> None:
        self._order, self._lapses_at = motion, now + lasts
        self.orders.append((now, motion))
        ordered_at, ends_at = self._last_motion
        self._last_motion = (ordered_at, min(ends_at, now)) if motion == STILL else (now, now + lasts)
