"""The run log's lines, as pure functions."""

import base64
import json
from dataclasses import asdict
from typing import Any

import numpy as np

from hbci.commands.events import Decision
from hbci.core.arrays import Floats
from hbci.core.controls import Action, Control

FORMAT, VERSION = "hbci-run-log", 1
SUFFIX = ".hbcilog"
MAGIC = json.dumps({"format": FORMAT}).encode()[:-1]


def line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, allow_nan=False).encode() + b"\n"


def samples_record(samples: Floats) -> dict[str, Any]:
    return {"eeg": base64.b64encode(samples.T.astype("<f8").tobytes()).decode()}


def samples_of(record: dict[str, Any], channels: int) -> Floats:
    return np.frombuffer(base64.b64decode(record["eeg"], validate=True), "<f8").reshape(-1, channels).T


def control_record(control: Control) -> dict[str, Any]:
    if control.action is Action.USE:  # a kind of line of its own, which earlier readers pass over
        return {"use": control.reason}
    return {"control": control.action.value, "reason": control.reason}


def decision_record(decision: Decision) -> dict[str, Any]:
    return {"event": type(decision).__name__, **asdict(decision)}
