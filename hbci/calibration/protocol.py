"""What the person is asked to do during a calibration."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from hbci.commands.command import Target
from hbci.sim.person import IDLE, Mind

SECONDS = 180.0
TRIAL = 2.0  # s of a keyboard's flicker
_GAZE, _REST, _PAUSE = 5.0, 9.0, 1.5


@dataclass(frozen=True)
class Prompt:
    seconds: float
    words: str
    mind: Mind = IDLE  # what is being asked for, which a simulated person then does
    condition: str | None = None  # its label; None for a pause that is not labelled
    timed: bool = False  # it begins at the flicker's onset, which must be waited for


PAUSE = Prompt(_PAUSE, "+")


def shuffled(blocks: Sequence[Sequence[Prompt]], rounds: int) -> list[Prompt]:
    """Every block once in each round, so that drift cannot pass for a difference between them."""
    rng = random.Random(0)
    return [prompt for _ in range(rounds) for block in rng.sample(list(blocks), len(blocks)) for prompt in block]


def gaze_protocol(targets: Sequence[Target], seconds: float = SECONDS) -> list[Prompt]:
    gazes = [
        [Prompt(_GAZE, f"Look at {target.command}", Mind(index), ""), PAUSE] for index, target in enumerate(targets)
    ]
    idle = [Prompt(_REST, "Rest your eyes on this cross\n+", IDLE, "")]
    closed = [Prompt(_REST, "Close your eyes until the beep", Mind(eyes_closed=True), "closed"), PAUSE]
    blocks = [*gazes, *gazes, idle, closed]
    return [PAUSE, PAUSE, *shuffled(blocks, max(1, round(seconds / duration(p for block in blocks for p in block))))]


def key_protocol(keys: int, seconds: float | None = None) -> list[Prompt]:
    """Four rounds unless a length is given, and never fewer than 32 trials."""
    trials = [[Prompt(TRIAL, "Look at the marked key", Mind(index), "", timed=True)] for index in range(keys)]
    return shuffled(trials, max(2, round(seconds / keys / (TRIAL + 1.4))) if seconds else max(4, -(-32 // keys)))


def duration(prompts: Iterable[Prompt]) -> float:
    return sum(prompt.seconds for prompt in prompts)
