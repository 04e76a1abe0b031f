"""Does a helper's part when the demo puts its chair back at the start."""

from hbci.demo.driving import DrivingDemo
from hbci.runtime.motion_loop import MotionLoop
from hbci.runtime.tick import Tick

_SETTLING = 0.5  # s, by when no scan of the old place is still on its way


class Porter:
    """Disarms a chair that has been carried, and arms it again, so that the move is not taken for a fault."""

    def __init__(self, demo: DrivingDemo, loop: MotionLoop) -> None:
        self._demo, self._loop, self._ride = demo, loop, demo.ride
        self._arms_at: float | None = None
        self._epoch: int | None = None  # of its own disarming

    def observe(self, tick: Tick) -> None:
        view = tick.view
        if self._demo.ride is not self._ride:
            self._ride = self._demo.ride
            if view.armed:
                self._loop.disarm()
                self._epoch = None
            if view.armed or self._arms_at is not None:
                self._arms_at = tick.t + _SETTLING
        elif self._arms_at is not None and not view.armed:
            self._epoch = self._epoch or view.epoch
            if view.fault or view.epoch != self._epoch:  # someone else has stopped it, which is theirs to undo
                self._arms_at = None
            elif tick.t >= self._arms_at:
                self._arms_at = None
                self._loop.arm()
