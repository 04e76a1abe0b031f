"""Whether the targets can be told from each other and from the mains."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from hbci.checkup.finding import Finding, Grade
from hbci.dsp.lines import harmonic_lines, near_mains, usable_lines

_KEYBOARD = 8  # targets; beyond this they are packed closely on purpose


def check_targets(freqs: Sequence[float], fs: float, mains: float | None) -> list[Finding]:
    return list(_problems(freqs, fs, mains)) or [Finding(Grade.OK, "targets", "no collisions")]


def collisions(freqs: Sequence[float], fs: float) -> list[str]:
    """The failures alone, in words. A target above Nyquist is left for the controller to refuse."""
    findings = _problems(freqs, fs, None) if max(freqs) < fs / 2 else ()
    return [f"{finding.saw}; {finding.remedy}" for finding in findings if finding.grade is Grade.FAIL]


def _problems(freqs: Sequence[float], fs: float, mains: float | None) -> Iterator[Finding]:
    lines = harmonic_lines(freqs, 2)
    usable = usable_lines(lines, fs, mains)
    for freq, (first, second) in zip(freqs, usable, strict=True):
        if freq >= fs / 2:
            yield Finding(Grade.FAIL, "targets", f"{freq:g} Hz is above what {fs:g} Hz can hold", "choose a lower one")
        elif not first or near_mains(np.array([freq]), fs, mains)[0]:
            grade = Grade.WARN if first else Grade.FAIL
            yield Finding(grade, "targets", f"{freq:g} Hz collides with the mains or its alias", "move it by 2 Hz")
        elif not second and len(freqs) <= _KEYBOARD and 2 * freq < 0.47 * fs:
            saw = f"the second harmonic of {freq:g} Hz collides with the mains or another target, and is dropped"
            yield Finding(Grade.WARN, "targets", saw, "move it by 1 Hz, for quicker detection")
    for low, high in combinations(sorted(freqs), 2) if len(freqs) <= _KEYBOARD else ():
        if high - low < 0.5:
            yield Finding(
                Grade.WARN, "targets", f"{low:g} and {high:g} Hz are slow to tell apart", "keep them 1 Hz apart"
            )
        elif min(abs(high - 2 * low), abs(high - 3 * low)) < 0.3:
            saw = f"{high:g} Hz is a harmonic of {low:g} Hz, so a gaze at {low:g} can give the wrong command"
            yield Finding(Grade.FAIL, "targets", saw, "move one of them by 1 Hz")
