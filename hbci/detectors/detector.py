"""What every detector provides."""

from typing import Protocol

from hbci.commands.types.events import Evidence
from hbci.dsp.window import Window


class Detector(Protocol):
    def update(self, window: Window) -> Evidence:
        """Take the next window. One with trouble must never start a candidate."""

    def forget(self, t: float) -> None:
        """Discard evidence from samples before `t`. What has been learnt about the person stays."""
