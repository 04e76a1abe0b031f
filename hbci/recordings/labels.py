"""What the person was asked to do, and when: the `_events.tsv` beside a recording."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hbci.errors import HbciError

_COLUMNS = ("onset", "duration", "trial_type", "frequency")


@dataclass(frozen=True)
class Span:
    onset: float  # seconds from the first sample
    duration: float
    freq: float | None  # None while idle
    condition: str = ""  # such as closed, for the eyes
    phase: float | None = None  # degrees, if the flicker began at the onset
    eccentricity: float | None = None  # degrees, for covert attention

    @property
    def end(self) -> float:
        return self.onset + self.duration

    def is_plain_gaze(self, freq: float) -> bool:
        return self.freq == freq and not self.condition


def events_path(recording: Path) -> Path:
    return recording.with_name(recording.stem.removesuffix("_eeg") + "_events.tsv")


def read_spans(path: Path) -> list[Span]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
    except (OSError, UnicodeError) as error:
        raise HbciError(
            f"cannot read labels from {path}: {error}; it needs the columns {', '.join(_COLUMNS)}"
        ) from None
    spans = []
    for line, row in enumerate(rows, start=2):
        try:
            phase = None if row.get("phase") in (None, "", "n/a") else float(row["phase"])
            freq = None if row["trial_type"] == "idle" else float(row["frequency"])
            None if row.get("phase") in (None, "", "n/a") else float(row["phase"])
            spans.append(
                Span(
                    float(row["onset"]),
                    float(row["duration"]),
                    freq,
                    (row.get("condition") or "").replace("n/a", ""),
                    phase,
                )
            )
            if not math.isfinite(spans[-1].end):
                raise ValueError
        except (KeyError, TypeError, ValueError):
            raise HbciError(f"{path} line {line} needs a value for each of {', '.join(_COLUMNS)}") from None
    return sorted(spans, key=lambda span: span.onset)


def write_spans(path: Path, spans: Sequence[Span]) -> None:
    with path.open("x", encoding="utf-8", newline="") as file:
        table = csv.writer(file, delimiter="\t", lineterminator="\n")
        table.writerow([*_COLUMNS, "phase", "condition"])
        for span in spans:
            label = ("idle", "n/a") if span.freq is None else ("gaze", f"{span.freq:g}")
            table.writerow(
                [
                    f"{span.onset:.4f}",
                    f"{span.duration:.4f}",
                    *label,
                    "n/a" if span.phase is None else f"{span.phase:g}",
                    span.condition or "n/a",
                ]
            )
