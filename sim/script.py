"""Cued sessions for the simulated person to act out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hbci.core.arrays import Floats
from hbci.sim.person import IDLE, Mind, Person

REACTION = 0.45  # s from a cue until the eyes have moved


@dataclass(frozen=True)
class Cue:
    mind: Mind
    seconds: float
    scored: bool = True  # False for the pause between trials


def trial_script(targets: int, trials: int, idle_seconds: float, seed: int) -> list[Cue]:
    """8 s gazes with 2 s between them, as in the gating paper, and the idle time in four blocks among them."""
    rng = np.random.default_rng([seed, 1])
    blocks = [[Cue(Mind(int(target)), 8.0), Cue(IDLE, 2.0, scored=False)] for target in np.arange(trials) % targets]
    blocks += [[Cue(IDLE, idle_seconds / 4)]] * 4 if idle_seconds else []
    return [Cue(IDLE, 4.0, scored=False)] + [cue for index in rng.permutation(len(blocks)) for cue in blocks[index]]


def endless_script(targets: int, seed: int) -> Iterator[Cue]:
    rng = np.random.default_rng([seed, 2])
    while True:
        for target in rng.permutation(targets):
            yield Cue(IDLE, rng.uniform(3, 5))
            yield Cue(Mind(int(target)), rng.uniform(5, 7))


class Performance:
    """The EEG of a person following cues. After the last they are idle."""

    def __init__(self, person: Person, cues: Iterable[Cue]) -> None:
        self._person = person
        self._cues = iter(cues)
        self._mind = IDLE
        self._position = 0
        self._cue_ends = REACTION

    def take(self, samples: int) -> Floats:
        parts: list[Floats] = [np.empty((len(self._person.channels), 0))]
        stop = self._position + samples
        while self._position < stop:
            count = min(stop, round(self._cue_ends * self._person.fs)) - self._position
            if count > 0:
                parts.append(self._person.take(count, self._mind))
                self._position += count
            else:
                cue = next(self._cues, Cue(IDLE, 3600.0))
                self._mind, self._cue_ends = cue.mind, self._cue_ends + cue.seconds
        return np.hstack(parts)
