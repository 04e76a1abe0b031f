"""Whose EEG rides: a simulated person's, or pieces of a labelled recording."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.signal import detrend

from hbci.bench.cases import FileCase, SimulatedCase
from hbci.core.arrays import Floats
from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.settings import MIN_SPACING, Settings
from hbci.core.spans import Span
from hbci.inputs.files.recording import Labelled
from hbci.sim.person import Mind, Person
from hbci.sim.spliced import SHORTEST_PIECE, SplicedPerson

_GAZE_BEGUN, _GAZE_GONE = 1.2, 2.5  # s after a label changes, by when the response has come, or gone
_LONGEST_PIECE, _MOST_PIECES = 30.0, 40  # s, and for each target; they bound the memory


class Brain(Protocol):
    def take(self, samples: int, mind: Mind) -> Floats: ...


@dataclass(frozen=True)
class Subject:
    stream: Stream
    brain: Brain


@dataclass(frozen=True)
class _Refitted:
    """A simulated person at targets that may be fewer than their own, or in another order."""

    person: Person
    freqs: Sequence[float]

    def take(self, samples: int, mind: Mind) -> Floats:
        gaze = None if mind.gaze is None else self.person.freqs.index(self.freqs[mind.gaze])
        return self.person.take(samples, replace(mind, gaze=gaze))


def subject_of(case: FileCase | SimulatedCase, settings: Settings, seed: int, targets: Iterable[int]) -> Subject:
    """`targets` are those that they must be able to look at."""
    if isinstance(case, SimulatedCase):
        person = case.simulate()
        return Subject(Stream(person.fs, person.channels), _Refitted(person, settings.freqs))
    run = case.load_labelled()
    pieces: dict[int | None, list[Floats]] = {}
    for index in targets:
        freq, command = settings.freqs[index], settings.targets[index].command
        gazes = [s for s in run.spans if s.freq and abs(s.freq - freq) < MIN_SPACING and not s.condition]
        if not (pieces.setdefault(index, _cut(run, gazes, _GAZE_BEGUN))):
            labelled = ", ".join(f"{freq:g}" for freq in sorted({span.freq for span in run.spans if span.freq}))
            raise HbciError(
                f"{case.name} has no whole gaze of {_GAZE_BEGUN + SHORTEST_PIECE:g} s at {freq:g} Hz ({command}); "
                f"its labels have {labelled or 'no'} Hz, so check --freqs"
            )
    idle = [span for span in run.spans if span.freq is None and not span.condition]
    pieces[None] = _cut(run, idle, _GAZE_GONE) or _cut(run, list(_between(run)), _GAZE_GONE)
    if not pieces[None]:
        raise HbciError(f"{case.name} has no {_GAZE_GONE + SHORTEST_PIECE:g} s without a gaze; record some idle time")
    return Subject(run.recording.stream, SplicedPerson(pieces, settings.freqs, run.recording.fs, seed))


def _between(run: Labelled) -> Iterator[Span]:
    ends, onsets = [0.0, *(span.end for span in run.spans)], [*(s.onset for s in run.spans), run.recording.seconds]
    return (Span(end, onset - end, None) for end, onset in zip(ends, onsets, strict=True))


def _cut(run: Labelled, spans: Sequence[Span], skipped: float) -> list[Floats]:
    """Without their drift, so that no join is a jump."""
    recording, pieces = run.recording, []
    for span in spans[:_MOST_PIECES]:
        start = max(0.0, span.onset + skipped)
        end = min(span.end, start + _LONGEST_PIECE, recording.seconds)
        if end - start >= SHORTEST_PIECE:
            pieces.append(recording.read(int(start * recording.fs), int(end * recording.fs)))
    return [detrend(piece) for piece in pieces if np.isfinite(piece).all()]
