"""What the person is asked to do during a calibration."""

import random
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from hbci.calibration.verdicts import FEWEST_GAZES
from hbci.commands.types.command import Target
from hbci.core.settings import LATERAL, Settings
from hbci.core.spans import Span
from hbci.gates.trained.catalog import systems_in

SECONDS = 180.0
TRIAL = 2.0  # s of a keyboard's flicker
_GAZE, _REST, _PAUSE = 5.0, 9.0, 1.5


@dataclass(frozen=True)
class Prompt:
    seconds: float
    words: str
    target: int | None = None  # the one to look at, or to attend to
    condition: str | None = None  # its label; None for a pause that is not labelled
    timed: bool = False  # it begins at the flicker's onset, which must be waited for
    eccentricity: float | None = None  # degrees by which to look beside the target

    def span(self, onset: float, targets: Sequence[Target]) -> Span:
        target = None if self.target is None else targets[self.target]
        phase = target.phase if target and self.timed else None
        return Span(
            onset, self.seconds, target.freq if target else None, self.condition or "", phase, self.eccentricity
        )


PAUSE = Prompt(_PAUSE, "+")


def _named(target: Target) -> str:
    return f"the target labelled {target.command.capitalize()}"


def shuffled(blocks: Sequence[Sequence[Prompt]], rounds: int) -> list[Prompt]:
    """Every block once in each round, so that drift cannot pass for a difference between them."""
    rng = random.Random(0)
    return [prompt for _ in range(rounds) for block in rng.sample(list(blocks), len(blocks)) for prompt in block]


def gaze_protocol(
    targets: Sequence[Target], seconds: float | None = None, systems: Collection[str] = ()
) -> list[Prompt]:
    """Rounds of gazes and rests: `seconds` of them, or enough for a verdict. Each trained system adds to a round."""
    gazes = [[Prompt(_GAZE, f"Look at {_named(target)}", index, ""), PAUSE] for index, target in enumerate(targets)]
    idle = [Prompt(_REST, "Rest your eyes on this cross\n+", None, "")]
    closed = [Prompt(_REST, "Close your eyes until the beep", None, "closed"), PAUSE]
    blocks = [*gazes, *gazes, idle, closed]
    fewest = 1 if seconds else -(-FEWEST_GAZES // 2)
    rounds = max(fewest, round((seconds or SECONDS) / duration(prompt for block in blocks for prompt in block)))
    return [PAUSE, PAUSE, *shuffled([*blocks, *_attention_blocks(targets, systems)], rounds)]


def protocol_for(settings: Settings, seconds: float | None) -> list[Prompt]:
    if settings.detector == LATERAL:
        return lateral_protocol(seconds or 2 * SECONDS)
    if settings.phases:
        return key_protocol(len(settings.freqs), seconds)
    return gaze_protocol(settings.targets, seconds, systems_in(settings.gate))


def shortfall(prompts: Iterable[Prompt]) -> str:
    """A warning, if there are steady gazes but too few to judge a target by."""
    gazes = sum(prompt.target == 0 and prompt.condition == "" and not prompt.timed for prompt in prompts)
    if 0 < gazes < FEWEST_GAZES:
        return f"{gazes} gazes at each target are too few for a verdict; raise --duration, or leave it out"
    return ""


def lateral_protocol(seconds: float) -> list[Prompt]:
    words = "Attend to the {} target, without moving your eyes\n+"
    trials = [[Prompt(2.0, "+"), Prompt(3.5, words.format(side), None, side)] for side in ("left", "right") * 2]
    return [PAUSE, *shuffled(trials, max(1, round(seconds / 22))), PAUSE]


def _attention_blocks(targets: Sequence[Target], systems: Collection[str]) -> Iterator[list[Prompt]]:
    for index, target in enumerate(targets):
        if "monitor" in systems:
            words = f"Keep your eyes on {_named(target)}, but attend to the sounds in the room"
            yield from [[Prompt(_GAZE, words, index, "vacant"), PAUSE]] * 2
        for degrees in (2.0, 6.5, 12.0) if "overt" in systems else ():
            words = f"Look {degrees:g}° beside {_named(target)} (a thumb at arm's length is 2°), and attend to it"
            yield [Prompt(_GAZE, words, index, "covert", eccentricity=degrees), PAUSE]
        if "focus" in systems:
            words = f"Look at {_named(target)} while counting back from 900 in sevens"
            yield [Prompt(2 * _GAZE, words, index, "distracted"), PAUSE]


def key_protocol(keys: int, seconds: float | None = None) -> list[Prompt]:
    """Rounds of every key: `seconds` of them, or else four, and at least 32 trials."""
    trials = [[Prompt(TRIAL, "Look at the marked key", index, "", timed=True)] for index in range(keys)]
    return shuffled(trials, max(2, round(seconds / keys / (TRIAL + 1.4))) if seconds else max(4, -(-32 // keys)))


def duration(prompts: Iterable[Prompt]) -> float:
    return sum(prompt.seconds for prompt in prompts)
