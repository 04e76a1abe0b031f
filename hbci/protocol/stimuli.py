"""Turns the entries of a step's `show` into stimuli. Some kinds stand for a whole series."""

import cmath
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any

from hbci.core.errors import HbciError
from hbci.core.options import Parser, number, one_of, switch, text, whole
from hbci.protocol import materials
from hbci.protocol.model import TARGET, Labels, Stimulus
from hbci.protocol.sounds import COLOURS, NOISES
from hbci.protocol.tables import array, checked, name, scalar, table, words

_SHAPES = ("cross", "circle", "ring", "box", "arrow", "text", "page", "picture", "sound", "label")
_OWN_COLUMNS: tuple[str, ...] = (
    "onset",
    "duration",
    "trial_type",
    "value",
    "sample",
    "trial",
    "block",
    "block_number",
    "response",
)
_OWN_COLUMNS += ("response_time", "answer", "correct", "dropped_frames", "screen_width", "screen_distance")
_NUMBERS = {"frequency": number(0, 200, "Hz"), "eccentricity": number(0, 90), "phase": number(-720, 720)}
_LAST_TARGET = 0.75  # s before a series of letters ends, which leaves time to answer
SECONDS, _DEGREES, _SIZE = number(0, 3600, "s"), number(-60, 60, "deg"), number(0.05, 120, "deg")


def labels(value: Any) -> Labels:
    for key in table(value):
        if name(key).lower() in _OWN_COLUMNS:
            raise HbciError(f"hbci writes the column {key} itself; give the label another name")
    return checked(value, {key: _NUMBERS.get(key, scalar) for key in value})


def _colour(value: Any) -> str:
    if not re.fullmatch(r"white|grey|black|red|green|blue|yellow|#[0-9a-f]{6}", colour := text(value).lower()):
        raise HbciError(f"{value!r} is not white, grey, black, red, green, blue, yellow or a code such as #ff8800")
    return colour


@dataclass
class Supplies:
    """What one schedule's stimuli are drawn from. A text is read on from trial to trial."""

    rng: Random
    folder: Path
    _texts: dict[str, Iterator[str]] = field(default_factory=dict)

    def read(self, source: str, count: int) -> list[str]:
        if source not in self._texts:
            self._texts[source] = materials.words_of(source, self.folder, Random(self.rng.random()))
        if len(taken := list(islice(self._texts[source], count))) < count:
            raise HbciError(f"{source} ends before the study does; give a longer text")
        return taken


def _slots(base: Stimulus, every: float) -> list[Stimulus]:
    """The stimulus, cut into consecutive turns."""
    if base.seconds is None or base.seconds < every:
        raise HbciError(f"{base.kind} needs seconds, of {every:g} or more")
    count = math.floor(base.seconds / every + 1e-6)
    return [replace(base, at=base.at + index * every, seconds=every) for index in range(count)]


def _letters(
    base: Stimulus, supplies: Supplies, every: float = 0.25, radius: float = 2.8, pool: Any = "", target: str = ""
) -> Iterator[Stimulus]:
    """Letters at random places on a circle, with the target among them once or twice."""
    slots, rng = _slots(base, every), supplies.rng
    if not target or not (others := [letter for letter in pool if letter != target]):
        raise HbciError("letters needs a target, and a pool with some other letter")
    early = range(max(1, len(slots) - round(_LAST_TARGET / every)))
    targets = rng.sample(early, min(len(early), rng.choice((1, 2))))
    for index, slot in enumerate(slots):
        place = complex(base.x, base.y) + cmath.rect(radius, rng.uniform(0, math.tau))
        letter, event = (target, TARGET) if index in targets else (rng.choice(others), "cue/letter")
        where: dict[str, Any] = {"x": round(place.real, 2), "y": round(place.imag, 2)}
        yield replace(slot, kind="text", text=letter, event=event, labels={"shown": letter}, **where)


