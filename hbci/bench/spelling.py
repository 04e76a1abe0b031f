"""Closed-loop spelling by simulated people, counting their corrections."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from hbci.bench.estimates import Estimate, Source
from hbci.core.settings import Settings, SpellerSettings, keyboard_layout
from hbci.demo.rehearsal import rehearse, simulated_profile, writer_for
from hbci.sim.person import drawn_traits
from hbci.speller.words import make_speller

# Written for this benchmark by a language model. The speller's own model holds only counts of words and pairs.
TEXT = (
    "could you open the window a little, it is rather warm in here. my sister is coming on thursday and she will bring "
    "the photographs. i would like some tea before we go outside. has the parcel arrived yet? the new cushion is much "
    "better for my back. remind me to ask the doctor about those tablets."
)
IDLE_MINUTES = 10
RIGS = {"4 targets, no prediction": (4, "off"), "4 targets": (4, "english"), "40 keys": (40, "english")}


class Attempt(NamedTuple):
    characters: int
    selections: int
    seconds: float
    stray: int


def attempt(rig: str, text: str, seed: int) -> Attempt:
    (count, language), few = RIGS[rig], RIGS[rig][0] == 4
    settings = Settings(freqs=(12, 14, 8.5, 13)) if few else Settings(**keyboard_layout(count))
    traits = drawn_traits(seed)
    profile = None if few else simulated_profile(settings, seed, traits)
    spellers = [make_speller(count, SpellerSettings(language=language)) for _ in range(2)]
    spelt = rehearse(settings, spellers[0], writer_for(settings, text), seed, profile, 30 * len(text), traits)
    idle = rehearse(settings, spellers[1], None, seed, profile, 60 * IDLE_MINUTES, traits)
    right = takewhile(lambda pair: pair[0] == pair[1], zip(spelt.text, text, strict=False))
    return Attempt(len(list(right)), spelt.selections, spelt.seconds, len(idle.text))


def estimates_of(rig: str, attempts: Sequence[Attempt]) -> list[Estimate]:
    estimates = []
    for seed, (characters, selections, seconds, stray) in enumerate(attempts):
        source = Source(rig, f"simulated-{seed}")
        estimates += source.plain("Selections a character", selections / characters if characters else None)
        estimates += source.plain("Characters a minute", 60 * characters / seconds)
        estimates += source.rate("Stray characters an idle minute", stray, IDLE_MINUTES)
    return estimates


def summary_row(rig: str, attempts: Sequence[Attempt], text: str) -> list[str]:
    characters, selections, seconds, stray = map(sum, zip(*attempts, strict=True))
    finished = sum(item.characters >= len(text.rstrip()) for item in attempts)
    figures = (selections / max(characters, 1), 60 * characters / seconds, stray / IDLE_MINUTES / len(attempts))
    return [rig, f"{finished} of {len(attempts)}", *(f"{figure:.2f}" for figure in figures)]
