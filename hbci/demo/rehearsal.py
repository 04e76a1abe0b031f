"""Simulated spelling, with no waiting: calibration, and the closed loop."""

from dataclasses import dataclass

import numpy as np

from hbci.calibration.fit import calibrate
from hbci.commands.types.events import Commanded
from hbci.control.controller import Controller
from hbci.core.controls import Onset, Prior
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.core.spans import Span
from hbci.inputs.files.recording import Labelled, Recording
from hbci.sim.person import IDLE, RESPONSIVE, Mind, Person, Traits
from hbci.sim.writer import Writer
from hbci.speller.speller import Speller
from hbci.speller.timing import PAUSE, TrialPacer

TRIAL = 2.0  # s of a keyboard's flicker, as in a calibration
ROUNDS = 4
SKIPPED = 600.0  # s of the person's noise before a calibration, so that a live demo never repeats it
_READING = {True: PAUSE - 0.2, False: 1.5}  # by phase coding; without it, a repeated choice needs a clear look away


def person_for(settings: Settings, seed: int, traits: Traits = RESPONSIVE) -> Person:
    return Person(settings.freqs, seed=seed, traits=traits, phases=[target.phase for target in settings.targets])


def writer_for(settings: Settings, goal: str, slip_at: int | None = None) -> Writer:
    return Writer(goal, reading=_READING[settings.detector == "keyboard"], slip_at=slip_at)


def cued_trials(settings: Settings, seed: int, traits: Traits = RESPONSIVE) -> Labelled:
    person, rng, parts, spans = person_for(settings, seed, traits), np.random.default_rng(seed), [], []
    person.take(round(SKIPPED * person.fs))
    for number, key in enumerate(np.concatenate([rng.permutation(len(settings.freqs)) for _ in range(ROUNDS)])):
        person.show_flicker(None)
        parts.append(person.take(round(PAUSE * person.fs)))
        person.show_flicker(person.seconds)
        parts.append(person.take(round(TRIAL * person.fs), Mind(int(key))))
        spans.append(
            Span(PAUSE + number * (PAUSE + TRIAL), TRIAL, settings.freqs[key], phase=settings.targets[key].phase)
        )
    return Labelled(Recording.from_array("simulated", np.hstack(parts), person.fs, person.channels), spans)


def simulated_profile(settings: Settings, seed: int, traits: Traits = RESPONSIVE) -> Profile:
    return calibrate([cued_trials(settings, seed, traits)], settings)[0]


@dataclass(frozen=True)
class Spelt:
    text: str
    selections: int
    seconds: float


def rehearse(
    settings: Settings,
    speller: Speller,
    writer: Writer | None,
    seed: int,
    profile: Profile | None,
    limit: float,
    traits: Traits = RESPONSIVE,
) -> Spelt:
    """Spell for at most `limit` seconds. With no writer the person is idle, and whatever is typed is stray."""
    person, pacer, selections, chosen = person_for(settings, seed, traits), TrialPacer(TRIAL + 0.1), 0, False
    if profile:  # skip past the calibration
        person.take(round((SKIPPED + ROUNDS * len(settings.freqs) * (PAUSE + TRIAL)) * person.fs))
    controller, started = Controller(settings, fs=person.fs, channels=person.channels, profile=profile), person.seconds
    controller.arm()
    while (t := person.seconds - started) < limit and not (writer and writer.is_done(speller.text)):
        if profile and pacer.update(t, chosen=chosen, allowed=t > 2):
            person.show_flicker(person.seconds)
            controller.obey(Prior(speller.prior))
            controller.obey(Onset(t))
        elif profile and pacer.trial is None:
            person.show_flicker(None)
        mind = writer.mind(t, speller.text, speller.groups, selections) if writer else IDLE
        events = controller.feed(person.take(round(settings.step * person.fs), mind))
        commands = [event for event in events if isinstance(event, Commanded)]
        for command in commands:
            speller.choose(command.target)
        selections, chosen = selections + len(commands), bool(commands)
    return Spelt(speller.text, selections, t)
