"""Intervals, information rate, and the gating paper's tests across people."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats


def poisson_interval(count: int) -> tuple[float, float]:
    """The exact (Garwood) 95% interval for the mean behind a count."""
    return float(stats.gamma.ppf(0.025, count)) if count else 0.0, float(stats.gamma.ppf(0.975, count + 1))


def bits_per_selection(accuracy: float, targets: int) -> float:
    """Wolpaw's formula; 0 at or below chance."""
    if targets < 2 or accuracy <= 1 / targets:
        return 0.0
    errors = (1 - accuracy) * math.log2((1 - accuracy) / (targets - 1)) if accuracy < 1 else 0.0
    return math.log2(targets) + accuracy * math.log2(accuracy) + errors


def friedman(methods: Sequence[Sequence[float]]) -> tuple[float, float] | None:
    """(chi-squared, p) for three or more methods, each with a value per person; None if there is nothing to rank."""
    table = np.array(methods)
    if len(table) < 3 or table.shape[1] < 2 or not np.ptp(table, axis=0).any():
        return None
    result = stats.friedmanchisquare(*table)
    return float(result.statistic), float(result.pvalue)


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> tuple[float, float] | None:
    """(statistic, two-sided p) for paired values; None if fewer than two pairs differ."""
    differences = np.subtract(first, second)
    differences = differences[np.abs(differences) > 1e-12]
    if len(differences) < 2:
        return None
    result = stats.wilcoxon(differences)
    return float(result.statistic), float(result.pvalue)
