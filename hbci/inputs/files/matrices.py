"""Bare arrays in .npy and .mat files. Nothing is ever unpickled."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import MAX_CHANNELS
from hbci.core.errors import HbciError, unknown
from hbci.core.settings import InputSettings
from hbci.inputs.files.clocks import measured_rate, settled_rate, unix_start
from hbci.inputs.files.recording import Recording
from hbci.inputs.files.signals import Signals, array_reader, markers_in
from hbci.inputs.roles import holds_codes, input_named, names_markers, names_time, plain

_RATE = re.compile(r"(fs|srate|sfreq|fsample|(sampling|sample|samp)(rate|freq|frequency))(hz)?")
_NAMES = ("channels", "ch_names", "channel_names", "labels", "label", "chans")


def read_npy(path: Path, stated: InputSettings) -> Recording:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError) as error:
        raise HbciError(
            f"cannot read {path}; it is truncated, or holds objects, which hbci never loads ({error})"
        ) from None
    return _from_matrix(path, "NumPy array", values, stated)


def read_mat(path: Path, stated: InputSettings) -> Recording:
    items = dict(_flattened(_variables(path)))
    numeric = {name: value for name, value in items.items() if value.dtype.kind in "fiu" and value.size >= 100}
    arrays = {name: value for name, value in numeric.items() if value.ndim > 1 or stated.stream} or numeric
    fieldtrip = [name for name in items if name.endswith("trial") and f"{name[:-5]}fsample" in items]
    if any(items[name].ndim != 2 for name in fieldtrip):
        raise HbciError(f"{path} holds FieldTrip's trials, and hbci needs one continuous run; save it before cutting")
    arrays = arrays if stated.stream or not fieldtrip else {name: items[name] for name in fieldtrip}
    if stated.stream and stated.stream not in arrays:
        raise unknown("array in --stream", stated.stream, arrays)
    if len(arrays) != 1 and not stated.stream:
        raise HbciError(f"{path} holds {len(arrays)} arrays ({', '.join(arrays)}); name the EEG with --stream")
    chosen = stated.stream or next(iter(arrays))
    last: dict[str, Any] = {}  # those beside the EEG come first, since a header or a cap may have its own
    for name in sorted(items, key=lambda name: name.rpartition(".")[0] != chosen.rpartition(".")[0]):
        last.setdefault(name.rpartition(".")[2].lower(), items[name])
    rates = (value for key, value in last.items() if _RATE.fullmatch(plain(key)))
    rate = next((float(value) for value in rates if value.shape == () and value.dtype.kind in "fiu"), None)
    lists = (value for key, value in last.items() if key in _NAMES and value.dtype.kind in "UO")
    names = [str(name).strip() for name in np.atleast_1d(next(lists, [])).tolist()]
    values = arrays[chosen]
    columns = [name for name, value in numeric.items() if value is not values and value.shape == (max(values.shape),)]
    beside = {name.rpartition(".")[2]: numeric[name] for name in columns}
    return _from_matrix(path, "MATLAB array", values, stated, rate, names, beside)


def _variables(path: Path) -> Mapping[str, Any]:
    from pymatreader import read_mat as read_hdf5
    from scipy.io import loadmat

    try:
        with path.open("rb") as file:
            is_hdf5 = file.read(10) == b"MATLAB 7.3"
        return dict(read_hdf5(path) if is_hdf5 else loadmat(path, simplify_cells=True))
    except Exception as error:  # neither has one class for a damaged file
        raise HbciError(f"cannot read {path} ({error}); it is truncated or too large, so save it again") from None


def _flattened(items: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in items.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif name not in ("trial", "time") and _is_cell_of_channels(value):
            yield prefix + name, np.stack(list(value))
        elif isinstance(value, list):
            yield prefix + name, np.fromiter(value, object) if len(value) != 1 else np.asarray(value[0])
        elif not name.startswith("__"):
            yield prefix + name, np.asarray(value)


def _is_cell_of_channels(value: Any) -> bool:
    cells = value if isinstance(value, list) or (getattr(value, "dtype", None) == "O" and value.ndim == 1) else []
    are_signals = all(isinstance(cell, np.ndarray) and cell.ndim == 1 and cell.dtype.kind in "fiu" for cell in cells)
    return len(cells) > 1 and are_signals and {len(cell) for cell in cells} == {max(len(cells[0]), len(cells) + 1)}


def _from_matrix(
    path: Path,
    kind: str,
    values: Floats,
    stated: InputSettings,
    rate: float | None = None,
    names: Sequence[str] = (),
    beside: Mapping[str, Floats] | None = None,
) -> Recording:
    """Make a recording of an array. `beside` are other variables of its length, which may be markers or times."""
    values, beside = np.atleast_2d(values.squeeze()), beside or {}
    if values.ndim != 2 or values.dtype.kind not in "fiu" or not 0 < min(values.shape) <= 4 * MAX_CHANNELS:
        raise HbciError(
            f"{path} holds {values.dtype} of shape {values.shape}; hbci needs one run, as channels by samples"
        )
    values = values.T if len(values) > values.shape[1] else values  # time is the longer axis
    is_named = len(names) == len(values)
    names = names if is_named else [f"row {row + 1}" for row in range(len(values))]
    signals = Signals(path.name, names, values.shape[1], array_reader(values), is_named=is_named)
    marking = [name for name in beside if names_markers(name)]
    if stated.markers:
        chosen = input_named(stated.markers, [*names, *beside]) - len(names)
        marking = [list(beside)[chosen]] if chosen >= 0 else []
    roles = signals.roles(replace(stated, markers=None) if marking else stated)
    if marking:
        roles = replace(roles, markers=[], guesses=[guess for guess in roles.guesses if "--markers" not in guess])
    elif not roles.markers and (marking := [name for name, codes in beside.items() if holds_codes(codes)][:1]):
        roles.guesses.append(f"{marking[0]} holds the markers; --markers names another")
    clocks = [*(values[row] for row in roles.times), *(times for name, times in beside.items() if names_time(name))]
    clocks = [np.asarray(times[:20_000], float) for times in clocks]
    measured = next(filter(None, map(measured_rate, clocks)), None)
    started = next(filter(None, map(unix_start, clocks)), None)
    fs, guesses, doubts = settled_rate(path, stated.fs, rate, measured and measured[0])
    markers = [m for name in marking for m in markers_in(array_reader(beside[name][None]), 0, signals.length, fs, name)]
    return signals.recording(roles, fs, markers, format=kind, guesses=guesses, doubts=doubts, started=started)
