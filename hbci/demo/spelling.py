"""The spelling demo: a simulated person at an emulated speller."""

from hbci.commands.menu.entries import Act
from hbci.commands.menu.states import Screen
from hbci.core.settings import Settings
from hbci.demo.base import BaseDemo
from hbci.demo.rehearsal import person_for, writer_for
from hbci.runtime.tick import Tick
from hbci.sim.person import Mind
from hbci.sim.tasks import slot_in, target_for, way_to


class SpellingDemo(BaseDemo):
    """The person spells `sentence`. They make one mistake on purpose, to show it being put right."""

    def __init__(self, settings: Settings, seed: int, sentence: str) -> None:
        super().__init__(person_for(settings, seed), "speller")
        self._writer = writer_for(settings, sentence, slip_at=1)

    @property
    def finished(self) -> bool:
        return self._writer.is_done(self.device.text)

    def _figures(self) -> dict[str, str]:
        selections = self._tick.speller.selections if self._tick else 0
        return {"wanted": repr(self._writer.goal), "delivered": repr(self.device.text), "selections": str(selections)}

    def _scripted(self, t: float, tick: Tick) -> Mind:
        view, shown, screen = tick.speller, tick.view.screen, tick.view.screen.screen
        if screen is Screen.SPELL and (self.finished or self._writer.choose(view.text, view.groups) is not None):
            slot = self._writer.mind(t, view.text, view.groups, view.selections).gaze
            target = target_for(shown, lambda faces: slot_in(faces, slot))
            return Mind(None if target == shown.look_away else target)
        # The menu's target backs out of a wrong group, and out of the menu.
        is_lost = screen is not Screen.DISARMED and not self.finished
        way_back = target_for(shown, lambda faces: way_to(faces, Act.SPELL)) if is_lost else None
        return Mind(self._reader.gaze(t, shown.faces, way_back))
