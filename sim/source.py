"""The simulated person as a live source."""

from collections.abc import Callable

from hbci.commands.types.command import MENU
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.options import parse_as, whole
from hbci.core.settings import InputSettings, Settings
from hbci.inputs.live.paced import PacedSource
from hbci.protocol.model import Step
from hbci.sim.person import IDLE, OCCIPITAL_MONTAGE, RESPONSIVE, Mind, Person
from hbci.sim.script import REACTION, Performance, endless_script
from hbci.sim.volunteer import mind_for


class SimulatedSource(PacedSource):
    """A simulated person's EEG. They look at each target in turn, unless `mind_at` says what they do.

    They never look at the `shunned` one, which is the menu's: in turn, they would only wander in it.
    """

    def __init__(self, person: Person, seed: int = 0, shunned: int | None = None) -> None:
        super().__init__(Stream(person.fs, person.channels), self._take)
        self.person = person
        self.mind_at: Callable[[float], Mind] | None = None
        self.received: Callable[[Floats], Floats] = lambda samples: samples  # what the link lets through
        cues = (cue for cue in endless_script(person.targets, seed) if shunned is None or cue.mind.gaze != shunned)
        self._performance = Performance(person, cues)

    def show_flicker(self, at: float | None) -> None:
        self.person.show_flicker(None if at is None else self.seconds_at(at))

    def follow(self, shown: Callable[[], tuple[Step, float] | None]) -> None:
        mind = IDLE

        def obey(t: float) -> Mind:
            nonlocal mind
            if (cue := shown()) and t - cue[1] >= REACTION:
                mind = mind_for(cue[0].labels, self.person.freqs)
            return mind

        self.mind_at = obey

    def _take(self, start: int, stop: int) -> Floats:
        if self.mind_at is None:
            return self._performance.take(stop - start)
        return self.received(self.person.take(stop - start, self.mind_at(stop / self.person.fs)))


def simulated_source(address: str, settings: Settings, stated: InputSettings) -> SimulatedSource:
    """The source for `--source sim:SEED`."""
    seed, freqs = parse_as("source", whole(0, 2**32), address or "0"), settings.freqs
    fs, channels = stated.fs or 256.0, stated.montage or OCCIPITAL_MONTAGE
    person = Person(freqs, seed=seed, phases=settings.phases, fs=fs, channels=channels, traits=RESPONSIVE)
    return SimulatedSource(person, seed, settings.commands.index(MENU) if MENU in settings.commands else None)
