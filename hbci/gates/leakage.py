"""The gate that tells a gaze from a light at the edge of vision. docs/gates.md has the model."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hbci.commands.types.events import PASS, Evidence, Verdict
from hbci.core.arrays import Floats
from hbci.detectors.adaptive.likelihood import Strengths
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.tuning import SLACK, Tuning
from hbci.dsp.window import Window
from hbci.gates.rest_levels import RestLevels

LEAKAGE = "the response is no stronger than the lights give at rest: not looking at it?"

# The two hypotheses. Levels are SNRs in a 2 s window. All were chosen by trial on docs/results.md's data.
_USUAL_GAZE = 12.0  # at a fundamental, until this person's is known
_BURST = 2.0  # times its mean; it is the peaks of leakage that make candidates
_IN_HARMONICS = 0.5  # times the fundamental's leakage, over the harmonic's number; a gaze has far more there
_LENGTH_PRIORS = np.array([-3.0, -1.5, 0, 0, 0, 0])  # nats, for each window

# The decision, in nats
_BAR, _BAR_SLOPE = -0.5, 2.5  # at a mean leakage of 1, and for each e-fold more
_HOLDING, _PROOF, _STRICT = -5.0, 3.0, 3.5  # from the bar: to go on, to renew a hold, and for a strict gate's command
# A weak gaze that is refused is learnt as leakage, and would be refused for ever. So after so many seconds of one
# candidate, a command needs this much less each second, down to the holding bar.
_EASES_AFTER, _EASING = 4.0, 0.5
_ENDED_AFTER = 1.5  # s under the holding bar

# Learning gazes
_GAZE_MEMORY = 60.0  # s
_USUAL_WORTH, _STORED_WORTH = 0.5, 20.0  # s of gazing that the usual level, and a calibration's, count for
_SETTLED, _LONGEST_LESSON = 1.5, 15.0  # s into a gaze between which it is learnt from
_WEAKEST = 0.25  # of the usual gaze; false commands must not teach that a gaze is as weak as they are

_LOOKING_AWAY = Verdict(LEAKAGE, unproven=True, looking_away=True)


class Listener(Protocol):
    """What the gate needs of the adaptive detector: its view of the newest step."""

    lines: Lines
    evidence: Evidence

    @property
    def strengths(self) -> Strengths | None: ...


@dataclass(frozen=True)
class Levels:
    """A person's SNRs, as a calibration measured them; NaN where it could not."""

    rest: Floats  # (targets,), at the fundamental
    gaze: Floats  # (lines,)


class LeakageGate:
    """Passes the detector's candidate if its lines are more like this person's gazes than like their rests."""

    def __init__(self, detector: Listener, step: float, levels: Levels | None = None, *, strict: bool = False) -> None:
        self.is_resting = False  # the person has been asked to look at no target
        self._detector, self._step, self._strict = detector, step, _STRICT * strict
        self._lines = lines = detector.lines
        self._fundamentals = np.flatnonzero(lines.harmonic == 1)
        usual = _USUAL_GAZE / lines.harmonic**Tuning.harmonic_fall
        self._weakest = _WEAKEST * usual
        self._shape = np.where(lines.harmonic == 1, 1, _IN_HARMONICS / lines.harmonic)
        levels = levels or Levels(np.full(len(self._fundamentals), np.nan), np.full(len(lines), np.nan))
        self._rest = RestLevels(levels.rest, self._fundamentals, step)
        self._gaze = np.where(np.isnan(levels.gaze), usual, levels.gaze)
        self._gazed_for = np.where(np.isnan(levels.gaze[self._fundamentals]), _USUAL_WORTH, _STORED_WORTH).tolist()
        self._candidate: int | None = None
        self._found_at = self._held_at = -math.inf
        self._began_at: float | None = None  # when the candidate first passed

    def update(self, window: Window) -> Verdict:
        return self.judge(window.t, is_clean=not window.trouble)

    def judge(self, t: float, *, is_clean: bool) -> Verdict:
        evidence, strengths = self._detector.evidence, self._detector.strengths
        if evidence.candidate != self._candidate:
            self._candidate, self._found_at, self._began_at = evidence.candidate, t, None
        if strengths is None:
            return PASS  # the detector has no fresh evidence either
        verdict = PASS
        if (target := evidence.candidate) is not None:
            margin = self._margin(target, strengths)
            needed = max(_HOLDING, self._strict - _EASING * max(0.0, t - self._found_at - _EASES_AFTER))
            if margin > needed and evidence.fresh and self._began_at is None:
                self._began_at = t
            if margin > _PROOF * self.is_resting and evidence.fresh:  # a plain gaze is one even in a guided rest
                self._rest.note_gaze(t, target, is_plain=margin > _PROOF)
                if is_clean and self._began_at is not None and _SETTLED <= t - self._began_at <= _LONGEST_LESSON:
                    self._learn_gaze(target, strengths)
            verdict = self._verdict(t, margin, needed)
        if is_clean:
            self._rest.learn(t, strengths)
        return verdict

    def _margin(self, target: int, strengths: Strengths) -> float:
        """Nats by which a gaze explains the target's lines better than leakage does, beyond the bar."""
        lines, leakage = self._lines.of(target), self._rest.leakage(target)
        directions = strengths.directions[lines]
        # A line's power is a gamma variable with `directions` for its shape, and these for its scale.
        growth = strengths.windows[:, None] / np.maximum(directions, 1)
        resting = 1 + growth * (_BURST * leakage * self._shape[lines])
        gazing = resting + growth * np.maximum(self._gaze[lines], self._weakest[lines])
        nats = np.vecdot(strengths.power[:, lines], 1 / resting - 1 / gazing) + np.log(resting / gazing).dot(directions)
        return float(max((nats + _LENGTH_PRIORS).tolist()) - _BAR - _BAR_SLOPE * math.log(leakage))

    def _verdict(self, t: float, margin: float, needed: float) -> Verdict:
        if margin > _HOLDING:
            self._held_at = t
        elif t - self._held_at >= _ENDED_AFTER - SLACK and self._began_at is not None:
            self._found_at, self._began_at = t, None
        if margin > needed:
            return PASS if margin > _PROOF else Verdict(unproven=True)
        if self._began_at is None:
            return _LOOKING_AWAY
        return Verdict(LEAKAGE, holding=PASS if margin > _HOLDING else None, unproven=True)

    def _learn_gaze(self, target: int, strengths: Strengths) -> None:
        lines = self._lines.of(target)
        self._gazed_for[target] = min(self._gazed_for[target] + self._step, _GAZE_MEMORY)
        change = (strengths.snr(lines) - self._gaze[lines]) * (strengths.directions[lines] > 0)
        self._gaze[lines] += self._step / self._gazed_for[target] * change
