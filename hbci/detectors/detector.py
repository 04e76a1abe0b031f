"""What every detector provides."""

from typing import Protocol

from hbci.commands.reading import Evidence
from hbci.dsp.window import Window


class Detector(Protocol):
    def update(self, window: Window) -> Evidence:
        """Take the next window. One with trouble must never start a candidate."""

    def forget(self) -> None:
        """Drop the evidence gathered so far, but not what has been learnt about the person."""
