"""What every trained system provides, and the gate that runs one."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hbci.commands.types.events import PASS, Verdict
from hbci.core.arrays import Floats
from hbci.core.profile import Part, Profile
from hbci.core.spans import Span
from hbci.dsp.epochs import Epoch, Epocher
from hbci.dsp.window import Window

Predictor = Callable[[Epoch, float], str]  # the state, given the target's frequency; "" for an unusable epoch
POWER_FLOOR = 1e-12  # in the usual amplitude squared; keeps the log power of a silent band finite
_INNER_FOLDS = 3  # blocks for choosing a classifier; a guess, kept low because a calibration has few spans


@dataclass(frozen=True)
class Example:
    epoch: Epoch
    freq: float  # the target it is judged for; 0 where that does not matter
    state: str
    span: Span
    run: int


@dataclass(frozen=True)
class System:
    seconds: float  # of an epoch
    per_target: bool
    state_of: Callable[[Span, Collection[str]], str]  # given every condition in the labels; "" leaves a span out
    fit: Callable[[Sequence[Example], Profile], Part]
    load: Callable[[Part, Profile], Predictor]
    objections: Mapping[str, str]  # by state


def block_folds(examples: Sequence[Example], count: int) -> Iterator[tuple[list[int], list[int]]]:
    """(train, test): each state's spans cut into consecutive blocks, so no fold shares a sample with another."""
    fold: dict[tuple[int, float], int] = {}
    for state in {example.state for example in examples}:
        spans = sorted({(example.run, example.span.onset) for example in examples if example.state == state})
        fold |= {span: index * count // len(spans) for index, span in enumerate(spans)}
    folds = np.array([fold[example.run, example.span.onset] for example in examples])
    states = np.array([example.state for example in examples])
    for number in np.unique(folds):
        if len(set(states[folds != number])) == len(set(states)):
            yield np.flatnonzero(folds != number).tolist(), np.flatnonzero(folds == number).tolist()


def balanced_accuracy(true: Sequence[str], guessed: Sequence[str]) -> float:
    """The mean recall of the true states. `balanced_accuracy_score` is the same, but warns when a state is absent."""
    from sklearn.metrics import recall_score  # slow to import, and every run loads this module

    return float(recall_score(true, guessed, labels=np.unique(true), average="macro"))


def best_by_blocks(candidates: Mapping[Any, Callable[[], Any]], features: Any, examples: Sequence[Example]) -> Any:
    """The key of the classifier that does best across blocks of the (examples, features) training data."""
    states, folds = np.array([example.state for example in examples]), list(block_folds(examples, _INNER_FOLDS))

    def merit(key: Any) -> float:
        make = candidates[key]
        guesses = [make().fit(features[train], states[train]).predict(features[test]) for train, test in folds]
        return balanced_accuracy([*states[np.concatenate([test for _, test in folds])]], [*np.concatenate(guesses)])

    return max(candidates, key=merit) if folds else next(iter(candidates))


def usable(examples: Sequence[Example], measure: Callable[[Epoch], Floats | None]) -> tuple[Floats, list[Example]]:
    """The stacked features of the examples that `measure` does not reject, and those examples."""
    pairs = [(row, example) for example in examples if (row := measure(example.epoch)) is not None]
    return np.array([row for row, _ in pairs]), [example for _, example in pairs]


class TrainedGate:
    """Passes a target when the system puts the newest epoch in one of the states in `passes`."""

    def __init__(
        self, system: System, part: Part, profile: Profile, freqs: Sequence[float], fs: float, passes: Collection[str]
    ) -> None:
        self._system, self._freqs, self._passes = system, freqs, passes
        self._predict = system.load(part, Profile(profile.freqs, profile.channels, fs))
        self._epocher = Epocher(system.seconds, fs)

    def update(self, window: Window) -> Verdict:
        epoch, judged = self._epocher.update(window), self._freqs if self._system.per_target else [0.0]
        states = [self._predict(epoch, freq) if epoch else "" for freq in judged]
        refused = [state for state in states if state not in self._passes]
        if not refused:
            return PASS
        objection = self._system.objections.get(min(refused), "too little clean EEG to judge attention")
        if not self._system.per_target:
            return Verdict.of_rider(objection)
        return Verdict(objection, frozenset(index for index, state in enumerate(states) if state in self._passes))
