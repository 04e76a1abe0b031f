"""Diez et al. 2015, section 4: methods A to D at three thresholds, on cued trials and on the idle baseline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from hbci.bench.estimates import Estimate, Source, friedman, paired_test, values_of
from hbci.bench.report.page import COLOURS
from hbci.calibration.scoring import Tally
from hbci.core.arrays import Floats
from hbci.core.channels import electrode
from hbci.core.errors import HbciError
from hbci.dsp.offline import cut
from hbci.study.from_cue import HOLDS, LOWEST, METHODS, STEP, WINDOW, Steps, count_commands, decide, occipital, steps_of
from hbci.study.reports.participant import Participant, Run
from hbci.study.reports.parts import (
    NOT_GIVEN,
    Analysis,
    Part,
    bars_by_person,
    mean_cell,
    mean_values,
    p_value,
    people_table,
    pooled,
)

SEN, SPE, PPV, ERROR, IDLE = "Accuracy (SEN), %", "SPE, %", "PPV, %", "Errors, %", "Idle windows with a command, %"
ITR, TIME, FPR = "ITR, bit/min", "Time to decide, s", "FPR"
_BIPOLAR, _SHOWN = ("O1-P3", "O2-P4"), 32  # their second database's channels; steps of the time course
_SETTINGS = list(product(HOLDS, METHODS))
# Their Table 1, in the order of _SETTINGS. The validations' columns are empty for method A.
_PAPER: dict[str, Sequence[float | None]] = {
    SEN: (50.6, 66.5, 65.6, 59.4, 71.9, 75.6, 76.5, 75.4, 77.5, 72.3, 74.2, 75.2),
    SPE: (63.4, 73.6, 73.2, 69.6, 80.4, 87, 86.2, 87, 92.4, 95.1, 94, 95),
    PPV: (50.6, 66.8, 66, 59.9, 74.8, 82.9, 82.2, 82.4, 89.2, 91.3, 90, 91.8),
    ITR: (8.35, 14.97, 14.86, 10.7, 18.1, 20.5, 20.3, 19.6, 21.9, 20.6, 20.2, 20.1),
    "Best ITR": (19.3, 31.4, 32.9, 24.2, 33.9, 35.2, 36.5, 34.1, 38.4, 35.4, 34.3, 34.8),
    TIME: (2.12, 2.79, 2.8, 2.89, 3.25, 3.58, 3.6, 3.77, 3.96, 4.19, 4.19, 4.48),
    "Validations a trial": (None, 2.5, 2.2, 3, None, 2.9, 2.1, 2.9, None, 3.4, 2.4, 2.9),
    "Trials with two or more": (None, 40, 41.5, 41, None, 31, 32.2, 44.7, None, 26.3, 30.2, 38.2),
    "Trials rejected": (None, 0.3, 0.5, 0.8, None, 4, 2.5, 4, None, 6.7, 4.2, 4.2),
    FPR: (0.37, 0.26, 0.27, 0.3, 0.2, 0.13, 0.14, 0.13, 0.08, 0.05, 0.06, 0.05),
}
_FROM_TALLY = {
    SPE: "specificity_pct",
    ITR: "itr_bits_per_min",
    TIME: "time_to_decide_s",
    FPR: "false_positive_rate",
    "Validations a trial": "validations_per_trial",
    "Trials with two or more": "revalidated_trials",
    "Trials rejected": "rejected_trials",
}
_PAPER_IDLE = {1.0: 10, 1.5: 5, 2.0: 2}  # %, with a gate; method A has about twice as many
_PAPER_TESTS = {
    (SEN, 1.0): "χ² = 16.8, p = 0.001; B, C and D against A: p = 0.027, 0.02 and 0.027",
    (SEN, 2.0): "χ² = 4.7, p = 0.197",
    (ITR, 1.0): "p < 0.05",
    (ITR, 1.5): "p < 0.05",
    (ITR, 2.0): "p = 0.073",
    **{(measure, hold): "p < 0.05" for measure in (PPV, ERROR) for hold in HOLDS},
}


@dataclass
class Diez(Analysis):
    targets: int = 0
    details: list[Estimate] = field(default_factory=list)  # the table's lesser columns, and the bipolar errors
    courses: Floats | None = None  # (2, steps) from the cue: TBR and relative alpha, over their first values


def _name(hold: float, method: str, montage: str = "") -> str:
    return f"{method}, H = {hold:g} s{montage}"


def analyse(person: Participant) -> Diez:
    runs = person.runs()
    freqs = sorted({span.freq for run in runs for span in run.spans if span.freq and not span.condition})
    if len(freqs) < 2:
        raise HbciError("their labels have no plain gazes at two or more targets")
    names = runs[0].recording.channels
    usual = list(person.channels) or [names[row] for row in occipital(names)]
    result, (trials, rests) = Diez(person.name, targets=len(freqs)), _cut(person, runs, usual, freqs)
    for hold, method in _SETTINGS:
        source, tally = Source(_name(hold, method), person.name), _tally(person, trials, hold, method)
        hits, measures = len(tally.hit_latencies), tally.trial_measures(len(freqs))
        result.estimates += [
            *source.share(SEN[:-3], hits, tally.trials),
            *source.share(PPV[:-3], hits, hits + tally.wrong),
        ]
        commands = sum(count_commands(steps, method, hold) for steps in rests)
        result.estimates += source.share(IDLE[:-3], commands, sum(len(steps.leaders) for steps in rests))
        result.estimates += source.plain(ITR, measures[_FROM_TALLY[ITR]])
        result.details += [
            e for name, key in _FROM_TALLY.items() if name != ITR for e in source.plain(name, measures[key])
        ]
        result.details += source.share(ERROR[:-3], tally.wrong, tally.trials)
    if not person.channels and {"O1", "O2", "P3", "P4"} <= set(map(electrode, names)):
        paired = _cut(person, runs, _BIPOLAR, freqs)[0]
        for hold, method in _SETTINGS:
            source, tally = Source(_name(hold, method, ", bipolar"), person.name), _tally(person, paired, hold, method)
            result.details += source.share(ERROR[:-3], tally.wrong, tally.trials)
            result.details += source.share(SEN[:-3], len(tally.hit_latencies), tally.trials)
    shown = min(_SHOWN, *(len(trial.steps.tbr) for trial in trials))
    with np.errstate(all="ignore"):
        logs = np.log([[trial.steps.tbr[:shown], trial.steps.alpha[:shown]] for trial in trials])
    if shown and (whole := np.isfinite(logs).all(axis=(1, 2))).any():
        result.courses = np.exp((logs[whole] - logs[whole, :, :1]).mean(axis=0))
    return result


@dataclass(frozen=True)
class _Trial:
    target: int
    wait: float  # s from the cue until it is first classified, less a step
    steps: Steps


def _cut(
    person: Participant, runs: Sequence[Run], channels: Sequence[str], freqs: Sequence[float]
) -> tuple[list[_Trial], list[Steps]]:
    """The trials and the rests. No window holds any of the gaze before, as none did in the paper."""
    trials, rests = [], []
    for run in runs:
        fs, clear_from = run.recording.fs, 0.0
        ssvep, attention = (
            run.filtered(channels, LOWEST),
            run.filtered(replace(person, channels=()).chosen(run), LOWEST),
        )
        for span in (span for span in run.spans if not span.condition or span.freq):
            start = max(span.onset + (STEP - WINDOW) * bool(span.freq), clear_from + STEP * bool(span.freq))
            pair = (cut(samples, fs, [start], max(0.0, span.end - start))[0] for samples in (ssvep, attention))
            steps = steps_of(next(pair), next(pair), fs, freqs)
            if span.freq is None:
                rests.append(steps)
            elif not span.condition:
                trials.append(_Trial(freqs.index(span.freq), start + WINDOW - STEP - span.onset, steps))
            clear_from = span.end if span.freq else clear_from
    if sum(trial.wait > 2 * STEP for trial in trials) > len(trials) / 4:
        person.notes.append(
            "gazes follow each other closely, so a trial is classified from 2 s after the last one ends"
        )
    return trials, rests


def _tally(person: Participant, trials: Sequence[_Trial], hold: float, method: str) -> Tally:
    tally = Tally(trials=len(trials))
    for trial, labelled in zip(trials, person.order(len(trials)), strict=True):
        target, seconds, validations = decide(trial.steps, method, hold)
        if target is None:
            tally.rejected += validations > 0
            continue
        tally.decision_times.append(trial.wait + seconds)
        tally.validations.append(validations)
        tally.hit_latencies += [trial.wait + seconds] * (target == trials[labelled].target)
        tally.wrong += target != trials[labelled].target
    return tally


def parts(analyses: Sequence[Diez]) -> Iterator[Part]:
    estimates = [*pooled(analyses), *(estimate for analysis in analyses for estimate in analysis.details)]
    chance = f"Guessing gives a PPV of {100 / analyses[0].targets:.0f}%. A gate also gains by merely delaying;"
    chance += " `hbci bench trials --detector fft` measures how much."
    yield Part("Table 1: mean performance", f"The paper's figure follows each of ours. {chance}", _table_1(estimates))
    note = "Friedman's test compares all four methods, and Wilcoxon's each with A. With six people, its exact p"
    yield Part(
        "Tests", f"{note} cannot be under 0.031; the paper's 0.027 is the normal approximation.", _tests(estimates)
    )
    table = [["H, s", *METHODS, "Paper: A", "Paper: B to D"]]
    for hold, share in _PAPER_IDLE.items():
        cells = [mean_cell(estimates, _name(hold, method), IDLE) for method in METHODS]
        table.append([f"{hold:g}", *cells, f"about {2 * share}", f"about {share}"])
    yield Part("False positives while idle, % of windows", "A lead starts again after each command.", table)
    columns = {_name(*setting): (_name(*setting), SEN) for setting in _SETTINGS if setting[1] in "AB"}
    yield Part("Each person's accuracy, %", table=people_table(estimates, columns, digits=0))
    if values_of(estimates, _name(1, "A", ", bipolar"), ERROR):
        table = [["Method", *(f"{measure}: {kind}" for measure in (SEN, ERROR) for kind in ("monopolar", "bipolar"))]]
        for setting in _SETTINGS:
            names = (_name(*setting), _name(*setting, ", bipolar"))
            table.append(
                [names[0], *(mean_cell(estimates, name, measure) for measure in (SEN, ERROR) for name in names)]
            )
        note = "The paper's Figure 7, from another experiment, shows fewer errors with each gate in both montages."
        yield Part("Monopolar channels against O1-P3 and O2-P4", note, table)
    else:
        yield Part("Bipolar channels", "Not compared. Name pairs in --channels, such as O1-PO3,O2-PO4, to use them.")
    yield from _figures(analyses, estimates)


def _table_1(estimates: Sequence[Estimate]) -> list[list[str]]:
    table = [["H, s", "Method", *(heading for measure in _PAPER for heading in (measure, "Paper"))]]
    for index, (hold, method) in enumerate(_SETTINGS):
        table.append(row := [f"{hold:g}", method])
        for measure, theirs in _PAPER.items():
            ours = mean_cell(estimates, _name(hold, method), measure)
            if measure == "Best ITR":
                ours = f"{max(values_of(estimates, _name(hold, method), ITR).values()):.1f}"
            ours = ours if measure == SEN else ours.partition(" ")[0]
            row += ["-", "-"] if theirs[index] is None else [ours, f"{theirs[index]:g}"]
    return table


def _tests(estimates: Sequence[Estimate]) -> list[list[str]]:
    table = [["Measure", "H, s", "People", "Friedman, 3 d.f.", *(f"{name} against A" for name in METHODS[1:]), "Paper"]]
    for measure, hold in product((SEN, ITR, PPV, ERROR, SPE), HOLDS):
        columns = [values_of(estimates, _name(hold, method), measure) for method in METHODS]
        people = [person for person in columns[0] if all(person in column for column in columns)]
        overall = friedman([[column[person] for person in people] for column in columns])
        tests = (paired_test(estimates, measure, _name(hold, method), _name(hold, "A")) for method in METHODS[1:])
        cells = [f"W = {t.statistic:g}, {p_value(t.p)}" if t and t.p is not None else "-" for t in tests]
        first = f"χ² = {overall[0]:.1f}, {p_value(overall[1])}" if overall else "-"
        table.append(
            [measure, f"{hold:g}", str(len(people)), first, *cells, _PAPER_TESTS.get((measure, hold), NOT_GIVEN)]
        )
    return table


def _figures(analyses: Sequence[Diez], estimates: Sequence[Estimate]) -> Iterator[Part]:
    if courses := [analysis.courses for analysis in analyses if analysis.courses is not None]:
        figure, shown = Figure((9.5, 3)), min(course.shape[1] for course in courses)
        rhythms, times = ("Theta/beta ratio", "Relative alpha"), STEP * np.arange(1, shown + 1)
        for index, (axes, name) in enumerate(zip(figure.subplots(1, 2), rhythms, strict=True)):
            each = np.array([course[index, :shown] for course in courses])
            axes.plot(times, each.T, color="#b8bfcc", linewidth=0.7)
            axes.plot(times, each.mean(axis=0), color=COLOURS[index], linewidth=2)
            axes.set(
                xlabel="End of the window, s from the start of classifying", ylabel=f"{name}, over its first value"
            )
        note = "Each person's geometric mean over trials, and their mean. In the paper both fall as a gaze begins."
        yield Part("Figure 2: the transitory response", note, figure=figure)

    figure = Figure((9.5, 6.5))
    for axes, hold in zip(figure.subplots(3, sharex=True), HOLDS, strict=True):
        bars_by_person(axes, estimates, {f"Method {method}": _name(hold, method) for method in METHODS}, SEN)
        axes.set(title=f"H = {hold:g} s", ylim=(0, 100))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    yield Part("Figure 4: each person's accuracy", figure=figure)

    figure, names = Figure((9.5, 3.8)), [_name(*setting) for setting in _SETTINGS]
    axes, ticks = figure.subplots(), [f"{method}\nH = {hold:g} s" for hold, method in _SETTINGS]
    right, wrong = (np.array(mean_values(estimates, names, measure)) for measure in (SEN, ERROR))
    axes.bar(ticks, right, color=COLOURS[0], label="Correct")
    axes.bar(ticks, wrong, bottom=right, color=COLOURS[1], label="Wrong")
    axes.bar(ticks, 100 - right - wrong, bottom=right + wrong, color="#c9ced8", label="No detection")
    axes.plot(ticks, np.array(_PAPER[SEN], float), "kD", markerfacecolor="white", label="Correct, in the paper")
    axes.set(ylabel="Trials, %", xlabel="Method")
    figure.legend(loc="outside lower center", ncols=4)
    yield Part("Figure 5: correct, wrong and undetected trials", figure=figure)

    if values_of(estimates, names[0], IDLE):
        axes = (figure := Figure((9.5, 3))).subplots()
        axes.bar(ticks, mean_values(estimates, names, IDLE), color=COLOURS[:4] * 3)
        theirs = [_PAPER_IDLE[hold] * (1 + (method == "A")) for hold, method in _SETTINGS]
        axes.plot(ticks, theirs, "kD", markerfacecolor="white", label="The paper, roughly")
        axes.set(ylabel=IDLE, xlabel="Method")
        axes.legend()
        yield Part("Figure 6: false positives while idle", figure=figure)
