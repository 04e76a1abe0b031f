"""What every gate provides, and the gates made of other gates."""

from collections.abc import Sequence
from typing import Protocol

from hbci.commands.reading import PASS, Verdict
from hbci.dsp.window import Window


class Gate(Protocol):
    def update(self, window: Window) -> Verdict:
        """Take the next window, whether or not there is a candidate."""


class AllOf:
    """With no parts this is the paper's method A, which passes everything."""

    def __init__(self, parts: Sequence[Gate] = ()) -> None:
        self._parts = parts

    def update(self, window: Window) -> Verdict:
        verdicts = [part.update(window) for part in self._parts]
        return next((verdict for verdict in verdicts if not verdict.passed), PASS)


class AnyOf:
    def __init__(self, parts: Sequence[Gate]) -> None:
        self._parts = parts

    def update(self, window: Window) -> Verdict:
        objections = [part.update(window).objection for part in self._parts]
        return Verdict(", and ".join(dict.fromkeys(objections))) if all(objections) else PASS
