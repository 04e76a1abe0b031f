"""What a person is shown and asked to do, and the events that record it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from hbci.core.spans import Span

Value = str | float
Labels = Mapping[str, Value]  # columns of the events table
TARGET = "cue/target"  # the event of whatever the person is watching or listening for
COUNT = "targets"  # as a right answer: how many of those the trial has had


@dataclass(frozen=True)
class Stimulus:
    """One thing that is shown or played during a step. Places and sizes are in degrees, with y upwards."""

    kind: str
    at: float = 0.0  # s into its step
    seconds: float | None = None  # None for the rest of the step
    x: float = 0.0
    y: float = 0.0
    size: float = 1.0  # its width; for text, the height of its type
    width: float | None = None  # of a page
    height: float | None = None  # of a box or a page
    angle: float = 0.0  # of an arrow, anticlockwise from the right
    colour: str = "white"
    text: str = ""
    material: str = ""  # a picture or a sound
    volume: float = 1.0
    freq: float = 0.0  # Hz at which it flickers
    led: bool = False  # an LED stands in for it, if the study uses them
    turn: int | None = None  # it shows only after exactly so many key presses
    event: str = ""
    labels: Labels = field(default_factory=dict)


@dataclass(frozen=True)
class Step:
    """One stretch of a trial. It ends after its seconds, its presses or its answer, whichever comes first."""

    seconds: float | None = None
    show: tuple[Stimulus, ...] = ()
    say: str = ""  # its words, for the terminal and the rider's page
    keys: Mapping[str, str] = field(default_factory=dict)  # each key's meaning, by its code
    presses: int = 0
    ask: str = ""  # the kind of answer to type: number, rating or text
    correct: str = ""
    event: str = ""
    labels: Labels = field(default_factory=dict)


@dataclass(frozen=True)
class Block:
    name: str
    number: int  # among all the blocks, as they are run
    instructions: str = ""
    rest: float = 0.0  # s of break before it
    practice: bool = False
    feedback: str = ""  # after each trial: gaze, answers or none


@dataclass(frozen=True)
class Trial:
    """The unit that is kept whole or repeated."""

    number: int
    kind: str
    block: Block
    steps: tuple[Step, ...]
    waits_for_flicker: bool = False  # a keyboard's trial begins at an onset that the run itself paces

    @property
    def stimuli(self) -> list[Stimulus]:
        return [stimulus for step in self.steps for stimulus in step.show]


def duration(trials: Iterable[Trial]) -> float:
    """Seconds in all, without breaks or the steps that wait for the person."""
    return sum(step.seconds or 0.0 for trial in trials for step in trial.steps)


@dataclass(frozen=True)
class Event:
    onset: float  # s from the EEG's first sample
    duration: float
    name: str
    labels: Labels = field(default_factory=dict)

    def number(self, key: str) -> float | None:
        value = self.labels.get(key)
        return None if value is None or isinstance(value, str) else float(value)

    @property
    def span(self) -> Span | None:
        """The label that it gives the EEG, if it has a frequency; 0 stands for no target."""
        if (freq := self.number("frequency")) is None:
            return None
        condition, more = str(self.labels.get("condition", "")), map(self.number, ("phase", "eccentricity"))
        return Span(self.onset, self.duration, freq or None, condition, *more)
