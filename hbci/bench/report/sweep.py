"""The report of `hbci bench idle` and `hbci bench trials`."""

from collections.abc import Iterator, Sequence
from html import escape

from matplotlib.figure import Figure

from hbci.bench.report.finding import full_name, method_name, sentences
from hbci.bench.report.page import COLOURS, folded, heading, lead, page, paragraph, picture, plot_style, table
from hbci.bench.summary import Row
from hbci.bench.sweep import CaseResult
from hbci.bench.tables import IDLE_COLUMNS, TRIAL_COLUMNS, Findings, cells
from hbci.calibration.scoring import Tally

_TITLES = {
    "idle": "Commands that nobody meant",
    "trials": "How well gazes are found",
    "profiles": "What calibration adds",
}
_MARKERS = "osD^vP*X"
_TIMELINE_WIDTH, _LABEL_WIDTH, _LANE = 860, 240, 16


def as_html(findings: Findings) -> str:
    with plot_style():
        return page(_TITLES[findings.kind], list(_sections(findings)))


def _sections(findings: Findings) -> Iterator[str]:
    rows, results = findings.rows, findings.results
    totals = [Tally.total(result.outcomes[index].tally for result in results) for index in range(len(rows))]
    yield lead(" ".join(sentences(findings)))
    if totals[0].trials and totals[0].idle_seconds:
        yield picture(_trade_off(rows)) + paragraph("Up and left is better. Bars are 95% Poisson intervals.")
    elif totals[0].idle_seconds:
        yield picture(_false_rates(rows)) + paragraph("Shorter is better. Lines are 95% Poisson intervals.")
    else:
        yield picture(_hits(rows))
    yield heading("The details", findings.caption)
    if any(total.hit_latencies for total in totals):
        note = "From a gaze's onset to its command: median, quartiles, and 5th to 95th percentile."
        yield folded("Latency", paragraph(note) + picture(_latencies(rows, totals)))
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
    return [full_name(row, list(rows)) for row in rows]


def _hits(rows: Sequence[Row]) -> Figure:
    figure = Figure((9.5, 0.9 + 0.27 * len(rows)))
    axes = figure.subplots()
    axes.barh(range(len(rows)), [_value(row, "hit_pct") for row in rows], tick_label=_names(rows))
    axes.set(xlabel="Gazes found, %", xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6))
    return figure


def _value(row: Row, key: str) -> float:
    return row.measures.get(key) or 0.0


def _interval(rows: Sequence[Row]) -> list[list[float]]:
    return [
        [abs(_value(row, f"false_per_min_{end}") - _value(row, "false_per_min")) for row in rows]
        for end in ("low", "high")
    ]


def _trade_off(rows: Sequence[Row]) -> Figure:
    figure = Figure((9.5, 4.4))
    axes = figure.subplots()
    detectors = list(dict.fromkeys(row.settings.detector for row in rows))
    gates = list(dict.fromkeys(row.identity["gate"] for row in rows))
    for detector, gate in dict.fromkeys((row.settings.detector, row.identity["gate"]) for row in rows):
        curve = [row for row in rows if (row.settings.detector, row.identity["gate"]) == (detector, gate)]
        curve.sort(key=lambda row: (_value(row, "false_per_min"), _value(row, "hit_pct")))
        x, y = ([_value(row, key) for row in curve] for key in ("false_per_min", "hit_pct"))
        colour, marker = COLOURS[detectors.index(detector) % len(COLOURS)], _MARKERS[gates.index(gate) % len(_MARKERS)]
        axes.errorbar(x, y, xerr=_interval(curve), fmt="none", ecolor=colour, alpha=0.25, linewidth=1)
        axes.plot(x, y, color=colour, marker=marker, markersize=5, linewidth=1, label=method_name(curve[0]))
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.4)
    ticks = [0, 0.1, 0.3, 1, 3, 10, 30]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlabel="False commands per idle minute", ylabel="Gazes found, %", xlim=(-0.01, None), ylim=(0, 102))
    axes.grid()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _false_rates(rows: Sequence[Row]) -> Figure:
    figure = Figure((9.5, 0.9 + 0.27 * len(rows)))
    axes = figure.subplots()
    rates = [_value(row, "false_per_min") for row in rows]
    axes.barh(range(len(rows)), rates, xerr=_interval(rows), tick_label=_names(rows))
    axes.set(xlabel="False commands per idle minute", ylim=(len(rows) - 0.4, -0.6))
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
    colours = {freq: COLOURS[index % len(COLOURS)] for index, freq in enumerate(freqs)}

    def x(t: float) -> float:
        return round(_LABEL_WIDTH + _TIMELINE_WIDTH * t / result.seconds, 1)

    parts = [f'<text y="{_LANE - 4}">cue, Hz</text>']
    for span in result.spans:
        fill, width = colours[span.freq] if span.freq else "#888", round(x(span.end) - x(span.onset), 1)
        parts.append(f'<rect x="{x(span.onset)}" width="{width}" height="{height}" fill="{fill}" opacity=".17"/>')
        if span.freq and width > 12:
            parts.append(f'<text x="{x(span.onset) + 2}" y="{_LANE - 4}">{span.freq:g}</text>')
    for lane, (row, outcome) in enumerate(zip(rows, result.outcomes, strict=True), start=1):
        parts.append(f'<text y="{_LANE * lane + 12}">{escape(row.label)}</text>')
        parts += [
            f'<rect x="{x(sent.t) - 1.5}" y="{_LANE * lane + 3}" width="3" height="11" fill="{colours[sent.freq]}">'
            f"<title>{sent.t:g} s: {sent.freq:g} Hz</title></rect>"
            for sent in outcome.commands
        ]
    for t in (result.seconds * tenth / 10 for tenth in range(10)):
        parts.append(f'<text x="{x(t)}" y="{height + 13}">{t:.0f} s</text>')
    return f'<svg viewBox="0 0 {_LABEL_WIDTH + _TIMELINE_WIDTH} {height + 18}" font-size="11">{"".join(parts)}</svg>'
