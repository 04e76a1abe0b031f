"""Keeps the typed text in a file that survives a crash."""

import os
import re
import threading
from collections.abc import Sequence
from pathlib import Path

from hbci.core.errors import HbciError
from hbci.core.textfiles import MAX_TEXT, encoding_of

_LOOK_EVERY = 0.05  # s; far less than a key takes
_CLOSE_WITHIN = 5.0  # s; a guess at how long a slow disk may take, after which the run ends in an error
_SENTENCE_END = re.compile(r"[.?!] +")


def _shared_length(one: Sequence[object], other: Sequence[object]) -> int:
    differences = (index for index, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))


class Transcript:
    """Adds to a file, and erases only from its own text at the file's end. Its own thread syncs each change.

    Once someone else has changed the file, the text goes on in a new line, from the start of the sentence in progress.
    """

    def __init__(self, path: Path) -> None:
        self.problem = ""
        try:
            with path.open("ab+") as file:
                file.seek(0)
                earlier = file.read(MAX_TEXT)
        except OSError as error:
            raise HbciError(f"cannot write {path}: {error.strerror}") from None
        if not encoding_of(earlier).startswith("utf-8"):
            raise HbciError(f"{path} is not UTF-8, so adding to it would garble it; choose another --text-file")
        self._path = path
        self._text = self._saved = ""
        self._start, self._tail = 0, b""  # where our own bytes begin in the file, and what they are
        self._skipped = 0  # characters of the text that come before the tail
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="transcript", daemon=True)
        self._thread.start()

    def note(self, text: str) -> None:
        self._text = text

    def close(self, text: str) -> None:
        self._text = text
        self._closing.set()
        self._thread.join(_CLOSE_WITHIN)
        if self.problem or self._saved != text:
            cause = self.problem or "the disk is not answering"
            raise HbciError(f"the text was not all saved in {self._path}: {cause}")

    def _run(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(_LOOK_EVERY)
            try:
                if (text := self._text) != self._saved or self.problem:
                    self._save(text)
                    self._saved, self.problem = text, ""
            except Exception as error:  # of any kind, since a writer that died would look like one that works
                self.problem = getattr(error, "strerror", None) or repr(error)

    def _save(self, text: str) -> None:
        unchanged = _shared_length(text, self._saved)
        sentence = max((end.end() for end in _SENTENCE_END.finditer(text, 0, unchanged)), default=0)
        with self._path.open("ab+", buffering=0) as file:  # by name each time, since editors replace a file
            file.seek(max(0, self._start - 1))
            before = file.read(min(1, self._start))
            if file.read(len(self._tail) + 1) != self._tail or file.tell() != self._start + len(self._tail):
                self._start, self._tail, self._skipped = file.seek(0, os.SEEK_END), b"", sentence
                file.seek(max(0, self._start - 1))
                before = file.read(1)
            self._skipped = min(self._skipped, sentence)
            wanted = text[self._skipped :].encode(errors="replace")
            if wanted and before not in (b"", b"\n"):
                wanted = b"\n" + wanted
            kept = _shared_length(wanted, self._tail)
            if kept < len(self._tail):
                file.truncate(self._start + kept)
                self._tail = wanted[:kept]
            while rest := wanted[len(self._tail) :]:  # a full disk takes a part before it refuses
                self._tail += rest[: file.write(rest)]
            os.fsync(file.fileno())