def _words(
    base: Stimulus, supplies: Supplies, every: float = 0.24, source: str = materials.STORY
) -> Iterator[Stimulus]:
    """A text, one word at a time."""
    slots = _slots(base, every)
    for slot, word in zip(slots, supplies.read(source, len(slots)), strict=True):
        yield replace(slot, kind="word", text=word, event="cue/word", labels={"shown": word})


def _pages(
    base: Stimulus, supplies: Supplies, count: int = 2, length: int = 250, source: str = materials.STORY
) -> Iterator[Stimulus]:
    """A text in pages, which a key turns."""
    for turn in range(count):
        yield replace(base, kind="page", text=" ".join(supplies.read(source, length)), turn=turn, event="cue/page")


def _colours(
    base: Stimulus, supplies: Supplies, every: float = 1.0, pool: Any = (), target: str = ""
) -> Iterator[Stimulus]:
    """Spoken words in a random order: the nine colours, or the lab's own sounds."""
    for slot in _slots(base, every):
        sound = supplies.rng.choice(pool or COLOURS)
        yield replace(slot, kind="sound", material=sound, event=TARGET if sound == target else "cue/sound")


def _noises(base: Stimulus, supplies: Supplies, every: float = 30.0, pool: Any = ()) -> Iterator[Stimulus]:
    """Distracting sounds in one of each two turns, labelled distracted, and quiet in the other, labelled focused."""
    is_noisy = False
    for index, slot in enumerate(_slots(base, every)):
        is_noisy = not is_noisy if index % 2 else supplies.rng.random() < 0.5
        marks = {"frequency": 0.0, **base.labels, "condition": "distracted" if is_noisy else "focused"}
        slot = replace(slot, kind="label", event=base.event or "read", labels=marks)
        sound = supplies.rng.choice(pool) if pool else f"{supplies.rng.choice(NOISES)}:{supplies.rng.randrange(1000)}"
        yield replace(slot, kind="sound", material=sound) if is_noisy else slot


_EVERY = {"every": number(0.02, 600, "s")}
_SERIES: dict[str, tuple[Callable[..., Iterator[Stimulus]], dict[str, Parser[Any]]]] = {
    "letters": (_letters, {**_EVERY, "radius": _SIZE, "pool": array(text), "target": text}),
    "words": (_words, {**_EVERY, "source": text}),
    "pages": (_pages, {"count": whole(1, 100), "length": whole(1, 2000), "source": text}),
    "colours": (_colours, {**_EVERY, "pool": array(text), "target": words}),
    "noises": (_noises, {**_EVERY, "pool": array(text)}),
}
_PARSERS: dict[str, Parser[Any]] = {
    "kind": one_of(*_SHAPES, *_SERIES),
    **dict.fromkeys(("at", "seconds"), SECONDS),
    **dict.fromkeys(("x", "y"), _DEGREES),
    **dict.fromkeys(("size", "width", "height"), _SIZE),
    "angle": number(-360, 360, "deg"),
    "colour": _colour,
    "text": words,
    "material": text,
    "volume": number(0, 1),
    "freq": number(0, 100, "Hz"),
    "led": switch,
    "event": name,
    "labels": labels,
}


def stimuli_of(entry: Any, supplies: Supplies) -> list[Stimulus]:
    if "kind" not in table(entry):
        raise HbciError(f"each entry needs a kind: {', '.join([*_SHAPES, *_SERIES])}")
    expand, own = _SERIES.get(str(entry["kind"]).lower(), (None, {}))
    values = checked(entry, _PARSERS | own)
    options = {key: values.pop(key) for key in own if key in values}
    series = list(expand(Stimulus(**values), supplies, **options)) if expand else [Stimulus(**values)]
    for index, stimulus in enumerate(series):
        if stimulus.kind in ("picture", "sound"):
            materials.check(stimulus.kind, stimulus.material, supplies.folder)
            series[index] = replace(stimulus, labels={"shown": stimulus.material, **stimulus.labels})
        if stimulus.labels and not stimulus.event:
            series[index] = replace(series[index], event=stimulus.kind)
    return series
