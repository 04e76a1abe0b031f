"""Which inputs of a file or a live stream are EEG, markers or clocks. Only EEG may ever be taken for EEG."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import electrode, is_eeg, is_side_channel
from hbci.core.errors import unknown
from hbci.core.settings import InputSettings

LONGEST_NAME = 500  # characters that are searched, since a search can take time by the square of the length
_TIME = re.compile(r"^(t|s|sec|secs|seconds|ms|zeit|temps)$|^time|timestamp")
_COUNTER = re.compile(
    r"counter|^(sample|package|packet)(s|index|num|number|no|id)?$|^(index|idx|n|id|no|frame|unnamed\d*)?$"
)
_MARKER = re.compile(
    r"^((hardware)?marker(\d*|s|channel|value|valueint)|trig(ger)?s?|trg|sti(m|mulus|\d+)?|status|events?(id|code)?"
    r"|label|class|code|target|elements|(blink|flicker|stim(ulus)?|target)?freq(uency)?)$"
)
_SITE = re.compile(r"(FP|AF|F|FC|FT|C|T|CP|TP|P|PO|O|I|CB|A|M)(Z|\d{1,2}H?)|.*\bAUX")
_NUMBERED = re.compile(r"(EEG|EXG|CH|E)\D*\d+")
_RAIL = 70_000  # in the input's unit; beyond any 16-bit code
_MOST_CODES = 64
_FAINT = 300  # times less change than the median input: a motion sensor, not an electrode


class _Content(Enum):
    LIVELY = auto()
    COUNTS = auto()
    RISES = auto()
    STUCK = auto()  # at one value
    RAILED = auto()
    CODES = auto()  # a few whole numbers, each held
    HELD = auto()  # a slower sensor's values, each repeated


@dataclass
class Roles:
    eeg: list[int] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    counter: int | None = None
    markers: list[int] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)  # in words, each with the flag that overrules it


def plain(name: str) -> str:
    """`Onset (s)`, `"onset"` and `ONSET` all give onset."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*?[)\]]", "", name[:LONGEST_NAME])).lower()


def names_markers(name: str) -> bool:
    return bool(_MARKER.match(_word(name)))


def names_time(name: str) -> bool:
    return bool(_TIME.search(_word(name)))


def is_settled(name: str) -> bool:
    """Whether the name says what an input is, whatever it holds."""
    return bool(_SITE.fullmatch(electrode(name))) or is_side_channel(name) or not is_eeg(name)


def may_be_eeg(kind: str) -> bool:
    """Senders call EEG many things, such as signal or data, so only a type that means something else rules it out."""
    return not kind or (is_eeg(kind) and plain(kind) not in ("aux", "misc", "bio", "gaze", "position", "meg", "grad"))


def is_held(values: Floats) -> bool:
    return _content(values) in (_Content.STUCK, _Content.CODES, _Content.HELD)


def assign_roles(names: Sequence[str], samples: Floats, kinds: Sequence[str] | None = None) -> Roles:
    """By declared type and name where those are clear, and otherwise by how the `samples`, (inputs, some), behave.

    `kinds` comes from a source that says its inputs are signals. A table says no such thing, and may have no `names`.
    """
    shown = [*names, *(f"input {index + 1}" for index in range(len(names), len(samples)))]
    contents = [_content(values) for values in samples]
    if not any(map(is_settled, names)) and _is_unicorn(contents):
        guess = "the first 8 of 17 unnamed inputs are the EEG, as in a Unicorn; --montage can say otherwise"
        return Roles([*range(8)], counter=15, guesses=[guess])
    roles, by_content, coded = Roles(), [], []
    sites = [bool(_SITE.fullmatch(electrode(name))) and is_eeg(name) for name in shown]
    numbered = [bool(_NUMBERED.fullmatch(electrode(name))) and is_eeg(name) for name in shown]
    is_open = kinds is not None or not any([*sites, *numbered])  # to any name that is not known to be something else
    for index, (name, content) in enumerate(zip(shown, contents, strict=True)):
        kind, is_promised = kinds[index] if kinds else "", kinds is not None or numbered[index]
        could_be = is_eeg(name) and may_be_eeg(kind) and (is_open or numbered[index])
        if is_side_channel(name) or (sites[index] and may_be_eeg(kind)):
            roles.eeg.append(index)
        elif names_markers(name) or (kind and names_markers(kind)):
            roles.markers.append(index)
        elif names_time(name):
            roles.times.append(index)
        elif _COUNTER.search(_word(name)):
            roles.counter = index
        elif could_be and (
            content in (_Content.LIVELY, _Content.RAILED) or (is_promised and content is _Content.STUCK)
        ):
            roles.eeg.append(index)
        else:
            by_content += [index] * could_be
            coded += [index] * (content is _Content.CODES and (is_promised or not names) and could_be)
            roles.times += [index] * (content is _Content.RISES)
            roles.counter = index if content is _Content.COUNTS else roles.counter
    if not roles.eeg and kinds is not None:  # a test signal, perhaps; the judge of quality will say what it is worth
        return Roles(by_content, markers=roles.markers)
    faint = _faint(roles.eeg, samples) if not names else []
    roles.eeg = [index for index in roles.eeg if index not in faint]
    if dropped := sorted([*by_content, *faint]):
        listed = ", ".join(shown[index] for index in dropped)
        roles.guesses.append(f"not EEG, by what they hold: {listed}; --montage with a name for every input overrules")
    if coded and not roles.markers:
        roles.markers = coded[:1]
        roles.guesses.append(f"{shown[coded[0]]} holds the markers; --markers names another")
    return roles


