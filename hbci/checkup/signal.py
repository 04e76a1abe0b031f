"""Whether the EEG itself is fit to use."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from hbci.checkup.finding import Finding, Grade, graded
from hbci.checkup.rest import RestMeasures, RestMeter
from hbci.checkup.rest_findings import dark_findings
from hbci.checkup.targets import check_targets
from hbci.core.arrays import Floats
from hbci.core.channels import Pairs, Stream, choose_channels
from hbci.core.settings import REST_SECONDS, SHORTEST_REST
from hbci.dsp.filters import mains_prominence
from hbci.dsp.frontend import FrontEnd
from hbci.dsp.lines import MAINS
from hbci.dsp.window import Window

_REMEDIES = {
    "is flat": "check that its wire is plugged in and its input is on, or leave it out with --channels",
    "is railed": "re-seat the electrode with fresh gel, and check the reference and bias electrodes",
    "is noisy": "part the hair, add gel, and keep its wire still",
}
_GAP_REMEDY = "bring the receiver nearer, or leave the channel out with --channels"
_PLAIN_HUM = 20.0  # times the power beside it
_MOST_STRETCHES = 25  # which bounds the work on a long file


def check_signal(
    chunks: Iterable[Floats], stream: Stream, wanted: Sequence[str], freqs: Sequence[float], *, may_hold_gazes: bool
) -> Iterator[Finding]:
    pairs = Pairs.among(wanted, stream.channels)
    rows = choose_channels(every := stream.channels + pairs.names, wanted)
    names = tuple(every[row] for row in rows)
    front_end = FrontEnd(Stream(stream.fs, names), window=2.0, step=0.25)
    faults, troubles, count, mains, hum = [Counter[str]() for _ in rows], Counter[str](), 0, None, 0.0
    stretches, loudest = _Stretches(stream.fs, freqs), MAINS[0]
    for chunk in map(pairs.added_to, chunks):
        if not hum and chunk.shape[1] >= 2 * stream.fs:
            first = chunk[rows, : round(2 * stream.fs)]
            first = np.where(np.isfinite(first), first - np.median(np.nan_to_num(first), axis=1, keepdims=True), 0)
            prominence = mains_prominence(first, stream.fs)
            hum, loudest = prominence.max(), MAINS[prominence.argmax()]
        for window in front_end.feed(chunk[rows]):
            count, mains = count + 1, window.mains
            stretches.add(window)
            troubles.update([window.trouble] if window.trouble else [])
            for counter, fault in zip(faults, window.faults, strict=True):
                counter.update([fault] if fault else [])
    if not count:
        yield Finding(Grade.FAIL, "signal", "less than 2 s of EEG", "check for longer, with --duration")
        return
    for name, counter in zip(names, faults, strict=True):
        fault = max(counter, key=counter.__getitem__, default="")
        share = counter.total() / count
        saw = f"{name} {fault} {share:.0%} of the time" if fault else f"{name} is good"
        yield Finding(graded(share, 0.05, 0.5), "channel", saw, _REMEDIES.get(fault, _GAP_REMEDY))
    share, worst = troubles.total() / count, max(troubles, key=troubles.__getitem__, default="")
    saw = f"unusable {share:.0%} of the time" + (f", mostly: {worst}" if worst else "")
    yield Finding(graded(share, 0.1, 0.5), "signal", saw, "mend the channels; sit still with the jaw and neck relaxed")
    mains = mains or (loudest if hum > _PLAIN_HUM else None)  # the front end looks only in channels with no gaps
    saw = f"{mains:g} Hz, {10 * np.log10(max(hum, 1)):.0f} dB above the EEG, and notched" if mains else "none seen"
    yield Finding(graded(hum, 1e5, np.inf), "mains", saw, "run on batteries, away from leads; check the bias electrode")
    if freqs:
        yield from check_targets(freqs, stream.fs, mains)
        if measures := stretches.measures():
            yield from dark_findings(measures, may_hold_gazes=may_hold_gazes)
        else:
            yield Finding(Grade.WARN, "lines", "too little clean EEG to look for interference", "raise --duration")


class _Stretches:
    """Measures EEG in stretches as long as a guided rest."""

    def __init__(self, fs: float, freqs: Sequence[float]) -> None:
        self._new_meter = partial(RestMeter, fs, freqs, REST_SECONDS)
        self._meters = [self._new_meter()]

    def add(self, window: Window) -> None:
        if not self._meters[-1].seconds_left and len(self._meters) < _MOST_STRETCHES:
            self._meters.append(self._new_meter())
        if self._meters[-1].seconds_left:
            self._meters[-1].add(window)

    def measures(self) -> list[RestMeasures]:
        return [meter.measure() for meter in self._meters if REST_SECONDS - meter.seconds_left >= SHORTEST_REST]
