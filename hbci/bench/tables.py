"""A benchmark's results as a table, JSON and CSV."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from hbci.bench.summary import RATES, Comparison, Curve, Row, equal_rate_curves
from hbci.bench.sweep import CaseResult

Table = Sequence[Sequence[str]]  # the first row is the headings

# Heading and format. A cell is "-" where a value is missing.
IDLE_COLUMNS = (
    ("Idle min", "{idle_min:.1f}"),
    ("False", "{false}"),
    ("False/min", "{false_per_min:.2f}"),
    ("95% interval", "{false_per_min_low:.2f}-{false_per_min_high:.2f}"),
    ("Idle share %", "{idle_share_pct:.2f}"),
    ("Shifted gate", "{shifted_false_per_min:.2f} ({shifted_false_per_min_min:.2f}-{shifted_false_per_min_max:.2f})"),
)
TRIAL_COLUMNS = (
    ("Hit %", "{hit_pct:.1f}"),
    ("Wrong %", "{wrong_pct:.1f}"),
    ("Latency s", "{median_latency_s:.2f}"),
    ("False/min", "{false_per_min:.2f}"),
    ("Shifted: hit", "{shifted_hit_pct:.1f}"),
    ("wrong", "{shifted_wrong_pct:.1f}"),
    ("false/min", "{shifted_false_per_min:.2f}"),
)
HOLD_COLUMNS = (
    ("Held, % of the time after a hit", "{held_pct:.0f}"),
    ("Label's end to stop: median s", "{stop_median_s:.2f}"),
    ("95th percentile", "{stop_p95_s:.2f}"),
)
BLOCKED_COLUMNS = (
    ("Eyes closed %", "{closed_blocked_pct:.1f}"),
    ("Idle, eyes open %", "{open_blocked_pct:.1f}"),
    ("Gazes %", "{gaze_blocked_pct:.1f}"),
)
PAPER_COLUMNS = (
    ("SEN %", "{hit_pct:.1f}"),
    ("SPE %", "{specificity_pct:.1f}"),
    ("PPV %", "{ppv_pct:.1f}"),
    ("FPR", "{false_positive_rate:.2f}"),
    ("ITR mean/max", "{itr_bits_per_min:.1f}/{itr_max_bits_per_min:.1f}"),
    ("Time s", "{time_to_decide_s:.2f}"),
    ("Validations", "{validations_per_trial:.1f}"),
    ("2 or more", "{revalidated_trials}"),
    ("Rejected", "{rejected_trials}"),
)


@dataclass(frozen=True)
class Findings:
    kind: str  # idle or trials
    simulated: bool
    results: Sequence[CaseResult]
    rows: Sequence[Row]
    comparisons: Sequence[Comparison]

    @property
    def caption(self) -> str:
        first = self.rows[0]
        freqs = ", ".join(f"{freq:g}" for freq in first.settings.freqs)
        origin = "SIMULATED recordings" if self.simulated else "Recordings"
        counts = f"gaze trials: {first.measures.get('trials', 0)}; idle: {first.measures.get('idle_min', 0):.1f} min"
        return f"{origin}: {len(self.results)}; people: {len(first.people)}; {counts}; targets: {freqs} Hz"

    def tables(self) -> dict[str, list[list[str]]]:
        """Cells by title, with the headings as the first row."""
        wakes = [("False wakes", "{false_wakes}")] if self.rows[0].settings.wake else []
        sections: dict[str, Sequence[tuple[str, str]]] = {"Commands while idle": [*IDLE_COLUMNS, *wakes]}
        if self.kind != "idle":
            sections = {"Trials": TRIAL_COLUMNS, "The gating paper's measures": PAPER_COLUMNS}
            sections["Hold to drive"] = HOLD_COLUMNS
        if any(row.settings.gate != "a" for row in self.rows):
            sections["Time that the gate blocks"] = BLOCKED_COLUMNS
        tables = {}
        for title, columns in sections.items():
            rows = [[row.detection, str(row.identity["gate"]), *cells(columns, row.measures)] for row in self.rows]
            tables[title] = [["Detector", "Gate", *(heading for heading, _ in columns)], *rows]
        if curves := equal_rate_curves(self.rows):
            headings = ["Detector", "Gate", "False/min", "Best hit %", *(f"At {rate:g}/min" for rate in RATES)]
            tables["Hits at an equal false rate"] = [headings, *map(_curve_cells, curves)]
        tests: dict[tuple[str, str], list[str]] = {}
        for item in self.comparisons:
            name = "Friedman" if item.test == "Friedman" else item.between.replace(", ", " v ")
            tests.setdefault((item.detection, item.measure), []).append(f"{name} {item.p:.3f}")
        if tests:
            rows = [[*key, "; ".join(results)] for key, results in tests.items()]
            tables["Across people"] = [["Detector", "Measure", "p (pairs by Wilcoxon, uncorrected)"], *rows]
        return tables


def _curve_cells(curve: Curve) -> list[str]:
    gate, rates = curve.gate + " shifted" * curve.shifted, (curve.false_per_min_min, curve.false_per_min_max)
    at_rates = ("not reached" if hits is None else f"{hits:.1f}" for hits in curve.hit_pct.values())
    return [curve.detection, gate, "{:.2f}-{:.2f}".format(*rates), f"{curve.hit_pct_max:.1f}", *at_rates]


def cells(columns: Sequence[tuple[str, str]], measures: Mapping[str, float | None]) -> list[str]:
    def cell(template: str) -> str:
        try:
            return template.format_map(measures)
        except (KeyError, TypeError):
            return "-"

    return [cell(template) for _, template in columns]


def aligned(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def as_text(findings: Findings) -> str:
    tables = (f"{title}\n{aligned(table)}" for title, table in findings.tables().items())
    return "\n\n".join([findings.caption, *tables]) + "\n"


def json_fields(findings: Findings) -> dict[str, Any]:
    return {
        "freqs": findings.rows[0].settings.freqs,
        "recordings": [result.name for result in findings.results],
        "rows": [{**row.identity, **row.measures, "people": row.people} for row in findings.rows],
        "equal_false_rate": [asdict(curve) for curve in equal_rate_curves(findings.rows)],
        "tests": [asdict(comparison) for comparison in findings.comparisons],
    }


def records(rows: Sequence[Row], *, simulated: bool) -> list[dict[str, Any]]:
    return [
        {**row.identity, "simulated": simulated, "person": person, **measures}
        for row in rows
        for person, measures in [("all", row.measures), *row.people.items()]
    ]


def records_as_csv(records: Sequence[Mapping[str, object]]) -> str:
    text = io.StringIO()
    table = csv.DictWriter(text, list(dict.fromkeys(key for record in records for key in record)), lineterminator="\n")
    table.writeheader()
    table.writerows({key: _inert(value) for key, value in record.items()} for record in records)
    return text.getvalue()


def table_as_csv(table: Table) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in table)
    return text.getvalue()


def _inert(value: object) -> object:
    """Keep a spreadsheet from running a file's name as a formula."""
    is_formula = isinstance(value, str) and re.match(r"\s*[=+@-]", value) and not re.fullmatch(r"[+-][\d.]*", value)
    return f"'{value}" if is_formula else value
