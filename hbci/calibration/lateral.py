"""Cuts labelled runs into trials for the lateral detector, and fits it."""

from collections.abc import Sequence

import numpy as np

from hbci.calibration.attention import epochs_of
from hbci.core.arrays import Bools, Floats
from hbci.core.errors import HbciError
from hbci.core.profile import Part, Profile, pack
from hbci.inputs.files.recording import Labelled


def lateral_trials(runs: Sequence[Labelled], base: Profile) -> tuple[Floats, Bools, int]:
    """Envelopes (trials, channels, bands, time), whether each was to the right, and how many were rejected."""
    from hbci.detectors.lateral.detector import SLACK, eyes_moved, trial_of
    from hbci.detectors.lateral.features import AFTER, BEFORE, TRIAL, envelopes

    trials, right, cued = [], [], 0
    for recording, spans in runs:
        waiting = [span for span in spans if span.condition in ("left", "right")]
        cued += len(waiting)
        for epoch in epochs_of(recording, base, BEFORE + TRIAL + AFTER + SLACK):
            while waiting and (late := epoch.t - waiting[0].onset - TRIAL - AFTER) >= 0:
                span = waiting.pop(0)
                if late <= SLACK and not eyes_moved(epoch, recording.stream):
                    trials.append(trial_of(epoch, span.onset, recording.fs))
                    right.append(span.condition == "right")
    if min(sum(right), len(right) - sum(right)) < 10:
        raise HbciError(f"covert attention needs 10 clean trials labelled left and 10 right; found {len(right)} in all")
    return envelopes(np.array(trials), base.channels, base.fs), np.array(right), cued - len(right)


def fit_lateral(runs: Sequence[Labelled], base: Profile) -> tuple[Part, list[str]]:
    from sklearn.linear_model import LogisticRegression

    from hbci.detectors.lateral.approaches import evaluate
    from hbci.detectors.lateral.detector import CONFIDENCE
    from hbci.detectors.lateral.features import by_window

    points, right, rejected = lateral_trials(runs, base)
    totals = evaluate("A3", points, right).log_odds.clip(-5, 5).sum(axis=1)
    slope = max(0.0, float(LogisticRegression(fit_intercept=False).fit(totals[:, None], right).coef_[0, 0]))
    answered = np.abs(slope * totals) >= np.log(CONFIDENCE / (1 - CONFIDENCE))
    correct = np.sum(answered & ((totals > 0) == right))
    report = f"{len(right)} trials ({rejected} rejected). Held out, it answers {answered.sum()}, {correct} correctly."
    return {"features": pack(by_window(points)), "right": right.tolist(), "slope": slope}, [report]
