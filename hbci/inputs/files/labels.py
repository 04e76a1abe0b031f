"""What the person was asked to do, and when: from an events file, or from a recording's own markers."""

import csv
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from hbci.core.errors import HbciError
from hbci.core.saving import saving
from hbci.core.settings import MIN_SPACING, LabelSettings
from hbci.core.spans import Span
from hbci.core.textfiles import read_text
from hbci.inputs.files.reader import beside, other_clock
from hbci.inputs.files.recording import Marker, Recording
from hbci.inputs.files.rows import MISSING, number_in, read_rows
from hbci.inputs.files.through_mne import read_mne_events
from hbci.inputs.roles import LONGEST_NAME

IDLE, END = 0.0, -1.0  # what a code can mean, besides a frequency
_PULSE, _SHORTEST = 0.05, 1.0  # s of a mere pulse; and of a gaze that could hold a command
_MOST_EVENTS = 100_000
_LABEL = "label/"  # begins the annotations in which an export keeps its labels
_FACTS = "condition", "phase", "eccentricity"
_LARGEST = 1e15  # of any number in an events table
_OVERHANG = 600.0  # s that a span may reach outside its recording; work goes by a span's length
_NOT_LABELS = ("bad", "boundary", "new segment", "cue/", "response/", "trial/")  # how such rows' types begin
_OPTIONAL = {name: [name] for name in ("duration", "phase", "condition", "eccentricity")} | {
    "type": ["trialtype", "type", "label", "event", "description", "eventtype", "identifier", "marker", "code"],
    "value": ["value", "markervalue", "eventvalue", "eventid", "stimulus", "trigger"],
    "freq": ["frequency", "freq", "frequencyhz"],
}


def events_path(recording: Path) -> Path:
    return beside(recording, "_events.tsv")


def find_events(recording: Path, settings: LabelSettings) -> Path | None:
    if settings.events:
        return Path(settings.events)
    endings = ("_events.tsv", "_events.csv", "_events.txt", "-eve.fif", "_eve.fif")
    return next(filter(Path.exists, (beside(recording, ending) for ending in endings)), None)


def read_labels(path: Path, recording: Recording, settings: LabelSettings) -> list[Span]:
    """Read a recording's labelled spans, if any. Markers with no known meaning are left for the caller to explain."""
    events, codes = find_events(path, settings), _parse_codes(settings.codes)
    if events and events.suffix.lower() != ".fif":
        if read_text(events).count("\n") > _MOST_EVENTS + 50:
            raise HbciError(f"{events} has over the limit of {_MOST_EVENTS:,} events; keep only the labels in it")
        rows = list(read_rows(events, {"onset": ["onset", "latency", "time"]}, _OPTIONAL))
        cues = [_cue_in_row(events, line, row, codes) for line, row in rows]
        if cues and codes and all(cue.freq is None for cue in cues):
            seen = list(dict.fromkeys(row[key][:40] for _, row in rows for key in ("type", "value") if row.get(key)))
            values = ", ".join(seen[:12]) or "in no known column"
            raise HbciError(f"{events} holds none of --codes; its values are {values}")
    else:
        markers = read_mne_events(events, recording) if events else recording.markers
        markers = [*markers, *(Marker(t, 0.0, "0") for t in recording.zeros if "0" in codes and not events)]
        cues = [Span(t, duration, _meaning(code, codes, bare=False)) for t, duration, code in markers]
        cues = cues if codes else [*filter(None, map(_exported, markers))] or cues
        meant = [cue.onset for cue in cues if cue.freq is not None]
        if (meant or codes) and (why := other_clock(meant or [marker.t for marker in markers], recording.seconds)):
            raise HbciError(f"{recording.name}: {why}")
    return _as_spans([cue for cue in cues if cue.freq is not None], recording.seconds, settings)


def as_markers(spans: Sequence[Span]) -> list[Marker]:
    """Annotations from which `read_labels` gives the same spans back."""

    def code(span: Span) -> str:
        facts = {name: value for name in _FACTS if (value := getattr(span, name)) not in (None, "")}
        return _LABEL + (f"{span.freq:g} Hz" if span.freq else "idle") + f" ({urlencode(facts)})" * bool(facts)

    return [Marker(span.onset, span.duration, code(span)) for span in spans]


def _exported(marker: Marker) -> Span | None:
    if not (match := re.fullmatch(rf"{_LABEL}(?:idle|(\d+(?:\.\d+)?) Hz)(?: \((.*)\))?", marker.code)):
        return None
    facts = dict(parse_qsl(match[2] or ""))
    numbers = (None if math.isnan(value := number_in(facts.get(name, ""))) else value for name in _FACTS[1:])
    return Span(marker.t, marker.duration, float(match[1] or IDLE), facts.get("condition", ""), *numbers)


def markers_of(path: Path, recording: Recording, settings: LabelSettings) -> Sequence[Marker]:
    events = find_events(path, settings)
    return read_mne_events(events, recording) if events and events.suffix.lower() == ".fif" else recording.markers


def _key(code: str) -> str:
    return " ".join(code[:LONGEST_NAME].lower().split())


def _parse_codes(items: Sequence[str]) -> dict[str, float]:
    codes = {}
    for item in items:
        code, _, meaning = item.rpartition("=")
        codes[_key(code)] = value = {"idle": IDLE, "end": END}.get(_key(meaning), number_in(meaning))
        if not code or math.isnan(value):
            raise HbciError(f"--codes: {item!r} must be CODE=HZ, CODE=idle or CODE=end")
    return codes


