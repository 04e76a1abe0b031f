"""What the study's page is told, and what its messages do. All of this runs in the sitting's thread."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from hbci.core.channels import is_photodiode
from hbci.core.options import number, whole
from hbci.protocol.file import Protocol
from hbci.protocol.model import Stimulus, Trial
from hbci.protocol.runner import Mark
from hbci.protocol.schedule import Schedule
from hbci.speller.timing import ClockOffset
from hbci.study.sitting import Sitting, Stage

_SILENT_AFTER = 2.0  # s without a beat, of which the page sends ten a second
_LONGEST_ANSWER = 400
_WHY = {
    "asked": "Esc or Pause was pressed",
    "hidden": "the page was hidden",
    "frozen": "the screen froze",
    "small": "the window is too small for the stimuli",
}
_SCREEN = {"width": number(5, 1000), "distance": number(10, 500), "refresh": number(1, 1000)}


@dataclass(frozen=True)
class Screen:
    """What the flags say of it."""

    stimulus: str
    width: float | None  # cm
    distance: float


def materials_of(schedule: Schedule) -> list[tuple[str, str]]:
    """The kind and name of each picture and sound. The page asks for them by their places in this list."""
    return list(dict.fromkeys((s.kind, s.material) for s in schedule.stimuli if s.kind in ("picture", "sound")))


class StudyPage:
    def __init__(self, sitting: Sitting, protocol: Protocol, schedule: Schedule, screen: Screen, who: str) -> None:
        self._sitting, self._screen = sitting, screen
        self._places = {material: place for place, material in enumerate(materials_of(schedule))}
        self._clock, self._heard_at = ClockOffset(), math.inf
        self._described: tuple[int, dict[str, Any]] = (0, {})
        lights = sorted({stimulus.freq for stimulus in schedule.stimuli if stimulus.freq and self._is_led(stimulus)})
        flickers = sorted({stimulus.freq for stimulus in schedule.stimuli if not self._is_led(stimulus)} - {0})
        reach = [
            max((abs(s.x) + (s.width or s.size) / 2 for s in schedule.stimuli), default=0),
            max((abs(s.y) + (s.height or s.size) / 2 for s in schedule.stimuli), default=0),
        ]
        self.study = {
            **{"title": protocol.title or protocol.name, "welcome": protocol.welcome, "who": who},
            **{"width": screen.width, "distance": screen.distance, "reach": reach, "leds": lights, "freqs": flickers},
            "always": [self._stimulus(stimulus) for stimulus in schedule.always],
            "materials": [kind for kind, _ in self._places],
            "photodiode": any(map(is_photodiode, sitting.eeg.stream.channels)),
        }

    def _is_led(self, stimulus: Stimulus) -> bool:
        return stimulus.led and self._screen.stimulus == "leds"

    def _stimulus(self, stimulus: Stimulus) -> dict[str, Any]:
        shown = {key: value for key, value in asdict(stimulus).items() if key not in ("event", "labels")}
        return shown | {"led": self._is_led(stimulus), "material": self._places.get((stimulus.kind, stimulus.material))}

    def _trial(self, trial: Trial) -> dict[str, Any]:
        sitting = self._sitting
        if self._described[0] != sitting.attempt:
            steps = [
                {"seconds": step.seconds, "say": step.say, "keys": dict(step.keys), "presses": step.presses}
                | {"ask": step.ask, "show": list(map(self._stimulus, step.show))}
                for step in trial.steps
            ]
            script = [press._asdict() for press in sitting.presses]
            self._described = sitting.attempt, {"attempt": sitting.attempt, "steps": steps, "script": script}
        return self._described[1]

    def state(self, now: float, ending: str = "") -> dict[str, Any]:
        sitting, trial = self._sitting, self._sitting.runner.trial
        state = {"stage": "ended" if ending else sitting.stage, "words": ending or sitting.words}
        if state["stage"] is Stage.TRIAL and trial:
            return state | {"trial": self._trial(trial)}
        progress = {"done": sitting.runner.done, "total": len(sitting.runner.trials)}
        eeg = {"problem": sitting.eeg.problem, "channels": sitting.eeg.faults}
        notice = {"instructions": trial.block.instructions if trial else "", "rest": math.ceil(sitting.rest_left(now))}
        return state | progress | eeg | notice

    def watch(self, now: float) -> None:
        if now - self._heard_at > _SILENT_AFTER:
            self._sitting.pause("the page stopped drawing", now)

    def hear(self, message: Mapping[str, Any] | None, now: float) -> None:
        """`now` is when it arrived. None says that the page has gone; so does a message that makes no sense."""
        try:
            self._obey(message or {}, now)
        except (ValueError, KeyError, TypeError, OverflowError):
            self._clock, self._heard_at = ClockOffset(), math.inf
            if self._sitting.stage is not Stage.SETUP:
                self._sitting.pause("the page was closed or lost its link", now, Stage.SETUP)

    def _obey(self, message: Mapping[str, Any], now: float) -> None:
        sitting, kind, clock = self._sitting, message["type"], number(0, 1e9)(message["clock"])
        self._clock.note(clock, now)
        self._heard_at = now
        if kind == "set up":
            width, distance, refresh = (parse(message[key]) for key, parse in _SCREEN.items())
            seen = {"ScreenWidthCm": width, "ScreenDistanceCm": distance, "ScreenRefreshRate": round(refresh, 2)}
            sitting.set_up({**seen, "Stimulus": self._screen.stimulus, "EventTiming": "the screen's frames"}, now)
        elif kind == "go on":
            sitting.go_on(now)
        elif kind == "pause":
            sitting.pause(_WHY[message["why"]], now)
        elif kind in ("step", "show", "press", "end") and not sitting.eeg.problem:
            t = sitting.eeg.eeg_time(number(clock - 60, clock + 5)(message["at"]) + self._clock.measure()[0])
            step, stimulus, dropped = (whole(0, 10**9)(message.get(key, 0)) for key in ("step", "stimulus", "dropped"))
            value = str(message.get("value", ""))[:_LONGEST_ANSWER]
            sitting.note(message["attempt"], Mark(kind, t, step, stimulus, value), dropped)
