"""Single keys and signals that stop, arm or end a live run."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from hbci.control.session import Session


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
def keyboard(session: Session) -> Iterator[None]:
    """Listens only to a terminal, so that stray piped text can never arm."""
    actions = {"a": session.driver.arm, "d": session.driver.disarm, "q": session.end}
    actions |= dict.fromkeys(" \r\n", lambda: session.driver.trip("emergency stop"))
    done = threading.Event()

    def listen(next_key: Callable[[], str]) -> None:
        while not done.is_set():
            if action := actions.get(next_key()):
                action()

    with _keys() as next_key:
        listener = threading.Thread(target=listen, args=(next_key,), name="keys", daemon=True)
        if next_key:
            listener.start()
        try:
            yield
        finally:
            done.set()
            if next_key:
                listener.join()


@contextmanager
def _keys() -> Iterator[Callable[[], str] | None]:
    """A function that waits briefly for a key; None without a terminal."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield None
    elif sys.platform == "win32":
        import msvcrt

        def next_key() -> str:
            time.sleep(0.01)
            return msvcrt.getwch() if msvcrt.kbhit() else ""

        yield next_key
    else:
        with _posix_keys(sys.stdin.fileno()) as next_posix_key:
            yield next_posix_key


@contextmanager
def _posix_keys(terminal: int) -> Iterator[Callable[[], str] | None]:
    import select
    import termios
    import tty

    def next_key() -> str:
        try:
            if select.select([terminal], [], [], 0.05)[0] and (typed := os.read(terminal, 64)):
                # Arrow keys arrive as several bytes, and must not count as letters.
                return " " if b" " in typed else typed.decode(errors="ignore").strip("\n").lower() or "\n"
        except OSError:
            pass
        time.sleep(0.005)
        return ""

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
        yield next_key
    finally:
        with suppress(termios.error):
            termios.tcsetattr(terminal, termios.TCSANOW, before)
