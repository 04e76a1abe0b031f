"""What the state machine is told at each analysis step."""

import math
from dataclasses import dataclass

EYES_CLOSED = "alpha stays above this person's usual: eyes closed?"


@dataclass(frozen=True)
class Evidence:
    """A detector's view of one step."""

    levels: tuple[float, ...]  # per target, from 0 to 1 (enough for a candidate)
    candidate: int | None = None  # the target's index, for as long as one gaze lasts
    fresh: bool = False  # the newest samples support the candidate
    span: float = math.inf  # seconds of the newest EEG that suffice to confirm it
    support: float = 1.0  # falls towards 0 as doubt gathers that the gaze goes on
    proven: bool = False  # it has passed a test that false commands seldom do


@dataclass(frozen=True)
class Verdict:
    """A gate's view of one step."""

    objection: str = ""  # why a command may not pass; empty when it may
    excused: frozenset[int] = frozenset()  # targets that the objection does not apply to
    holding: "Verdict | None" = None  # what applies instead to a gaze that already has its command, if that differs
    unfit: str = ""  # an objection to the rider's own state, wherever they are looking

    @classmethod
    def of_rider(cls, objection: str) -> "Verdict":
        return cls(objection, unfit=objection)

    def against(self, target: int) -> str:
        return "" if target in self.excused else self.objection

    def against_holding(self, target: int) -> str:
        return (self.holding or self).against(target)

    @property
    def passed(self) -> bool:
        return not self.objection


PASS = Verdict()
NO_OPINION = Verdict()  # the `holding` of a gate that judges only how a gaze begins; told from PASS by identity


@dataclass(frozen=True)
class Reading:
    """One analysis step."""

    t: float
    evidence: Evidence
    verdict: Verdict
    trouble: str = ""  # what is wrong with the signal, if anything
    frozen: bool = False  # the trouble is that the source repeats itself
