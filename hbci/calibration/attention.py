"""Cuts labelled runs into examples for the trained gates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hbci.control.controller import controller_for
from hbci.core.errors import HbciError
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.core.spans import Span
from hbci.dsp.epochs import Epoch, Epocher
from hbci.gates.trained.system import Example, Predictor, System, balanced_accuracy, block_folds
from hbci.inputs.files.recording import SETTLED, Labelled, Recording

_LONGEST_SPAN = 12.0  # s; a longer one is cut into blocks, so that it can be shared among folds
FOLDS = 5


def epochs_of(recording: Recording, base: Profile, seconds: float) -> Iterator[Epoch]:
    """The recording's epochs, exactly as a live gate would see them."""
    settings, epocher = Settings(freqs=base.freqs, detector="fft", gate="a"), Epocher(seconds, recording.fs)
    controller = controller_for(settings, recording.stream, base)
    windows = (window for chunk in recording.chunks() for window in controller.windows(chunk))
    return filter(None, map(epocher.update, windows))


def _blocks(spans: Sequence[Span]) -> Iterator[Span]:
    for span in spans:
        count = max(1, int(span.duration // _LONGEST_SPAN))
        for index in range(count):
            yield replace(span, onset=span.onset + index * span.duration / count, duration=span.duration / count)


def examples_of(system: System, runs: Sequence[Labelled], base: Profile) -> list[Example]:
    """Half-overlapping epochs that lie wholly in the settled part of a span."""
    conditions, examples = {span.condition for run in runs for span in run.spans}, []
    for number, (recording, spans) in enumerate(runs):
        blocks, taken_at = list(_blocks(spans)), -np.inf
        for epoch in epochs_of(recording, base, system.seconds):
            span = next(
                (s for s in blocks if s.onset + SETTLED + system.seconds <= epoch.t + 1e-6 <= s.end + 0.1), None
            )
            is_due = epoch.t - taken_at >= system.seconds / 2 - 0.01
            if span and is_due and (state := system.state_of(span, conditions)):
                taken_at, freqs = epoch.t, ([span.freq] if span.freq else base.freqs) if system.per_target else [0.0]
                examples += [Example(epoch, freq, state, span, number) for freq in freqs]
    return examples


def splits(examples: Sequence[Example]) -> list[tuple[list[int], list[int]]]:
    """Train on one run and test on the others, if each has every state; otherwise on consecutive blocks."""
    runs, states = sorted({example.run for example in examples}), {example.state for example in examples}
    members = [[index for index, example in enumerate(examples) if example.run == run] for run in runs]
    if len(runs) > 1 and all({examples[index].state for index in own} == states for own in members):
        return [(own, sorted(set(range(len(examples))) - set(own))) for own in members]
    return list(block_folds(examples, FOLDS))


def held_out(system: System, examples: Sequence[Example], base: Profile) -> list[tuple[Example, str]]:
    """Each tested example, with the state that it was given. Rejected epochs are left out."""
    guesses = []
    for train, test in splits(examples):
        try:
            predict: Predictor = system.load(system.fit([examples[index] for index in train], base), base)
        except HbciError:
            continue  # this fold took the only span of some target
        guesses += [(examples[index], predict(examples[index].epoch, examples[index].freq)) for index in test]
    return [(example, guess) for example, guess in guesses if guess]


def accuracy(guesses: Sequence[tuple[Example, str]]) -> float:
    return balanced_accuracy([e.state for e, _ in guesses], [guess for _, guess in guesses]) if guesses else np.nan


def gate_report(name: str, system: System, examples: Sequence[Example], base: Profile) -> str:
    real, chance = (accuracy(held_out(system, some, base)) for some in (examples, shuffled(examples, 0)))
    states = ", ".join(sorted({example.state for example in examples}))
    scores = f"{real:.0%} held out; {chance:.0%} with shuffled labels"
    return f"Gate {name} ({states}): {scores}. To use it, give a run --gate auto+{name}."


def shuffled(examples: Sequence[Example], seed: int) -> list[Example]:
    """The states dealt out again among whole spans, within each run and target where that is possible."""
    rng, result = np.random.default_rng(seed), []
    by_run = len({(e.run, e.state) for e in examples}) > len({e.run for e in examples})
    for group in sorted({(e.run * by_run, e.freq) for e in examples}):
        own = [e for e in examples if (e.run * by_run, e.freq) == group]
        labels = {(e.run, e.span.onset): e for e in own}
        donors = dict(zip(labels, rng.permutation(np.array(list(labels.values()), object)), strict=True))
        for e in own:
            donor = donors[e.run, e.span.onset]
            result.append(replace(e, state=donor.state, span=replace(e.span, eccentricity=donor.span.eccentricity)))
    return result
