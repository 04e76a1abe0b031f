"""Tells the person what to expect of the detector, and what to try next."""

from collections.abc import Iterator, Sequence
from statistics import median

from scipy import stats

from hbci.calibration.scoring import Tally, poisson_interval
from hbci.calibration.verdicts import FEWEST_GAZES, Grade, Verdict, judge
from hbci.core.channels import choose_channels, electrode, extra_channels
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.inputs.files.recording import Labelled

_FEWEST_IN_ALL, _LEAST_IDLE = 8, 20.0  # gazes, and s, from which to forecast
_CURE = "make the targets smaller, dimmer or wider-spaced"
_LOOSER_RATE = 0.5  # false a minute that a speller can bear, since a mistake there can be undone


def outlook(
    held_out: Tally, runs: Sequence[Labelled], base: Profile, settings: Settings, *, leaks: bool
) -> Iterator[str]:
    """The forecast and remedies, from spans that the fit had not seen: a fair guess at the next run on this rig."""
    verdicts = judge(held_out, base.freqs)
    yield _hit_forecast(held_out, verdicts)
    yield _false_forecast(held_out)
    remedies = [*_against_false_commands(held_out, settings.false_rate, leaks=leaks)]
    if any(verdict.grade in (Grade.WEAK, Grade.UNUSABLE) for verdict in verdicts):
        if leaks:
            remedies.append("Try wider spacing first, since smaller or dimmer targets weaken the response too.")
        elif not remedies:  # these would bring more false commands
            remedies += _for_more_commands(verdicts, settings.false_rate)
        remedies += _for_better_evidence(runs[0].recording.channels, base, settings)
    if remedies:
        yield "What to try next:"
        yield from (f"- {remedy}" for remedy in remedies)


def _hit_forecast(tally: Tally, verdicts: Sequence[Verdict]) -> str:
    if tally.trials < _FEWEST_IN_ALL or any(verdict.gazes < FEWEST_GAZES for verdict in verdicts):
        return f"Too few gazes for a forecast, which needs {FEWEST_GAZES} at each target and {_FEWEST_IN_ALL} in all."
    hits, seconds = tally.hit_latencies, median(gaze.duration for gaze in tally.gazes)
    low, high = stats.binomtest(len(hits), tally.trials).proportion_ci()
    speed = f", typically after {median(hits):.1f} s" if hits else ""
    return (
        f"What to expect: about {len(hits) / tally.trials:.0%} of gazes that last {seconds:.0f} s give their command "
        f"(95% interval {100 * low:.0f} to {high:.0%}){speed}."
    )


def _false_forecast(tally: Tally) -> str:
    if not tally.idle_seconds:
        return "False commands: no idle time to measure them."
    seen = f"{tally.false} in {tally.idle_seconds:.0f} s of idle time"
    if tally.idle_seconds < _LEAST_IDLE:
        return f"False commands: {seen}, which is too short to measure them."
    rate, low, high = (60 * count / tally.idle_seconds for count in (tally.false, *poisson_interval(tally.false)))
    if not tally.false:
        return f"False commands: {seen}, which shows only that there are under {high:.1f} a minute."
    return f"False commands: about {rate:.1f} a minute (95% interval {low:.1f} to {high:.1f}), from {seen}."


def _against_false_commands(tally: Tally, allowed: float, *, leaks: bool) -> Iterator[str]:
    """The cures, if there were more than the `allowed` false commands a minute, or the lights show at rest."""
    expected = allowed * tally.idle_seconds / 60
    if tally.false <= expected:
        if leaks:
            yield f"The lights show at rest, which may give false commands in a longer run. If so, {_CURE}."
        return
    is_sure = poisson_interval(tally.false)[0] > expected
    culprits = [f"{count} at {freq:g} Hz" for (label, freq), count in tally.confusion.most_common() if label is None]
    cure = "Lights at the edge of vision show in the EEG, so" if leaks else "If the lights were on at rest,"
    yield (
        f"There {'are' if is_sure else 'may be'} too many false commands ({', '.join(culprits)}); the aim is "
        f"{allowed:g} a minute. {cure} {_CURE}."
    )
    yield "If they come with the lights off, move those targets by 1 Hz, off the rhythm or interference there."


def _for_more_commands(verdicts: Sequence[Verdict], false_rate: float) -> Iterator[str]:
    if not any(verdict.grade is Grade.GOOD for verdict in verdicts):
        yield "Make the targets larger and brighter, and the room dimmer."
    if false_rate < _LOOSER_RATE:
        yield f"For spelling, but not for driving, --false-rate {_LOOSER_RATE:g} hears more gazes."


def _for_better_evidence(names: Sequence[str], base: Profile, settings: Settings) -> Iterator[str]:
    yield "Keep looking until the command comes. The evidence adds up for as long as 30 s."
    if "OZ" not in map(electrode, base.channels):
        yield "Put an electrode on Oz, where the response is usually strongest."
    if settings.channels and extra_channels(names, choose_channels(names, settings.channels)):
        yield "Leave out --channels, so that the other electrodes can cancel noise."
    yield "Calibrate for longer, or add --learn to `hbci run` so that the profile improves with use."
