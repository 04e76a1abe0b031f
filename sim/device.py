"""What emulated devices share. They do no I/O: a listener brings them bytes and the time."""

import math
from collections import deque
from collections.abc import Callable

from hbci.commands.types.command import STILL, Motion


class EmulatedDevice:
    """A device's side of a wire format. Times are monotonic seconds."""

    scheme = "socket"  # how a host names its TCP address

    def __init__(self) -> None:
        self.orders: deque[tuple[float, Motion]] = deque(maxlen=100_000)  # every motion and stop obeyed
        self.clearance: float | None = None  # metres ahead, if a range sensor is fitted and working
        self.failing = False  # report an error, where the format can
        self.has_odometry = True  # report it, where the format can
        self.stuck = False  # its wheels do not follow its orders
        self.pushed = STILL  # how its wheels move besides
        # The metres and radians that its wheels have gone in all, if a simulated world moves them instead.
        self.wheels: Callable[[], tuple[float, float]] | None = None
        self._metres = self._radians = 0.0
        self._rolled_at = math.inf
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

    def travelled(self, now: float) -> tuple[float, float]:
        """The metres forward and radians to the left that its wheels have gone in all."""
        if self.wheels:
            return self.wheels()
        self._roll(now)
        return self._metres, self._radians

    def last_motion(self) -> tuple[float, float]:
        """When the latest motion was ordered, and when it ended or will."""
        return self._last_motion

    def describe(self, now: float) -> str:
        motion = self.motion(now)
        return "still" if motion == STILL else f"moving {motion.linear:+.2f} m/s, {motion.angular:+.2f} rad/s"

    def _roll(self, now: float) -> None:
        driven = 0.0 if self.stuck else max(0.0, min(now, self._lapses_at) - self._rolled_at)
        passed, self._rolled_at = max(0.0, now - self._rolled_at), now
        self._metres += self._order.linear * driven + self.pushed.linear * passed
        self._radians += self._order.angular * driven + self.pushed.angular * passed

    def _obey(self, motion: Motion, now: float, lasts: float) -> None:
        self._roll(now)
        self._order, self._lapses_at = motion, now + lasts
        self.orders.append((now, motion))
        ordered_at, ends_at = self._last_motion
        self._last_motion = (ordered_at, min(ends_at, now)) if motion == STILL else (now, now + lasts)
