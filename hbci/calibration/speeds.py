"""Ranks a person's frequencies and electrodes by the seconds to a command."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hbci.calibration.held_out import trace
from hbci.calibration.scoring import Tally, decide, score
from hbci.calibration.verdicts import FEWEST_GAZES, expected_seconds, is_fair_test
from hbci.commands.menu.layout import USUAL_SECONDS
from hbci.core.errors import HbciError
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.detectors.adaptive.lines import Lines
from hbci.gates.leakage import Levels
from hbci.inputs.files.recording import Labelled

_FAINTEST = 2.0  # SNR over a target's lines, under which a longer gaze would hardly be heard either


def target_speeds(held_out: Tally, levels: Levels, lines: Lines, freqs: Sequence[float]) -> dict[float, float]:
    """Infinite for a useless target: one that no gaze was heard on, and that leaves no trace in the EEG."""
    speeds = {}
    for index, freq in enumerate(freqs):
        gazes = [gaze for gaze in held_out.gazes if gaze.freq == freq]
        is_unheard = len(gazes) >= FEWEST_GAZES and all(gaze.latency == math.inf for gaze in gazes)
        is_useless = is_unheard and np.nansum(levels.gaze[lines.of(index)]) < _FAINTEST
        speeds[freq] = math.inf if is_useless else expected_seconds(gazes) if gazes else USUAL_SECONDS
    return speeds


def electrode_speeds(runs: Sequence[Labelled], base: Profile, settings: Settings) -> dict[str, float]:
    """With each electrode alone, and nothing fitted."""
    speeds = {}
    for name in base.channels:
        alone, only = replace(base, channels=[name]), replace(settings, channels=[name])
        try:
            decisions = [decide(trace(run, alone, only).readings, only) for run in runs]
        except HbciError:  # it was bad throughout
            decisions = [[] for _ in runs]
        pairs = zip(runs, decisions, strict=True)
        tally = Tally.total(score(run.spans, each, set(filter(is_fair_test, run.spans))) for run, each in pairs)
        speeds[name] = expected_seconds(tally.gazes) if tally.hit_latencies else math.inf
    return speeds


def ranking(speeds: Mapping[float, float] | Mapping[str, float]) -> str:
    def told(key: object, seconds: float) -> str:
        name = f"{key:g} Hz" if isinstance(key, float) else key
        return f"{name} {seconds:.1f} s" if seconds < math.inf else f"{name} never"

    return ", ".join(told(key, seconds) for key, seconds in sorted(speeds.items(), key=lambda item: item[1]))
