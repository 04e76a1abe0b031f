"""What every gate provides, and the gates made of other gates."""

from collections.abc import Sequence
from typing import Protocol

from hbci.commands.types.events import NO_OPINION, PASS, Verdict
from hbci.dsp.window import Window


class Gate(Protocol):
    def update(self, window: Window) -> Verdict:
        """Take the next window, whether or not there is a candidate."""


class AllOf:
    """Passes when every part does. With no parts it passes everything, which is method A of Diez et al. 2015."""

    _some = staticmethod(any)  # of the parts must have a doubt for the whole to have it

    def __init__(self, parts: Sequence[Gate] = ()) -> None:
        self.parts = parts

    def update(self, window: Window) -> Verdict:
        return self.join([part.update(window) for part in self.parts])

    @classmethod
    def join(cls, verdicts: Sequence[Verdict]) -> Verdict:
        if verdicts and all(verdict is PASS for verdict in verdicts):
            return PASS
        held = [verdict.holding or verdict for verdict in verdicts if verdict.holding is not NO_OPINION]
        holding = cls._joined(held) if held or not verdicts else NO_OPINION
        unfit = "" if holding.passed else next((verdict.unfit for verdict in verdicts if verdict.unfit), "")
        joined, unproven = cls._joined(verdicts), cls._some([verdict.unproven for verdict in verdicts])
        looking_away = cls._some([verdict.looking_away for verdict in verdicts])
        return Verdict(joined.objection, joined.excused, holding, unfit, unproven, looking_away)

    @staticmethod
    def _joined(verdicts: Sequence[Verdict]) -> Verdict:
        if not (against := [verdict for verdict in verdicts if not verdict.passed]):
            return PASS
        strictest = min(against, key=lambda verdict: len(verdict.excused))
        return Verdict(strictest.objection, strictest.excused.intersection(*(verdict.excused for verdict in against)))


class AnyOf(AllOf):
    """Passes when any part does."""

    _some = staticmethod(all)

    @staticmethod
    def _joined(verdicts: Sequence[Verdict]) -> Verdict:
        if any(verdict.passed for verdict in verdicts):
            return PASS
        objection = ", and ".join(dict.fromkeys(verdict.objection for verdict in verdicts))
        return Verdict(objection, frozenset(target for verdict in verdicts for target in verdict.excused))


def parts_of(gate: Gate) -> list[Gate]:
    """The single gates in one that may be combined."""
    return [single for part in gate.parts for single in parts_of(part)] if isinstance(gate, AllOf) else [gate]
