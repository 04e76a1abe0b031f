"""Each person's figures with their intervals, the means across people, and paired tests between methods."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import stats

from hbci.calibration.scoring import poisson_interval

_SIGNED = ("Cohen's kappa", "Correlation")
_AT_MOST_ONE = ("AUC", "Balanced accuracy", *_SIGNED)
_DIGITS = 9  # that ranks go by, so that rounding errors break no tie
_MOST_FOR_ALL_PAIRS = 5  # methods; more are each compared with the first


@dataclass(frozen=True)
class Estimate:
    """One person's figure under one method, with its 95% interval within that person if it has one."""

    method: str
    person: str
    measure: str  # its name and unit, as in "Hits, %"
    value: float
    low: float | None = None
    high: float | None = None
    n: float | None = None  # the trials or minutes that it rests on


@dataclass(frozen=True)
class Source:
    """Makes one person's estimates under one method. Each call gives none if there is nothing to measure."""

    method: str
    person: str

    def plain(self, measure: str, value: float | None) -> list[Estimate]:
        return [] if value is None or math.isnan(value) else [Estimate(self.method, self.person, measure, float(value))]

    def share(self, measure: str, count: int, total: int) -> list[Estimate]:
        """A percentage, with Wilson's interval."""
        if not total:
            return []
        low, high = stats.binomtest(int(count), int(total)).proportion_ci(method="wilson")
        return self.within(f"{measure}, %", 100 * count / total, 100 * low, 100 * high, total)

    def rate(self, measure: str, count: int, time: float) -> list[Estimate]:
        """A count over some time, with the exact Poisson interval."""
        low, high = poisson_interval(count)
        return self.within(measure, count / time, low / time, high / time, time) if time else []

    def median(self, measure: str, values: Sequence[float]) -> list[Estimate]:
        """With the interval between two of the sorted values, which takes six or more."""
        if len(values) < 6:
            return [replace(e, n=len(values)) for e in self.plain(measure, np.median(values) if values else None)]
        ordered, rank = sorted(values), int(stats.binom.ppf(0.025, len(values), 0.5))
        return self.within(measure, float(np.median(values)), ordered[rank - 1], ordered[-rank], len(values))

    def around(self, measure: str, value: float, parts: Sequence[float]) -> list[Estimate]:
        """A percentage, with Student's interval from the spread of its independent parts."""
        mean, low, _ = _interval(parts)
        if low is None:
            return self.plain(measure, value)
        return self.within(measure, value, max(0.0, value - mean + low), min(100.0, value + mean - low), len(parts))

    def auc(self, measure: str, value: float, first: int, second: int) -> list[Estimate]:
        """With the standard error of Hanley and McNeil 1982, from the two classes' counts."""
        area = (value * (first + second) + 1) / (first + second + 2)  # or a perfect score would have no error at all
        extra = (first - 1) * (area / (2 - area) - area**2) + (second - 1) * (2 * area**2 / (1 + area) - area**2)
        reach = 1.96 * math.sqrt(max(0.0, area * (1 - area) + extra) / (first * second))
        return self.within(measure, value, max(0.0, value - reach), min(1.0, value + reach), first + second)

    def within(self, measure: str, value: float, low: float, high: float, n: float) -> list[Estimate]:
        return [Estimate(self.method, self.person, measure, float(value), float(low), float(high), float(n))]


@dataclass(frozen=True)
class Mean:
    """A method's mean across people, with Student's 95% interval."""

    method: str
    measure: str
    people: int
    mean: float
    low: float | None
    high: float | None

    def __str__(self) -> str:
        digits = 1 if self.measure.endswith("%") or abs(self.mean) >= 10 else 2
        interval = "" if self.low is None else f" ({self.low:.{digits}f} to {self.high:.{digits}f})"
        return f"{self.mean:.{digits}f}{interval}"


@dataclass(frozen=True)
class PairedTest:
    """Wilcoxon's two-sided test of one method against another, over the people who have both."""

    measure: str
    method: str
    against: str
    people: int
    difference: float  # the mean, with Student's 95% interval
    low: float | None
    high: float | None
    statistic: float | None
    p: float | None
    p_holm: float | None = None  # corrected for this measure's other tests


def values_of(estimates: Iterable[Estimate], method: str, measure: str) -> dict[str, float]:
    return {e.person: e.value for e in estimates if (e.method, e.measure) == (method, measure)}


def mean_of(estimates: Iterable[Estimate], method: str, measure: str) -> Mean | None:
    if not (values := list(values_of(estimates, method, measure).values())):
        return None
    mean, low, high = _interval(values)
    if low is not None and high is not None:  # the interval must not pass what the measure can be
        most = 100.0 if measure.endswith("%") else 1.0 if measure.startswith(_AT_MOST_ONE) else math.inf
        low, high = max(low, -most if min(values) < 0 or measure.startswith(_SIGNED) else 0.0), min(high, most)
    return Mean(method, measure, len(values), mean, low, high)


def means(estimates: Sequence[Estimate]) -> list[Mean]:
    keys = dict.fromkeys((estimate.method, estimate.measure) for estimate in estimates)
    return [mean for key in keys if (mean := mean_of(estimates, *key))]


def paired_test(estimates: Sequence[Estimate], measure: str, method: str, against: str) -> PairedTest | None:
    first, second = (values_of(estimates, name, measure) for name in (method, against))
    if len(differences := [first[person] - second[person] for person in first if person in second]) < 2:
        return None
    statistic, p = wilcoxon(differences, [0.0] * len(differences)) or (None, None)
    return PairedTest(measure, method, against, len(differences), *_interval(differences), statistic, p)


def paired_tests(estimates: Sequence[Estimate]) -> list[PairedTest]:
    result = []
    for measure in dict.fromkeys(estimate.measure for estimate in estimates):
        methods = list(dict.fromkeys(estimate.method for estimate in estimates if estimate.measure == measure))
        pairs = [p for p in combinations(methods, 2) if len(methods) <= _MOST_FOR_ALL_PAIRS or p[0] == methods[0]]
        tests = [test for against, method in pairs if (test := paired_test(estimates, measure, method, against))]
        ranked = sorted(test.p for test in tests if test.p is not None)
        for test in tests:
            steps = [(len(ranked) - rank) * p for rank, p in enumerate(ranked) if test.p is not None and p <= test.p]
            result.append(replace(test, p_holm=min(1.0, max(steps)) if steps else None))
    return result


def _interval(values: Sequence[float]) -> tuple[float, float | None, float | None]:
    mean = float(np.mean(values))
    if len(values) < 2:
        return mean, None, None
    reach = float(stats.t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / math.sqrt(len(values)))
    return mean, mean - reach, mean + reach


def friedman(methods: Sequence[Sequence[float]]) -> tuple[float, float] | None:
    """(chi-squared, p) for three or more methods, each with a value per person; None if there is nothing to rank."""
    table = np.array(methods).round(_DIGITS)
    if len(table) < 3 or table.shape[1] < 2 or not np.ptp(table, axis=0).any():
        return None
    result = stats.friedmanchisquare(*table)
    return float(result.statistic), float(result.pvalue)


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> tuple[float, float] | None:
    """(statistic, two-sided p) for paired values; None if fewer than two pairs differ."""
    differences = np.subtract(first, second).round(_DIGITS)
    differences = differences[differences != 0]
    if len(differences) < 2:
        return None
    result = stats.wilcoxon(differences)
    return float(result.statistic), float(result.pvalue)
