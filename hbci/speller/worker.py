"""Runs the speller in a thread of its own, since its language model may take longer than a stop or the EEG can wait."""

import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

from hbci.commands.menu.entries import Act
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import ScreenView
from hbci.commands.types.command import Edit
from hbci.speller.keys import DRIVE, Group
from hbci.speller.speller import Speller

_CLOSE_WITHIN = 5.0  # s; a guess, far more than a key takes, so that a stuck speller cannot hold up the exit


@dataclass(frozen=True)
class SpellerView:
    """The speller's state, safe to read from any thread."""

    text: str = ""
    groups: tuple[Group, ...] = ()  # empty unless spelling
    prior: tuple[float, ...] = ()
    selections: int = 0
    said: tuple[int, str] = (0, "")  # how many sentences have been finished, and the latest


class SpellerWorker:
    """Takes gazes at the keys, and hands their edits to `deliver`."""

    def __init__(self, speller: Speller, layout: Layout, deliver: Callable[[Edit], None]) -> None:
        self._speller, self._layout, self._deliver = speller, layout, deliver
        self.view = SpellerView(speller.text, speller.groups, speller.prior)
        self._crash: BaseException | None = None
        self._exits: queue.SimpleQueue[Act] = queue.SimpleQueue()  # from the keys that leave the speller
        self._inbox: queue.SimpleQueue[tuple[int | None, SpellerView] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="speller", daemon=True)

    @property
    def is_behind(self) -> bool:
        return not self._inbox.empty()

    def shown_on(self, screen: ScreenView) -> SpellerView:
        """The view, with groups only while that screen shows them, and a prior for each target."""
        view, count = self.view, len(screen.faces)
        if not any(face.slot is not None for face in screen.choices or screen.faces):
            return replace(view, groups=(), prior=(1 / count,) * count)
        shares = dict(zip(self._layout.slots, view.prior, strict=True))
        return replace(view, prior=tuple(shares.get(at, 0.0) for at in range(count)))

    def choose(self, target: int) -> None:
        """Choose that target's keys. Stop and Menu hold none, and go back to the whole keyboard."""
        slots = self._layout.slots
        self._inbox.put((slots.index(target) if target in slots else None, self.view))

    def follow(self, screen: Screen) -> Act | None:
        """Return the choice of a key that leaves the speller, if one was pressed. A crash of the thread is raised."""
        if self._crash:
            raise self._crash
        choice = None if self._exits.empty() else self._exits.get()
        return choice if screen is Screen.SPELL else None

    def take_over(self, ended: "SpellerWorker") -> None:
        """Keep its text, and the words that it has learnt."""
        self._speller, self.view = ended._speller, ended.view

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

    def _run(self) -> None:
        try:
            while self.pump():
                pass
        except BaseException as error:
            self._crash = error

    def _take(self, group: int | None, shown: SpellerView) -> None:
        speller, selections = self._speller, self.view.selections
        if group is None:
            speller.restart()
        elif shown is self.view:  # otherwise it was aimed at keys that have since changed
            result, selections = speller.choose(group), selections + 1
            if isinstance(result, Edit):
                self._deliver(result)
            elif result:
                self._exits.put(Act.DRIVE if result == DRIVE else Act.REST)
        self.view = SpellerView(speller.text, speller.groups, speller.prior, selections, speller.said)
