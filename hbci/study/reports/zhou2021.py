"""The tables and figures of Zhou et al. 2021, section 3."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from scipy import stats

from hbci.bench.report.page import COLOURS, colours
from hbci.core.arrays import Floats
from hbci.study.reports.parts import (
    Part,
    anova,
    chance_cell,
    has_place,
    mean_by_key,
    mean_cell,
    people_table,
    pooled,
    scalp_maps,
)
from hbci.study.reports.zhou2021_analysis import (
    ACCURACY,
    ATTENTION,
    BALANCED,
    BINS,
    CORRELATION,
    DISTANCES,
    ECCENTRICITY,
    LEVELS,
    STATES,
    Zhou,
    bin_of,
)
from hbci.study.reports.zhou2021_analysis import analyse as analyse

_PAPER = {ATTENTION: "91.4 (SD 5.3)", ECCENTRICITY: "66.7 (SD 14.2)"}
_PAPER_NEGATIVE = {"Euclidean": 22, "Horizontal": 19, "Vertical": 14}  # people, of 25
_PAPER_LEVELS = ("F(2, 72) = 2.71, p = 0.073", "F(2, 72) = 13.38, p < 0.001", "F(2, 72) = 20.65, p < 0.001")
_INKS = dict(zip(("overt", *LEVELS, "none", "covert"), COLOURS, strict=False))


def parts(analyses: Sequence[Zhou]) -> Iterator[Part]:
    estimates, table = pooled(analyses), [["Decoding", "Classes", ACCURACY, "By chance", "Paper", BALANCED]]
    for task in _PAPER:
        classes = {name: None for analysis in analyses for name in analysis.confusions.get(task, ((), ()))[0]}
        ours, chance = mean_cell(estimates, task, ACCURACY), chance_cell(estimates, task, ACCURACY)
        table.append(
            [
                task,
                ", ".join(classes) or "too few trials",
                ours,
                chance,
                _PAPER[task],
                mean_cell(estimates, task, BALANCED),
            ]
        )
    note = "The classes differ in size, so chance is measured by shuffling. Balanced, it is 33% for three classes."
    yield Part("Decoding", note, table)

    table = [["Distance", "Correlation", "People with a fall, p < 0.05", "Paper"]]
    for name, theirs in _PAPER_NEGATIVE.items():
        tested = [analysis.negative[name] for analysis in analyses if name in analysis.negative]
        table.append(
            [name, mean_cell(estimates, name, CORRELATION), f"{sum(tested)} of {len(tested)}", f"{theirs} of 25"]
        )
    yield Part("The covert score against eccentricity", "Pearson's correlation, within each person.", table)
    yield Part("Tests", "Repeated-measures ANOVAs across people.", _tests(analyses))
    columns = {name: (name, ACCURACY) for name in _PAPER} | {f"{n} correlation": (n, CORRELATION) for n in DISTANCES}
    yield Part("Each person", table=people_table(estimates, columns, digits=2))
    yield from _figures(analyses)


def _tests(analyses: Sequence[Zhou]) -> list[list[str]]:
    def across(field_name: str, names: Sequence[str], harmonic: int) -> str:
        def value(analysis: Zhou, name: str) -> float:
            at, values = bin_of(harmonic * analysis.freq), getattr(analysis, field_name).get(name)
            if at is None or values is None:
                return np.nan
            return float(np.mean(values[:, at] if field_name == "spectra" else values[at]))

        return anova([value(analysis, name) for name in names] for analysis in analyses)

    by_person = ({e.method: e.value for e in analysis.estimates} for analysis in analyses)
    kinds = anova([values.get(name, np.nan) for name in DISTANCES] for values in by_person)
    table = [
        ["Of", "Between", "Result", "Paper"],
        ["The correlation", "the three distances", kinds, "F(2, 72) = 15.4, p < 0.001"],
    ]
    table.append(
        ["Amplitude, harmonic 1", "overt and covert", across("spectra", STATES[:2], 1), "F(1, 48) = 56.59, p < 0.001"]
    )
    for harmonic, theirs in enumerate(_PAPER_LEVELS, start=1):
        table.append(
            [f"Amplitude, harmonic {harmonic}", "near, moderate and far", across("spectra", LEVELS, harmonic), theirs]
        )
    for harmonic in (1, 2):
        for words, names in (("overt and covert", STATES[:2]), ("near, moderate and far", LEVELS)):
            table.append(
                [f"Phase coherence, harmonic {harmonic}", words, across("locking", names, harmonic), "p < 0.001"]
            )
    return table


def _means(analyses: Sequence[Zhou], field_name: str, axis: int | None = None) -> dict[str, Floats]:
    """By state or level, the mean over the people who have it, each first averaged over `axis`."""
    names = ("overt", *LEVELS, "none") if any("near" in analysis.spectra for analysis in analyses) else STATES
    result = {}
    for name in names:
        if each := [own[name] for analysis in analyses if name in (own := getattr(analysis, field_name))]:
            each = [values if axis is None else values.mean(axis=axis) for values in each]
            result[name] = np.mean([values[..., : min(v.shape[-1] for v in each)] for values in each], axis=0)
    return result


def _figures(analyses: Sequence[Zhou]) -> Iterator[Part]:
    if placed := [(a.person, a.points) for a in analyses if a.points is not None and len(a.points)]:
        figure = Figure((9.5, 3.4 + 0.2 * (len(placed) // 7)))
        for index, (axes, name) in enumerate(zip(figure.subplots(1, 3, sharey=True), DISTANCES, strict=True)):
            for (person, points), ink in zip(placed, colours(len(placed)), strict=True):
                axes.scatter(points[:, index], points[:, 3], 7, color=ink, alpha=0.7, linewidths=0, label=person)
            axes.set(xlabel=f"{name} distance, degrees", ylabel="Score" * (not index), yscale="log")
            axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=7, markerscale=2)
        yield Part("Figures 3 to 5: the covert score against distance", "Each dot is a trial.", figure=figure)

    if (at := bin_of(analyses[0].freq)) is not None and all(map(has_place, analyses[0].channels)):
        maps = {
            name: mean_by_key(
                [dict(zip(a.channels, a.spectra[name][:, at], strict=True)) for a in analyses if name in a.spectra]
            )
            for name in _means(analyses, "growth")
        }
        unit = f"Standardised amplitude at {analyses[0].freq:g} Hz"
        note = "The back of the head is at the bottom. In the paper the response shrinks from overt to far."
        yield Part("Figure 6: where the response is", note, figure=scalp_maps(maps, unit))

    spectrum, growth = (figure := Figure((9.5, 3.4))).subplots(1, 2)
    for name, values in _means(analyses, "spectra", axis=0).items():
        spectrum.plot(BINS, values, color=_INKS[name], label=name)
    for name, values in _means(analyses, "growth").items():
        growth.plot(np.arange(1, len(values) + 1), values, "o-", color=_INKS[name], markersize=3)
    spectrum.set(xlabel="Frequency, Hz", ylabel="Standardised amplitude")
    growth.set(xlabel="Seconds of EEG used", ylabel="Score")
    figure.legend(loc="outside lower center", ncols=5)
    yield Part("Figures 7A and 10: spectra, and the score over time", figure=figure)

    if locking := _means(analyses, "locking"):
        figure, top = Figure((9.5, 2.8)), max(values.max() for values in locking.values())
        grid = figure.subplots(1, len(locking), sharey=True, squeeze=False)[0]
        for axes, (name, values) in zip(grid, locking.items(), strict=True):
            extent = (0, len(analyses[0].growth["overt"]), BINS[0] - 0.25, BINS[-1] + 0.25)
            image = axes.imshow(values, aspect="auto", origin="lower", extent=extent, vmin=0, vmax=top)
            axes.set(title=name, xlabel="Time, s", ylabel="Frequency, Hz" * (axes is grid[0]))
        figure.colorbar(image, ax=list(grid), label="ITPC")
        note = (
            "By the paper's equation 5, which gives 1 with no locking, and the number of trials with perfect locking."
        )
        yield Part("Figure 7B: inter-trial phase coherence", note, figure=figure)

    both = [a for a in analyses if {"overt", "covert"} <= a.coherence.keys() and a.channels == analyses[0].channels]
    if len(both) > 2 and len(names := both[0].channels) > 1:
        changes = np.array([analysis.coherence["overt"] - analysis.coherence["covert"] for analysis in both])
        links = np.triu_indices(len(names), 1)
        differ = stats.ttest_1samp(changes[:, *links], 0).pvalue < 0.05
        axes, top = (figure := Figure((6.5, 5))).subplots(), np.abs(changes.mean(axis=0)).max()
        image = axes.imshow(changes.mean(axis=0), cmap="RdBu_r", vmin=-top, vmax=top)
        axes.scatter(links[1][differ], links[0][differ], 8, "black")
        axes.set_xticks(range(len(names)), names, rotation=90)
        axes.set_yticks(range(len(names)), names)
        figure.colorbar(image, label="Coherence at the flicker's frequency, overt less covert")
        note = f"Dots mark the {differ.sum()} of {len(differ)} links that differ (paired t, p < 0.05 uncorrected)."
        yield Part("Figure 8: coherence between channels", f"{note} The paper's were mainly occipital.", figure=figure)

    figure = Figure((9.5, 3.4))
    for axes, task, order in zip(figure.subplots(1, 2), _PAPER, (STATES, LEVELS), strict=True):
        found = [analysis.confusions[task] for analysis in analyses if task in analysis.confusions]
        classes = [name for name in order if any(name in own for own, _ in found)]
        if matrices := [matrix for own, matrix in found if own == classes]:
            axes.imshow(shares := 100 * np.mean(matrices, axis=0), cmap="Blues", vmin=0, vmax=130)
            for (row, column), share in np.ndenumerate(shares):
                axes.text(column, row, f"{share:.0f}%", ha="center", va="center")
            axes.set_xticks(range(len(classes)), classes)
            axes.set_yticks(range(len(classes)), classes)
        axes.set(title=task, xlabel="Decoded as", ylabel="True class", visible=bool(matrices))
    yield Part("Figure 9: confusion", figure=figure)
