"""Opens text as people's programs save it."""

import codecs
from pathlib import Path
from typing import TextIO

from hbci.core.errors import HbciError

_MARKS = {  # UTF-32's come first, since one of them starts with UTF-16's
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_SAMPLE = 1 << 20
MAX_TEXT = 50_000_000  # bytes that are read whole: settings, labels and word lists


def encoding_of(start: bytes) -> str:
    """Guess a file's encoding. A legacy code page is read as Windows-1252; digits and ASCII names are safe in any."""
    for encoding, marks in _MARKS.items():
        if start.startswith(marks):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset:200:2].count(0) > 0.6 * len(start[offset:200:2]) and 0 not in start[1 - offset : 40 : 2]:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def open_text(path: Path) -> TextIO:
    try:
        with path.open("rb") as file:
            return path.open(encoding=encoding_of(file.read(_SAMPLE)), errors="replace")
    except OSError as error:
        raise HbciError(f"cannot read {path}: {error.strerror}; check the name") from None


def read_text(path: Path) -> str:
    with open_text(path) as file:
        if path.stat().st_size > MAX_TEXT:
            limit = f"{MAX_TEXT // 10**6} MB"
            raise HbciError(f"{path} is over the limit of {limit} for this kind of file; is it the right one?")
        return file.read()