def _meaning(code: str, codes: Mapping[str, float], *, bare: bool) -> float | None:
    """A code's frequency, IDLE or END. With --codes nothing is guessed; a bare number counts only if `bare`."""
    code = _key(code)
    if codes:
        number = re.fullmatch(r"(?:stimulus/)?s? ?(\d+)", code)  # BrainVision's "Stimulus/S  1"
        return codes.get(code, codes.get(code.partition(" ")[0], codes.get(number[1]) if number else None))
    words = set(re.split(r"[^a-z]+", code))
    if words & {"off", "end", "stop"}:
        return END
    if words & {"idle", "rest", "baseline"}:
        return IDLE
    match = re.search(r"(\d+(?:[.,]\d+)?) ?hz", code) or (re.fullmatch(r"(\d+(?:[.,]\d+)?)", code) if bare else None)
    return number_in(match[1]) if match and 5 <= number_in(match[1]) <= 200 else None


def _cue_in_row(path: Path, line: int, row: Mapping[str, str], codes: Mapping[str, float]) -> Span:
    def number(key: str) -> float | None:
        if row.get(key, "").lower() in MISSING:
            return None
        if not abs(value := number_in(row[key])) < _LARGEST or (key in ("duration", "freq") and value < 0):
            raise HbciError(f"{path} line {line}: {row[key]!r} is not a usable number; mend it (times are in seconds)")
        return value

    onset, kind, freq = number("onset"), row.get("type", ""), number("freq")
    meanings = (_meaning(row.get(key, ""), codes, bare=key == "type") for key in ("type", "value"))
    meaning = next((meaning for meaning in meanings if meaning is not None), None)
    meaning = meaning if meaning == IDLE or freq is None else freq
    if onset is None:
        raise HbciError(f"{path} line {line} needs an onset; mend or remove it")
    if meaning is None and not codes and not kind.lower().startswith(_NOT_LABELS):
        raise HbciError(
            f"{path} line {line} needs idle or a frequency; if it is cut short, mend it, and if "
            f"{kind or row.get('value', '')!r} is a code, say what it means with --codes CODE=HZ"
        )
    condition = row.get("condition", "").lower()
    condition = "" if condition in MISSING else condition
    return Span(onset, number("duration") or 0.0, meaning, condition, number("phase"), number("eccentricity"))


def _as_spans(cues: Sequence[Span], seconds: float, settings: LabelSettings) -> list[Span]:
    cues, spans = sorted(dict.fromkeys(cues), key=lambda cue: cue.onset), []
    # A column may give a frequency only at its onset, and then what follows at once is no end.
    pairs = itertools.pairwise([None, *cues])
    cues = [
        cue
        for last, cue in pairs
        if cue and not (last and cue.freq == END != last.freq and 0 < cue.onset - last.onset < _PULSE)
    ]
    gaps = sorted(after.onset - before.onset for before, after in itertools.pairwise(cues))
    for index, cue in enumerate(cues):
        if cue.freq != END:
            onset = cue.onset + settings.offset
            last = min(gaps[len(gaps) // 2] if gaps else math.inf, seconds - onset)
            until_next = cues[index + 1].onset - cue.onset if index + 1 < len(cues) else last
            duration = settings.trial or cue.duration or until_next
            spans.append(replace(cue, onset=onset, duration=duration, freq=cue.freq or None))
    return [span for span in (_trimmed(span, seconds) for span in spans) if span.duration > 0]


def _trimmed(span: Span, seconds: float) -> Span:
    """Cut a span to the recording and its overhang. One that starts later is kept, for the caller to explain."""
    early, late = max(0.0, -_OVERHANG - span.onset), max(0.0, span.end - max(seconds, span.onset) - _OVERHANG)
    return replace(span, onset=span.onset + early, duration=span.duration - early - late)


def write_spans(path: Path, spans: Sequence[Span], *, replace: bool = False) -> None:
    with saving(path, replace=replace) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, delimiter="\t", lineterminator="\n")
        table.writerow(["onset", "duration", "trial_type", "frequency", "condition", "phase", "eccentricity"])
        for span in spans:
            cells = (value if isinstance(value, str | None) else f"{value:g}" for value in astuple(span)[2:])
            rest = [cell or "n/a" for cell in cells]
            table.writerow([f"{span.onset:.4f}", f"{span.duration:.4f}", "gaze" if span.freq else "idle", *rest])


def label_doubts(spans: Sequence[Span], seconds: float) -> list[str]:
    """Warnings of gazes that cannot be scored, in a recording of that length."""
    gazes = [span for span in spans if span.freq]
    late, short = sum(span.onset >= seconds for span in gazes), sum(span.duration < _SHORTEST for span in gazes)
    return [
        *[f"{late} of its {len(gazes)} gazes come after the EEG ends, at {seconds:.1f} s"] * bool(late),
        *[f"{short} of its gazes last under {_SHORTEST:g} s, too short for a command; --trial sets their length"]
        * bool(short),
    ]


def labels_caution(path: Path, recording: Recording, settings: LabelSettings, freqs: Sequence[float]) -> str:
    """A warning if the labels name other targets than `freqs`. Labels that cannot be read give none."""
    with suppress(HbciError):
        labelled = sorted({span.freq for span in read_labels(path, recording, settings) if span.freq})
        if any(min(abs(freq - label) for freq in freqs) >= MIN_SPACING for label in labelled):
            theirs, ours = (", ".join(f"{freq:g}" for freq in some) for some in (labelled, freqs))
            return f"the labels of {recording.name} say {theirs} Hz, but --freqs says {ours}"
    return ""
