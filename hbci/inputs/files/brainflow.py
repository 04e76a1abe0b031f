"""Recognises BrainFlow's files by their shape and rate, since they name neither their board nor their columns."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from brainflow.board_shim import BoardShim

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError
from hbci.inputs.boards import BOARDS, board_id, eeg_layout
from hbci.inputs.files.clocks import measured_rate
from hbci.inputs.files.layout import Layout
from hbci.inputs.roles import Roles, is_held

# Where one of these has the same rate and columns as a rarer board, it is taken.
_COMMONEST = ("cyton", "cyton-daisy", "synthetic", "ganglion", "muse-2", "muse-2016", "unicorn")
_FREE_MONTAGE = ("cyton", "cyton-daisy", "synthetic")  # their electrodes go wherever the user puts them
_TOLERANCES = (0.012, 0.1, 0.3)  # of the rate: under half of the step from 250 to 256 Hz, and then allowing for loss


class _Board(NamedTuple):
    name: str
    rows: dict[str, Any]

    @property
    def layout(self) -> tuple[float, list[int], list[str]]:
        rate, eeg, labels = eeg_layout(BOARDS[self.name])
        return rate, eeg, [f"EEG{index + 1}" for index in range(len(eeg))] if self.name in _FREE_MONTAGE else labels


def brainflow_roles(path: Path, layout: Layout, sample: Floats, names: list[str], given: str | None) -> Roles | None:
    """Find the board that wrote a table, and give its columns' roles. This also fills in `layout` and `names`."""
    BoardShim.disable_board_logger()
    known = dict.fromkeys([*_COMMONEST, *(name for name, number in BOARDS.items() if number >= 0)])
    boards = [_Board(name, BoardShim.get_board_descr(BOARDS[name])) for name in known]
    boards = [board for board in boards if board.rows.get("eeg_channels") and "timestamp_channel" in board.rows]
    if given:
        fits = [board for board in boards if BOARDS[board.name] == board_id(given) and _has_width(board, len(sample))]
        if not fits:
            raise HbciError(f"{path} has {len(sample)} columns, which is not what --board {given} writes")
    elif not (fits := _likeliest(path, [board for board in boards if _fits(board, sample)], sample)):
        return None
    board = fits[0]
    layout.program, (layout.rate, eeg, labels) = f"BrainFlow ({board.name})", board.layout
    for column, label in zip(eeg, labels, strict=True):
        names[column] = label
    markers = [column for column in [board.rows["marker_channel"]] if column < len(sample)]
    guesses = [f"the board is a {board.name}, by its columns and rate; --board overrules"] * (not given)
    return Roles(eeg, [board.rows["timestamp_channel"]], board.rows.get("package_num_channel"), markers, guesses)


def _has_width(board: _Board, width: int) -> bool:
    """Whether the board writes this many columns. Early versions left out the last, which holds markers."""
    whole, marker = board.rows["num_rows"], board.rows["marker_channel"]
    return width == whole or (width == marker == whole - 1 and board.name in _COMMONEST)


def _fits(board: _Board, sample: Floats) -> bool:
    if not _has_width(board, len(sample)):
        return False
    times, counter = sample[board.rows["timestamp_channel"]], sample[board.rows.get("package_num_channel", 0)]
    is_whole = len(sample) == board.rows["num_rows"]
    if (counter % 1).any() or (is_whole and not is_held(sample[board.rows["marker_channel"]])):
        return False
    is_rising = board.name == "cyton" and is_whole and (np.diff(times) >= 0).all()
    return bool(is_rising or np.all((times > 1e8) & (times < 1e10)))


def _likeliest(path: Path, fits: list[_Board], sample: Floats) -> list[_Board]:
    def off(board: _Board) -> float:
        measured = measured_rate(sample[board.rows["timestamp_channel"]])
        return abs(measured[0] / board.layout[0] - 1) if measured else 0.0

    fits = next((near for most in _TOLERANCES if (near := [board for board in fits if off(board) < most])), fits)
    first = fits[0].layout if fits else None
    compared = 2 if fits and fits[0].name in _COMMONEST else 3
    if first and any(board.layout[:compared] != first[:compared] for board in fits):
        listed = ", ".join(board.name for board in fits)
        raise HbciError(f"{path} looks like BrainFlow's file for any of {listed}; name the board with --board")
    return fits
