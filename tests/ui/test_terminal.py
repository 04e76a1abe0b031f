"""What the terminal is shown, and what its keys do."""

import os
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest
from support import posix_only, running, wait_until

from hbci.ui.hotkeys import hotkeys

ACTIVE = ["\x1bc\x07", "\x1b[41m", "\x9b2J", "\u202e"]
STOP, ARM, DISARM, QUIT = "emergency stop", "arm", "disarm", "quit"


def recorder(done):
    loop = SimpleNamespace(
        trip=lambda: done.append(STOP), arm=lambda: done.append(ARM), disarm=lambda: done.append(DISARM)
    )
    return SimpleNamespace(loop=loop, observers=[], end=lambda: done.append(QUIT))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [(b"D", [DISARM]), (b"Q", [QUIT]), (b"A", [ARM]), (b"\0a", []), (b"\xe0Q", []), (b"\xe0H\r", [STOP])],
    ids=["D", "Q", "A", "ctrl-F4", "page down", "up, enter"],
)
def test_windows_keys_ignore_caps_lock_and_special_keys(monkeypatch, typed, meant):
    waiting, done = list(typed), []
    console = SimpleNamespace(
        kbhit=lambda: bool(waiting), getch=lambda: bytes([waiting.pop(0)]), getwch=lambda: chr(waiting.pop(0))
    )
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "msvcrt", console)
        patch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True))
        patch.setattr(sys, "platform", "win32")
        with hotkeys(recorder(done)):
            wait_until(lambda: not waiting and done == meant)
    assert done == meant


@posix_only
@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (b"x\n", [STOP]),
        (b"a\n", [STOP]),
        (b"\x1b[A ", [STOP]),
        (b"DD", [DISARM]),
        (b"\x1b[D\x1bOQ\x1b[1;5D\n", [STOP]),
        (b"aaq", [QUIT]),
    ],
)
def test_a_key_that_stops_counts_among_others_and_arrows_are_not_letters(monkeypatch, typed, meant):
    done, (keys, terminal) = [], os.openpty()
    with os.fdopen(keys, "wb", buffering=0) as typist, os.fdopen(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with hotkeys(recorder(done)):
            typist.write(typed)
            wait_until(lambda: done)
    assert done == meant


@pytest.mark.realtime
@posix_only
@pytest.mark.parametrize(
    "pieces", [[b"x" * 64 + b"a"], [b"x" * 1024 + b"a"], [b"x", b"a"], [b"a", b"x"]], ids=["65", "1025", "xa", "ax"]
)
def test_only_a_lone_key_arms(monkeypatch, pieces):
    done, (keys, terminal) = [], os.openpty()
    with os.fdopen(keys, "wb", buffering=0) as typist, os.fdopen(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with hotkeys(recorder(done)):
            for piece in pieces:
                typist.write(piece)
                time.sleep(0.005)
            time.sleep(0.4)
            assert not done
            typist.write(b"a")
            wait_until(lambda: done)
    assert done == [ARM]


@pytest.mark.realtime
@posix_only
@pytest.mark.parametrize("view", [[], ["--headless"]], ids=["live view", "plain lines"])
def test_users_text_cannot_act_on_the_terminal(tmp_path, view):
    (tmp_path / "own.txt").write_text(" ".join(f"ab{code}c" for code in ACTIVE * 50), encoding="utf-8")
    name, (screen, terminal), shown = "".join(ACTIVE), os.openpty(), b""
    flags = ["--words", tmp_path / "own.txt", "--phrases", name, "--commands", f"{name},b,c,d"]
    flags += ["--log", tmp_path / f"{name}.hbcilog", "--duration", 1.5, *view]
    settings = {k: v for k, v in os.environ.items() if "DISPLAY" not in k} | {"TERM": "xterm", "BROWSER": "true"}
    with running("demo", "--show", "speller", *flags, stdout=terminal, stderr=terminal, env=settings):
        os.close(terminal)
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as reader:
            while more := reader.read(4096):
                shown += more
    assert [code for code in ACTIVE if code.encode() in shown] == []
    assert rb"\x1b[41m" in shown
    assert (b"\x1b[?25l" in shown) == (not view)  # the live view still has its own controls


def test_an_error_shows_control_characters_by_their_codes(cli):
    cli("info", "\x1b[41m\u202e.edf").assert_refused(r"\x1b[41m\u202e.edf")


@posix_only
@pytest.mark.parametrize(("typed", "meant"), [(b"s", "skip"), (b"G", "overrule")])
def test_a_key_skips_the_rest_and_another_overrules_it(monkeypatch, typed, meant):
    done, (keys, terminal) = [], os.openpty()
    rest = SimpleNamespace(skip=lambda: done.append("skip"), overrule=lambda: done.append("overrule"))
    with os.fdopen(keys, "wb", buffering=0) as typist, os.fdopen(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with hotkeys(recorder(done), rest):
            typist.write(typed)
            wait_until(lambda: done)
    assert done == [meant]
