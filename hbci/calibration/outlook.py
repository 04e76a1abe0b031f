"""Tells the person what to expect of the detector, and what to try next."""

from collections.abc import Iterator, Sequence
from statistics import median

from hbci.calibration.scoring import Tally
from hbci.core.channels import choose_channels, electrode, extra_channels
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.inputs.files.recording import Labelled

_HEARD_WELL, _BARELY_HEARD = 0.8, 0.25  # shares of the gazes
_LOOSER_RATE = 0.5  # false a minute that a speller can bear, since a mistake there can be undone


def outlook(held_out: Tally, runs: Sequence[Labelled], base: Profile, settings: Settings) -> Iterator[str]:
    """The forecast and advice, from gazes that the fit had not seen: a fair guess at the next run on this rig."""
    if not held_out.trials:
        return
    hits, share = held_out.hit_latencies, len(held_out.hit_latencies) / held_out.trials
    seconds = median(span.duration for run in runs for span in run.spans if span.freq)
    speed = f", typically after {median(hits):.1f} s" if hits else ""
    yield f"What to expect: about {share:.0%} of gazes that last {seconds:.0f} s give their command{speed}."
    if share >= _HEARD_WELL:
        return
    yield "What to try next:"
    if share < _BARELY_HEARD:
        yield "- Check each electrode's contact with `hbci check`, and make the targets larger and the room dimmer."
    yield "- Keep looking until the command comes. The evidence adds up for as long as 30 s."
    if "OZ" not in map(electrode, base.channels):
        yield "- Put an electrode on Oz, where the response is usually strongest."
    names = runs[0].recording.channels
    if settings.channels and extra_channels(names, choose_channels(names, settings.channels)):
        yield "- Leave out --channels, so that the other electrodes can cancel noise."
    yield "- Calibrate for longer, or add --learn to `hbci run` so that the profile improves with use."
    if settings.false_rate < _LOOSER_RATE:
        yield f"- For spelling, but not for driving, --false-rate {_LOOSER_RATE:g} hears more gazes."
