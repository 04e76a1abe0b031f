"""The report on each target, and which frequencies to use."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.signal import periodogram

from hbci.calibration.scoring import Tally
from hbci.calibration.verdicts import Grade, Verdict, judge
from hbci.checkup import finding
from hbci.checkup.targets import check_targets
from hbci.core.channels import choose_channels
from hbci.core.profile import Profile
from hbci.inputs.files.recording import Labelled, windows_of

# Hz, best first, as docs/screen.md explains. A 60 Hz screen shows them well, and they stay clear of 15-25 Hz.
_CANDIDATES = (12.0, 14.0, 8.5, 13.0, 9.0, 13.5, 14.5, 12.5, 11.5, 9.5, 11.0, 10.0, 10.5, 7.5, 8.0, 7.0)
_USUAL_PEAK, _ALPHA_REACH = 10.5, 1.5  # Hz
_APART, _SAME = 1.0, 0.5  # Hz that a new target keeps from the others, and from one that failed
_PROVOCATIVE = (15, 25)  # Hz


def advise(held_out: Tally, runs: Sequence[Labelled], base: Profile) -> Iterator[str]:
    """Each target's verdict, and the frequencies to use given those verdicts."""
    verdicts = judge(held_out, base.freqs)
    yield from map(str, verdicts)
    if any(verdict.grade is Grade.UNKNOWN for verdict in verdicts):
        yield "With too few trials, chance can pass for a response or hide one. Calibrate for longer."
    if all(verdict.grade is Grade.UNUSABLE for verdict in verdicts):
        yield (
            "No target is usable. Check that the lights really flicker at these frequencies, and that electrodes are "
            "over O1, Oz and O2 and make good contact (`hbci check`)."
        )
    peak = _alpha_peak(runs, base)
    yield f"Alpha peaks at {peak:g} Hz." if peak else "There is no clear alpha peak."
    chosen, working = recommend(verdicts, peak, base.fs), [verdict.freq for verdict in verdicts if verdict.works]
    if chosen:
        untried = [freq for freq in chosen if freq not in working]
        note = f" (calibrate again to test {_listed(untried)})" if untried else ""
        yield f"Recommended: --freqs {_listed(chosen, ',')}{note}"
    if len(chosen) < len(verdicts):
        yield f"There is room for only {len(chosen)} of the {len(verdicts)} targets, so check which command each has."
    yield from seizure_warning(chosen)


def seizure_warning(freqs: Sequence[float]) -> Iterator[str]:
    low, high = _PROVOCATIVE
    if risky := [freq for freq in freqs if low <= freq <= high]:
        yield (
            f"Warning: flicker of {low} to {high} Hz (here {_listed(risky)}) is the most likely to provoke a seizure, "
            "even in someone who has never had one. No frequency is safe."
        )


def recommend(verdicts: Sequence[Verdict], peak: float | None, fs: float) -> list[float]:
    """Replace each unusable target in its place, so that the others keep their commands. Drop it if nothing fits."""
    failed = [verdict.freq for verdict in verdicts if verdict.grade is Grade.UNUSABLE]
    chosen = {verdict.freq: verdict.freq for verdict in verdicts if verdict.freq not in failed}
    waiting = list(failed)
    for freq in sorted(_CANDIDATES, key=lambda freq: abs(freq - (peak or _USUAL_PEAK)) < _ALPHA_REACH):
        is_new = all(abs(freq - other) >= _SAME for other in failed)
        if waiting and is_new and all(go_together(freq, other, fs) for other in chosen.values()):
            chosen[waiting.pop(0)] = freq
    return [chosen[verdict.freq] for verdict in verdicts if verdict.freq in chosen]


def go_together(freq: float, other: float, fs: float) -> bool:
    findings = (each for each in check_targets([other, freq], fs, None) if f"{freq:g}" in each.saw)
    return abs(freq - other) >= _APART and all(each.grade is finding.Grade.OK for each in findings)


def _listed(freqs: Sequence[float], between: str = ", ") -> str:
    return between.join(f"{freq:g}" for freq in freqs)


def _alpha_peak(runs: Sequence[Labelled], base: Profile) -> float | None:
    windows = []
    for recording, spans in runs:
        idle, rows = [span for span in spans if span.freq is None], choose_channels(recording.channels, base.channels)
        windows += [window for window in windows_of(recording, idle, rows) if np.isfinite(window).all()]
    if not windows:
        return None
    bins, power = periodogram(np.array(windows), base.fs, "hann", detrend="linear")
    flattened, band = np.median(power.mean(axis=1), axis=0) * bins, (bins >= 7.5) & (bins <= 13)
    prominent = flattened[band].max() > 1.5 * np.median(flattened[(bins >= 4) & (bins <= 25)])
    return float(bins[band][flattened[band].argmax()]) if prominent else None
