"""The report on each target, and which frequencies to use."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.signal import periodogram

from hbci.calibration.response import windows_where
from hbci.calibration.strength import Strength, Verdict
from hbci.checkup.finding import Grade
from hbci.checkup.targets import check_targets
from hbci.core.profile import Profile
from hbci.inputs.files.recording import Labelled

# Hz, best first, as docs/screen.md explains. A 60 Hz screen shows them well, and they stay clear of 15-25 Hz.
_CANDIDATES = (12.0, 14.0, 8.5, 13.0, 9.0, 13.5, 14.5, 12.5, 11.5, 9.5, 11.0, 10.0, 10.5, 7.5, 8.0, 7.0)
_USUAL_PEAK, _ALPHA_REACH = 10.5, 1.5  # Hz


def advise(runs: Sequence[Labelled], base: Profile, strengths: Mapping[float, Strength]) -> Iterator[str]:
    for freq, strength in strengths.items():
        if np.isnan(strength.excess):
            yield f"{freq:>6g} Hz  no gaze of 3 s or more to judge it by"
        else:
            yield f"{freq:>6g} Hz  SNR {10 * np.log10(1 + max(strength.excess, 0)):4.1f} dB  {strength.verdict}"
    if any(strength.verdict is Verdict.UNKNOWN for strength in strengths.values()):
        yield "With too few trials, chance can pass for a response or hide one. Calibrate for longer."
    kept = [freq for freq, strength in strengths.items() if strength.verdict is not Verdict.UNUSABLE]
    if not kept:
        yield (
            "No target is usable. Check that the lights really flicker at these frequencies, that electrodes are over "
            "O1, Oz and O2 (`hbci check`), and that the targets are large and bright enough."
        )
    peak = _alpha_peak(runs, base)
    yield f"Alpha peaks at {peak:g} Hz." if peak else "There is no clear alpha peak."
    chosen = _recommend(kept, len(strengths), peak, base.fs)
    untried = [freq for freq in chosen if freq not in kept or not strengths[freq].is_shown]
    note = f" (calibrate again to test {', '.join(f'{freq:g}' for freq in untried)})" if untried else ""
    yield f"Recommended: --freqs {','.join(f'{freq:g}' for freq in chosen)}{note}"


def _alpha_peak(runs: Sequence[Labelled], base: Profile) -> float | None:
    windows = [w for w in windows_where(runs, base.channels, lambda span: span.freq is None) if np.isfinite(w).all()]
    if not windows:
        return None
    bins, power = periodogram(np.array(windows), base.fs, "hann", detrend="linear")
    flattened, band = np.median(power.mean(axis=1), axis=0) * bins, (bins >= 7.5) & (bins <= 13)
    prominent = flattened[band].max() > 1.5 * np.median(flattened[(bins >= 4) & (bins <= 25)])
    return float(bins[band][flattened[band].argmax()]) if prominent else None


def _recommend(kept: Sequence[float], count: int, peak: float | None, fs: float) -> list[float]:
    """Keep what worked, and fill up with frequencies away from the alpha peak and from each other."""
    chosen = list(kept)
    for freq in sorted(_CANDIDATES, key=lambda freq: abs(freq - (peak or _USUAL_PEAK)) < _ALPHA_REACH):
        apart = all(abs(freq - other) >= 1 for other in chosen)
        clear = all(
            finding.grade is Grade.OK
            for other in chosen
            for finding in check_targets([other, freq], fs, None)
            if f"{freq:g}" in finding.saw
        )
        if len(chosen) < count and apart and clear:
            chosen.append(freq)
    return chosen
