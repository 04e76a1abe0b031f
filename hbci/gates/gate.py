"""What every gate provides, and the gates made of other gates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from hbci.commands.types.events import NO_OPINION, PASS, Verdict
from hbci.dsp.window import Window


class Gate(Protocol):
    def update(self, window: Window) -> Verdict:
        """Take the next window, whether or not there is a candidate."""


class AllOf:
    """Passes when every part does. With no parts it passes everything, which is method A of Diez et al. 2015."""

    def __init__(self, parts: Sequence[Gate] = ()) -> None:
        self._parts = parts

    def update(self, window: Window) -> Verdict:
        verdicts = [part.update(window) for part in self._parts]
        held = [verdict.holding or verdict for verdict in verdicts if verdict.holding is not NO_OPINION]
        holding = self._joined(held) if held or not verdicts else NO_OPINION
        unfit = "" if holding.passed else next((verdict.unfit for verdict in verdicts if verdict.unfit), "")
        return replace(self._joined(verdicts), holding=holding, unfit=unfit)

    @staticmethod
    def _joined(verdicts: Sequence[Verdict]) -> Verdict:
        if not (against := [verdict for verdict in verdicts if not verdict.passed]):
            return PASS
        strictest = min(against, key=lambda verdict: len(verdict.excused))
        return Verdict(strictest.objection, strictest.excused.intersection(*(verdict.excused for verdict in against)))


class AnyOf(AllOf):
    """Passes when any part does."""

    @staticmethod
    def _joined(verdicts: Sequence[Verdict]) -> Verdict:
        if any(verdict.passed for verdict in verdicts):
            return PASS
        objection = ", and ".join(dict.fromkeys(verdict.objection for verdict in verdicts))
        return Verdict(objection, frozenset(target for verdict in verdicts for target in verdict.excused))
