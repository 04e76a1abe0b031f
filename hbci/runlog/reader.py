"""Opens a run log as a recording."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hbci.control.turn import Action, Control
from hbci.errors import HbciError
from hbci.recordings.recording import Recording
from hbci.recordings.spool import Spool
from hbci.runlog import records


def read_log(path: Path) -> Recording:
    """Everything up to the last whole line, since a killed run may have left half of one."""
    number = 1
    try:
        lines = _records(path)
        header = next(lines)
        if header["version"] != records.VERSION:
            raise HbciError(f"{path} is a version {header['version']} log, and this hbci reads 1; upgrade hbci")
        spool, controls, notes = Spool(len(header["channels"])), [], []
        for record in lines:
            if "eeg" in record:
                spool.append(records.samples_of(record, len(header["channels"])))
            elif "control" in record:
                controls.append((spool.length, Control(Action(record["control"]), str(record["reason"]))))
            elif text := _note(record):
                notes.append((float(record["t"]), text))
            number += 1
        facts: dict[str, Any] = {
            "format": "hbci run log",
            "volts": float(header["volts"]),
            "settings": dict(header["settings"], logged_profile=header.get("profile")),
        }
        names = tuple(map(str, header["channels"]))
        return Recording(
            path.name, float(header["fs"]), names, spool.length, spool.read, **facts, controls=controls, notes=notes
        )
    except HbciError:
        raise
    except (ValueError, KeyError, TypeError, StopIteration, RecursionError, ZeroDivisionError):
        raise HbciError(f"{path} is damaged after line {number}; a copy of the lines up to there will open") from None


def _records(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        yield from (json.loads(line) for line in file if line.endswith(b"\n"))


def _note(record: dict[str, Any]) -> str:
    if "event" not in record or record["event"] == "Held":
        return ""
    words = (record.get(key) for key in ("event", "command", "state", "reason"))
    return " ".join(str(word) for word in words if word)
