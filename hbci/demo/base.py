"""What every demo shares: a simulated person who follows a script, unless the page steers them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hbci.runtime.tick import Tick
from hbci.sim.line_device import LineDevice
from hbci.sim.person import IDLE, Mind, Person
from hbci.sim.source import SimulatedSource
from hbci.sim.tasks import Reader

MINDS = {"attending": IDLE, "vacant": Mind(vacant=True), "drowsy": Mind(drowsy=True), "closed": Mind(eyes_closed=True)}


class BaseDemo(ABC):
    """A `Demo` with an emulated device of this `kind`. The script waits while an open page has yet to start flicker."""

    def __init__(self, person: Person, kind: str) -> None:
        self.device, self.source = LineDevice(kind), SimulatedSource(person)
        self.source.mind_at = self._mind_at
        self._mind, self._reader, self._t = IDLE, Reader(), 0.0
        self._tick: Tick | None = None
        self._steered: Mind | None = None
        self._is_watched = self._has_begun = False

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether the script has run out."""

    @abstractmethod
    def _scripted(self, t: float, tick: Tick) -> Mind: ...

    @abstractmethod
    def _figures(self) -> dict[str, str]: ...

    @property
    def is_waiting(self) -> bool:
        return self._is_watched and not (self._has_begun or self._steered)

    def should_end(self) -> bool:
        return self.finished and not self._is_watched

    def notice(self) -> str:
        if self.is_waiting:
            return "The person waits until you start the flicker."
        return "The demo is over. To end hbci, close the page or press Ctrl-C." * (self.finished and self._is_watched)

    def observe(self, tick: Tick) -> None:
        self._tick = tick

    def note_pages(self, *, is_open: bool, needs_flicker: bool) -> None:
        self._has_begun |= not needs_flicker
        self._is_watched = is_open

    def obey(self, message: Mapping[str, Any]) -> None:
        self._has_begun |= message["type"] == "begin"
        if message["type"] == "steer":
            gaze = message["target"]
            if gaze is not None and (type(gaze) is not int or gaze not in range(self.source.person.targets)):
                raise ValueError("no such target")
            self._steered = None if message["scripted"] else replace(MINDS[message["mind"]], gaze=gaze)

    def scene(self) -> dict[str, Any]:
        return {
            "scripted": not self._steered,
            "gaze": self._mind.gaze,
            "waiting": self.is_waiting,
            "notice": self.notice(),
        }

    def panel(self, status: list[str]) -> list[str]:
        return status

    def summary(self) -> str:
        title = f"Summary of {self._t:.0f} s (simulated person, emulated {self.device.kind})"
        return "\n".join([title, *(f"  {name:<17} {value}" for name, value in self._figures().items())])

    def _mind_at(self, t: float) -> Mind:
        self._t, tick = t, self._tick
        self._mind = self._steered or (self._scripted(t, tick) if tick and not self.is_waiting else IDLE)
        return self._mind
