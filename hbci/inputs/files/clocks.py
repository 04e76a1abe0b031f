"""Works out a recording's rate, gaps and date from its time stamps."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hbci.core.arrays import Bools, Floats
from hbci.core.errors import HbciError
from hbci.core.settings import MAX_RATE, MIN_RATE

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])
_CLOCK = re.compile(
    r"'?(?:(\d{4})-(\d\d)-(\d\d)[ T])?(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d{1,9})?)(?:Z|[+-]\d\d:?\d\d)?"
)
_UNITS = 1.0, 1e-3, 1e-6, 1e-9  # s
LONG_GAP = 0.75  # s; where stamps are made as bursts arrive, a shorter jump proves nothing
LONGEST_JUMP = 600.0  # s
SPARE_VALUES = 20_000_000  # by which filled gaps may outweigh the samples, or a small file could ask for gigabytes
_BRIEF = 10.0  # s, in which a few late bursts can bend the mean rate
_MOST_LOST = 0.17  # share of the samples; more is likelier to be a wrong rate, such as 200 Hz for 250
_FEWEST_PACKETS, _SEGMENT, _STRONG_LINE = 20, 128, 8.0  # to judge by; samples; and times the power round it
_SLIGHT, _GROSS = 0.01, 0.1  # shares by which a declared rate may be off without a warning, and without a refusal


def clock_in(cell: str) -> float:
    """Seconds, from a time of day with or without its date. NaN for anything else."""
    if match := _CLOCK.fullmatch(cell.strip()):
        with suppress(ValueError):
            days = (date(*map(int, match.group(1, 2, 3))) - date(1970, 1, 1)).days if match[1] else 0
            return 86400 * days + 3600 * int(match[4] or 0) + 60 * int(match[5]) + float(match[6].replace(",", "."))
    return math.nan


def date_in(text: str) -> datetime | None:
    """Parse an ISO 8601 date and time. One with no zone is taken for UTC, as in MNE, so that it reads the same."""
    with suppress(ValueError, OverflowError):
        stated = datetime.fromisoformat(text.strip().lstrip("'"))
        return stated.astimezone(UTC) if stated.tzinfo else stated.replace(tzinfo=UTC)
    return None


def unix_start(times: Floats) -> datetime | None:
    """The date of the first time stamp, if they are Unix times in any unit."""
    seconds = float(times[0]) * measured[1] if (measured := measured_rate(times)) else 0.0
    return datetime.fromtimestamp(seconds, UTC) if 1e9 < seconds < 1e10 else None


def unix_unit(times: Floats) -> float | None:
    """The unit in seconds, if these look like Unix times, whose size tells it."""
    first = next(iter(times[np.isfinite(times)]), 0.0)
    return next((unit for unit in _UNITS if 1e9 < first * unit < 2.2e9), None)


def measured_rate(times: Floats, name: str = "", *, in_seconds: bool = False) -> tuple[float, float] | None:
    """Estimate (hertz, the column's unit in seconds). Only one of s, ms, µs and ns can give a plausible rate."""
    steps = np.diff(times[np.isfinite(times)])
    if len(steps) < 10 or ((steps == 1).all() and "ms" not in name.lower()):  # sample numbers look like milliseconds
        return None
    known = 1.0 if in_seconds else unix_unit(times)
    for unit in (known,) if known else _UNITS:
        seconds = steps * unit
        is_running = np.abs(seconds) < LONG_GAP
        if is_running.mean() > 0.9 and max(seconds.sum(), seconds[is_running].sum()) > 0:
            rate = _rate_of(seconds, is_running)
            if 0.99 * MIN_RATE <= rate <= MAX_RATE:
                return _usual(rate) or round(rate, 2), unit
    return None


def _rate_of(steps: Floats, is_running: Bools) -> float:
    """Estimate the rate. Loss, pauses and stalls each bias a different estimate, so a usual rate is preferred."""
    if (packets := _packets(steps)) and packets.size > 1 and _usual(packets.rate):
        return packets.rate
    typical = float(np.median(steps))
    even = np.mean(np.isclose(steps, typical, rtol=1e-3)) if typical > 0 else 0.0
    if even > 0.98 and typical * MAX_RATE >= 1:  # an exact clock with holes
        return 1 / typical
    # A stall is a long step, and then a burst of tiny ones that make up for it.
    is_tiny, places = np.abs(steps) < typical / 4, np.arange(len(steps))
    is_burst = ~is_running[np.maximum.accumulate(np.where(is_tiny, 0, places))]
    overall, running = _mean_rate(steps), _mean_rate(steps[is_running & ~is_burst])
    is_bursty = steps[~is_running].sum() > 2 * steps[is_running].sum() and np.abs(steps).max() < 4 * LONG_GAP
    is_stalled = _usual(overall) and np.abs(steps).max() < _BRIEF and not _usual(running)
    mean = overall if is_bursty or is_stalled else running
    is_rounded = abs(1000 * typical - round(1000 * typical)) < 0.01  # to milliseconds, which makes 256 Hz look like 250
    is_bent = even > 0.7 and abs(mean * typical - 1) < 0.03 and (steps.sum() < _BRIEF or not _usual(mean))
    if is_bent and not is_rounded and _usual(1 / typical):
        return 1 / typical
    # Stamps that are made at sampling show each lost packet as one long step among even ones.
    is_plain = np.abs(steps - typical) < 0.6 * typical
    if is_plain.mean() > 0.95 and is_tiny.mean() < 0.005 and _usual(unbroken := _mean_rate(steps[is_plain])):
        return unbroken if mean > (1 - _MOST_LOST) * unbroken else mean
    return mean


class _Packets(NamedTuple):
    size: int  # samples
    rate: float  # Hz, had none been lost


def _packets(steps: Floats) -> _Packets | None:
    """If the samples come in equal packets, each stamped on a steady beat, so that a beat with none shows a loss."""
    steps = np.nan_to_num(steps)
    starts = np.flatnonzero(steps > max(0.0, np.minimum(steps, LONG_GAP).sum() / max(1, len(steps)) / 4))
    if len(starts) < _FEWEST_PACKETS:
        return None
    sizes, waits = np.diff(starts), np.diff(steps.cumsum()[starts])
    size, beats = int(np.median(sizes)), waits / max(float(np.median(waits)), 1e-9)
    is_steady = (np.abs(beats - beats.round()) < 0.3) & (beats > 0.5)
    if min(np.mean(sizes == size), is_steady.mean()) < 0.98 or not (is_single := beats.round() == 1).any():
        return None
    return _Packets(size, size / float(waits[is_single].mean()))


def rate_by_mains(samples: Floats, measured: float) -> float | None:
    """The usual rate, a little over an unusual `measured` one, that puts a strong line of the EEG at 50 or 60 Hz."""
    from scipy.signal import welch

    if _usual(measured) or samples.shape[1] < 4 * _SEGMENT:
        return None
    cycles, power = welch(np.nan_to_num(samples), nperseg=_SEGMENT, nfft=8 * _SEGMENT, average="median")
    is_high = (cycles * measured > 35) & (cycles * measured < 65)
    power = np.median(power, axis=0)[is_high]
    if not power.size or not power.max() > _STRONG_LINE * np.median(power):
        return None
    rates = np.append(_USUAL_RATES[(measured < _USUAL_RATES) & (1.4 * measured > _USUAL_RATES)], measured)
    misses = np.abs(rates[:, None] * cycles[is_high][power.argmax()] - [50, 60]).min(axis=1)
    return float(rates[misses.argmin()]) if misses.min() < 0.7 < misses[-1] else None


def _mean_rate(steps: Floats) -> float:
    """The rate of a line fitted to all the stamps, since the first and the last may lie anywhere in a burst."""
    slope = np.polyfit(np.arange(len(steps) + 1), np.append(0, steps.cumsum()), 1)[0] if steps.size else 0.0
    return float(1 / slope) if slope > 0 else math.inf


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
    packets = _packets(steps := np.diff(times))
    shortest = min(LONG_GAP, 1.6 * packets.size / fs) if packets and abs(packets.rate / fs - 1) < _SLIGHT else LONG_GAP
    for after in (np.flatnonzero(steps > shortest) + 1).tolist():
        lasting = np.nanmin(lag[after : after + round(2 * fs)]) - lag[after - 1]
        lost[after] = round(min(lasting, LONGEST_JUMP) * fs) if lasting > shortest / 2 else 0
    return lost
