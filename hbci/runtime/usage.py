"""Each day's use, from a folder of run logs. It never holds what was typed or said."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any

from hbci.commands.menu.alarm import CALL
from hbci.core.errors import HbciError
from hbci.core.saving import save_text
from hbci.inputs.files import log_records as records

FORMAT, VERSION = "hbci-usage", 1
HISTORY = "usage.json"  # in the folder; it spares reading each log again, and outlasts those that are deleted
_EEG = b'{"eeg": "'
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, StopIteration)


@dataclass
class Day:
    seconds: float = 0.0  # of EEG
    metres: float = 0.0  # as ordered
    commands: int = 0  # and selections
    waits: list[float] = field(default_factory=list)  # s from the first sign of each gaze to its command
    stops: Counter[str] = field(default_factory=Counter)
    calls: int = 0

    def add(self, other: "Day") -> None:
        for item in fields(self):
            setattr(self, item.name, getattr(self, item.name) + getattr(other, item.name))


Days = dict[str, Day]  # by the date, in this computer's time zone


def days_in(folder: Path, *, remember: bool = False) -> tuple[Days, list[str]]:
    """The days, and notes on what could not be read. `remember` brings the folder's history up to date."""
    notes, path = list[str](), folder / HISTORY
    try:
        logs = _read_history(path)
    except HbciError as error:
        logs, notes, remember = {}, [str(error)], False
    for log in sorted(folder.glob(f"*{records.SUFFIX}")):
        try:
            if logs.get(key := _identity(log), (None,))[0] != (size := log.stat().st_size):
                logs[key] = size, _days_of(log, notes)
        except OSError as error:
            notes.append(f"cannot read {log.name}: {error.strerror}")
    if remember:
        stored = {name: [size, {date: vars(day) for date, day in days.items()}] for name, (size, days) in logs.items()}
        try:
            save_text(path, json.dumps({"format": FORMAT, "version": VERSION, "logs": stored}))
        except HbciError as error:
            notes.append(str(error))
    total: Days = {}
    for date, day in sorted((pair for _, days in logs.values() for pair in days.items()), key=lambda pair: pair[0]):
        total.setdefault(date, Day()).add(day)
    return total, notes


def is_remembered(log: Path) -> bool:
    with suppress(HbciError, OSError):
        return _read_history(log.with_name(HISTORY)).get(_identity(log), (None,))[0] == log.stat().st_size
    return False


def _identity(log: Path) -> str:
    """From how it begins, so that a log which is renamed or copied counts once."""
    with log.open("rb") as file:
        return hashlib.sha256(file.readline() + file.readline()).hexdigest()[:16]


def _read_history(path: Path) -> dict[str, tuple[int, Days]]:
    if not path.exists():
        return {}
    with suppress(OSError, *_DAMAGE):
        if ((stored := json.loads(path.read_bytes()))["format"], stored["version"]) == (FORMAT, VERSION):
            logs = stored["logs"].items()
            return {name: (size, {date: _day_from(day) for date, day in days.items()}) for name, (size, days) in logs}
    raise HbciError(f"{path} is damaged or from a newer hbci, so deleted logs are not counted, and none is deleted")


def _day_from(stored: Mapping[str, Any]) -> Day:
    amounts = float(stored["seconds"]), float(stored["metres"]), int(stored["commands"])
    stops = Counter({str(cause): int(count) for cause, count in stored["stops"].items()})
    return Day(*amounts, [*map(float, stored["waits"])], stops, int(stored["calls"]))


def _days_of(log: Path, notes: list[str]) -> Days:
    days: Days = {}
    with log.open("rb") as file:
        try:
            _count((line for line in file if line.endswith(b"\n")), days)
        except _DAMAGE:
            notes += [f"{log.name} is damaged, and counts only as far as it can be read"] * bool(file.tell())
    return days


def _count(lines: Iterator[bytes], days: Days) -> None:
    header = json.loads(next(lines))
    if header["settings"].get("clip"):  # the run's own log has the same minutes
        return
    started, per_second = datetime.fromisoformat(header["started"]), 8 * len(header["channels"]) * header["fs"]
    t, motion, is_armed = 0.0, [0.0, 0.0], False
    day = days.setdefault(f"{started.astimezone():%Y-%m-%d}", Day())
    dated_at = 0.0
    for line in lines:
        if line.startswith(_EEG):  # nearly all of the file, so it is only measured
            seconds = ((len(line) - len(_EEG) - len('"}\n')) * 3 // 4 - line.count(b"=", -5)) / per_second
            t, day.seconds, day.metres = t + seconds, day.seconds + seconds, day.metres + abs(motion[0]) * seconds
            if t - dated_at > 1:
                day, dated_at = days.setdefault(f"{(started + timedelta(0, t)).astimezone():%Y-%m-%d}", Day()), t
            continue
        match json.loads(line):
            case {"event": "Commanded" | "Selected"}:
                day.commands += 1
            case {"waited": waited}:
                day.waits.append(records.within(waited, 0, records.LATEST))
            case {"alarm": notice}:
                day.calls += notice == CALL.notice
            case {"control": "arm" | "disarm" | "fault" as control, "reason": reason}:
                day.stops.update([_cause(reason)] * (control == "fault"))
                is_armed = control == "arm"
            case {"device": {"motion": [linear, angular], "held_back": reason}}:
                is_halted = is_armed and reason and any(motion) and not (linear or angular)
                day.stops.update([_cause(reason)] * bool(is_halted))
                motion = [records.within(speed, -100, 100) for speed in (linear, angular)]


def _cause(reason: str) -> str:
    """Its first clause, without the figures that would make each stop a cause of its own."""
    return re.sub(r"( for| at)? -?\d[\d.]*( ?(m|s|Hz)\b|°)?", "", re.split("[:;,] ", reason)[0])[:80]


def usage_table(days: Days) -> list[list[str]]:
    table = [["Day", "Hours", "Metres", "Commands", "Seconds to one", "Calls for help", "Stops"]]
    for date, day in days.items():
        stops = ", ".join(f"{cause} ×{count}" for cause, count in day.stops.most_common())
        figures = f"{day.seconds / 3600:.2f}", f"{day.metres:.1f}", str(day.commands)
        table.append(
            [date, *figures, f"{median(day.waits):.1f}" if day.waits else "-", str(day.calls), stops or "none"]
        )
    return table