def as_stated(roles: Roles, names: Sequence[str], stated: InputSettings, kinds: Sequence[str] | None = None) -> Roles:
    """A montage may name the EEG that was found, all that is declared to be EEG, or every input."""
    declared = [index for index, kind in enumerate(kinds or ()) if may_be_eeg(kind)]
    for inputs in (roles.eeg, declared, [*range(len(names))]) if stated.montage else ():
        if len(inputs) == len(stated.montage):
            used = {index for index, name in zip(inputs, stated.montage, strict=True) if name != "-" and is_eeg(name)}
            guesses = [guess for guess in roles.guesses if "--montage" not in guess]
            roles = Roles(inputs, roles.times, roles.counter, [i for i in roles.markers if i not in used], guesses)
            break
    if not stated.markers:
        return roles
    chosen = input_named(stated.markers, names)
    eeg = [index for index in roles.eeg if index != chosen or stated.montage]
    return Roles(
        eeg, roles.times, roles.counter, [chosen], [guess for guess in roles.guesses if "--markers" not in guess]
    )


def input_named(wanted: str, names: Sequence[str]) -> int:
    """By name in any letter case, or else by number from 1."""
    known = [name.strip().lower() for name in names]
    if wanted.lower() in known:
        return known.index(wanted.lower())
    if re.fullmatch(r"[0-9]{1,5}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise unknown("name in --markers", wanted, names)


def _word(name: str) -> str:
    return plain(re.sub(r"^EEG\.", "", name, flags=re.I))


def _content(values: Floats) -> _Content:
    known = values[np.abs(values) < 1e100]
    steps = np.diff(known)
    if not values.size:
        return _Content.LIVELY  # a live stream that has sent nothing yet
    if len(steps) > 20:
        usual = np.median(steps)
        is_even = usual > 0 and np.mean(np.isclose(steps, usual, atol=0)) > 0.9
        if is_even and not (known % 1).any():
            return _Content.COUNTS
        if steps.sum() > 0 and np.mean(steps >= 0) > 0.95 and np.mean(steps > 0) > 0.05:
            return _Content.RISES
    if known.size and (len(known) - np.count_nonzero(steps)) / len(known) <= 0.9:
        return _Content.LIVELY
    if known.size and _RAIL < abs(np.median(known)) < 1e9:
        return _Content.RAILED
    if not steps.any():
        return _Content.STUCK
    is_coded = len(np.unique(known)) <= _MOST_CODES and np.allclose(known, known.round(), atol=0.05, rtol=0)
    return _Content.CODES if is_coded else _Content.HELD


def _is_unicorn(contents: Sequence[_Content]) -> bool:
    """Its software sends 8 of EEG, 6 of motion, the battery, a counter and a flag, with no names."""
    slow = (_Content.STUCK, _Content.CODES, _Content.HELD)
    return len(contents) == 17 and contents[15] is _Content.COUNTS and contents[14] in slow and contents[16] in slow


def _faint(inputs: Sequence[int], samples: Floats) -> list[int]:
    if len(inputs) < 2 or samples.shape[1] < 2:
        return []
    changes = np.median(np.nan_to_num(np.abs(np.diff(np.clip(samples[list(inputs)], -1e100, 1e100)))), axis=1)
    least = np.sort(changes)[len(changes) // 2] / _FAINT
    return [index for index, change in zip(inputs, changes, strict=True) if 0 < change < least]
