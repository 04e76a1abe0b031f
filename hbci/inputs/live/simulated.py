"""The simulated person as a live source."""

from collections.abc import Callable

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.inputs.live.paced import PacedSource
from hbci.sim.person import Mind, Person
from hbci.sim.script import Performance, endless_script


class SimulatedSource(PacedSource):
    """They look at each target in turn, unless `mind_at` says what they do at each time.

    They never look at the `shunned` one, which is the menu's: in turn, they would only wander in it.
    """

    def __init__(self, person: Person, seed: int = 0, shunned: int | None = None) -> None:
        super().__init__(Stream(person.fs, person.channels), self._take)
        self.person = person
        self.mind_at: Callable[[float], Mind] | None = None
        cues = (cue for cue in endless_script(person.targets, seed) if shunned is None or cue.mind.gaze != shunned)
        self._performance = Performance(person, cues)

    def _take(self, start: int, stop: int) -> Floats:
        if self.mind_at is None:
            return self._performance.take(stop - start)
        return self.person.take(stop - start, self.mind_at(stop / self.person.fs))
