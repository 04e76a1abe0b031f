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
        against = [verdict for verdict in [part.update(window) for part in self._parts] if not verdict.passed]
        if not against:
            return PASS
        strictest = min(against, key=lambda verdict: len(verdict.excused))
        return Verdict(strictest.objection, strictest.excused.intersection(*(verdict.excused for verdict in against)))


class AnyOf:
    def __init__(self, parts: Sequence[Gate]) -> None:
        self._parts = parts

    def update(self, window: Window) -> Verdict:
        verdicts = [part.update(window) for part in self._parts]
        if any(verdict.passed for verdict in verdicts):
            return PASS
        objection = ", and ".join(dict.fromkeys(verdict.objection for verdict in verdicts))
        return Verdict(objection, frozenset(target for verdict in verdicts for target in verdict.excused))
