"""A simulated participant in a study, who follows its labels, answers its questions, and makes mistakes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from random import Random
from statistics import NormalDist
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.options import Parser, number, text
from hbci.core.settings import MAX_RATE, MIN_RATE
from hbci.protocol.model import COUNT, TARGET, Labels, Step, Trial
from hbci.protocol.runner import Mark, timeline
from hbci.protocol.schedule import Schedule
from hbci.protocol.tables import Table, array, checked, inside
from hbci.sim.person import IDLE, OCCIPITAL_MONTAGE, Mind, Person, Traits
from hbci.sim.population import rank_of
from hbci.sim.script import REACTION

_TRAITS = ("snr", "leakage", "alpha", "lateral_microvolts", "lasting_microvolts", "distraction", "eye_distraction")
_PARSERS: dict[str, Parser[Any]] = {"channels": array(text), "fs": number(MIN_RATE, MAX_RATE), "spread": number(0, 3)}
_PARSERS |= dict.fromkeys(_TRAITS, number(0, 1e6)) | {"reaction": number(0, 5, "s")}
# With letters to watch for as well: the chance of attending to a picture, by the main task. Then, by whether it was
# attended, the chances of recalling it and of seeing the letter. These give about the counts of Lee et al. 2016.
_ATTENDS = {"pictures": 0.85, "letters": 0.2}
_RECALLS, _SEES = {True: 0.965, False: 0.5}, {True: 0.25, False: 0.93}
_WORDS_A_SECOND = 4.2
_LAPSE, _HEEDS_NOISE = 4.0, 0.7  # s for which a noise is heeded or ignored, and the chance of heeding it


def mind_for(labels: Labels, freqs: Sequence[float]) -> Mind:
    """What a person does during whatever has these labels."""
    asked, freq, degrees = str(labels.get("condition", "")), labels.get("frequency"), labels.get("eccentricity")
    target = labels.get("target", list(freqs).index(float(freq)) if freq else None)
    return Mind(
        None if target is None else int(target),
        eyes_closed=asked == "closed",
        vacant=asked == "vacant",
        distracted=asked == "distracted",
        eccentricity=None if degrees is None else float(degrees),
        side=asked * (asked in ("left", "right")),
        eyes="fixed" * (labels.get("eyes") == "fixed"),
    )


class Volunteer:
    """`traits` is a protocol's [simulation] table. Call `presses` before each trial, and `see` with each mark."""

    def __init__(self, schedule: Schedule, traits: Table, seed: int) -> None:
        with inside("simulation"):
            values = checked(traits, _PARSERS)
        channels, fs = values.pop("channels", OCCIPITAL_MONTAGE), values.pop("fs", 256.0)
        strength = math.exp(values.pop("spread", 0.4) * NormalDist().inv_cdf(rank_of(seed)))
        self._reaction = values.pop("reaction", REACTION)
        own = Traits(**values)
        own = replace(own, snr=own.snr * strength, lasting_microvolts=own.lasting_microvolts * math.sqrt(strength))
        self._freqs = schedule.freqs or [10.0]  # the person needs some target, even one that is never lit
        if max(self._freqs) >= fs / 2:
            raise HbciError(f"simulation: fs = {fs:g} is too low for {max(self._freqs):g} Hz")
        self._person = Person(self._freqs, seed=seed, fs=fs, channels=channels, traits=own)
        self.stream = Stream(fs, tuple(channels)).checked()
        self._is_always_lit = any(stimulus.freq for stimulus in schedule.always)
        self._person.show_flicker(0.0 if self._is_always_lit else None)
        self._rng, self._mind, self._position = Random(seed), IDLE, 0
        self._minds: list[tuple[float, Mind]] = []  # changes to come, in order
        self._lights: list[tuple[float, float | None]] = []  # the same, of the flicker's onset
        self._attended: dict[object, bool] = {}  # by the label `item`

    def presses(self, trial: Trial) -> list[Mark]:
        """The keys that they will press and the answers that they will type, timed from each step's start."""
        self._attended, presses = {}, list[Mark]()
        for index, step in enumerate(trial.steps):
            shown = (mark for mark in timeline(trial, 0.0, presses) if mark.kind == "show" and mark.step < index)
            targets = sum(trial.steps[mark.step].show[mark.stimulus].event == TARGET for mark in shown)
            presses += [Mark("press", at, index, value=value) for at, value in self._answers(step, targets)]
        return presses

    def _answers(self, step: Step, targets: int) -> list[tuple[float, str]]:
        rng, meanings = self._rng, list(dict.fromkeys(step.keys.values()))
        right = str(targets) if step.correct == COUNT else step.correct
        if step.ask:
            guess = str(max(0, targets + rng.choice((-1, 0, 0, 0, 1))))
            return [(2.0, {"number": guess, "rating": str(rng.randint(4, 8)), "text": "(simulated)"}[step.ask])]
        if right and meanings:
            recalls = rng.random() < _RECALLS[self._attended.get(step.labels.get("item"), True)]
            wrong = [meaning for meaning in meanings if meaning != right] or meanings
            return [(rng.uniform(0.6, 1.6), right if recalls else rng.choice(wrong))]
        if step.presses:
            pages = [len(stimulus.text.split()) for stimulus in step.show if stimulus.turn is not None]
            lengths = [words / _WORDS_A_SECOND * rng.uniform(0.9, 1.1) for words in pages] + [1.5] * step.presses
            return [(at, meanings[0]) for at in np.cumsum(lengths[: step.presses]).tolist()]
        wanted = [stimulus.at for stimulus in step.show if stimulus.event == TARGET]
        attends = False
        for labels in (stimulus.labels for stimulus in step.show if "item" in stimulus.labels):
            attends = not wanted or rng.random() < _ATTENDS.get(str(labels.get("primary")), 1.0)
            self._attended[labels["item"]] = attends
        sees = meanings and rng.random() < _SEES[attends]
        return sorted((at + rng.uniform(0.35, 0.7), meanings[0]) for at in wanted) if sees else []

    def see(self, trial: Trial, mark: Mark) -> None:
        step = trial.steps[mark.step]
        if mark.kind == "step":
            self._think(mark.t, step.labels)
            flickers = [stimulus for stimulus in step.show if stimulus.freq]
            self._light(mark.t, None)
            if flickers:
                self._light(mark.t + min(stimulus.at for stimulus in flickers), mark.t)
            if flickers and all(stimulus.seconds for stimulus in flickers):
                self._light(mark.t + max(stimulus.at + (stimulus.seconds or 0) for stimulus in flickers), None)
        elif mark.kind == "show" and "frequency" in (stimulus := step.show[mark.stimulus]).labels:
            self._think(mark.t, stimulus.labels)
            lapses = np.arange(mark.t, mark.t + (stimulus.seconds or 0), _LAPSE) if stimulus.kind == "sound" else ()
            for at in lapses:
                self._think(at, stimulus.labels if self._rng.random() < _HEEDS_NOISE else {})
        elif mark.kind == "end":
            self.stop(mark.t)

    def stop(self, t: float) -> None:
        """The trial is over, and so is whatever they had planned for it."""
        self._think(t, {})
        self._light(t, None)

    def take(self, samples: int) -> Floats:
        """The next (channels, samples) of their EEG."""
        parts: list[Floats] = [np.empty((len(self.stream.channels), 0))]
        stop = self._position + samples
        while self._position < stop:
            now = (self._position + 0.5) / self.stream.fs
            while self._minds and self._minds[0][0] <= now:
                self._mind = self._minds.pop(0)[1]
            while self._lights and self._lights[0][0] <= now:
                self._person.show_flicker(self._lights.pop(0)[1])
            coming = [t * self.stream.fs for t, _ in (*self._minds[:1], *self._lights[:1])]
            until = max(self._position + 1, round(min([stop, *coming])))
            parts.append(self._person.take(until - self._position, self._mind))
            self._position = until
        return np.hstack(parts)

    def _think(self, t: float, labels: Labels) -> None:
        mind = mind_for(labels, self._freqs)
        if not self._attended.get(labels.get("item"), True):
            mind = replace(mind, vacant=True, eyes="roaming" if labels.get("eyes") == "free" else mind.eyes)
        # Where the flicker itself is the cue, they are ready for it.
        t += self._reaction * ("locked" not in labels)
        self._minds = [*(change for change in self._minds if change[0] < t), (t, mind)]

    def _light(self, t: float, onset: float | None) -> None:
        if not self._is_always_lit:
            self._lights = [*(change for change in self._lights if change[0] < t), (t, onset)]
