"""What a report is made of, and the tests that more than one uses."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mne.stats import f_mway_rm

from hbci.bench.estimates import Estimate, mean_of, values_of
from hbci.bench.report.page import colours
from hbci.bench.tables import Table
from hbci.core.arrays import Floats
from hbci.core.channels import electrode, positions
from hbci.core.errors import HbciError

SHUFFLED = ", labels shuffled"  # ends the name of a method's own chance level
NOT_GIVEN = "not given"


@dataclass(frozen=True)
class Part:
    title: str
    note: str = ""
    table: Table = ()
    figure: Figure | None = None


@dataclass
class Analysis:
    """One person's results. Each report keeps more in a subclass."""

    person: str
    estimates: list[Estimate] = field(default_factory=list)


def pooled(analyses: Iterable[Analysis]) -> list[Estimate]:
    return [estimate for analysis in analyses for estimate in analysis.estimates]


def mean_cell(estimates: Sequence[Estimate], method: str, measure: str) -> str:
    return str(mean_of(estimates, method, measure) or "-")


def chance_cell(estimates: Sequence[Estimate], method: str, measure: str) -> str:
    return mean_cell(estimates, method + SHUFFLED, measure).partition(" ")[0]


def people_table(estimates: Sequence[Estimate], columns: Mapping[str, tuple[str, str]], digits: int = 1) -> Table:
    """A row for each person, with their own intervals. `columns` gives each heading's method and measure."""
    found = {(e.person, e.method, e.measure): e for e in estimates}

    def cell(estimate: Estimate | None) -> str:
        if estimate is None or estimate.low is None:
            return f"{estimate.value:.{digits}f}" if estimate else "-"
        return f"{estimate.value:.{digits}f} ({estimate.low:.{digits}f} to {estimate.high:.{digits}f})"

    people = dict.fromkeys(estimate.person for estimate in estimates)
    return [
        ["Person", *columns],
        *([who, *(cell(found.get((who, *key))) for key in columns.values())] for who in people),
    ]


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def anova(rows: Iterable[Sequence[float]]) -> str:
    """A one-way repeated-measures ANOVA, over the people who have every condition."""
    table = np.array([row for row in rows if np.isfinite(row).all()])
    if len(table) < 2 or not np.ptp(table - table.mean(axis=1, keepdims=True), axis=0).any():
        return "too few people, or no variation"
    people, conditions = table.shape
    ratio, p = (float(np.ravel(value)[0]) for value in f_mway_rm(table, [conditions], effects="A"))
    return f"F({conditions - 1}, {(conditions - 1) * (people - 1)}) = {ratio:.2f}, {p_value(p)}"


def bars_by_person(axes: Axes, estimates: Sequence[Estimate], methods: Mapping[str, str], measure: str) -> None:
    """A group of bars for each person, with their own intervals. `methods` maps each bar's label to its method."""
    people, width = list(dict.fromkeys(estimate.person for estimate in estimates)), 0.8 / len(methods)
    for index, ((label, method), ink) in enumerate(zip(methods.items(), colours(len(methods)), strict=True)):
        own = [e for e in estimates if (e.method, e.measure) == (method, measure)]
        places = [people.index(e.person) - 0.4 + (index + 0.5) * width for e in own]
        errors = [[abs(e.value - (e.value if end is None else end)) for end in (e.low, e.high)] for e in own]
        style: dict[str, Any] = {"color": ink, "label": label, "error_kw": {"linewidth": 0.6}}
        axes.bar(places, [e.value for e in own], width, yerr=np.reshape(errors, (-1, 2)).T, **style)
    axes.set_xticks(range(len(people)), people, rotation=90 * (len(people) > 8))
    axes.set(ylabel=measure)


def mean_values(estimates: Sequence[Estimate], methods: Iterable[str], measure: str) -> list[float]:
    return [float(np.mean(list(values_of(estimates, method, measure).values()) or np.nan)) for method in methods]


def has_place(channel: str) -> bool:
    try:
        return positions([electrode(channel)]).size > 0
    except HbciError:
        return False


def scalp_maps(maps: Mapping[str, Mapping[str, float]], unit: str, *, is_signed: bool = False) -> Figure:
    """For each title, a disc at each electrode's place, coloured by its value."""
    columns = min(len(maps), 3)
    figure = Figure((9.5, 2.5 * -(-len(maps) // columns) + 0.3))
    grid = figure.subplots(-(-len(maps) // columns), columns, squeeze=False).ravel()
    top = max(abs(value) for values in maps.values() for value in values.values()) or 1.0
    scale = {"cmap": "RdBu_r" if is_signed else "viridis", "vmin": -top * is_signed, "vmax": top}
    for axes in grid:
        axes.set_axis_off()
    for axes, (title, values) in zip(grid, maps.items(), strict=False):
        names = [name for name in values if has_place(name)]
        places: Floats = positions([electrode(name) for name in names]).reshape(-1, 2)
        dots = axes.scatter(*places.T, 190, [values[name] for name in names], edgecolors="grey", **scale)
        for name, (x, y) in zip(names, places, strict=True):
            axes.annotate(electrode(name), (x, y), (0, -15), textcoords="offset points", ha="center", fontsize=6.5)
        axes.set_title(title)
        axes.margins(0.12, 0.3)
    figure.colorbar(dots, ax=list(grid), label=unit)
    return figure


def mean_by_key(tables: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The mean of each key, over the tables that have it."""
    keys = dict.fromkeys(key for table in tables for key in table)
    return {key: float(np.mean([table[key] for table in tables if key in table])) for key in keys}
