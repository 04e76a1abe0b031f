"""A progress bar for long work."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hbci.ui.output import text_only, unfiltered

if TYPE_CHECKING:
    from hbci.inputs.files.progress import Progress


@contextmanager
def progress_bar(task: str) -> Iterator["Progress"]:
    """Shows `task`, and then whatever is reported, on standard error if that is a terminal. It is erased at the end."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda task, done: None
        return

    from rich import progress
    from rich.console import Console

    console = Console(file=unfiltered(sys.stderr), soft_wrap=True)
    # Lines for the terminal must go above the bar, but those for a pipe must not be diverted to it.
    shares_terminal = bool(sys.stdout and sys.stdout.isatty())
    with progress.Progress(console=console, transient=True, redirect_stdout=shares_terminal) as bar, text_only():
        shown = bar.add_task(task, total=None)

        def report(now: str, done: float | None) -> None:
            nonlocal task, shown
            if now != task:
                bar.remove_task(shown)
                task, shown = now, bar.add_task(now, total=None)
            bar.update(shown, total=None if done is None else 1, completed=done)

        yield report
