"""Which of BrainFlow's parameters name each board. A driver ignores the rest, and takes any headset in range."""

import ipaddress
import re
from fnmatch import fnmatchcase

from hbci.core.errors import HbciError

_PORT, _MAC, _SERIAL, _IP, _FILE = FIELDS = ("serial_port", "mac_address", "serial_number", "ip_address", "file")
# The first pattern that fits counts. Its first field takes any address that has no telling shape.
_READS = {
    "playback": (_FILE,),
    "streaming *-wifi galea* biolistener": (_IP,),
    "ganglion brainbit-bled": (_PORT, _MAC),
    "muse-*-bled": (_PORT, _SERIAL),
    "cyton cyton-daisy freeeeg* pieeg neuropawn-* ironbci-* shimmer3": (_PORT,),
    "muse-* ganglion-native brainalive aavaa-v3": (_SERIAL, _MAC),
    "unicorn brainbit callibri-* notion-* crown ant-neuro-*": (_SERIAL,),
    "enophone explore-* synchroni-* ob[35]000-*": (_MAC,),
    "emotibit": (_SERIAL, _IP),
    "synthetic gforce-*": (),
}
_BLUETOOTH = re.compile(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.I)  # or UUID
_DEVICE = re.compile(r"/.*|\\\\.*|COM\d+", re.I)


def fields_read_by(board: str) -> tuple[str, ...] | None:
    """The parameters that name this board. None for one that is newer than the table."""
    fitting = (fields for names, fields in _READS.items() if any(fnmatchcase(board, name) for name in names.split()))
    return next(fitting, None)


def has_bluetooth_dongle(board: str) -> bool:
    return board == "ganglion" or board.endswith("-bled")


def naming(board: str, address: str, options: dict[str, str]) -> dict[str, str]:
    """The options with the address among them. Anything that names a board but would be ignored is an error."""
    reads = fields_read_by(board)
    if address and reads is None:
        raise HbciError(f"hbci does not know how a {board} board is named; give {address} in --board-options")
    if reads is None:
        return options
    if address:
        field = _FILE if _FILE in reads else _shape(address) or (*reads, _SERIAL)[0]
        if options.get(field, address) != address:
            raise HbciError(f"the {board} board is named both {address} and {options[field]}; give one")
        options = options | {field: address}
    given = [field for field in FIELDS if options.get(field)]
    if ignored := [field for field in given if field not in reads]:
        remedy = f"give its {' or '.join(reads)}" if reads else "leave it out"
        raise HbciError(f"BrainFlow ignores a {board} board's {ignored[0]} ({options[ignored[0]]}); {remedy}")
    if _MAC in given and _SERIAL in given:
        raise HbciError(f"BrainFlow ignores a {board} board's {_SERIAL} beside a {_MAC}; give one")
    return options


def _shape(address: str) -> str:
    try:
        ipaddress.ip_address(address)
    except ValueError:
        return _MAC if _BLUETOOTH.fullmatch(address) else _PORT if _DEVICE.fullmatch(address) else ""
    return _IP
