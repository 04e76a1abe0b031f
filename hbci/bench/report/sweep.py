"""The report of `hbci bench idle` and `hbci bench trials`."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure

from hbci.bench.report.page import colours, folded, heading, lead, paragraph, picture, plot_style, table
from hbci.bench.summary import Row
from hbci.bench.sweep import CaseResult
from hbci.bench.tables import IDLE_COLUMNS, TRIAL_COLUMNS, Findings, cells
from hbci.calibration.scoring import Tally

_MARKERS = "osD^vP*X"
_TIMELINE_WIDTH, _LABEL_WIDTH, _LANE = 860, 240, 16
_DETECTORS = {
    "adaptive": "hbci's adaptive detector",
    "fft": "the gating paper's Fourier detector",
    "cca": "canonical correlation",
    "fbcca": "filter-bank canonical correlation",
    "mec": "minimum energy combination",
}
_GATES = {"A": "no gate", "auto": "the default gate", "alert": "the alertness gate"}


def sections(findings: Findings) -> list[str]:
    with plot_style():
        return list(_sections(findings))


def _sections(findings: Findings) -> Iterator[str]:
    rows, results = findings.rows, findings.results
    totals = [Tally.total(result.outcomes[index].tally for result in results) for index in range(len(rows))]
    yield lead(" ".join(_sentences(findings)))
    if totals[0].trials and totals[0].idle_seconds:
        yield picture(_trade_off(rows), "Hits against false commands") + paragraph(
            "Up and left is better. Bars are 95% Poisson intervals."
        )
    elif totals[0].idle_seconds:
        rates = _bars(rows, "false_per_min", _interval(rows), xlabel="False commands per idle minute")
        yield picture(rates, "False commands") + paragraph("Shorter is better. Lines are 95% Poisson intervals.")
    else:
        yield picture(_bars(rows, "hit_pct", None, xlabel="Gazes found, %", xlim=(0, 100)), "Hits")
    yield heading("The details", findings.caption)
    if any(total.hit_latencies for total in totals):
        note = "From a gaze's onset to its command: median, quartiles, and 5th to 95th percentile."
        yield folded("Latency", paragraph(note) + picture(_latencies(rows, totals), "Latency"))
    for title, cells_by_row in findings.tables().items():
        yield folded(title, table(cells_by_row))
    columns, names = TRIAL_COLUMNS[:4] if totals[0].trials else IDLE_COLUMNS[:4], _names(rows)
    people = ([[person, *cells(columns, measures)] for person, measures in row.people.items()] for row in rows)
    tables = (table([["Person", *(name for name, _ in columns)], *each]) for each in people)
    yield folded("Each person", "".join(map(folded, names, tables)))
    tables = (_confusion(row.settings.freqs, total) for row, total in zip(rows, totals, strict=True))
    note = "Each gaze's first command, and every command while idle."
    yield folded("Confusion", paragraph(note) + "".join(map(folded, names, tables)))
    note = "Bands are the cued gazes, and grey is idle. Each mark is a command; hover for its time."
    yield folded("Timelines", paragraph(note) + "".join(folded(each.name, _timeline(each, rows)) for each in results))


def _names(rows: Sequence[Row]) -> list[str]:
    return [_full_name(row, list(rows)) for row in rows]


def _bars(rows: Sequence[Row], key: str, errors: list[list[float]] | None, **x_axis: Any) -> Figure:
    figure = Figure((9.5, 0.9 + 0.27 * len(rows)))
    axes = figure.subplots()
    axes.barh(range(len(rows)), [_value(row, key) for row in rows], xerr=errors, tick_label=_names(rows))
    axes.set(**x_axis, ylim=(len(rows) - 0.4, -0.6))
    return figure


def _value(row: Row, key: str) -> float:
    return row.measures.get(key) or 0.0


def _interval(rows: Sequence[Row]) -> list[list[float]]:
    ends = ("false_per_min_low", "false_per_min_high")
    return [[abs(_value(row, end) - _value(row, "false_per_min")) for row in rows] for end in ends]


def _trade_off(rows: Sequence[Row]) -> Figure:
    figure = Figure((9.5, 4.4))
    axes = figure.subplots()
    curves: dict[str, list[Row]] = {}
    for row in rows:
        curves.setdefault(_method_name(row) + " (calibrated)" * row.calibrated, []).append(row)
    for (name, curve), colour, marker in zip(curves.items(), colours(len(curves)), cycle(_MARKERS), strict=False):
        curve.sort(key=lambda row: (_value(row, "false_per_min"), _value(row, "hit_pct")))
        x, y = ([_value(row, key) for row in curve] for key in ("false_per_min", "hit_pct"))
        axes.errorbar(x, y, xerr=_interval(curve), fmt="none", ecolor=colour, alpha=0.25, linewidth=1)
        axes.plot(x, y, color=colour, marker=marker, markersize=5, linewidth=1, label=name)
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.4)
    ticks = [0, 0.1, 0.3, 1, 3, 10, 30]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlabel="False commands per idle minute", ylabel="Gazes found, %", xlim=(-0.01, None), ylim=(0, 102))
    axes.grid()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _latencies(rows: Sequence[Row], totals: Sequence[Tally]) -> Figure:
    figure = Figure((9.5, 0.9 + 0.25 * len(rows)))
    axes = figure.subplots()
    axes.boxplot([total.hit_latencies for total in totals], orientation="horizontal", whis=(5, 95), showfliers=False)
    axes.set_yticks(range(1, len(rows) + 1), _names(rows))
    axes.set(xlabel="Seconds", xlim=(0, None), ylim=(len(rows) + 0.6, 0.4))
    axes.grid(axis="x")
    return figure


def _confusion(freqs: Sequence[float], total: Tally) -> str:
    rows = [["Looking at", *(f"{freq:g} Hz" for freq in freqs), "Nothing sent"]]
    for label in (*freqs, None):
        counts = [str(total.confusion[label, sent]) for sent in freqs]
        rows.append([f"{label:g} Hz", *counts, str(total.confusion[label, None])] if label else ["Idle", *counts, ""])
    return table(rows)


def _timeline(result: CaseResult, rows: Sequence[Row]) -> str:
    freqs, height = rows[0].settings.freqs, _LANE * (len(rows) + 1)
    inks = dict(zip(freqs, colours(len(freqs)), strict=True))

    def x(t: float) -> float:
        return round(_LABEL_WIDTH + _TIMELINE_WIDTH * t / result.seconds, 1)

    parts = [f'<text y="{_LANE - 4}">cue, Hz</text>']
    for span in result.spans:
        fill, width = inks[span.freq] if span.freq else "#888", round(x(span.end) - x(span.onset), 1)
        parts.append(f'<rect x="{x(span.onset)}" width="{width}" height="{height}" fill="{fill}" opacity=".17"/>')
        if span.freq and width > 12:
            parts.append(f'<text x="{x(span.onset) + 2}" y="{_LANE - 4}">{span.freq:g}</text>')
    for lane, (row, outcome) in enumerate(zip(rows, result.outcomes, strict=True), start=1):
        label = f"{row.detection}, gate {row.identity['gate']}"
        parts.append(f'<text y="{_LANE * lane + 12}">{escape(label)}</text>')
        parts += [
            f'<rect x="{x(sent.t) - 1.5}" y="{_LANE * lane + 3}" width="3" height="11" fill="{inks[sent.freq]}">'
            f"<title>{sent.t:g} s: {sent.freq:g} Hz</title></rect>"
            for sent in outcome.commands
        ]
    for t in (result.seconds * tenth / 10 for tenth in range(10)):
        parts.append(f'<text x="{x(t)}" y="{height + 13}">{t:.0f} s</text>')
    return f'<svg viewBox="0 0 {_LABEL_WIDTH + _TIMELINE_WIDTH} {height + 18}" font-size="11">{"".join(parts)}</svg>'


def _method_name(row: Row) -> str:
    detector, gate = row.settings.detector, str(row.identity["gate"])
    return f"{_DETECTORS.get(detector, f'the detector {detector}')} with {_GATES.get(gate, f'gate {gate}')}"


def _full_name(row: Row, rows: list[Row]) -> str:
    """The method's name, with whatever else sets it apart from the others of its detector."""
    alike = [other.identity for other in rows if other.settings.detector == row.settings.detector]
    words = {
        "hold": "a lead of {:g} s",
        "threshold": "a threshold of {:g}",
        "false_rate": "{:g} false a minute allowed",
    }
    varied = [key for key in words if row.identity[key] is not None and len({other[key] for other in alike}) > 1]
    details = [*(words[key].format(row.identity[key]) for key in varied), *["calibrated"] * row.calibrated]
    return _method_name(row) + f" ({', '.join(details)})" * bool(details)


