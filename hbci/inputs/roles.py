"""Which inputs of a file or a live stream are EEG, markers or clocks. Only EEG may ever be taken for EEG."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import electrode, is_eeg, is_side_channel
from hbci.core.errors import unknown
from hbci.core.settings import InputSettings

LONGEST_NAME = 500  # characters that are searched, since a search can take time by the square of the length
ROUNDING = 0.25  # by which a file's own resolution may move a code off its whole number
_TIME = re.compile(r"^(t|s|sec|secs|seconds|ms|zeit|temps)$|^time|timestamp")
_COUNTER = re.compile(
    r"counter|^(sample|package|packet)(s|index|num|number|no|id)?$|^(index|idx|n|id|no|frame|unnamed\d*)?$"
)
_MARKER = re.compile(
    r"^((hardware)?marker(\d*|s|channel|value|valueint)|trig(ger)?s?|trg|sti(m|mulus|\d+)?|status|events?(id|code)?"
    r"|label|class|code|target|elements|(blink|flicker|stim(ulus)?|target)?freq(uency)?)$"
)
_SITE = re.compile(
    r"(FP|AF[PF]?|F[CT]?|FF[CT]|F[CT][CT]|[CT]P?|[CT][CT]P|[CT]PP|P|PP?O|POO|OI?|I|CB)(Z|\d{1,2}H?)|[AM]\d"
)
_AUX = re.compile(r".*\bAUX")  # a Muse's spare electrode, which is where its SSVEP comes from
_NUMBERED = re.compile(r"(EEG|EXG|CH|E)\D*\d+")
_RAIL = 70_000  # in the input's unit; beyond any 16-bit code
_MOST_CODES, _MOST_TICKS = 64, 8  # different values, and different steps
_FAINT = 0.05  # of change from sample to sample, which is less than any amplifier's noise in microvolts


class _Content(Enum):
    LIVELY = auto()
    COUNTS = auto()
    RISES = auto()
    STUCK = auto()  # at one value
    RAILED = auto()
    CODES = auto()  # a few whole numbers, each held
    HELD = auto()  # a slower sensor's values, each repeated


_QUIET = (_Content.STUCK, _Content.CODES, _Content.HELD)


@dataclass
class Roles:
    eeg: list[int] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    counter: int | None = None
    markers: list[int] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)  # in words, each with the flag that overrules it


def plain(name: str) -> str:
    """Normalise a name, so that `Onset (s)`, `"onset"` and `ONSET` all give onset."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*?[)\]]", "", name[:LONGEST_NAME])).lower()


def names_markers(name: str) -> bool:
    return bool(_MARKER.match(_word(name)))


def names_time(name: str) -> bool:
    return bool(_TIME.search(_word(name)))


def is_settled(name: str) -> bool:
    """Whether the name says what an input is, whatever it holds."""
    site = electrode(name)
    return bool(_SITE.fullmatch(site) or _AUX.fullmatch(site)) or is_side_channel(name) or not is_eeg(name)


def may_be_eeg(kind: str) -> bool:
    """Whether a declared type could be EEG. Senders also say signal or data, so only another meaning rules it out."""
    return not kind or (is_eeg(kind) and plain(kind) not in ("aux", "misc", "bio", "gaze", "position", "meg", "grad"))


def is_held(values: Floats) -> bool:
    return _content(values) in _QUIET


def is_doubtful(name: str, values: Floats) -> bool:
    """Whether the rest of a file could change what an input is taken for: a late trigger, or EEG that starts flat."""
    return not (is_settled(name) or names_markers(name) or names_time(name)) and _content(values) in _QUIET


def more_telling(one: Floats, other: Floats) -> Floats:
    return max(one, other, key=lambda values: np.count_nonzero(np.diff(np.nan_to_num(values, posinf=0, neginf=0))))


def holds_codes(values: Floats) -> bool:
    return _content(values) is _Content.CODES


def assign_roles(names: Sequence[str], samples: Sequence[Floats] | Floats, kinds: Sequence[str] | None = None) -> Roles:
    """Give each input a role, by declared type and name where those are clear, or else by how its `samples` behave.

    `kinds` comes from a source that says its inputs are signals. A table says no such thing, and may have no `names`.
    """
    shown = [*names, *(f"input {index + 1}" for index in range(len(names), len(samples)))]
    sites = [bool(_SITE.fullmatch(electrode(name))) and is_eeg(name) for name in shown]
    promised = [is_eeg(name) and (kinds is not None or _is_numbered(name)) for name in shown]
    contents = [_content(values, is_promised=own) for values, own in zip(samples, promised, strict=True)]
    is_open = kinds is not None or not any([*sites, *promised])  # to any name that is not known to be something else
    sensors = [] if any(sites) else _unicorns_sensors(contents)
    roles, doubted, coded = Roles(), [], []
    for index, (name, content) in enumerate(zip(shown, contents, strict=True)):
        kind = kinds[index] if kinds else ""
        could_be = is_eeg(name) and may_be_eeg(kind)
        fitting = (_Content.LIVELY, _Content.RAILED, *[_Content.STUCK] * promised[index])
        if is_side_channel(name) or ((sites[index] or _AUX.fullmatch(electrode(name))) and may_be_eeg(kind)):
            roles.eeg.append(index)
        elif names_markers(name) or (kind and names_markers(kind)):
            roles.markers.append(index)
        elif names_time(name):
            roles.times.append(index)
        elif _COUNTER.search(_word(name)):
            roles.counter = index
        elif could_be and (is_open or promised[index]) and content in fitting and index not in sensors:
            roles.eeg.append(index)
        else:
            doubted += [index] * (could_be and (is_open or promised[index] or content is _Content.LIVELY))
            coded += [index] * (could_be and content is _Content.CODES and (promised[index] or not names))
            roles.times += [index] * (content is _Content.RISES)
            roles.counter = index if content is _Content.COUNTS else roles.counter
    if not roles.eeg and any(promised):  # a test signal, perhaps; the judge of quality will say what it is worth
        return replace(roles, eeg=[index for index in doubted if promised[index]])
    faint = _faint({index: samples[index] for index in roles.eeg if not is_settled(shown[index])})
    roles.eeg = [index for index in roles.eeg if index not in faint]
    if dropped := sorted([*doubted, *faint]):
        listed = ", ".join(shown[index] for index in dropped)
        roles.guesses.append(f"these are not EEG: {listed}; --montage with a name for every input overrules")
    if (coded := [index for index in coded if index not in sensors]) and not roles.markers:
        roles.markers = coded[:1]
        roles.guesses.append(f"{shown[coded[0]]} holds the markers; --markers names another")
    return roles


