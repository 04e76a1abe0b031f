"""Works out, from its first lines, how a text file lays out its samples."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hbci.core.channels import MAX_CHANNELS
from hbci.core.errors import HbciError
from hbci.core.textfiles import read_text
from hbci.inputs.files.clocks import clock_in
from hbci.inputs.files.rows import cells_of, is_comment, is_units, number_in
from hbci.inputs.roles import LONGEST_NAME

_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling|\bfs|\bsrate|^\W*time(?=\W{1,4}[\d.,]{1,12} ?hz))(?: ?[(\[]hz[)\]])?"
    r"\W{1,4}(?:eeg_)?(\d+(?:[.,]\d+)?)",
    re.I | re.M,
)
_LONGEST_PREAMBLE = 5000  # characters of each line that are searched for the rate
MIND_MONITOR = "Mind Monitor"
_DELIMITERS = ("\t", ";", "|", ",", " ")


@dataclass
class Layout:
    program: str
    delimiter: str
    first_line: int  # of samples, from 0
    width: int
    names: list[str] = field(default_factory=list)  # empty without a header
    rate: float | None = None
    is_openbci: bool = False
    has_index: bool = False  # a first column that the program which made the samples did not write
    channels: int = 0  # of EEG, if the file says
    unit: str = ""


def split(line: str, delimiter: str) -> list[str]:
    if '"' in line and len(delimiter) == 1:
        return cells_of(line, delimiter)
    return line.split() if delimiter == " " else line.rstrip("\r\n").split(delimiter)


def _numbers_in(line: str, delimiter: str) -> int:
    return sum(not math.isnan(number_in(cell)) or cell.strip().lower() == "nan" for cell in split(line, delimiter))


def _is_samples(line: str, delimiter: str) -> bool:
    filled = sum(bool(cell.strip()) for cell in split(line, delimiter))
    return not is_comment(line) and 2 * _numbers_in(line, delimiter) >= max(filled, 1)


def _delimiter_of(line: str) -> str:
    if re.match(r"\d+(,0+)?, -?\d+,\d+, ", line):  # the OpenBCI GUI, where the decimal mark is a comma
        return ", "
    return next((mark for mark in _DELIMITERS if len(split(line.strip(" "), mark)) > 1 and _is_samples(line, mark)), "")


def find_layout(path: Path, lines: Sequence[str]) -> Layout:
    filled = [number for number, line in enumerate(lines) if line.strip(' \t\r\n,;|"')]
    last = filled[-12:-1] if len(filled) > 2 else filled[-1:]  # the very last may be cut, and others may be events
    delimiter = next((mark for number in reversed(last) if (mark := _delimiter_of(lines[number]))), ";")
    rows = [number for number in filled if _is_samples(lines[number], delimiter)]
    if not rows:
        raise HbciError(
            f"{path} is empty, truncated or not a recording: no rows of numbers; docs/formats.md lists the formats"
        )
    usual = sorted(_numbers_in(lines[number], delimiter) for number in rows)[len(rows) // 2]
    first = next(number for number in rows if 2 * _numbers_in(lines[number], delimiter) > usual)
    width, above = len(split(lines[first], delimiter)), [lines[number] for number in filled if number < first]
    above = [line for line in above if math.isnan(clock_in(line.partition(delimiter)[0]))]  # events, not headings
    if width > 4 * MAX_CHANNELS:
        raise HbciError(f"{path} has {width} columns, over the limit of {4 * MAX_CHANNELS}; put samples in rows")
    preamble = "\n".join(line[:_LONGEST_PREAMBLE] for line in above)
    rate = number_in(match[1]) if (match := _STATED_RATE.search(preamble)) else None
    layout = Layout("table", delimiter, first, width, _names(path, above, delimiter, width), rate)
    _recognise(layout, preamble, split(lines[first], delimiter))
    if path.suffix.lower() == ".easy":
        _describe_enobio(layout, path.with_suffix(".info"))
    return layout


def _names(path: Path, above: Sequence[str], delimiter: str, width: int) -> list[str]:
    if labels := re.search(r"labels:([^,;\"\n]+)", "\n".join(above)):  # older Emotiv files
        return labels[1].split()
    for line in reversed(above[-3:]):
        names = [cell.strip()[:LONGEST_NAME] for cell in split(line.lstrip("%# "), delimiter)]
        if (line[0] == "%" and "=" in line) or is_units(names):
            continue
        is_mostly_named = len(names) >= width > 2 * sum(not name for name in names[:width]) - 2
        if is_mostly_named or (len(names), width) == (1, 2):
            return names
        if sum(map(bool, names)) > 1 and line[0] not in "%#" and delimiter == ",":
            raise HbciError(
                f"{path} names {len(names)} columns but its rows have {width}; if the decimal mark is a comma, "
                "save it with semicolons or tabs between the columns"
            )
    return []


def _recognise(layout: Layout, preamble: str, first_row: Sequence[str]) -> None:
    names = " ".join(layout.names).lower()
    numberings = ([*map(str, range(at, at + n))] for n in (layout.width, layout.width - 1) for at in (0, 1) if n > 2)
    if [cell.strip() for cell in first_row if cell.strip()] in numberings:
        layout.first_line += 1  # pandas and R number the columns
        layout.has_index = not first_row[0].strip()
    if "openbci" in preamble.lower() and preamble.lstrip('"').startswith("%"):
        count = re.search(r"number of channels\W+(\d{1,9})", preamble, re.I)
        layout.program = "OpenBCI GUI"
        layout.is_openbci, layout.channels = True, int(count[1]) if count else 0
        if not any(number_in(cell) for cell in first_row):  # version 5 has zeros where the names belong
            layout.first_line += 1
    elif "event id" in names or "sampling rate" in names:
        layout.program = "OpenViBE CSV"
        if "sampling rate" in names and layout.names[-1].lower() == "sampling rate":
            layout.rate, layout.width = number_in(first_row[-1]), layout.width - 1
    elif "interpolated" in names:
        layout.program = "Emotiv"
    elif "validation indicator" in names:
        layout.program, layout.rate = "Unicorn", layout.rate or 250.0
    elif "tp9" in names and "timestamps" in names:
        layout.program = "muse-lsl"
    elif "raw_tp9" in names:
        layout.program = MIND_MONITOR


def _describe_enobio(layout: Layout, info: Path) -> None:
    """Fill in the layout from an .info file. EEG in nanovolts comes first, then any motion, a marker and the time."""
    text = read_text(info) if info.is_file() else ""
    count = re.search(r"Number of EEG channels:\s*(\d{1,5})", text)
    rate = re.search(r"EEG sampling rate:\s*(\d{1,5})", text)
    layout.program, layout.unit, layout.rate = "Enobio", "nV", rate and float(rate[1])
    if count and not layout.names and (rest := layout.width - int(count[1]) - 2) >= 0:
        sites = dict(re.findall(r"Channel (\d+): *(\S+)", text))
        eeg = [sites.get(str(number), f"EEG{number}") for number in range(1, int(count[1]) + 1)]
        layout.names = [*eeg, *(f"Other {number + 1}" for number in range(rest)), "Marker", "Time"]
