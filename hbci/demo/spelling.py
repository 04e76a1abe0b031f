"""The demo's other closed loop: a simulated person at an emulated speller."""

from hbci.commands.menu.entries import Act
from hbci.commands.menu.states import Screen
from hbci.commands.menu.view import ScreenView
from hbci.core.settings import Settings
from hbci.demo.rehearsal import person_for, writer_for
from hbci.inputs.live.simulated import SimulatedSource
from hbci.runtime.tick import Tick
from hbci.sim.line_device import LineDevice
from hbci.sim.person import Mind
from hbci.sim.tasks import Reader, way_to
from hbci.speller.worker import SpellerView


class SpellingWorld:
    """They make one mistake on purpose, to show it being put right."""

    def __init__(self, settings: Settings, seed: int, sentence: str) -> None:
        self.device = LineDevice("speller")
        self.source = SimulatedSource(person_for(settings, seed))
        self.source.mind_at = self._live
        self._writer = writer_for(settings, sentence, slip_at=1)
        self._view, self._screen, self._t, self._reader = SpellerView(), ScreenView(), 0.0, Reader()

    @property
    def finished(self) -> bool:
        return self._writer.is_done(self.device.text)

    def observe(self, tick: Tick) -> None:
        self._view, self._screen, self._t = tick.speller, tick.view.screen, tick.t

    def summary(self) -> str:
        return (
            f"Summary of {self._t:.0f} s (simulated person, emulated speller)\n"
            f"  wanted            {self._writer.goal!r}\n"
            f"  delivered         {self.device.text!r}\n"
            f"  selections        {self._view.selections}"
        )

    def _live(self, t: float) -> Mind:
        view, faces = self._view, self._screen.faces
        if self._screen.screen is Screen.SPELL and (
            self.finished or self._writer.choose(view.text, view.groups) is not None
        ):
            slot = self._writer.mind(t, view.text, view.groups, view.selections).gaze
            target = next((index for index, face in enumerate(faces) if face.slot == slot is not None), None)
            return Mind(None if target == self._screen.look_away else target)
        # The menu's target backs out of a wrong group, and out of the menu.
        is_lost = self._screen.screen is not Screen.DISARMED and not self.finished
        return Mind(self._reader.gaze(t, faces, way_to(faces, Act.SPELL) if is_lost else None))
