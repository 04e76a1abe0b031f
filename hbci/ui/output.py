"""Keeps text from files, devices and flags from acting on the terminal."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

# Controls other than tab and newline, line separators, overrides of the writing direction, and undecoded bytes.
_ACTIVE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text)


class _TextOnly:
    def __init__(self, stream: TextIO) -> None:
        self.unfiltered = stream

    def write(self, text: str) -> int:
        self.unfiltered.write(printable(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unfiltered, name)


@contextmanager
def text_only() -> Iterator[None]:
    """Whatever is printed inside shows such characters by their codes."""
    out, err = (stream and cast(TextIO, _TextOnly(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        yield


def unfiltered(stream: TextIO) -> TextIO:
    """For a view that moves the cursor, and so must pass its own text through `printable`."""
    return getattr(stream, "unfiltered", stream)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
