"""Whether the rider can see the way."""

import math
import time

from hbci.commands.types.reasons import Cause, Reason
from hbci.core.settings import OWN_CAMERA
from hbci.ui.web.camera import FROZEN_AFTER, Camera


class VideoWatchdog:
    """Notices a frozen picture. It goes by what the page has drawn, so a delay anywhere on the way counts."""

    def __init__(self, source: str, *, is_remote: bool) -> None:
        self.camera = None if source == OWN_CAMERA else Camera(source)
        self._is_needed = is_remote or self.camera is not None
        self._drawn, self._taken_at = 0, -math.inf

    def note_drawn(self, number: int) -> None:
        if type(number) is not int:
            raise TypeError(number)
        if number and number != self._drawn:
            self._taken_at = self.camera.arrival_of(number) if self.camera else time.monotonic()
        self._drawn = number

    @property
    def problem(self) -> Reason | None:
        if time.monotonic() - self._taken_at <= FROZEN_AFTER:
            return None
        why = f" ({self.camera.error})" if self.camera and self.camera.error else ""
        return (Cause.PICTURE_FROZEN if self._drawn else Cause.NO_PICTURE)(why=why)

    @property
    def blindness(self) -> Reason | None:
        """The problem, if it must pause the vehicle. Someone who sits in it can still look up."""
        return self.problem if self._is_needed else None
