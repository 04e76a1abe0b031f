"""Tonin et al. 2012, section 4: approaches A0 to A3 to covert attention, and how the features change in time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from hbci.bench.estimates import Estimate, Source, paired_test, values_of
from hbci.bench.report.page import COLOURS
from hbci.core.arrays import Bools, Floats
from hbci.core.channels import electrode
from hbci.core.errors import HbciError
from hbci.detectors.lateral.approaches import APPROACHES, consistency, evaluate
from hbci.detectors.lateral.features import AFTER, BEFORE, TRIAL, WINDOW, by_window, envelopes, fisher_scores, selected
from hbci.dsp.offline import cut
from hbci.study.reports.participant import Participant, chance_orders, is_whole
from hbci.study.reports.parts import (
    NOT_GIVEN,
    SHUFFLED,
    Analysis,
    Part,
    bars_by_person,
    chance_cell,
    has_place,
    mean_by_key,
    mean_cell,
    p_value,
    people_table,
    pooled,
    scalp_maps,
)

AUC, PEAK = "AUC", "AUC in the best window"
_FEWEST = 5  # trials of each side
_WINDOWS = (0, 4, 6, 12, 18)  # those of their Table 2 that follow the cue
_PAPER = {"A0": "0.66", "A1": "0.70", "A2": "0.69", "A3": "0.74"}  # A0 and A2 follow from the gains that they give
_PAPER_GAINS = {("A1", "A0"): 6.5, ("A2", "A0"): 5.0, ("A2", "A1"): -1.5, ("A3", "A0"): 12.3, ("A3", "A1"): 5.6}
_PAPER_GAINS |= {("A3", "A2"): 7.7}
_PAPER_FEATURES = {"A0": "1.9 (1 to 3)", "A1": "9.7 (7 to 13)", "A2": "9.7 (7 to 13)", "A3": "7.9 (7 to 8)"}
# By channel, for each of _WINDOWS; * is p < 0.05.
_PAPER_P = {
    "PO7": "0.41 * * * *",
    "PO3": "0.12 * * * *",
    "O1": "0.06 * 0.07 0.39 0.09",
    "POZ": "0.22 * * * *",
    "OZ": "0.42 0.55 0.08 0.12 *",
    "O2": "0.64 * * 0.42 *",
    "PO4": "0.11 0.21 * * *",
    "PO8": "* * * * *",
}


@dataclass
class Tonin(Analysis):
    rejected: float = 0.0  # % of the trials
    curves: dict[str, Floats] = field(default_factory=dict)  # each approach's AUC by window
    features: dict[str, float] = field(default_factory=dict)  # how many each selects
    changes: dict[str, Floats] = field(default_factory=dict)  # by channel: alpha, right less left, in % by window
    consistent: tuple[Floats, Bools] | None = None


def analyse(person: Participant) -> Tonin:
    runs, epochs, sides, cued = person.runs(), list[Floats](), list[bool](), 0
    channels, fs = [name for name in person.chosen(runs[0]) if has_place(name)], runs[0].recording.fs
    if len(channels) < 2:
        raise HbciError("they lack two channels with 10-10 names, such as PO7 and PO8; name them with --montage")
    for run in runs:
        spans = [span for span in run.spans if span.condition in ("left", "right")]
        onsets, cued = [span.onset for span in spans], cued + len(spans)
        samples = cut(run.filtered(channels, 1.0), fs, [t - BEFORE for t in onsets], BEFORE + TRIAL + AFTER)
        kept = np.flatnonzero(is_whole(samples) & ~run.eyes_moved(onsets, TRIAL))
        epochs, sides = [*epochs, *samples[kept]], [*sides, *(spans[row].condition == "right" for row in kept)]
    right = np.array(sides, bool)[person.order(len(sides))]
    if min(counts := (int(right.sum()), int((~right).sum()))) < _FEWEST:
        raise HbciError(f"they lack {_FEWEST} clean trials with the condition left, and {_FEWEST} with right")
    if not any("EOG" in name.upper() for name in runs[0].recording.channels):
        person.notes.append("there is no EOG channel, so trials in which the eyes moved could not be left out")
    result, points = (
        Tonin(person.name, rejected=100 * (1 - len(right) / cued)),
        envelopes(np.array(epochs), channels, fs),
    )
    for name in APPROACHES:
        real, *chance = (evaluate(name, points, right[order]) for order in (slice(None), *chance_orders(len(right))))
        own, shuffled = Source(name, person.name), Source(name + SHUFFLED, person.name)
        result.estimates += [*own.auc(AUC, real.auc, *counts), *own.auc(PEAK, real.over_time.max(), *counts)]
        result.estimates += shuffled.plain(AUC, fmean(scores.auc for scores in chance))
        result.estimates += shuffled.plain(PEAK, fmean(scores.over_time.max() for scores in chance))
        windows = by_window(points.mean(axis=2, keepdims=True) if name == "A0" else points)
        chosen = selected(fisher_scores(windows if name == "A3" else windows.mean(axis=1), right))
        result.curves[name], result.features[name] = real.over_time, float(chosen.sum(axis=-1).mean())
    alpha = by_window(points.mean(axis=2, keepdims=True))
    change = 100 * (alpha[right].mean(axis=0) - alpha[~right].mean(axis=0)) / alpha.mean(axis=(0, 1))
    result.changes = dict(zip(map(electrode, channels), change.T, strict=True))
    result.consistent = consistency(points, right)
    return result


def _interval(window: int) -> str:
    return f"{window * WINDOW:.2f} to {(window + 1) * WINDOW:.2f} s"


def _gain(estimates: Sequence[Estimate], measure: str, name: str, other: str) -> str:
    ours, base = (np.array(list(values_of(estimates, each, measure).values())) for each in (name, other))
    gains = 100 * (ours / base - 1)
    return f"{gains.mean():.1f}" + (f" ({stats.sem(gains):.1f})" if len(gains) > 1 else "")


def parts(analyses: Sequence[Tonin]) -> Iterator[Part]:
    estimates, table = pooled(analyses), [["Approach", AUC, "Labels shuffled", PEAK, "Labels shuffled", "Paper"]]
    for name in APPROACHES:
        cells = (cell(estimates, name, measure) for measure in (AUC, PEAK) for cell in (mean_cell, chance_cell))
        table.append([name, *cells, _PAPER[name]])
    note = "The paper takes the best window of A2 and A3 after the test, which is above 0.5 even by chance. The first"
    yield Part("AUC of each approach", f"{note} AUC chooses the window on the training trials alone.", table)

    table = [["Approach", "Against", "Gain, % (SE)", "Wilcoxon", "Gain by the best window", "Paper"]]
    for (name, other), theirs in _PAPER_GAINS.items():
        test = paired_test(estimates, AUC, name, other)
        result = f"W = {test.statistic:g}, {p_value(test.p)}" if test and test.p is not None else "-"
        fair, flattering = (_gain(estimates, measure, name, other) for measure in (AUC, PEAK))
        table.append([name, other, fair, result, flattering, f"{theirs:g}"])
    note = "The paper goes by the best window, and had p < 0.05 for the gains of A1 and A3. By that measure A2 and A3"
    yield Part("Table 4: gains between approaches", f"{note} gain even by chance, so it is not tested here.", table)

    table = [["Approach", "Features: mean (range)", "Paper, of 17 channels"]]
    for name, theirs_count in _PAPER_FEATURES.items():
        counts = [analysis.features[name] for analysis in analyses]
        table.append([name, f"{np.mean(counts):.1f} ({min(counts):.0f} to {max(counts):.0f})", theirs_count])
    rejected = ["Trials rejected, %", f"{np.mean([analysis.rejected for analysis in analyses]):.1f}", "15.6"]
    yield Part("Table 3: features selected", table=[*table, rejected])

    table = [["Channel", *(heading for window in _WINDOWS for heading in (_interval(window), "Paper"))]]
    for channel in (
        name for name in analyses[0].changes if name in _PAPER_P or not _PAPER_P.keys() & analyses[0].changes
    ):
        changes = np.array([analysis.changes[channel] for analysis in analyses if channel in analysis.changes])
        ours_p = [f"{stats.ttest_1samp(changes[:, at], 0).pvalue:.3f}" if len(changes) > 1 else "-" for at in _WINDOWS]
        theirs_p = (
            _PAPER_P[channel].replace("*", "<0.05").split() if channel in _PAPER_P else [NOT_GIVEN] * len(_WINDOWS)
        )
        table.append([channel, *(cell for pair in zip(ours_p, theirs_p, strict=True) for cell in pair)])
    yield Part("Table 2: p of left against right", "Paired t tests across people, of the alpha envelope.", table)
    yield Part("Each person's AUC", table=people_table(estimates, {name: (name, AUC) for name in APPROACHES}, digits=2))
    yield from _figures(analyses)


def _figures(analyses: Sequence[Tonin]) -> Iterator[Part]:
    maps = {
        _interval(at): mean_by_key([{name: by_time[at] for name, by_time in a.changes.items()} for a in analyses])
        for at in _WINDOWS
    }
    note = "The back of the head is at the bottom. In the paper, alpha rises on the attended side from 0.6 s."
    figure = scalp_maps(maps, "Alpha envelope, right less left, %", is_signed=True)
    yield Part("Figure 3: alpha after the cue", note, figure=figure)

    columns = min(len(analyses), 5)
    figure = Figure((2 + 1.5 * max(columns, 2), 0.5 + 1.8 * -(-len(analyses) // columns) + 0.8 * (columns < 3)))
    grid = figure.subplots(-(-len(analyses) // columns), columns, squeeze=False, sharex=True, sharey=True).ravel()
    for axes in grid[len(analyses) :]:
        axes.set_axis_off()
    for axes, analysis in zip(grid, analyses, strict=False):
        index, significant = analysis.consistent or (np.zeros((2, 2)), np.zeros((2, 2), bool))
        image = axes.imshow(index, origin="lower", extent=(0, TRIAL, 0, TRIAL), vmin=0, vmax=1)
        if significant.any():
            axes.contour(significant, [0.5], colors="red", linewidths=0.8, extent=(0, TRIAL, 0, TRIAL))
        axes.set_title(analysis.person)
    figure.supxlabel("Seconds from the cue", fontsize=9.5)
    figure.supylabel("Features chosen at, s", fontsize=9.5)
    figure.colorbar(image, ax=list(grid), label="Consistency index")
    note = "Clusters with p < 0.01 are outlined in red. In the paper, no one's features last the whole trial."
    yield Part("Figure 4: consistency of the features", note, figure=figure)

    axes = (figure := Figure((9.5, 3.4))).subplots()
    bars_by_person(axes, pooled(analyses), {name: name for name in APPROACHES}, PEAK)
    axes.axhline(0.5, color="grey", linestyle=":")
    figure.legend(loc="outside lower center", ncols=4)
    yield Part("Figure 5: each person's AUC", figure=figure)

    axes = (figure := Figure((9.5, 3.4))).subplots()
    for name, ink in zip(APPROACHES, COLOURS, strict=False):
        curve = np.mean([analysis.curves[name] for analysis in analyses], axis=0)
        style = "-" if name in ("A2", "A3") else "--"
        axes.plot((np.arange(len(curve)) + 0.5) * WINDOW, curve, style, color=ink, label=name)
    axes.axhline(0.5, color="grey", linestyle=":")
    axes.set(xlabel="Seconds from the cue", ylabel="Mean AUC")
    figure.legend(loc="outside lower center", ncols=4)
    note = "A0 and A1 use the whole trial. In the paper, A3 reaches A0's level within 1 s."
    yield Part("Figure 6: AUC over time", note, figure=figure)
