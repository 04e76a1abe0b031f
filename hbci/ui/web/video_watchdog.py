"""Whether the rider can see the way."""

import math
import time

from hbci.core.settings import OWN_CAMERA
from hbci.ui.web.camera import FROZEN_AFTER, Camera


class VideoWatchdog:
    """It goes by what the page has drawn, so a picture that is held up anywhere on its way counts as frozen."""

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
    def problem(self) -> str:
        if time.monotonic() - self._taken_at <= FROZEN_AFTER:
            return ""
        cause = f" ({self.camera.error})" if self.camera and self.camera.error else ""
        return ("the picture is frozen" if self._drawn else "there is no picture from the camera") + cause

    @property
    def blindness(self) -> str:
        """Someone who sits in the vehicle can still look up, so only a remote one is stopped."""
        return self.problem if self._is_needed else ""
