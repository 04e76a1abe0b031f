"""The engine that takes a person through trials, for studies and calibration alike. No I/O, and no clock."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from hbci.protocol.model import COUNT, TARGET, Event, Labels, Step, Trial

INTERRUPTED = "BAD_interrupted"  # MNE leaves out what is annotated as bad


class Mark(NamedTuple):
    """Something that has happened in a trial. Whatever presents the trial reports these, in order."""

    kind: Literal["step", "show", "press", "end"]
    t: float
    step: int = 0
    stimulus: int = 0
    value: str = ""  # of a press


def timeline(trial: Trial, start: float, presses: Sequence[Mark] = ()) -> list[Mark]:
    """The marks of a trial that runs exactly on time. `presses` count from their own steps' starts."""
    marks, t = [], start
    for index, step in enumerate(trial.steps):
        own = [press for press in presses if press.step == index and press.t < (step.seconds or float("inf"))]
        needed = step.presses or bool(step.ask)
        length = own[needed - 1].t if 0 < needed <= len(own) else step.seconds or 0.0
        turns = [0.0, *(press.t for press in own), *[length] * step.presses]
        inside = [press._replace(t=t + press.t) for press in own if press.t <= length]
        for number, stimulus in enumerate(step.show):
            if (at := max(stimulus.at, turns[min(stimulus.turn or 0, len(turns) - 1)])) < length:
                inside.append(Mark("show", t + at, index, number))
        marks += [Mark("step", t, index), *sorted(inside, key=lambda mark: mark.t)]
        t += length
    return [*marks, Mark("end", t)]


class Runner:
    """Hands out the trials in turn. One counts only when it is whole; if it is interrupted, it comes again."""

    def __init__(self, trials: Sequence[Trial], done: Collection[int] = ()) -> None:
        self.trials = trials
        self.marks: list[Mark] = []  # of the trial in progress
        self._left = deque(trial for trial in trials if trial.number not in done)

    @property
    def trial(self) -> Trial | None:
        """The one in progress, or else the next; None when all are done."""
        return self._left[0] if self._left else None

    @property
    def done(self) -> int:
        return len(self.trials) - len(self._left)

    @property
    def shown(self) -> tuple[Step, float] | None:
        """The step in progress, and when it began."""
        steps = [mark for mark in self.marks if mark.kind == "step"]
        return (self._left[0].steps[steps[-1].step], steps[-1].t) if steps else None

    def note(self, mark: Mark) -> None:
        """Raises ValueError for a mark that does not fit the trial."""
        trial, begun = self._left[0], sum(each.kind == "step" for each in self.marks)
        if mark.kind == "end":
            fits = begun == len(trial.steps)
        elif mark.kind == "step":
            fits = mark.step == begun < len(trial.steps)
        else:
            fits = 0 <= mark.step == begun - 1
            fits = fits and (mark.kind == "press" or 0 <= mark.stimulus < len(trial.steps[mark.step].show))
        if not fits or self.ended_at is not None:
            raise ValueError(f"{mark} is out of turn")
        self.marks.append(mark)

    def follow(self, marks: deque[Mark], t: float) -> list[Mark]:
        """Note, remove and return those of a timeline's marks that are due by `t`."""
        due = []
        while marks and marks[0].t <= t:
            due.append(marks.popleft())
            self.note(due[-1])
        return due

    @property
    def ended_at(self) -> float | None:
        return self.marks[-1].t if self.marks and self.marks[-1].kind == "end" else None

    def finish(self, labels: Labels | None = None) -> list[Event]:
        """Count the trial that has ended, and return its events. `labels` are added to each of them."""
        trial, marks, self.marks = self._left.popleft(), self.marks, []
        own: Labels = {"trial": trial.number, "block": trial.block.name, "block_number": trial.block.number}
        events = [_named(event, trial) for event in _events(trial, marks)]
        return [replace(event, labels={**event.labels, **own, **(labels or {})}) for event in events]

    def interrupt(self, t: float) -> list[Event]:
        """Forget the trial in progress. Returns an event that covers as much of it as was shown."""
        marks, self.marks = self.marks, []
        return [Event(marks[0].t, max(0.0, t - marks[0].t), INTERRUPTED)] if marks else []


def _events(trial: Trial, marks: Sequence[Mark]) -> list[Event]:
    edges = [mark.t for mark in marks if mark.kind in ("step", "end")]
    events = [Event(edges[0], edges[-1] - edges[0], f"trial/{trial.kind}")]
    if len(trial.steps) == 1 and trial.steps[0].event:  # that event stands for the trial
        events = []
    for index, step in enumerate(trial.steps):
        start, end = edges[index : index + 2]
        presses = [mark for mark in marks if mark.kind == "press" and mark.step == index]
        outcome: dict[str, str | float] = {"response": presses[0].value} if presses else {}
        if right := str(sum(event.name == TARGET for event in events)) if step.correct == COUNT else step.correct:
            outcome |= {"answer": right, "correct": int(outcome.get("response") == right)}
        if step.event or right:
            events.append(Event(start, end - start, step.event or "question", {**step.labels, **outcome}))
        for mark in (mark for mark in marks if mark.kind == "show" and mark.step == index):
            stimulus = step.show[mark.stimulus]
            turned = [press.t for press in presses[stimulus.turn :]] if stimulus.turn is not None else []
            until = min(end, mark.t + (stimulus.seconds or end - start), *turned[:1])
            events += [Event(mark.t, max(0.0, until - mark.t), stimulus.event, stimulus.labels)] * bool(stimulus.event)
        kind = f"response/{step.ask or 'key'}"
        events += [Event(p.t, 0.0, kind, {"response": p.value, "response_time": p.t - start}) for p in presses]
    return sorted(events, key=lambda event: event.onset)


def _named(event: Event, trial: Trial) -> Event:
    """Only an event with a frequency labels the EEG. The others get a prefix, by which readers pass over them."""
    if trial.block.practice:
        kept = {key: value for key, value in event.labels.items() if key != "frequency"}
        return replace(event, name=f"cue/practice/{event.name.removeprefix('cue/')}", labels=kept)
    is_known = "frequency" in event.labels or event.name.startswith(("cue/", "response/", "trial/"))
    return event if is_known else replace(event, name=f"cue/{event.name}")
