"""Adds up a vehicle's reports of its position into totals that never jump."""

from collections.abc import Callable
from typing import Generic, TypeVar

from hbci.commands.types.status import LINK_FAULT_AFTER, Odometry

Step = tuple[float, float]  # metres forward, and radians to the left
_Position = TypeVar("_Position")

_SUDDEN = (1.0, 2.5)  # m/s and rad/s that a vehicle may seem to gain between two reports
_FASTEST = (5.0, 12.0)  # likewise, that it may seem to have
_SHORTEST_SPAN = 0.1  # s; reports that arrive together were not made together


class Odometer(Generic[_Position]):
    """Totals the steps between reports. A step that no vehicle could make is a reset or junk, and is left out.

    So is the step across a silence, in which a counter may have wrapped or started afresh. `between` gives the step
    from one position to another, in whatever form the vehicle reports them.
    """

    def __init__(self, between: Callable[[_Position, _Position], Step]) -> None:
        self.reading: Odometry | None = None
        self._between = between
        self._last: tuple[_Position, float] | None = None
        self._step: Step = (0.0, 0.0)

    def interrupt(self) -> None:
        """Keep the totals, and count on from the next report."""
        self._last = None

    def note(self, position: _Position, now: float) -> None:
        last, self._last = self._last, (position, now)
        before, self._step = self._step, (0.0, 0.0)
        if last is None or now - last[1] > LINK_FAULT_AFTER:
            return
        step, span = self._between(last[0], position), max(now - last[1], _SHORTEST_SPAN)
        if not all(abs(size) <= fastest * span for size, fastest in zip(step, _FASTEST, strict=True)):
            return
        # A lost report doubles a step. A real surge is believed from its second step on.
        self._step = step
        if all(abs(new - old) <= abs(old) + gain * span for new, old, gain in zip(step, before, _SUDDEN, strict=True)):
            metres, radians, _ = self.reading or (0.0, 0.0, now)
            self.reading = Odometry(metres + step[0], radians + step[1], now)
