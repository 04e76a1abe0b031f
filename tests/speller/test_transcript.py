"""The file that keeps the typed text."""

import os

import pytest
from support import wait_until

from hbci.core.errors import HbciError
from hbci.speller.transcript import Transcript


@pytest.fixture
def path(tmp_path):
    return tmp_path / "said.txt"


def tell(transcript, text):
    transcript.note(text)


def saves(transcript, text, path, expected):
    tell(transcript, text)
    wait_until(lambda: path.read_bytes() == expected.encode())


@pytest.mark.parametrize("earlier", ["", "earlier"])
def test_the_file_is_always_up_to_date_and_keeps_what_it_held(path, earlier):
    path.write_text(earlier)
    transcript = Transcript(path)
    for text in ("héé", "hè", "", "/", "/a//b", "/a/."):
        saves(transcript, text, path, f"{earlier}\n{text}".strip())
    transcript.close("end")
    assert path.read_text() == f"{earlier}\nend".strip()


def test_a_crash_at_any_moment_loses_at_most_the_last_key(path, monkeypatch):
    sizes, opened = [], type(path).open

    def watched(*arguments, **options):
        file = opened(*arguments, **options)
        if file.writable():
            file.truncate = lambda size: sizes.append(size) or os.ftruncate(file.fileno(), size)
        return file

    monkeypatch.setattr(type(path), "open", watched)
    transcript = Transcript(path)
    saves(transcript, "i need help", path, "i need help")
    sizes.clear()
    for text in ("i need help ", "i need help. ", "i need help."):
        saves(transcript, text, path, text)
    transcript.close("i need help.")
    assert min(sizes) == len("i need help")


@pytest.mark.parametrize("editor", [False, True], ids=["appended", "replaced"])
def test_what_someone_else_writes_is_never_erased(path, editor):
    transcript, theirs = Transcript(path), "i am col\nnurse: window shut"
    saves(transcript, "i am col", path, "i am col")
    if editor:
        path.with_suffix(".new").write_bytes(theirs.encode())
        path.with_suffix(".new").replace(path)
    else:
        with path.open("ab") as file:
            file.write(b"\nnurse: window shut")
    for text, after in (("i am cold", "\ni am cold"), ("i a", "\ni a"), ("", "")):
        saves(transcript, text, path, theirs + after)
    transcript.close("")


def test_deleting_after_someone_else_wrote_restates_the_sentence(path):
    transcript, theirs = Transcript(path), "hi. i want no\nNURSE\n"
    saves(transcript, "hi. i want no", path, "hi. i want no")
    path.write_bytes(theirs.encode())
    for text, after in (("hi. i want n", "i want n"), ("hi. ", ""), ("hi", "hi")):
        saves(transcript, text, path, theirs + after)
    transcript.close("hi")


@pytest.mark.parametrize("error", [OSError(28, "No space left"), ValueError("No space left")], ids=["disk", "other"])
def test_any_failure_is_shown_until_the_text_is_safe(path, monkeypatch, error):
    def fail(_):
        raise error

    transcript = Transcript(path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        tell(transcript, "yes")
        wait_until(lambda: "No space left" in transcript.problem)
    wait_until(lambda: not transcript.problem)
    assert path.read_text() == "yes"
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(HbciError, match=r"not all saved.*No space left"):
        transcript.close("yes please")
