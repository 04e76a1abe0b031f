"""Printing that neither acts on the terminal nor holds up a live run."""

import errno
import os
import queue
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO, cast

# Controls other than tab and newline, line separators, overrides of the writing direction, and undecoded bytes.
_ACTIVE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_BACKLOG, _DRAIN_WITHIN = 10_000, 2.0  # writes kept for a reader that is behind, and s to wait for it at the end
_CHECK_EVERY = 0.1  # s
_READER_GONE = (errno.EIO, errno.EPIPE, errno.ENXIO, errno.EINVAL)  # the last is a closed pipe on Windows
_lost = threading.Event()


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
    """Writes to a copy of a stream from its own thread. It drops what a stuck reader, or a lost one, cannot take."""

    def __init__(self, stream: TextIO) -> None:
        stream.flush()
        self._stream, self._texts = stream, queue.Queue[str | None]()
        self._copy = os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="replace")
        self._was_terminal = stream.isatty()
        self._error: OSError | None = None
        self._thread = threading.Thread(target=self._run, name="print", daemon=True)
        self._thread.start()

    def write(self, text: str) -> int:
        if self._texts.qsize() < _BACKLOG:
            self._texts.put(text)
        return len(text)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        self._texts.put(None)
        self._thread.join(_DRAIN_WITHIN)
        if self._error and self._error.errno not in _READER_GONE:
            warn(f"the output was lost: {self._error.strerror}")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _run(self) -> None:
        try:
            with self._copy:
                while (text := self._next()) is not None:
                    self._copy.write(text)
                    if self._texts.empty():
                        self._copy.flush()
                self._check_terminal()
        except OSError as error:
            self._error = error
            _lost.set()
            with Path(os.devnull).open("wb") as nowhere:  # so that printing cannot fail after the run either
                os.dup2(nowhere.fileno(), self._stream.fileno())

    def _next(self) -> str | None:
        while True:
            with suppress(queue.Empty):
                return self._texts.get(timeout=_CHECK_EVERY)
            self._check_terminal()

    def _check_terminal(self) -> None:
        """A terminal can close with no signal, and while nothing is being printed."""
        if self._was_terminal and not self._copy.isatty():
            raise OSError(errno.EIO, "the terminal has closed")


@contextmanager
def never_blocking() -> Iterator[None]:
    """Whatever is printed inside returns at once and never fails, even to a full pipe or a closed terminal."""
    with ExitStack() as stack:
        stack.callback(_lost.clear)
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            with suppress(AttributeError, OSError, ValueError):  # it is no file, so it cannot fill up
                background = stack.enter_context(closing(_Background(unfiltered(stream))))
                stack.enter_context(redirect(cast(TextIO, _TextOnly(cast(TextIO, background)))))
        yield


def is_output_lost() -> bool:
    """Whether, inside `never_blocking`, the terminal or the pipe's reader has gone."""
    return _lost.is_set()


def unfiltered(stream: TextIO) -> TextIO:
    """The stream itself, for a view that moves the cursor and passes its own text through `printable`."""
    return getattr(stream, "unfiltered", stream)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
