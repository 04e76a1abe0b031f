"""What a recording's times say of its rate and its gaps."""

import math
import re
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.core.settings import MAX_RATE, MIN_RATE

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])
_CLOCK = re.compile(
    r"'?(?:(\d{4})-(\d\d)-(\d\d)[ T])?(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d{1,9})?)(?:Z|[+-]\d\d:?\d\d)?"
)
LONG_GAP = 0.75  # s; stamps are made as bursts arrive, so a shorter jump proves nothing
LONGEST_JUMP = 600.0  # s
_BRIEF = 10.0  # s, in which a few late bursts can bend the mean rate
_SLIGHT, _GROSS = 0.01, 0.1  # shares by which a declared rate may be off without a warning, and without a refusal


def clock_in(cell: str) -> float:
    """Seconds, from a time of day with or without its date. NaN for anything else."""
    if match := _CLOCK.fullmatch(cell.strip()):
        with suppress(ValueError):
            days = (date(*map(int, match.group(1, 2, 3))) - date(1970, 1, 1)).days if match[1] else 0
            return 86400 * days + 3600 * int(match[4] or 0) + 60 * int(match[5]) + float(match[6].replace(",", "."))
    return math.nan


def measured_rate(times: Floats, name: str = "", *, in_seconds: bool = False) -> tuple[float, float] | None:
    """(hertz, the column's unit in seconds). Only one of s, ms, µs and ns can give a plausible rate."""
    steps = np.diff(times[np.isfinite(times)])
    if len(steps) < 10 or ((steps == 1).all() and "ms" not in name.lower()):  # sample numbers look like milliseconds
        return None
    for unit in (1.0,) if in_seconds else (1.0, 1e-3, 1e-6, 1e-9):
        running = steps[np.abs(steps) * unit < LONG_GAP] * unit
        if len(running) > 0.9 * len(steps) and running.sum() > 0:
            rate = _rate_of(running)
            if 0.99 * MIN_RATE <= rate <= MAX_RATE:
                return _usual(rate) or round(rate, 2), unit
    return None


def _rate_of(steps: Floats) -> float:
    mean, typical = float(1 / steps.mean()), float(np.median(steps))
    even = np.mean(np.isclose(steps, typical, rtol=1e-3)) if typical > 0 else 0.0
    if even > 0.98:  # an exact clock with holes
        return 1 / typical
    is_bent = even > 0.7 and abs(mean * typical - 1) < 0.03 and (steps.sum() < _BRIEF or not _usual(mean))
    is_rounded = abs(1000 * typical - round(1000 * typical)) < 0.01  # to milliseconds, which makes 256 Hz look like 250
    return 1 / typical if is_bent and not is_rounded and _usual(1 / typical) else mean


def _usual(rate: float) -> float | None:
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES / rate - 1).argmin()])
    return nearest if abs(nearest / rate - 1) < 0.005 else None


def settled_rate(
    path: Path, given: float | None, declared: float | None, measured: float | None
) -> tuple[float, list[str], list[str]]:
    """The rate to use, with any guess and any warning."""
    if not (rate := given or declared or measured):
        raise HbciError(f"{path} states no sampling rate and has no usable times; give --fs")
    off = abs(measured / rate - 1) if measured else 0.0
    conflict = f"says {rate:g} Hz but its times say {measured or 0:g} Hz"
    if off > _GROSS and not given:
        raise HbciError(f"{path} {conflict}; settle it with --fs")
    if not MIN_RATE <= rate <= MAX_RATE:
        raise HbciError(f"a rate of {rate:g} Hz is outside {MIN_RATE:g} to {MAX_RATE:g} Hz; check --fs")
    guesses = [f"the rate of {rate:g} Hz, from the times; --fs overrules"] * (not given and not declared)
    doubt = f"{'--fs' if given else 'it'} {conflict}; unless samples were lost, give that as --fs"
    return rate, guesses, [doubt] * (off > _SLIGHT)


def lost_before(times: Floats, fs: float) -> Floats:
    """Samples missing before each time stamp. A pause that a burst then makes up for has lost nothing."""
    lag, lost = times - np.arange(len(times)) / fs, np.zeros(len(times))
    for after in (np.flatnonzero(np.diff(times) > LONG_GAP) + 1).tolist():
        lasting = np.nanmin(lag[after : after + round(2 * fs)]) - lag[after - 1]
        lost[after] = round(min(lasting, LONGEST_JUMP) * fs) if lasting > LONG_GAP / 2 else 0
    return lost