def _sentences(findings: Findings) -> list[str]:
    """Say in plain words how the first setting did, and then its closest rival."""
    first, *others = rows = list(findings.rows)
    measures, people = first.measures, len(first.people)
    who = f"{people} {'simulated ' * findings.simulated}{'person' if people == 1 else 'people'}"
    told = [f"On {who}, {_full_name(first, rows)} {_result(first)}."]
    hits = [share for own in first.people.values() if (share := own.get("hit_pct")) is not None]
    if len(hits) > 1:
        told.append(f"From person to person, it found {min(hits):.0f}% to {max(hits):.0f}% of the gazes.")
    if measures.get("idle_min"):
        low, high = measures["false_per_min_low"], measures["false_per_min_high"]
        told.append(f"The true rate of false commands is probably {low:.2f} to {high:.2f} a minute.")
    if others:
        rivals = [row for row in others if row.settings.detector != first.settings.detector] or others
        rival = min(rivals, key=lambda row: (_value(row, "false_per_min"), -_value(row, "hit_pct")))
        best = "The quietest rival" if measures.get("idle_min") else "The best rival"
        told.append(f"{best if len(others) > 1 else 'The other setting'}, {_full_name(rival, rows)}, {_result(rival)}.")
    return told


def _result(row: Row) -> str:
    measures, parts = row.measures, []
    if measures.get("trials"):
        wait = f", typically after {seconds:.1f} s" if (seconds := measures.get("median_latency_s")) else ""
        parts.append(f"found {measures['hit_pct']:.0f}% of {measures['trials']} gazes{wait}")
        parts.append(f"gave the wrong command for {measures['wrong_pct']:.0f}%")
    if measures.get("idle_min"):
        count = f"{measures['false']} false command{'s' * (measures['false'] != 1)}"
        rate = f"{measures['false_per_min']:.2f} a minute"
        parts.append(f"sent {count} in {measures['idle_min']:.1f} idle minutes ({rate})")
    return ", and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
