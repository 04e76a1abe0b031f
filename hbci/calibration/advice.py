"""Each target's SNR, and which frequencies to use."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.signal import periodogram

from hbci.calibration.response import windows_where
from hbci.checkup.finding import Grade
from hbci.checkup.targets import check_targets
from hbci.dsp.lines import harmonic_lines, usable_lines
from hbci.dsp.snr import excess_power
from hbci.profile import Profile
from hbci.recordings.labelled import Labelled

UNUSABLE_BELOW, WEAK_BELOW = 6.0, 14.0  # excess power; the median real person has about 22
_CANDIDATES = np.arange(7.0, 14.6, 0.5)  # a 60 Hz screen shows these well, and they stay clear of 15-25 Hz


def target_snrs(runs: Sequence[Labelled], base: Profile) -> dict[float, float]:
    """Excess power over two harmonics while gazing, less what is there anyway: alpha, or hum."""
    lines = harmonic_lines(base.freqs, 2)
    snrs = {}
    for freq, own, usable in zip(base.freqs, lines, usable_lines(lines, base.fs, None), strict=True):
        gazing = windows_where(runs, base.channels, lambda span: span.is_plain_gaze(freq))  # noqa: B023
        otherwise = windows_where(runs, base.channels, lambda span: span.freq != freq and not span.condition)  # noqa: B023
        gain = excess_power(gazing, base.fs, own) - np.maximum(np.nan_to_num(excess_power(otherwise, base.fs, own)), 0)
        snrs[freq] = float(gain @ (usable | [True, False]))
    return snrs


def advise(runs: Sequence[Labelled], base: Profile) -> Iterator[str]:
    snrs = target_snrs(runs, base)
    for freq, snr in snrs.items():
        if np.isnan(snr):
            yield f"{freq:>6g} Hz  no gaze of 3 s or more to judge it by"
        else:
            verdict = "UNUSABLE" if snr < UNUSABLE_BELOW else "weak" if snr < WEAK_BELOW else "good"
            yield f"{freq:>6g} Hz  SNR {10 * np.log10(1 + max(snr, 0)):4.1f} dB  {verdict}"
    kept = [freq for freq, snr in snrs.items() if not snr < UNUSABLE_BELOW]
    if not kept:
        yield (
            "No target is usable. Check that the lights really flicker at these frequencies, that electrodes are over "
            "O1, Oz and O2 (`hbci check`), and that the targets are large and bright enough."
        )
    peak = _alpha_peak(runs, base)
    yield f"Alpha peaks at {peak:g} Hz." if peak else "There is no clear alpha peak."
    chosen = _recommend(kept, len(snrs), peak, base.fs)
    untried = [freq for freq in chosen if freq not in kept]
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
    for freq in sorted(_CANDIDATES.tolist(), key=lambda freq: (-min(abs(freq - (peak or 10)), 2), abs(freq - 11))):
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
