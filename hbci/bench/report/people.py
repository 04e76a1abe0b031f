"""The figure that every benchmark has: a panel for each measure, with each person and the mean."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hbci.bench.estimates import Estimate, Mean
from hbci.bench.report.page import colours


def figure(estimates: Sequence[Estimate], means: Sequence[Mean], unit: str, simulated: bool) -> Figure:
    methods, measures = list(dict.fromkeys(m.method for m in means)), list(dict.fromkeys(m.measure for m in means))
    inks = dict(zip(methods, colours(len(methods)), strict=True))
    panels = [[mean for mean in means if mean.measure == measure] for measure in measures]
    heights = [0.75 + 0.26 * len(panel) for panel in panels] or [1.0]
    result = Figure((9.5, 0.5 + sum(heights)))
    for axes, panel in zip(
        result.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0], panels, strict=False
    ):
        for row, mean in enumerate(panel):
            own = [e for e in estimates if (e.method, e.measure) == (mean.method, mean.measure)]
            places, ink = row + np.linspace(-0.4, 0.4, len(own) + 2)[1:-1], inks[mean.method]
            lows, highs = np.transpose([(e.value, e.value) if e.low is None else (e.low, e.high) for e in own])
            axes.hlines(places, lows, highs, color=ink, linewidth=0.5, alpha=0.35)
            axes.scatter([e.value for e in own], places, 9, color=ink, alpha=0.7, linewidths=0)
            if mean.low is not None and mean.high is not None:
                axes.hlines(row, mean.low, mean.high, color=ink, linewidth=2.5)
            axes.scatter(mean.mean, row, 42, color=ink, marker="D", edgecolors="black", linewidths=0.6, zorder=3)
        axes.set_yticks(range(len(panel)), [mean.method for mean in panel])
        axes.set(xlabel=panel[0].measure, ylim=(len(panel) - 0.4, -0.6))
        axes.grid(axis="x")
    words = f"Diamonds are means across {unit}, and dots are each one. Lines are 95% intervals."
    result.suptitle("SIMULATED. " * simulated + words, fontsize=9.5)
    return result
