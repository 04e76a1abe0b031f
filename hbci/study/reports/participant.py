"""One person's recordings, as a report reads them."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from hbci.bench.cases import FileCase
from hbci.core.arrays import Bools, Floats
from hbci.core.channels import choose_channels, electrode
from hbci.core.errors import HbciError
from hbci.core.spans import Span
from hbci.detectors.lateral.detector import EOG_BAND, EOG_LIMIT, EOG_ORDER
from hbci.dsp.offline import band_pass, cut
from hbci.inputs.files.labels import events_path
from hbci.inputs.files.recording import Recording
from hbci.protocol.model import Event
from hbci.study.bids import read_events


@dataclass(frozen=True)
class Run:
    recording: Recording
    spans: Sequence[Span]
    events: Sequence[Event]  # none, unless `hbci study` recorded it

    def filtered(self, channels: Sequence[str], low: float, high: float | None = None, order: int = 4) -> Floats:
        """(channels, samples) in microvolts. The channels may be bipolar pairs."""
        recording = self.recording.with_pairs(channels)
        rows = choose_channels(recording.channels, channels)
        samples = np.hstack([chunk[rows] for chunk in recording.chunks()]) * recording.volts * 1e6
        return band_pass(samples, recording.fs, low, high, order)

    def tracks(self) -> dict[str, Floats]:
        """The eye tracker's channels, if it had one."""
        rows = {electrode(name): row for row, name in enumerate(self.recording.channels)}
        wanted = [name for name in ("GAZEX", "GAZEY", "PUPIL") if name in rows and {"GAZEX", "GAZEY"} <= rows.keys()]
        return {name: np.hstack([chunk[rows[name]] for chunk in self.recording.chunks()]) for name in wanted}

    def eyes_moved(self, onsets: Sequence[float], seconds: float) -> Bools:
        """By the rule of Tonin et al. 2012. Without an EOG channel, they never did."""
        if not onsets or not (names := [name for name in self.recording.channels if "EOG" in name.upper()]):
            return np.zeros(len(onsets), bool)
        epochs = cut(self.filtered(names, *EOG_BAND, EOG_ORDER), self.recording.fs, onsets, seconds)
        return np.asarray(np.abs(epochs).max(axis=(1, 2)) > 1e6 * EOG_LIMIT)

    def event_of(self, span: Span) -> Event:
        """The row that gave a span, with all its labels."""
        rows = (event for event in self.events if abs(event.onset - span.onset) < 1e-6 and "frequency" in event.labels)
        return next(rows, Event(span.onset, span.duration, ""))


@dataclass(frozen=True)
class Participant:
    name: str
    cases: Sequence[FileCase]
    channels: Sequence[str] = ()  # that the user asked for
    shuffled: bool = False
    notes: list[str] = field(default_factory=list)  # what the reader should know of this person's data

    def runs(self) -> list[Run]:
        runs = [Run(*case.load_labelled(), read_events(events_path(case.path))) for case in self.cases]
        if len({run.recording.fs for run in runs}) > 1:
            raise HbciError("their runs have different sampling rates")
        return runs

    def chosen(self, run: Run) -> list[str]:
        """The channels that were asked for, or else the posterior ones."""
        return list(self.channels) or [run.recording.channels[row] for row in choose_channels(run.recording.channels)]

    def order(self, count: int) -> npt.NDArray[np.intp]:
        """Indices that leave so many labels as they are, or shuffle them if that was asked for."""
        rng = np.random.default_rng(zlib.crc32(self.name.encode()))
        return rng.permutation(count) if self.shuffled else np.arange(count)


def is_whole(epochs: Floats) -> Bools:
    return np.asarray(np.isfinite(epochs).all(axis=tuple(range(1, epochs.ndim))))


def chance_orders(count: int, repeats: int = 3) -> list[Any]:
    """Shuffles by which to measure a method's own chance level."""
    return [np.random.default_rng(seed).permutation(count) for seed in range(repeats)]
