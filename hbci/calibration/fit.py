"""From labelled runs to a profile and a report."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hbci.calibration.advice import advise
from hbci.calibration.attention import accuracy, examples_of, held_out, shuffled
from hbci.calibration.decoder import cut_epochs, fit_decoder, is_phase_coded
from hbci.calibration.labels import check_labels
from hbci.calibration.lateral import fit_lateral
from hbci.calibration.outlook import outlook
from hbci.calibration.response import advantages, contest, contest_report, fit_response, lessons_in
from hbci.control.controller import Controller
from hbci.core.channels import choose_channels
from hbci.core.errors import HbciError
from hbci.core.profile import Part, Profile
from hbci.core.settings import LATERAL, Settings
from hbci.detectors.adaptive.stored import LESSONS
from hbci.gates.catalog import make_gate
from hbci.gates.trained.catalog import TRAINED, system_named, systems_in
from hbci.inputs.files.recording import Labelled


def calibrate(runs: Sequence[Labelled], settings: Settings, *, tests_gates: bool = True) -> tuple[Profile, list[str]]:
    first = runs[0].recording
    names = [first.channels[row] for row in choose_channels(first.channels, settings.channels)]
    if is_phase_coded(runs):
        epochs = cut_epochs(runs, names, filtered=True)
        part, lines = fit_decoder(epochs)
        return Profile([key[0] for key in epochs.keys], names, first.fs, {"decoder": part}), lines
    base = Profile(settings.freqs, names, first.fs)
    if settings.detector == LATERAL:
        part, lines = fit_lateral(runs, base)
        return replace(base, parts={LATERAL: part}), lines
    report = []
    for recording, spans in runs:
        if recording.fs != first.fs:
            raise HbciError(f"{recording.name} is at {recording.fs:g} Hz but {first.name} at {first.fs:g}; use one rig")
        make_gate(
            replace(settings, gate=re.sub("|".join(TRAINED), "a", settings.gate)), recording.stream
        )  # finds typos
        Controller(replace(settings, gate="a"), fs=recording.fs, channels=recording.channels, profile=base)
        report += [f"Warning: {warning}" for warning in check_labels(recording, spans, settings)]
    has_gazes, systems = any(span.freq for run in runs for span in run.spans), systems_in(settings.gate)
    if not (has_gazes or systems):
        raise HbciError("the labels hold no gaze, so there is nothing to calibrate on")
    parts: dict[str, Part] = {}
    if has_gazes:
        taught = [lesson for run in runs for lesson in lessons_in(run, base, settings)]
        without, fitted = contest(runs, taught, base, settings)
        if won := advantages(without, fitted):
            parts[LESSONS] = fit_response(taught, base)
        tally = fitted if won else without
        report += [*contest_report(without, fitted), *advise(tally, runs, base), *outlook(tally, runs, base, settings)]
    for name in systems:
        system = system_named(name)
        examples = examples_of(system, runs, base)
        parts[name] = system.fit(examples, base)
        if tests_gates:
            real, chance = (accuracy(held_out(system, some, base)) for some in (examples, shuffled(examples, 0)))
            states = ", ".join(sorted({example.state for example in examples}))
            report.append(f"Gate {name} ({states}): {real:.0%} held out; {chance:.0%} with shuffled labels.")
    return replace(base, parts=parts), report
