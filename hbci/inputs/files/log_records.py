"""The run log's lines, as pure functions."""

import base64
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numpy as np

from hbci.commands.machine import Use
from hbci.commands.types.events import Decision
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.controls import Arm, Control, Disarm, HoldBack, Method, Onset, PhaseCoding, Prior, Rest
from hbci.core.profile import Profile
from hbci.core.version import __version__

FORMAT, VERSION = "hbci-run-log", 1
SUFFIX = ".hbcilog"
LATEST = 1e10  # s
PAUSE_ENDED = "no longer paused"
MAGIC = json.dumps({"format": FORMAT}).encode()[:-1]
_OWN_LINES: dict[str, Callable[[Any], Control]] = {
    "use": Use,
    "hold": lambda reason: HoldBack(str(reason)),
    "rest": lambda is_on: Rest(is_on is True),
}


def line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, allow_nan=False).encode() + b"\n"


def header(stream: Stream, settings: Mapping[str, Any], profile: Profile | None = None) -> dict[str, Any]:
    record: dict[str, Any] = {"format": FORMAT, "version": VERSION, "hbci": __version__}
    record |= {"started": datetime.now(UTC).isoformat(), "fs": stream.fs, "channels": stream.channels}
    return record | {"volts": stream.volts, "settings": dict(settings), "profile": profile and profile.as_json()}


def samples_record(samples: Floats) -> dict[str, Any]:
    return {"eeg": base64.b64encode(samples.T.astype("<f8").tobytes()).decode()}


def samples_of(record: dict[str, Any], channels: int) -> Floats:
    return np.frombuffer(base64.b64decode(record["eeg"], validate=True), "<f8").reshape(-1, channels).T


def control_record(control: Control) -> dict[str, Any]:
    """`use`, `hold` and `rest` are kinds of line of their own, which earlier readers pass over."""
    match control:
        case Use():
            return {"use": control}
        case HoldBack(reason):
            return {"hold": reason}
        case Rest(is_on):
            return {"rest": is_on}
        case Arm():
            name, reason = "arm", ""
        case Disarm(reason, is_fault):
            name = "fault" if is_fault else "disarm"
        case Method(detector, gate):
            name, reason = "method", f"{detector} {gate}"
        case Onset(t):
            name, reason = "onset", repr(float(t))
        case PhaseCoding(is_on):
            name, reason = "onset", "on" if is_on else "off"
        case Prior(shares):
            name, reason = "prior", " ".join(map(str, shares))
    return {"control": name, "reason": reason}


def control_of(record: dict[str, Any]) -> Control | None:
    """The control in a line, or None if it holds none. Raises ValueError if it is damaged."""
    if "control" not in record:
        return next((read(record[key]) for key, read in _OWN_LINES.items() if key in record), None)
    match record["control"], str(record["reason"]):
        case "arm", _:
            return Arm()
        case "disarm" | "fault" as name, reason:
            return Disarm(reason, name == "fault")
        case "method", reason if " " in reason:
            return Method(*reason.split(" ", 1))
        case "onset", reason:
            return PhaseCoding(reason == "on") if reason in ("on", "off") else Onset(within(reason, -LATEST, LATEST))
        case "prior", reason:
            return Prior(tuple(within(share, 0, 1 + 1e-6) for share in reason.split()))
    raise ValueError(record)


def within(value: Any, low: float, high: float) -> float:
    if not low <= float(value) <= high:
        raise ValueError(value)
    return float(value)


def pause_words(reason: str) -> str:
    return f"paused: {reason}" if reason else PAUSE_ENDED


def decision_record(decision: Decision) -> dict[str, Any]:
    return {"event": type(decision).__name__, **asdict(decision)}
