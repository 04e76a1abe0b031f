"""Printing that neither acts on the terminal nor holds up a live run."""

import os
import queue
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

# Controls other than tab and newline, line separators, overrides of the writing direction, and undecoded bytes.
_ACTIVE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_BACKLOG, _DRAIN_WITHIN = 10_000, 2.0  # writes kept for a reader that is behind, and s to wait for it at the end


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


class _Background:
    """Writes to a copy of a stream from its own thread, and drops what a stuck reader has no room for."""

    def __init__(self, stream: TextIO) -> None:
        stream.flush()
        self._stream, self._texts = stream, queue.Queue[str | None]()
        self._copy = os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="replace")
        self._error: OSError | None = None
        self._thread = threading.Thread(target=self._run, name="print", daemon=True)
        self._thread.start()

    def write(self, text: str) -> int:
        if self._error:
            raise self._error
        if self._texts.qsize() < _BACKLOG:
            self._texts.put(text)
        return len(text)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        self._texts.put(None)
        self._thread.join(_DRAIN_WITHIN)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _run(self) -> None:
        try:
            with self._copy:
                for text in iter(self._texts.get, None):
                    self._copy.write(text)
                    if self._texts.empty():
                        self._copy.flush()
        except OSError as error:
            self._error = error


@contextmanager
def never_blocking() -> Iterator[None]:
    """Whatever is printed inside returns at once, even to a full pipe or a paused terminal."""
    with ExitStack() as stack:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            with suppress(AttributeError, OSError, ValueError):  # it is no file, so it cannot fill up
                background = stack.enter_context(closing(_Background(unfiltered(stream))))
                stack.enter_context(redirect(cast(TextIO, _TextOnly(cast(TextIO, background)))))
        yield


def unfiltered(stream: TextIO) -> TextIO:
    """The stream itself, for a view that moves the cursor and passes its own text through `printable`."""
    return getattr(stream, "unfiltered", stream)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
