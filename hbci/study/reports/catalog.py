"""Finds a folder's participants, runs one paper's report on them, and puts its parts together."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from hbci.bench.cases import find_cases
from hbci.bench.report import page
from hbci.bench.results import Results
from hbci.bench.tables import aligned
from hbci.core.errors import HbciError
from hbci.core.saving import check_writable
from hbci.core.settings import listed
from hbci.inputs.files.labels import events_path
from hbci.protocol.file import REPORTS, Protocol
from hbci.protocol.schedule import schedule
from hbci.study import journal
from hbci.study.bids import DESCRIPTION, read_events
from hbci.study.reports.participant import Participant
from hbci.study.reports.parts import Analysis, Part, pooled
from hbci.ui.output import warn

Outcome = tuple[Analysis | None, list[str]]  # a person's analysis, unless they were left out; and notes on their data


@dataclass(frozen=True)
class Report:
    """A module with `analyse`, for one participant, and `parts`, for all their analyses."""

    name: str

    def analyse(self, person: Participant) -> Outcome:
        if not person.cases:
            return None, ["left out, since their runs are of another task"]
        try:
            return self._function("analyse")(person), person.notes
        except HbciError as error:
            return None, [f"left out, since {error}"]

    def parts(self, analyses: Sequence[Analysis]) -> Iterable[Part]:
        return list(self._function("parts")(analyses))

    def _function(self, name: str) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(import_module(f"hbci.study.reports.{self.name}"), name)
        return function


def report_named(protocol: Protocol) -> Report:
    if not protocol.report:
        raise HbciError(
            f"{protocol.name} names no report; add report = one of {', '.join(REPORTS)}, or use `hbci bench`"
        )
    return Report(protocol.report)


def usual_place(protocol: Protocol, folder: Path, *, shuffled: bool) -> Path:
    """In a data set that hbci made, its derivatives; anyone else's folder is left as it is."""
    name = protocol.name + "-shuffled" * shuffled
    is_ours = (folder / DESCRIPTION).exists() and (folder / "sourcedata").is_dir()
    return folder / "derivatives" / f"hbci-{name}" if is_ours else Path(f"{name}-report")


def check_place(out: Path) -> None:
    """A report may replace an earlier one, and nothing else."""
    if out.is_dir() and any(out.iterdir()) and not (out / "results.json").exists():
        raise HbciError(f"{out} holds other files; give --out a new or empty folder")
    check_writable(next(path for path in (out / "report.html", out, *out.absolute().parents) if path.parent.is_dir()))


def participants(protocol: Protocol, folder: Path, values: Mapping[str, Any], *, shuffled: bool) -> list[Participant]:
    """Those with runs of this protocol, or everyone if nobody has."""
    for place in journal.unconverted(folder):
        try:
            with journal.reserved(place):
                journal.convert_journals(place)
        except HbciError as error:
            warn(f"the latest sitting of {place.stem} is left out: {error}")
    cases = find_cases([folder], values)
    own = [case for case in cases if f"_task-{protocol.task}_" in case.name]
    channels, people = listed(values, "channels"), []
    planned = sum(not trial.block.practice for trial in schedule(protocol, 0).trials) if own else 0
    for name in dict.fromkeys(case.person for case in cases):
        people.append(
            person := Participant(name, [case for case in own or cases if case.person == name], channels, shuffled)
        )
        events = (event for case in person.cases for event in read_events(events_path(case.path)))
        if 0 < (done := len({e.labels["trial"] for e in events if "practice" not in e.name.split("/")})) < planned:
            person.notes.append(f"only {done} of the {planned} trials were done")
    return people


def results_of(protocol: Protocol, people: Sequence[Participant], outcomes: Sequence[Outcome]) -> Results:
    by_note: dict[str, list[str]] = {}
    for person, (_, notes) in zip(people, outcomes, strict=True):
        for note in dict.fromkeys(notes):
            by_note.setdefault(note, []).append(person.name)
    notes = [f"{'Everyone' if len(who) == len(people) > 1 else ', '.join(who)}: {n}." for n, who in by_note.items()]
    if not (analyses := [analysis for analysis, _ in outcomes if analysis]):
        raise HbciError(f"these recordings do not fit {protocol.report}. {' '.join(notes)}")
    simulated = any(case.is_simulated for person in people for case in person.cases)
    lead = f"{len(analyses)} {'SIMULATED ' * simulated}{'person' if len(analyses) == 1 else 'people'}."
    lead += " Simulation shows only that the analysis works." * simulated
    lead += " LABELS SHUFFLED: every result should be at chance." * people[0].shuffled
    lead += " Brackets hold 95% intervals. hbci's docs/papers.md lists where this departs from the paper."
    with page.plot_style():
        parts = list(report_named(protocol).parts(analyses))
        for figure in (part.figure for part in parts if part.figure and (simulated or people[0].shuffled)):
            figure.suptitle(
                "SIMULATED " * simulated + "LABELS SHUFFLED" * people[0].shuffled, fontsize=8, x=0, ha="left"
            )
        html = [page.lead(lead), *map(page.paragraph, notes), *map(_html, parts)]
    title, tables = protocol.title or protocol.name, {part.title: part.table for part in parts if part.table}
    shown = (f"{part.title}\n{aligned(part.table) or part.note}" for part in parts if not part.figure)
    text = "\n\n".join([title, "\n".join([lead, *notes]), *shown]) + "\n"
    results = Results(protocol.report, title, text, pooled(analyses), simulated, tables=tables, sections=lambda: html)
    results.fields = {"labels_shuffled": people[0].shuffled, "notes": notes}
    return results


def _html(part: Part) -> str:
    figure = page.picture(part.figure, re.sub(r"^Figures? ", "", part.title)) if part.figure else ""
    return page.heading(part.title, part.note) + (page.table(part.table) if part.table else "") + figure
