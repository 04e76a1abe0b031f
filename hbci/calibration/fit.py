"""From labelled runs to a profile and a report."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from hbci.calibration.advice import advise
from hbci.calibration.attention import examples_of, gate_report
from hbci.calibration.decoder import cut_epochs, fit_decoder, is_phase_coded
from hbci.calibration.held_out import FOLDS, held_spans, tally, trace
from hbci.calibration.labels import check_labels
from hbci.calibration.lateral import fit_lateral
from hbci.calibration.leakage import choose_gate, gate_choice_report, leakage_report, measure
from hbci.calibration.outlook import outlook
from hbci.calibration.response import advantages, contest_report, fit_response, study
from hbci.calibration.speeds import electrode_speeds, ranking, target_speeds
from hbci.control.controller import controller_for
from hbci.core.channels import choose_channels
from hbci.core.errors import HbciError
from hbci.core.fitting import SPEEDS, pack_speeds
from hbci.core.profile import Part, Profile
from hbci.core.settings import LATERAL, Settings
from hbci.detectors.adaptive.lines import Lines
from hbci.detectors.adaptive.stored import LESSONS
from hbci.gates.stored import CHOICES, DEFAULT, GATE, pack_gate
from hbci.gates.trained.catalog import TRAINED, system_named, systems_in
from hbci.inputs.files.progress import Progress, silent, tracked
from hbci.inputs.files.recording import Labelled


def calibrate(
    runs: Sequence[Labelled],
    settings: Settings,
    *,
    tests_gates: bool = True,
    ranks_electrodes: bool = False,
    progress: Progress = silent,
) -> tuple[Profile, list[str]]:
    """Fit a profile, and return it with the lines of its report."""
    runs = [run._replace(recording=run.recording.with_pairs(settings.channels)) for run in runs]
    first = runs[0].recording
    names = [first.channels[row] for row in choose_channels(first.channels, settings.channels)]
    base = Profile(settings.freqs, names, first.fs, commands=settings.commands)
    if is_phase_coded(runs):
        keys = [(target.freq, target.phase) for target in settings.targets]
        epochs = cut_epochs(runs, names, filtered=True, order=keys)
        part, lines = fit_decoder(epochs, progress)
        if epochs.keys != keys:  # the labels bring their own
            base = Profile([freq for freq, _ in epochs.keys], names, first.fs)
        return replace(base, parts={"decoder": part}), lines
    if settings.detector == LATERAL:
        part, lines = fit_lateral(tracked(runs, progress, "Cutting trials"), base)
        return replace(base, parts={LATERAL: part}), lines

    report, parts = [f"Warning: {warning}" for warning in _check_runs(runs, base, settings)], {}
    for name in systems_in(settings.gate):
        system = system_named(name)
        examples = examples_of(system, tracked(runs, progress, f"Training the {name} gate"), base)
        parts[name] = system.fit(examples, base)
        if tests_gates:
            progress(f"Testing the {name} gate", None)
            report.append(gate_report(name, system, examples, base))
    if _has_gazes(runs):
        trying = tracked(runs, progress, "Trying each electrode", passes=len(names))
        electrodes = electrode_speeds(trying, base, settings) if ranks_electrodes else {}
        fitted, lines = _fit_gazes(runs, base, settings, electrodes, progress)
        parts, report = parts | fitted, report + lines
    return replace(base, parts=parts), report


def _fit_gazes(
    runs: Sequence[Labelled], base: Profile, settings: Settings, electrodes: Mapping[str, float], progress: Progress
) -> tuple[dict[str, Part], list[str]]:
    """Fit the response and measure the leakage. Keep the response if it wins, and then choose the gate."""
    studied = [study(run, base, settings) for run in tracked(runs, progress, "Learning the response")]
    bare, taught = [each for each, _ in studied], [example for _, examples in studied for example in examples]
    lines, testing = Lines(base.freqs, base.fs), tracked(runs, progress, "Testing on held-out gazes", passes=FOLDS)
    fitted, levels = [], []
    for fold in range(FOLDS):
        unseen = {id(span) for run in runs for span in held_spans(run.spans, fold)}  # runs may have equal spans
        response = fit_response([example for example in taught if id(example.span) not in unseen], base)
        fitted.append([trace(run, replace(base, parts={LESSONS: response}), settings) for run in testing])
        levels.append(measure(bare, lines, base.freqs, settings.step, unseen).levels)
    unfitted = [bare] * FOLDS
    without, with_response = (tally(folds, DEFAULT, levels, lines, settings) for folds in (unfitted, fitted))
    wins = bool(advantages(without, with_response))
    kept, by_default = (fitted, with_response) if wins else (unfitted, without)
    tallies = {gate: by_default if gate == DEFAULT else tally(kept, gate, levels, lines, settings) for gate in CHOICES}
    leakage = measure(bare, lines, base.freqs, settings.step)
    choice = choose_gate(tallies, leakage)
    parts = {GATE: pack_gate(choice, leakage.levels, lines)} | ({LESSONS: fit_response(taught, base)} if wins else {})
    speeds = target_speeds(tallies[choice], leakage.levels, lines, base.freqs)
    return parts | {SPEEDS: pack_speeds(speeds, electrodes)}, [
        *contest_report(without, with_response),
        leakage_report(leakage, lines, base.freqs),
        *gate_choice_report(tallies, choice),
        *advise(tallies[choice], runs, base),
        f"Mean wait for a command, which --fit-targets goes by: {ranking(speeds)}",
        *[f"On each electrode alone: {ranking(electrodes)}"] * bool(electrodes),
        *outlook(tallies[choice], runs, base, settings, leaks=bool(leakage.showing)),
    ]


def _has_gazes(runs: Sequence[Labelled]) -> bool:
    return any(span.freq for run in runs for span in run.spans)


def _check_runs(runs: Sequence[Labelled], base: Profile, settings: Settings) -> list[str]:
    """Refuse, before any long work, what cannot be calibrated on. Returns warnings about the labels."""
    first, warnings = runs[0].recording, []
    untrained = replace(settings, gate=re.sub("|".join(TRAINED), "a", settings.gate))
    for recording, spans in runs:
        if recording.fs != first.fs:
            raise HbciError(f"{recording.name} is at {recording.fs:g} Hz but {first.name} at {first.fs:g}; use one rig")
        if len(controller_for(untrained, recording.stream, base).channels) < len(base.channels):  # it finds typos too
            raise HbciError(f"{recording.name} lacks channels of {first.name}; give those they share in --channels")
        warnings += check_labels(recording, spans, settings)
    if not (_has_gazes(runs) or systems_in(settings.gate)):
        raise HbciError("the labels hold no gaze, so there is nothing to calibrate on")
    return warnings
