"""Opens a run log as a recording."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hbci.core.errors import HbciError
from hbci.inputs.files import log_records as records
from hbci.inputs.files.clocks import date_in
from hbci.inputs.files.recording import Recording
from hbci.inputs.files.spool import Spool

_VOLTS = (1e-15, 1e3)  # per unit
_LONGEST_LINE = 200_000_000  # bytes; a quarter of a second of the largest stream takes 27 MB


def read_log(path: Path) -> Recording:
    """Everything up to the last whole line, since a killed run may have left half of one."""
    number = 1
    try:
        lines = records_in(path)
        header = next(lines)
        if header["version"] != records.VERSION:
            raise HbciError(f"{path} is a version {header['version']} log, and this hbci reads 1; upgrade hbci")
        spool, controls, notes = Spool(len(header["channels"])), [], []
        for record in lines:
            if "eeg" in record:
                spool.append(records.samples_of(record, len(header["channels"])))
            elif control := records.control_of(record):
                controls.append((spool.length, control))
            elif text := _note(record):
                notes.append((records.within(record["t"], -records.LATEST, records.LATEST), text))
            number += 1
        facts: dict[str, Any] = {
            "format": "hbci run log",
            "started": date_in(str(header.get("started"))),
            "volts": records.within(header["volts"], *_VOLTS),
            "settings": dict(header["settings"], logged_profile=header.get("profile")),
        }
        names = tuple(map(str, header["channels"]))
        return Recording(
            path.name, float(header["fs"]), names, spool.length, spool.read, **facts, controls=controls, notes=notes
        )
    except HbciError:
        raise
    except (ValueError, KeyError, TypeError, StopIteration, RecursionError, ArithmeticError):
        raise HbciError(f"{path} is damaged after line {number}; a copy of the lines up to there will open") from None


def records_in(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        while (line := file.readline(_LONGEST_LINE)).endswith(b"\n"):
            yield json.loads(line)
        if len(line) == _LONGEST_LINE:
            raise ValueError("a line is too long")


def _note(record: dict[str, Any]) -> str:
    if "pause" in record:
        return records.pause_words(str(record["pause"]))
    if "event" not in record or record["event"] == "Held":
        return ""
    words = (record.get(key) for key in ("event", "command", "state", "reason"))
    return " ".join(str(word) for word in words if word)