def as_stated(roles: Roles, names: Sequence[str], stated: InputSettings, kinds: Sequence[str] | None = None) -> Roles:
    """Apply --markers and --montage, which may name the EEG found, all that is declared to be EEG, or every input."""
    if stated.markers:
        chosen = input_named(stated.markers, names)
        eeg = [index for index in roles.eeg if index != chosen]
        roles = replace(roles, eeg=eeg, markers=[chosen], guesses=[g for g in roles.guesses if "--markers" not in g])
    declared = [index for index, kind in enumerate(kinds or ()) if may_be_eeg(kind)]
    for inputs in (roles.eeg, declared, [*range(len(names))]) if stated.montage else ():
        if len(inputs) == len(stated.montage):
            named = dict(zip(inputs, stated.montage, strict=True))
            kept = [index for index in roles.markers if named.get(index, "-") == "-" or not is_eeg(named[index])]
            markers = [index for index, name in named.items() if names_markers(name) and not stated.markers] or kept
            is_same = markers == roles.markers
            guesses = [g for g in roles.guesses if "--montage" not in g and (is_same or "--markers" not in g)]
            return replace(roles, eeg=inputs, markers=markers, guesses=guesses)
    return roles


def input_named(wanted: str, names: Sequence[str]) -> int:
    """Find an input's index by its name in any letter case, or else by its number from 1."""
    known = [name.strip().lower() for name in names]
    if wanted.lower() in known:
        return known.index(wanted.lower())
    if re.fullmatch(r"[0-9]{1,5}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise unknown("name in --markers", wanted, names)


def _word(name: str) -> str:
    return plain(re.sub(r"^EEG\.", "", name, flags=re.I))


def _content(values: Floats, *, is_promised: bool = False) -> _Content:
    """Classify an input's values. Declared EEG may drift steeply, so it is a clock only if it ticks exactly."""
    known = values[np.abs(values) < 1e100]
    steps = np.diff(known)
    if not values.size:
        return _Content.LIVELY  # a live stream that has sent nothing yet
    if len(steps) > 20:
        usual = np.median(steps)
        is_even = usual > 0 and np.mean(np.isclose(steps, usual, atol=0)) > 0.9
        if is_even and not (known % 1).any():
            return _Content.COUNTS
        rises = steps.sum() > 0 and np.mean(steps >= 0) > 0.95 and np.mean(steps > 0) > 0.05
        if rises and (not is_promised or len(np.unique((steps / steps.mean()).round(2))) <= _MOST_TICKS):
            return _Content.RISES
    if known.size and (len(known) - np.count_nonzero(steps)) / len(known) <= 0.9:
        return _Content.LIVELY
    if known.size and _RAIL < abs(np.median(known)) < 1e9:
        return _Content.RAILED
    if not steps.any():
        return _Content.STUCK
    is_coded = len(np.unique(known)) <= _MOST_CODES and np.allclose(known, known.round(), atol=ROUNDING, rtol=0)
    return _Content.CODES if is_coded else _Content.HELD


def _is_numbered(name: str) -> bool:
    return bool(_NUMBERED.fullmatch(electrode(name)) or _NUMBERED.fullmatch(plain(name).upper()))


def _unicorns_sensors(contents: Sequence[_Content]) -> list[int]:
    """Find a Unicorn's other inputs. It sends 8 of EEG, 6 of motion, the battery, a counter and a flag, unnamed."""
    for start in range(min(3, len(contents) - 16) if len(contents) <= 20 else 0):
        battery, counter, flag = contents[start + 14 : start + 17]
        if counter is _Content.COUNTS and battery in _QUIET and flag in _QUIET:
            return [*range(start + 8, start + 17)]
    return []


def _faint(inputs: Mapping[int, Floats]) -> list[int]:
    """Find the inputs that change far less than the rest, such as motion in g among EEG in microvolts."""
    steps = {index: np.abs(np.diff(values[np.abs(values) < 1e100])) for index, values in inputs.items()}
    changes = {index: float(np.median(own)) for index, own in steps.items() if own.size}
    usual = float(np.median(list(changes.values()))) if changes else 0.0
    return [index for index, change in changes.items() if usual > 1 and 0 < change < min(_FAINT, usual / 100)]
