"""From labelled runs to a profile and a report."""

from collections.abc import Sequence
from dataclasses import replace

from hbci.bench.cases import check_labels
from hbci.bench.scoring import Tally
from hbci.calibration.advice import advise
from hbci.calibration.decoder import cut_epochs, fit_decoder, is_phase_coded
from hbci.calibration.response import contest, fit_response, wins
from hbci.channels import choose_channels
from hbci.control.controller import Controller
from hbci.errors import HbciError
from hbci.profile import Part, Profile
from hbci.recordings.labelled import Labelled
from hbci.settings import Settings


def calibrate(runs: Sequence[Labelled], settings: Settings) -> tuple[Profile, list[str]]:
    first = runs[0].recording
    names = [first.channels[row] for row in choose_channels(first.channels, settings.channels)]
    if is_phase_coded(runs):
        epochs = cut_epochs(runs, names, filtered=True)
        part, lines = fit_decoder(epochs)
        return Profile([key[0] for key in epochs.keys], names, first.fs, {"decoder": part}), lines
    base = Profile(settings.freqs, names, first.fs)
    report = []
    for recording, spans in runs:
        if recording.fs != first.fs:
            raise HbciError(f"{recording.name} is at {recording.fs:g} Hz but {first.name} at {first.fs:g}; use one rig")
        Controller(replace(settings, gate="a"), fs=recording.fs, channels=recording.channels, profile=base)
        report += [f"Warning: {warning}" for warning in check_labels(recording, spans, settings)]
    if not any(span.freq for run in runs for span in run.spans):
        raise HbciError("the labels hold no gaze, so there is nothing to calibrate on")
    parts: dict[str, Part] = {}
    report += [*advise(runs, base), *_response(runs, base, settings, parts)]
    return replace(base, parts=parts), report


def _response(runs: Sequence[Labelled], base: Profile, settings: Settings, parts: dict[str, Part]) -> list[str]:
    def described(tally: Tally) -> str:
        latency = tally.measures(settings).get("median_latency_s")
        speed = f" in {latency:.2f} s" if latency else ""
        return f"{len(tally.hit_latencies)} of {tally.trials} hits{speed}, {tally.wrong} wrong, {tally.false} false"

    without, fitted = contest(runs, base, settings)
    if won := wins(without, fitted):
        parts["response"] = fit_response(runs, base)
    verdict = "wins, and will be used" if won else "does not win, so the detector will learn as it goes instead"
    return [
        f"Held out, uncalibrated: {described(without)}",
        f"Held out, calibrated:   {described(fitted)}",
        f"The fitted response {verdict}.",
    ]
