"""Hits at an equal false rate, which tells whether a gate does more than a higher threshold would."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hbci.bench.summary import Row

RATES = (0.1, 0.3, 1.0, 3.0)  # false commands a minute


@dataclass(frozen=True)
class Curve:
    """One gate's hits against its measured false rate, as the detector's threshold is swept."""

    detection: str
    gate: str
    shifted: bool
    false_per_min_min: float
    false_per_min_max: float
    hit_pct_max: float
    hit_pct: dict[str, float | None]  # by false rate; None where the curve does not reach it


def equal_rate_curves(rows: Sequence[Row]) -> list[Curve]:
    """Empty unless a threshold was swept on recordings with both gazes and idle time."""
    sweeps: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        detection = row.described(without=("false_rate", "threshold"))
        sweeps.setdefault((detection, str(row.identity["gate"])), []).append(row)
    curves = []
    for (detection, gate), sweep in sweeps.items():
        for prefix in ("", "shifted_"):
            points = [
                (false, hits)
                for row in sweep
                if (false := row.measures.get(f"{prefix}false_per_min")) is not None
                and (hits := row.measures.get(f"{prefix}hit_pct")) is not None
            ]
            if len(points) > 1:
                at_rates = {f"{rate:g}": hits_at(rate, points) for rate in RATES}
                falses, hit_shares = zip(*points, strict=True)
                curves.append(Curve(detection, gate, bool(prefix), min(falses), max(falses), max(hit_shares), at_rates))
    return curves


def hits_at(rate: float, points: Iterable[tuple[float, float]]) -> float | None:
    """On a straight line between the two nearest (false rate, hits), and never beyond the last."""
    best = dict(sorted(points))  # of the points at one false rate, that with the most hits
    return float(np.interp(rate, list(best), list(best.values()))) if min(best) <= rate <= max(best) else None
