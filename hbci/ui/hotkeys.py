"""Single keys and signals that stop, arm or end a live run."""

import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from hbci.runtime.guided_rest import GuidedRest
from hbci.runtime.session import Session
from hbci.ui.output import is_output_lost

# Arrow and function keys arrive as several bytes, some of them letters: after Esc, or on Windows after 00 or E0.
_SPECIAL_KEY = re.compile(rb"\x1b(?:\[\[?[0-?]*|O)?.?|[\x00\xe0].?", re.DOTALL)
_UNFINISHED_KEY = re.compile(rb"(?:\x1b(?:\[\[?[0-?]*|O)?|[\x00\xe0])\Z")
_ALONE = 0.1  # s of quiet on each side of a key that arms or silences, since a paste may come in pieces


@contextmanager
def on_termination(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` on Ctrl-C, SIGTERM and a closed terminal, instead of dying."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
                stack.callback(signal.signal, number, signal.signal(number, lambda *_: action()))
        yield


@contextmanager
def hotkeys(session: Session, rest: GuidedRest | None = None) -> Iterator[None]:
    """Obey keys, and end the run if its output is lost. Only a terminal is heard, so piped text can never arm."""
    session.observers.append(lambda _: session.end() if is_output_lost() else None)
    done = threading.Event()

    def listen(read: Callable[[], bytes]) -> None:
        begun = burst = b""
        heard_at = 0.0
        while not done.is_set():
            if typed := read():
                _obey_stops(session, begun + typed)
                burst, heard_at = (burst + typed)[:2], time.monotonic()
            elif time.monotonic() - heard_at > _ALONE:
                if burst.lower() == b"a":
                    session.loop.arm()
                elif burst.lower() == b"o":
                    session.loop.acknowledge()
                elif burst.lower() == b"s" and rest:
                    rest.skip()
                elif burst.lower() == b"g" and rest:
                    rest.overrule()
                burst = b""
            begun = match[0] if typed and (match := _UNFINISHED_KEY.search(begun + typed)) else b""

    with key_reader() as read:
        listener = threading.Thread(target=listen, args=(read,), name="keys", daemon=True)
        if read:
            listener.start()
        try:
            yield
        finally:
            done.set()
            if read:
                listener.join()


def _obey_stops(session: Session, typed: bytes) -> None:
    """A key that stops counts wherever it is among several."""
    letters = _SPECIAL_KEY.sub(b"?", typed).lower()
    if any(key in typed for key in b" \r\n"):
        session.loop.trip()
    if b"d" in letters:
        session.loop.disarm()
    if b"q" in letters:
        session.end()


@contextmanager
def key_reader() -> Iterator[Callable[[], bytes] | None]:
    """A function that waits briefly, and returns all that was typed; None without a terminal."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield None
    elif sys.platform == "win32":
        import msvcrt

        def read() -> bytes:
            time.sleep(0.01)
            typed = b""
            while msvcrt.kbhit():
                typed += msvcrt.getch()
            return typed

        yield read
    else:
        with _posix_keys(sys.stdin.fileno()) as read_posix:
            yield read_posix


@contextmanager
def _posix_keys(terminal: int) -> Iterator[Callable[[], bytes] | None]:
    import select
    import termios
    import tty

    def read() -> bytes:
        try:
            if select.select([terminal], [], [], 0.05)[0] and (typed := os.read(terminal, 4096)):
                return typed
        except OSError:
            pass
        time.sleep(0.005)
        return b""

    try:
        in_background = os.tcgetpgrp(terminal) != os.getpgrp()
    except OSError:
        in_background = False
    if in_background:  # touching the terminal would suspend the process
        yield None
        return
    before = termios.tcgetattr(terminal)
    tty.setcbreak(terminal)
    try:
        yield read
    finally:
        with suppress(termios.error):
            termios.tcsetattr(terminal, termios.TCSANOW, before)
