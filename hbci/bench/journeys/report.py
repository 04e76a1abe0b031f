"""Journeys as tables, JSON, CSV and drawings."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

from hbci.bench.cases import SimulatedCase
from hbci.bench.estimates import Source
from hbci.bench.journeys.ride import Outcome
from hbci.bench.results import Results
from hbci.bench.tables import aligned

_LISTED = 24  # journeys, beyond which a table shows only those that went wrong
_COLUMNS = {
    "plan": "Plan",
    "mode": "Mode",
    "person": "Person",
    "journeys": "Journeys",
    "arrived": "Arrived",
    "pace": "Pace m/s",
    "joystick_pace": "Joystick m/s",
    "contacts": "Contacts",
    "still_contacts": "With still things",
    "sudden_contacts": "Sudden",
    "halts": "Halts",
    "overrun_m": "Overrun m",
    "stop_s": "Stop s",
    "stop_m": "Stop m",
    "facing_deg": "Askew °",
    "misplaced": "Set off misplaced",
    "commands_per_m": "Commands/m",
    "alarm": "Alarm",
    "stuck_without_alarm": "Stuck, no alarm",
    "fault": "Fault",
}
_COUNTED = ("arrived", "contacts", "still_contacts", "sudden_contacts", "alarm", "stuck_without_alarm", "misplaced")
_WRONG = ("misplaced", "contacts", "fault", "alarm", "stuck_without_alarm")

Record = dict[str, Any]


def record(outcome: Outcome) -> Record:
    score, journey = outcome.score, outcome.journey
    return {
        "plan": journey.plan.name,
        "person": journey.case.name,
        "arrived": bool(score.pace),
        "pace": round(score.pace, 3),
        "joystick_pace": round(outcome.joystick_pace, 3),
        "contacts": score.contacts,
        "sudden_contacts": score.sudden_contacts,
        "halts": score.halts,
        "overrun_m": round(score.overrun, 2) if score.pace and not journey.travels else None,
        "commands_per_m": round(outcome.commands / journey.plan.metres, 2),
        "fault": outcome.fault,
        "alarm": outcome.alarm,
        "stuck_without_alarm": outcome.stuck_without_alarm,
        "chair": journey.chair.name,
        "mode": str(journey.mode),
        "still_contacts": score.still_contacts,
        "misplaced": outcome.misplaced,
        "facing_deg": round(math.degrees(outcome.facing), 1) if score.pace and outcome.facing is not None else None,
        "stop_s": outcome.stop and round(outcome.stop[0], 2),
        "stop_m": outcome.stop and round(outcome.stop[1], 2),
    }


def totals(outcomes: Sequence[Outcome]) -> list[Record]:
    """For each plan and mode, with the random ones as one: counts, and medians over its journeys."""
    groups: dict[tuple[str, str], list[Record]] = {}
    for row in map(record, outcomes):
        groups.setdefault((_plan_of(row), row["mode"]), []).append(row)
    return [_total(name, rows) for (name, _), rows in groups.items()]


def _plan_of(row: Record) -> str:
    return "random" if row["plan"].startswith("random-") else str(row["plan"])


def _total(name: str, rows: Sequence[Record]) -> Record:
    total: Record = {"plan": name, "mode": rows[0]["mode"], "journeys": len(rows)}
    total |= {key: sum(row[key] for row in rows) for key in _COUNTED}
    for key in ("pace", "joystick_pace", "halts", "overrun_m", "commands_per_m", "facing_deg", "stop_s", "stop_m"):
        values = [row[key] for row in rows if row[key] is not None]
        total[key] = round(statistics.median(values), 3) if values else None
    return total


def _is_simulated(outcomes: Sequence[Outcome]) -> bool:
    return isinstance(outcomes[0].journey.case, SimulatedCase)


def _caption(outcomes: Sequence[Outcome]) -> str:
    eeg, limits = "SIMULATED people" if _is_simulated(outcomes) else "SPLICED real EEG", outcomes[0].journey.limits
    modes = " and ".join(dict.fromkeys(outcome.journey.mode for outcome in outcomes))
    how = f"{outcomes[0].journey.chair.name.partition('-')[0]} chair, {modes} mode, {limits.speed:g} m/s"
    return f"Scripted riders with {eeg} in an EMULATED vehicle: {how}"


def _table(rows: Sequence[Record]) -> list[list[str]]:
    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value)

    rare = ("sudden_contacts", "alarm", "stuck_without_alarm", "fault", "misplaced", "facing_deg", "stop_s", "stop_m")
    shown_if = {key: key for key in rare} | {"still_contacts": "contacts"}
    keys = [key for key in _COLUMNS if key in rows[0] and (key not in shown_if or any(r[shown_if[key]] for r in rows))]
    keys = [key for key in keys if key != "mode" or len({row[key] for row in rows}) > 1]
    return [[_COLUMNS[key] for key in keys], *([cell(row[key]) for key in keys] for row in rows)]


def _text(outcomes: Sequence[Outcome]) -> str:
    rows, title = [record(outcome) for outcome in outcomes], "Each journey"
    if len(rows) > _LISTED:
        rows, title = (
            [row for row in rows if not row["arrived"] or any(row[key] for key in _WRONG)],
            "Journeys that went wrong",
        )
    tables = [(title, rows), ("Each plan: counts and medians", totals(outcomes))]
    return (
        "\n\n".join([_caption(outcomes), *(f"{name}\n{aligned(_table(rows))}" for name, rows in tables if rows)]) + "\n"
    )


def results_of(outcomes: Sequence[Outcome]) -> Results:
    rows, estimates = list(map(record, outcomes)), []
    has_modes = len({row["mode"] for row in rows}) > 1
    keys = [(_plan_of(row) + f", {row['mode']}" * has_modes, row["person"]) for row in rows]
    for plan, person in dict.fromkeys(keys):
        own = [row for row, key in zip(rows, keys, strict=True) if key == (plan, person)]
        source = Source(plan, person)
        estimates += source.median("Pace, m/s", [row["pace"] for row in own])
        estimates += source.share("Arrived", sum(row["arrived"] for row in own), len(own))
        estimates += source.rate("Contacts a journey", sum(row["contacts"] for row in own), len(own))
        estimates += source.median("Overrun, m", [row["overrun_m"] for row in own if row["overrun_m"] is not None])
    results = Results("journeys", "Journeys", _text(outcomes), estimates, _is_simulated(outcomes), rows=rows)
    results.fields, results.sections = {"totals": totals(outcomes), "rows": rows}, lambda: _sections(outcomes)
    return results


def _sections(outcomes: Sequence[Outcome]) -> list[str]:
    from hbci.bench.report import page
    from hbci.bench.report.paths import drawing

    parts = [page.paragraph(_caption(outcomes)), page.table(_table(totals(outcomes)))]
    parts.append(page.heading("Paths", "The route is dotted, and starts at the dot. Circles are where a walker waits."))
    for outcome in outcomes:
        score, journey = outcome.score, outcome.journey
        result = f"{score.pace:.2f} m/s" if score.pace else "did not arrive"
        title = f"{journey.plan.name}, {journey.case.name}: {result}, {score.contacts} contacts"
        parts.append(drawing(journey.plan, score.trail, title))
    return [*parts, page.heading("Each journey"), page.table(_table(list(map(record, outcomes))))]
