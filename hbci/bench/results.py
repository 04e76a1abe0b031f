"""Any benchmark's or study's results, as text, JSON, CSV, HTML and SVG."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from hbci.bench.estimates import Estimate, Mean, PairedTest, means, paired_tests
from hbci.bench.tables import Table, aligned, records_as_csv, table_as_csv

VERSION = 1


@dataclass
class Results:
    name: str
    title: str
    text: str  # its own tables
    estimates: Sequence[Estimate]
    simulated: bool
    unit: str = "people"  # what the estimates' persons are
    fields: Mapping[str, Any] = field(default_factory=dict)  # its own, for JSON
    rows: Sequence[Mapping[str, Any]] | None = None  # its own, for CSV
    sections: Callable[[], Iterable[str]] | None = None  # its own HTML, in place of its text
    tables: Mapping[str, Table] = field(default_factory=dict)  # its own, by title, to be saved one by one
    record: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def means(self) -> list[Mean]:
        return means(self.estimates)

    @cached_property
    def tests(self) -> list[PairedTest]:
        return paired_tests(self.estimates)

    def means_table(self) -> Table:
        cells = {(mean.method, mean.measure): str(mean) for mean in self.means}
        methods, measures = (list(dict.fromkeys(key[part] for key in cells)) for part in (0, 1))
        return [["Method", *measures], *([name, *(cells.get((name, m), "-") for m in measures)] for name in methods)]

    def tests_table(self) -> Table:
        table = [["Measure", "Method", "Against", self.unit.capitalize(), "Difference (95%)", "W", "p", "p, Holm"]]
        for test in self.tests:
            difference = Mean(test.method, test.measure, test.people, test.difference, test.low, test.high)
            result = ["-"] * 3 if test.p is None else [f"{test.statistic:g}", f"{test.p:.3f}", f"{test.p_holm:.3f}"]
            table.append([test.measure, test.method, test.against, str(test.people), str(difference), *result])
        return table

    def as_text(self) -> str:
        if self.tables or self.unit != "people" or all(mean.people < 2 for mean in self.means):
            return self.text
        return f"{self.text}\nMeans across people (95% interval)\n{aligned(self.means_table())}\n"

    def as_json(self) -> str:
        document = {"version": VERSION, "benchmark": self.name, "simulated": self.simulated, **self.fields}
        document |= {"tables": self.tables} if self.tables else {}
        lists = {"estimates": self.estimates, "means": self.means, "paired_tests": self.tests}
        document |= {key: self._records(items) for key, items in lists.items()}
        return json.dumps(document | {"record": self.record}, indent=1, allow_nan=False) + "\n"

    def as_csv(self) -> str:
        return self._csv(self.estimates) if self.rows is None else records_as_csv(self.rows)

    def as_svg(self) -> str:
        from hbci.bench.report import page, people

        with page.plot_style():
            return page.picture(people.figure(self.estimates, self.means, self.unit, self.simulated), "people")

    def as_html(self) -> str:
        from hbci.bench.report import page

        parts = list(self.sections() if self.sections else [page.preformatted(self.text)])
        if self.estimates:
            note = f"Means, with 95% intervals across {self.unit}. The tests are Wilcoxon's, paired and two-sided."
            parts += [page.heading(f"Across {self.unit}", note), self.as_svg()]
            parts.append(page.folded("Means", page.table(self.means_table())))
            parts += [page.folded("Paired tests", page.table(self.tests_table()))] * bool(self.tests)
        made = page.preformatted(json.dumps(self.record, indent=1))
        parts += [page.heading("How this was made"), page.paragraph(self.record.get("command", ""))]
        return page.page(self.title, [*parts, page.folded("Versions, settings and the inputs' hashes", made)])

    def files(self) -> Iterator[tuple[str, str]]:
        """Everything, as (name, content)."""
        from hbci.bench.report.page import pictures_in

        yield "report.html", (html := self.as_html())
        yield "results.json", self.as_json()
        lists = {"estimates": self.estimates, "means": self.means, "paired-tests": self.tests}
        yield from ((f"{name}.csv", self._csv(items)) for name, items in lists.items() if items)
        yield from [("rows.csv", self.as_csv())] if self.rows else []
        yield from ((f"table-{_slug(title)}.csv", table_as_csv(table)) for title, table in self.tables.items())
        yield from ((f"figure-{_slug(name)}.svg", svg) for name, svg in pictures_in(html))

    def _csv(self, items: Sequence[Any]) -> str:
        marks = {"simulated": self.simulated} | (
            {"labels_shuffled": True} if self.fields.get("labels_shuffled") else {}
        )
        return records_as_csv([record | marks for record in self._records(items)])

    def _records(self, items: Sequence[Any]) -> list[dict[str, Any]]:
        return [asdict(item) for item in items]


def _slug(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:60]
