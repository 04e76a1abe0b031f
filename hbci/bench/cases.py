"""The labelled recordings that a benchmark runs on."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import filterfalse
from pathlib import Path
from typing import Any, Protocol

from hbci.calibration.protocol import SECONDS, trials_for
from hbci.core.errors import HbciError
from hbci.core.options import build
from hbci.core.settings import LATERAL, InputSettings, LabelSettings, Settings
from hbci.core.spans import Span, Unlabelled
from hbci.core.textfiles import open_text
from hbci.inputs.files.labels import events_path, find_events, label_doubts, markers_of, read_labels
from hbci.inputs.files.reader import other_clock, read_recording, recordings_in
from hbci.inputs.files.recording import Labelled, Recording
from hbci.protocol.model import Event
from hbci.sim.artefacts import Artefact
from hbci.sim.person import OCCIPITAL_MONTAGE, PARIETAL_MONTAGE, Person, drawn_traits
from hbci.sim.population import LEAKAGE
from hbci.sim.script import Cue, Performance, trial_script
from hbci.sim.volunteer import mind_for


class Case(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def person(self) -> str: ...

    def load(self) -> Labelled: ...


@dataclass(frozen=True)
class FileCase:
    """A recording on disk and its labels. To `load`, a file with no labels is idle throughout."""

    path: Path
    stated: InputSettings
    labelling: LabelSettings = field(default_factory=LabelSettings)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def person(self) -> str:
        match = re.search(r"sub-[A-Za-z0-9]+", self.path.name)
        return match[0] if match else self.path.stem

    @property
    def is_simulated(self) -> bool:
        """Whether its BIDS sidecar says so, as `hbci study` writes it."""
        with suppress(OSError, ValueError, AttributeError, RecursionError):
            return json.loads(self.path.with_suffix(".json").read_bytes()).get("Simulated") is True
        return False

    def load(self) -> Labelled:
        recording = read_recording(self.path, self.stated)
        spans = read_labels(self.path, recording, self.labelling)
        recording = replace(recording, doubts=[*recording.doubts, *label_doubts(spans, recording.seconds)])
        if not find_events(self.path, self.labelling):  # its own markers, which went on after the amplifier had stopped
            spans = [span for span in spans if span.onset < recording.seconds] or spans
        if spans and spans[-1].onset >= recording.seconds:
            raise HbciError(
                f"{self.name} ends at {recording.seconds:.1f} s, before its label at {spans[-1].onset:g} s; "
                "check that onsets are in seconds and that the recording is whole"
            )
        codes = [] if spans else sorted({marker.code for marker in markers_of(self.path, recording, self.labelling)})
        if codes and (why := other_clock([marker.t for marker in recording.markers], recording.seconds)):
            raise HbciError(f"{self.name}: {why}")
        if len(codes) > 1 or (codes and self.labelling.codes):
            raise HbciError(
                f"{self.name} has the markers {', '.join(codes[:12])}; say what they mean, as in --codes 1=idle,2=13"
            )
        return Labelled(recording, spans or [Unlabelled(0.0, recording.seconds, None)])

    def load_labelled(self) -> Labelled:
        if isinstance((run := self.load()).spans[0], Unlabelled):
            advice = [*run.recording.doubts, f"put them in {events_path(self.path).name} beside it"]
            raise HbciError(f"{self.name} has no labels; {'; or '.join(advice)}")
        return run


def is_simulated(source: str) -> bool:
    """Whether a --source is known to have no person behind it."""
    kind, _, address = source.partition(":")
    if kind.lower() == "file":
        return FileCase(Path(address), InputSettings()).is_simulated
    return kind.lower() == "sim" or source.lower().startswith("brainflow:synthetic")


class _Seeded:
    """Names a simulated case, and its person, by their seed."""

    seed: int

    @property
    def name(self) -> str:
        return f"simulated-{self.seed}"

    @property
    def person(self) -> str:
        return self.name


@dataclass(frozen=True)
class SimulatedCase(_Seeded):
    freqs: Sequence[float]
    seed: int
    trials: int
    idle_seconds: float
    fs: float = 256.0
    channels: Sequence[str] = OCCIPITAL_MONTAGE
    snr: float | None = None  # None for the seed's own place among real people
    stimulus: str = "leds"
    leakage: float = LEAKAGE
    near_leakage: float = 0.0
    artefacts: tuple[Artefact, ...] = ()

    def simulate(self) -> Person:
        if max(self.freqs) >= self.fs / 2:
            raise HbciError(f"target {max(self.freqs):g} Hz is at or above Nyquist, {self.fs / 2:g} Hz; raise --fs")
        traits = drawn_traits(self.seed, self.stimulus)
        traits = replace(traits, leakage=self.leakage, near_leakage=self.near_leakage, artefacts=self.artefacts)
        traits = traits if self.snr is None else replace(traits, snr=self.snr)
        return Person(self.freqs, seed=self.seed, fs=self.fs, channels=self.channels, traits=traits)

    def load(self) -> Labelled:
        cues = trial_script(len(self.freqs), self.trials, self.idle_seconds, self.seed)
        spans, onset = [], 0.0
        for cue in cues:
            if cue.scored:
                spans.append(Span(onset, cue.seconds, None if cue.mind.gaze is None else self.freqs[cue.mind.gaze]))
            onset += cue.seconds
        samples = Performance(self.simulate(), cues).take(round(onset * self.fs))
        return Labelled(Recording.from_array(self.name, samples, self.fs, self.channels), spans)


@dataclass(frozen=True)
class ProtocolCase(_Seeded):
    """A simulated person who follows a system's calibration protocol."""

    system: str
    settings: Settings
    seed: int
    lateral: float = 1.0  # the effect of covert attention, as a multiple of the usual

    def load(self) -> Labelled:
        is_lateral, eyes = self.system == LATERAL, {LATERAL: ["HEOG"], "focus": ["GazeX", "GazeY", "Pupil"]}
        method: dict[str, Any] = {"detector": LATERAL} if is_lateral else {"gate": self.system}
        trials = trials_for(Settings(freqs=self.settings.freqs, **method), 1100 if is_lateral else 2 * SECONDS)
        traits = drawn_traits(self.seed)
        bursts, lasting = self.lateral * traits.lateral_microvolts, self.lateral * traits.lasting_microvolts
        traits = replace(traits, lateral_microvolts=bursts, lasting_microvolts=lasting)
        channels = (*(PARIETAL_MONTAGE if is_lateral else OCCIPITAL_MONTAGE), *eyes.get(self.system, []))
        person = Person(self.settings.freqs, seed=self.seed, channels=channels, traits=traits)
        cues, spans, onset = [], list[Span](), 0.0
        for step in (step for trial in trials for step in trial.steps):
            cues.append(cue := Cue(mind_for(step.labels, person.freqs), step.seconds or 0.0))
            spans += filter(None, [Event(onset, cue.seconds, step.event, step.labels).span])
            onset += cue.seconds
        samples = Performance(person, cues).take(round(onset * person.fs))
        return Labelled(Recording.from_array(self.name, samples, person.fs, channels), spans)


def _is_practice(path: Path) -> bool:
    """Whether it is a study's sitting that ended before any trial labelled the EEG."""
    with suppress(HbciError), open_text(events_path(path)) as file:
        return {"block_number", "frequency"} & set(file.readline(10_000).split()) == {"block_number"}
    return False


def find_cases(paths: Sequence[Path], values: Mapping[str, Any]) -> list[FileCase]:
    stated, labelling = build(InputSettings, values), build(LabelSettings, values)
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise HbciError(f"no such file or folder: {path}")
        if not (inside := [*filterfalse(_is_practice, recordings_in(path))] if path.is_dir() else [path]):
            raise HbciError(f"no recordings in {path}; docs/formats.md lists the formats")
        files += inside
    return [FileCase(file.absolute(), stated, labelling) for file in dict.fromkeys(files)]


def labelled_freqs(cases: Sequence[FileCase]) -> list[float]:
    """The targets, for a benchmark that was not told them."""
    if not (freqs := sorted({span.freq for case in cases for span in case.load().spans if span.freq})):
        raise HbciError("--freqs HZ,... is needed, since no label names a target's frequency")
    return freqs
