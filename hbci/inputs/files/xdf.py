"""LabRecorder's XDF files."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import volts_per_unit
from hbci.core.errors import HbciError
from hbci.core.settings import InputSettings
from hbci.inputs.counters import with_gaps
from hbci.inputs.files.clocks import LONG_GAP, SPARE_VALUES, date_in, lost_before, measured_rate, settled_rate
from hbci.inputs.files.recording import Marker, Recording
from hbci.inputs.files.signals import Signals, array_reader, marker_events
from hbci.inputs.roles import input_named, names_markers


def read_xdf(path: Path, stated: InputSettings) -> Recording:
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        with path.open("rb") as file:
            streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
        started = date_in(_field((header or {}).get("info"), "datetime"))
    except Exception as error:  # pyxdf has no one class for a damaged file
        raise HbciError(f"cannot read {path}; it is truncated or damaged ({error}); copy it again") from None
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    eeg = _choose(path, streams, stated.stream)
    others, stamps = [stream for stream in streams if stream is not eeg], eeg["time_stamps"]
    measured = measured_rate(stamps, in_seconds=True)
    fs, guesses, doubts = settled_rate(path, stated.fs, _rate(eeg), measured and measured[0])
    if (backwards := np.flatnonzero(np.diff(stamps) < -LONG_GAP)).size:
        doubts.append(f"its times go backwards after {backwards[0] / fs:.1f} s, so later markers may be out of place")
    missing = lost_before(stamps, fs)
    if (missing.sum() - len(stamps)) * eeg["time_series"].shape[1] > SPARE_VALUES:
        raise HbciError(f"{path} has far more gaps than samples; split it at the gaps")
    samples = with_gaps(eeg["time_series"].T, missing).samples
    names = [label or f"EEG{row + 1}" for row, label in enumerate(_described(eeg, "label"))]
    signals = Signals(path.name, names, samples.shape[1], array_reader(samples), _described(eeg, "type"))
    marking = [stream for stream in others if _holds_markers(stream)]
    if stated.markers:
        places = [*names, *(_field(stream["info"], "name") for stream in others)]
        chosen = input_named(stated.markers, places) - len(names)
        marking, stated = ([others[chosen]], replace(stated, markers=None)) if chosen >= 0 else ([], stated)
        roles = signals.roles(stated)
        roles.markers = roles.markers * (chosen < 0)
    else:
        roles = signals.roles(stated)
    seconds = (np.arange(len(stamps)) + missing.cumsum()) / fs
    markers = [marker for stream in marking for marker in _markers(stream, np.maximum.accumulate(stamps), seconds)]
    volts = volts_per_unit(_described(eeg, "unit")[roles.eeg[0] if roles.eeg else 0])
    recording = signals.recording(roles, fs, markers, volts=volts, format="XDF", guesses=guesses, doubts=doubts)
    return replace(recording, started=started)


def _field(parent: Any, key: str) -> Any:
    return ((parent or {}).get(key) or [""])[0] or ""


def _rate(stream: Any) -> float:
    return float(_field(stream["info"], "nominal_srate"))


def _holds_markers(stream: Any) -> bool:
    """Whether a stream holds markers. Several numbers at odd times, with no such type, are more like a mouse."""
    values = stream["time_series"]
    is_simple = not isinstance(values, np.ndarray) or values.shape[1] == 1
    return names_markers(_field(stream["info"], "type")) or (is_simple and not _rate(stream))


def _described(stream: Any, key: str) -> list[str]:
    """One field of each channel's description, empty where the sender gave none."""
    count = len(stream["time_series"][0])
    channels = (_field(_field(stream["info"], "desc"), "channels") or {}).get("channel", [])
    return [str(_field(channel, key)) for channel in channels] if len(channels) == count else [""] * count


def _markers(stream: Any, stamps: Floats, seconds: Floats) -> list[Marker]:
    """Put a stream's markers on the EEG's time. Those outside it stay so, so the cause can be named."""
    row = next((row for row, label in enumerate(_described(stream, "label")) if names_markers(label)), 0)
    codes, times = [_code(values[row]) for values in stream["time_series"]], stream["time_stamps"]
    is_continuous = _rate(stream) and isinstance(stream["time_series"], np.ndarray)
    events = marker_events(codes, "", "") if is_continuous else list(enumerate(codes))
    places = np.interp(times, stamps, seconds) + times - np.clip(times, stamps[0], stamps[-1])
    return [Marker(float(places[at]), 0.0, code) for at, code in events]


def _choose(path: Path, streams: list[Any], name: str | None) -> Any:
    numeric = [stream for stream in streams if isinstance(stream["time_series"], np.ndarray)]
    typed = [stream for stream in numeric if _field(stream["info"], "type").upper() in ("EEG", "EXG")]
    regular = [stream for stream in numeric if _rate(stream)]
    labelled = {f"{_field(stream['info'], 'name')}#{stream['info']['stream_id']}": stream for stream in numeric}
    found = [s for key, s in labelled.items() if name in (key, key.partition("#")[0])] if name else typed or regular
    if len(found) != 1:
        remedy = f"give one of [{', '.join(labelled)}] to --stream"
        raise HbciError(f"{path} has {len(found)} streams that could be the EEG; {remedy}")
    return found[0]


def _code(value: object) -> str:
    """A marker's text. JSON is reduced to its label and any frequency."""
    try:
        message = json.loads(str(value))
        freq = {**message, **message.get("payload", {})}.get("freq")
        return f"{message['label']} {freq:g} Hz" if freq else str(message["label"])
    except (ValueError, TypeError, KeyError, AttributeError):
        return str(value).strip().removesuffix(".0")
