"""The table of sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hbci.core.errors import HbciError, unknown
from hbci.core.options import parse_as, whole
from hbci.core.settings import InputSettings, SourceSettings
from hbci.inputs.files.reader import read_recording
from hbci.inputs.live.eye_tracker import WithEyeTracker
from hbci.inputs.live.paced import PacedSource
from hbci.inputs.source import Source


@dataclass(frozen=True)
class _Request:
    address: str  # what follows the first colon
    settings: SourceSettings
    stated: InputSettings
    freqs: Sequence[float]
    phases: Sequence[float]
    menu: int | None


def _simulated(request: _Request) -> Source:
    from hbci.inputs.live.simulated import SimulatedSource
    from hbci.sim.person import OCCIPITAL_MONTAGE, RESPONSIVE, Person

    seed, stated = parse_as("source", whole(0, 2**32), request.address or "0"), request.stated
    try:
        fs, channels = stated.fs or 256.0, stated.montage or OCCIPITAL_MONTAGE
        person = Person(request.freqs, seed=seed, phases=request.phases, fs=fs, channels=channels, traits=RESPONSIVE)
    except ValueError as error:
        raise HbciError(f"--montage: {error}") from None
    return SimulatedSource(person, seed, request.menu)


def _file(request: _Request) -> Source:
    if not request.address:
        raise HbciError("give the recording as file:PATH")
    recording = read_recording(Path(request.address), request.stated)
    return PacedSource(recording.stream, recording.read, length=recording.length)


def _board(request: _Request) -> Source:
    from hbci.inputs.live.board import BoardSource

    return BoardSource(request.address, request.stated, request.settings.board_options)


def _lsl(request: _Request) -> Source:
    from hbci.inputs.live.lsl import LslSource

    return LslSource(request.address, request.stated)


SOURCES: dict[str, Callable[[_Request], Source]] = {"sim": _simulated, "file": _file, "brainflow": _board, "lsl": _lsl}


def make_source(
    settings: SourceSettings,
    stated: InputSettings,
    freqs: Sequence[float],
    phases: Sequence[float] = (),
    menu: int | None = None,
) -> Source:
    """The unopened source."""
    kind, _, address = settings.source.partition(":")
    if kind.lower() not in SOURCES:
        raise unknown("source", kind, SOURCES)
    source = SOURCES[kind.lower()](_Request(address, settings, stated, freqs, phases, menu))
    if stated.gaze and stated.gaze.startswith("lsl:"):
        return WithEyeTracker(source, stated.gaze.removeprefix("lsl:"))
    if stated.gaze and kind.lower() != "file":
        raise HbciError("an eye-tracking file goes with a recording; for a live source give --gaze lsl:NAME")
    return source
