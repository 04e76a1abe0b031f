"""The part of a profile that holds a calibration's choice of gate, and the levels that it measured."""

from collections.abc import Sequence

import numpy as np

from hbci.core.profile import Part, Profile, pack, unpack
from hbci.detectors.adaptive.lines import HARMONICS, Lines
from hbci.gates.leakage import Levels

GATE = "gate"
ALERT, DEFAULT, STRICT = CHOICES = ("alert", "leakage+alert", "strict+alert")
_UNMEASURED = -1.0  # a profile holds no NaN


def pack_gate(choice: str, levels: Levels, lines: Lines) -> Part:
    gaze = np.full((len(levels.rest), HARMONICS), np.nan)
    gaze[lines.target, lines.harmonic - 1] = levels.gaze
    rest, gaze = (np.nan_to_num(np.maximum(snr, 0), nan=_UNMEASURED) for snr in (levels.rest, gaze))
    return {"choice": choice, "rest": pack(rest), "gaze": pack(gaze)}


def stored_choice(profile: Profile | None) -> str:
    if not profile or GATE not in profile.parts:
        return DEFAULT
    if (choice := profile.parts[GATE]["choice"]) not in CHOICES:
        raise ValueError("its gate is not one that a calibration chooses")
    return str(choice)


def stored_levels(profile: Profile | None, lines: Lines, freqs: Sequence[float]) -> Levels | None:
    if not profile or GATE not in profile.parts:
        return None
    part, rows = profile.parts[GATE], np.array([list(profile.freqs).index(freq) for freq in freqs])
    rest = unpack(part["rest"], len(profile.freqs))[rows]
    gaze = unpack(part["gaze"], len(profile.freqs), HARMONICS)[rows[lines.target], lines.harmonic - 1]
    return Levels(*(np.where(snr < 0, np.nan, snr) for snr in (rest, gaze)))
