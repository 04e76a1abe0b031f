"""The labelled recordings that a benchmark runs on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Protocol

from hbci.calibration.protocol import SECONDS, covert_protocol, gaze_protocol
from hbci.channels import choose_channels
from hbci.dsp import snr
from hbci.errors import HbciError
from hbci.recordings.labelled import Labelled, windows_of
from hbci.recordings.labels import Span, events_path, read_spans
from hbci.recordings.reader import SUFFIXES, read_recording
from hbci.recordings.recording import Recording
from hbci.settings import InputSettings, LabelSettings, Settings
from hbci.sim.person import OCCIPITAL_MONTAGE, PARIETAL_MONTAGE, Person, Traits
from hbci.sim.script import Cue, Performance, trial_script


class Case(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def person(self) -> str: ...

    def load(self) -> Labelled: ...


@dataclass(frozen=True)
class FileCase:
    """A file with no labels counts as idle throughout."""

    path: Path
    stated: InputSettings

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def person(self) -> str:
        match = re.search(r"sub-[A-Za-z0-9]+", self.path.name)
        return match[0] if match else self.path.stem

    @property
    def labelled(self) -> bool:
        return events_path(self.path).exists()

    def load(self) -> Labelled:
        recording = read_recording(self.path, self.stated)
        if not self.labelled:
            return Labelled(recording, [Span(0.0, recording.seconds, None)])
        spans = read_spans(events_path(self.path))
        if spans and spans[-1].onset >= recording.seconds:
            raise HbciError(
                f"{self.name} ends at {recording.seconds:.1f} s, before its label at {spans[-1].onset:g} s; "
                "check that onsets are in seconds and that the recording is whole"
            )
        return Labelled(recording, spans)

    def load_labelled(self) -> Labelled:
        if not self.labelled:
            raise HbciError(f"{self.name} has no labels; put them in {events_path(self.path).name} beside it")
        return self.load()


@dataclass(frozen=True)
class SimulatedCase:
    freqs: Sequence[float]
    seed: int
    trials: int
    idle_seconds: float
    fs: float = 256.0
    channels: Sequence[str] = OCCIPITAL_MONTAGE
    snr: float = 1.0

    @property
    def name(self) -> str:
        return f"simulated-{self.seed}"

    @property
    def person(self) -> str:
        return self.name

    def load(self) -> Labelled:
        if max(self.freqs) >= self.fs / 2:
            raise HbciError(f"target {max(self.freqs):g} Hz is at or above Nyquist, {self.fs / 2:g} Hz; raise --fs")
        cues = trial_script(len(self.freqs), self.trials, self.idle_seconds, self.seed)
        spans, onset = [], 0.0
        for cue in cues:
            if cue.scored:
                spans.append(Span(onset, cue.seconds, None if cue.mind.gaze is None else self.freqs[cue.mind.gaze]))
            onset += cue.seconds
        try:
            person = Person(self.freqs, seed=self.seed, fs=self.fs, channels=self.channels, traits=Traits(self.snr))
        except ValueError as error:
            raise HbciError(f"--montage: {error}") from None
        samples = Performance(person, cues).take(round(onset * self.fs))
        return Labelled(Recording.from_array(self.name, samples, self.fs, self.channels), spans)


@dataclass(frozen=True)
class ProtocolCase:
    """A simulated person who follows a system's calibration protocol."""

    system: str
    settings: Settings
    seed: int
    lateral: bool = True

    @property
    def name(self) -> str:
        return f"simulated-{self.seed}"

    @property
    def person(self) -> str:
        return self.name

    def load(self) -> Labelled:
        covert, targets = self.system == "covert", self.settings.targets
        prompts = covert_protocol(1100) if covert else gaze_protocol(targets, 2 * SECONDS, [self.system])
        eyes = {"covert": ["HEOG"], "focus": ["GazeX", "GazeY", "Pupil"]}.get(self.system, [])
        traits = Traits() if self.lateral else Traits(lateral_microvolts=0)
        channels = (*(PARIETAL_MONTAGE if covert else OCCIPITAL_MONTAGE), *eyes)
        person = Person(self.settings.freqs, seed=self.seed, channels=channels, traits=traits)
        onsets = [0.0, *accumulate(prompt.seconds for prompt in prompts)]
        samples = Performance(person, [Cue(prompt.mind, prompt.seconds) for prompt in prompts]).take(
            round(onsets[-1] * person.fs)
        )
        spans = [
            prompt.span(at, targets)
            for prompt, at in zip(prompts, onsets, strict=False)
            if prompt.condition is not None
        ]
        return Labelled(Recording.from_array(self.name, samples, person.fs, channels), spans)


def find_cases(paths: Sequence[Path], stated: InputSettings, markers: LabelSettings | None = None) -> list[FileCase]:
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise HbciError(f"no such file or folder: {path}")
        inside = (
            [file for file in sorted(path.iterdir()) if file.suffix.lower() in SUFFIXES] if path.is_dir() else [path]
        )
        if not inside:
            raise HbciError(f"no recordings in {path}; hbci reads {', '.join(SUFFIXES)}")
        files += [file for file in inside if file.stem.endswith("_eeg")] or inside
    return [FileCase(file.absolute(), stated) for file in dict.fromkeys(files)]


def check_labels(recording: Recording, spans: Sequence[Span], settings: Settings) -> list[str]:
    """Refuse labels that are not targets, and warn of any whose EEG answers to another target."""
    labels = sorted({span.freq for span in spans if span.freq is not None})
    if strangers := [label for label in labels if label not in settings.freqs]:
        raise HbciError(
            f"{recording.name} has gazes labelled {', '.join(f'{label:g}' for label in strangers)} Hz, which --freqs "
            "lacks; list every target, and check that the labels are frequencies and not class numbers"
        )
    rows, warnings = choose_channels(recording.channels, settings.channels), []
    for label in labels:
        gazes = [span for span in spans if span.freq == label][:20]
        excess = snr.excess_power(windows_of(recording, gazes, rows), recording.fs, labels)
        if excess.max() > 3 * max(excess[labels.index(label)], 2.0):
            warnings.append(
                f"{recording.name}: gazes labelled {label:g} Hz peak at {labels[int(excess.argmax())]:g} Hz; "
                "are two labels swapped?"
            )
    return warnings
