"""Any board that BrainFlow drives."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from hbci.core.channels import Stream, restate
from hbci.core.errors import HbciError, unknown
from hbci.core.settings import InputSettings
from hbci.inputs.boards import BOARDS, board_id, eeg_layout
from hbci.inputs.counters import RULES, LossCounter
from hbci.inputs.live.addresses import has_bluetooth_dongle, naming
from hbci.inputs.live.port_lock import PortLock
from hbci.inputs.source import Chunk

_NAMES = {board: name for name, board in BOARDS.items()}
_FIRMWARES = ("fw:auto", "fw:2", "fw:3")
_REMEDIES = {
    "UNABLE_TO_OPEN_PORT_ERROR": "check the port's name, and that no other program holds it",
    "BOARD_NOT_READY_ERROR": "check that the board is switched on and paired with its dongle",
    "INVALID_ARGUMENTS_ERROR": "give its port as brainflow:BOARD:PORT, or its address in --board-options",
}


class BoardSource:
    """Reads a board. `address` is BOARD[:PORT], where PORT is whatever names it, such as a port or serial number."""

    def __init__(self, address: str, stated: InputSettings, options: Sequence[str] = ()) -> None:
        BoardShim.disable_board_logger()
        self.finished = False
        self._name, _, self._port = address.partition(":")
        self._id = board_id(self._name)
        self._params = parameters(_NAMES[self._id], self._port, options)
        self._master = self._params.master_board if self._id < BOARDS["synthetic"] else self._id
        if self._master == BoardIds.NO_BOARD:
            raise HbciError(f"brainflow:{self._name} needs the board behind it: add --board-options master_board=NAME")
        if self._id == BOARDS["playback"]:
            _check_playback_file(Path(self._params.file), self._master)
        fs, rows, names = eeg_layout(self._master)
        self._stream, kept = restate(Stream(fs, tuple(names)), stated)
        self._rows = [rows[index] for index in kept]
        self._counter_row = BoardShim.get_package_num_channel(self._master)
        rules = [rule for name, rule in RULES.items() if BOARDS.get(name) == self._master]
        self._loss = LossCounter(rules[0] if rules else None, self._stream.fs)
        self._board: BoardShim | None = None
        self._lock = PortLock(self._params.serial_port)

    def open(self) -> Stream:
        self._lock.take()
        if has_bluetooth_dongle(_NAMES[self._id]):
            self._lock.release()  # BrainFlow restarts it, and a port that is held would come back under another name
        try:
            self._board = BoardShim(self._id, self._params)
            self._board.prepare_session()
            self._lock.take()
            self._board.start_stream()
        except BrainFlowError as error:
            self.close()
            code = BrainFlowExitCodes(error.exit_code).name
            remedy = _REMEDIES.get(code, "check its power, cable and drivers")
            where = f" on {self._port}" if self._port else ""
            raise HbciError(f"cannot start the {self._name} board{where} ({code}); {remedy}") from None
        return self._stream

    def read(self) -> Chunk:
        # Draining, since get_current_board_data repeats its last window after a board dies.
        # An error here is silence, which the supervisor answers with a stop.
        with suppress(BrainFlowError):
            if self._board is not None:
                data = self._board.get_board_data()
                return self._loss.fill(data[self._rows], data[self._counter_row])
        return Chunk(np.empty((len(self._rows), 0)))

    def close(self) -> None:
        board, self._board = self._board, None
        with suppress(BrainFlowError):
            if board is not None and board.is_prepared():
                board.release_session()
        self._lock.release()


def parameters(board: str, address: str, options: Sequence[str]) -> BrainFlowInputParams:
    params = BrainFlowInputParams()
    given = naming(
        board, address, {key.strip(): value.strip() for key, _, value in (o.partition("=") for o in options)}
    )
    # Left to itself BrainFlow assumes firmware 3, and decodes an older Ganglion into plausible nonsense.
    if board in ("ganglion", "ganglion-native") and given.setdefault("other_info", "fw:auto") not in _FIRMWARES:
        raise unknown("Ganglion firmware", given["other_info"], _FIRMWARES)
    for key, value in given.items():
        if key not in vars(params):
            raise unknown("board option", key, vars(params))
        if key == "master_board":
            params.master_board = board_id(value)
        elif isinstance(getattr(params, key), str):
            setattr(params, key, value)
        elif value.isdecimal():
            setattr(params, key, int(value))
        else:
            raise HbciError(f"board option {key} needs a whole number, not {value!r}")
    return params


def _check_playback_file(path: Path, master: int) -> None:
    """Refuse a file of the wrong shape, which BrainFlow would answer with silence."""
    try:
        with path.open("rb") as file:
            columns = len(file.readline(1_000_000).split())
    except OSError as error:
        raise HbciError(f"cannot read {path}: {error.strerror}; give the source as brainflow:playback:FILE") from None
    if columns != (expected := BoardShim.get_num_rows(master)):
        raise HbciError(f"{path} has {columns} columns, but that board writes {expected}; check master_board")
