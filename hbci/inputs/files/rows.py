"""Small tables with named columns, however a spreadsheet saved them."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from hbci.core.errors import HbciError
from hbci.core.textfiles import read_text
from hbci.inputs.roles import plain

Names = Mapping[str, Sequence[str]]  # what each column may be called
MISSING = ("", "n/a", "na", "nan", "none", "null", "-", "#n/a")


def number_in(cell: str) -> float:
    """Parse a number, which may have a decimal comma and a unit, as in `8,57 Hz`. NaN for anything else."""
    pattern = r"'?([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?)\s*(?:hz|s|sec|deg|°)?"
    match = re.fullmatch(pattern, cell.strip().lower().replace("−", "-"))
    value = float(match[1].replace(",", ".")) if match else math.nan
    return value if math.isfinite(value) else math.nan


def is_comment(line: str) -> bool:
    """Whether a line is a comment. One that starts with a spreadsheet's error, such as #N/A, is a row."""
    return bool(re.match(r'[ "]*(%|#(?!N/A|[A-Z/0]+[!?]|#{3}#*[,;\t]))', line))


def is_units(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[(\[]?([uµμm]?v|m?s|hz|-+|)[)\]]?", cell.lower()) for cell in cells)


def read_rows(path: Path, needed: Names, optional: Names) -> Iterator[tuple[int, dict[str, str]]]:
    """(line, cells) below the first line that names every needed column. Blank and comment lines are passed over."""
    lines, known = read_text(path).splitlines(), {**needed, **optional}
    for number, line in enumerate(lines[:50], start=1):
        for delimiter in "\t;,| ":
            header = [plain(cell) for cell in cells_of(line, delimiter)]
            found = {key: [header.index(name) for name in names if name in header] for key, names in known.items()}
            if all(found[key] for key in needed):
                if twice := [header[ats[0]] for ats in found.values() if ats and header.count(header[ats[0]]) > 1]:
                    raise HbciError(f"{path} has two columns named {twice[0]}; remove one")
                yield from _rows(path, lines, number, delimiter, {key: ats[0] for key, ats in found.items() if ats})
                return
    raise HbciError(f"{path} needs a header line with the columns {', '.join(needed)}")


def cells_of(line: str, delimiter: str) -> list[str]:
    try:
        reader = csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t")
        return [cell.strip() for cell in next(reader, [])]
    except csv.Error:
        return [line]


def _rows(
    path: Path, lines: Sequence[str], header: int, delimiter: str, columns: Mapping[str, int]
) -> Iterator[tuple[int, dict[str, str]]]:
    names = cells_of(lines[header - 1], delimiter)
    for number, line in enumerate(lines[header:], start=header + 1):
        cells = cells_of(line.strip("\x1a\0"), delimiter)
        if is_units(cells) or is_comment(line) or cells == names:
            continue
        if any(cells[len(names) :]):
            raise HbciError(f"{path} line {number} has more cells than the header; is a decimal comma unquoted?")
        yield number, {key: cells[at] for key, at in columns.items() if at < len(cells)}
