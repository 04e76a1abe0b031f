"""Runs the speller in a thread of its own, since its language model may take longer than a stop or the EEG can wait."""

import queue
import threading
from dataclasses import dataclass

from hbci.commands.types.command import Edit
from hbci.runtime.link import Link
from hbci.runtime.motion_loop import MotionLoop
from hbci.speller.keys import Group, Key
from hbci.speller.speller import Speller

_CLOSE_WITHIN = 5.0  # s; a guess, far more than a key takes, so that a stuck speller cannot hold up the exit


@dataclass(frozen=True)
class SpellerView:
    """The speller's state, safe to read from any thread."""

    text: str = ""
    groups: tuple[Group, ...] = ()  # empty unless spelling
    prior: tuple[float, ...] = ()
    selections: int = 0


class SpellerWorker:
    """Takes choices among the keys, and hands their edits to the link."""

    def __init__(self, speller: Speller, loop: MotionLoop, link: Link) -> None:
        self._speller, self._loop, self._link = speller, loop, link
        self.view = SpellerView(speller.text, speller.groups, speller.prior)
        self.exits: queue.SimpleQueue[Key] = queue.SimpleQueue()  # the keys pressed that leave the speller
        self._inbox: queue.SimpleQueue[tuple[int | None, SpellerView] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="speller", daemon=True)

    def choose(self, group: int) -> None:
        self._inbox.put((group, self.view))

    def restart(self) -> None:
        self._inbox.put((None, self.view))

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._inbox.put(None)
        self._thread.join(_CLOSE_WITHIN)

    def pump(self) -> bool:
        """Take the next choice, if it is not the end. Only the thread, or a run that replaces it, calls this."""
        if choice := self._inbox.get():
            self._take(*choice)
        return choice is not None

    @property
    def is_behind(self) -> bool:
        return not self._inbox.empty()

    def _run(self) -> None:
        try:
            while self.pump():
                pass
        except BaseException as error:
            self._loop.crash = error  # which ends the run

    def _take(self, group: int | None, shown: SpellerView) -> None:
        speller, selections = self._speller, self.view.selections
        if group is None:
            speller.restart()
        elif shown is self.view:  # otherwise it was aimed at keys that have since changed
            result, selections = speller.choose(group), selections + 1
            if isinstance(result, Edit):
                self._link.edit(result)
            elif result:
                self.exits.put(result)
        self.view = SpellerView(speller.text, speller.groups, speller.prior, selections)
