"""What channel names mean, and which channels to use."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from hbci.core.arrays import Floats
from hbci.core.errors import HbciError, unknown
from hbci.core.settings import MAX_RATE, MIN_RATE, InputSettings

MAX_CHANNELS = 512
_MOST_EXTRA = 14  # as many as a 10-20 cap has; more would need longer to learn than a run can spare
_POSTERIOR = re.compile(r"(O|OI|I|PO|POO|PPO|P|CB)(Z|\d{1,2}H?)|T[56]")
_ELSEWHERE = re.compile(r"(?!T[56]$)(FP|AF|F|FT|FC|C|CP|TP|T|A|M)(Z|\d{1,2}H?)")
_REFERENCE = re.compile(r"(REF|LE|RE|AR|AVG?|CAR|GND)\b|\d+$", re.I)  # what follows a site in one channel's name
_NOT_EEG = re.compile(
    r"^(E[CK]G|EMG|RESP|PPG|GSR|EDA|TEMP(?!ORAL)|SPO2|PULSE|STI(M|\b|\d)|STATUS|TRIG|MARK|EVENT|ANNOT|ACC|GYR"
    r"|MAG|MOT|C?Q\b|CQ|EQ\b|POW|PM\b|RAW_?CQ|QUAL|CONTACT|IMPED|BATT|COUNT|INTERPOL|VALID|TIME|SAMPL|PACK|INDEX|EPOCH"
    r"|DIGITAL|ANALOG|OTHER|NOT USED"
    r"|HEART|[XYZ]$|TRG$|DT$|HARDWARE ?MARKER|DELTA|THETA|ALPHA|BETA|GAMMA|HSI|HEADBAND|OPTICS|ADC_S)",
    re.I,
)
# Front to back, with the ring through Fpz, T7 and Oz at radius 1.
_ROWS = {"FP": 1.0, "AF": 0.75, "F": 0.5, "FC": 0.25, "C": 0.0, "T": 0.0, "CP": -0.25, "TP": -0.25, "P": -0.5}
_ROWS |= {"PO": -0.75, "O": -1.0, "I": -1.2}


@dataclass(frozen=True)
class Stream:
    """The shape of some EEG."""

    fs: float  # Hz
    channels: tuple[str, ...]
    volts: float = 1e-6  # per unit; only exports need it
    extra: tuple[str, ...] = ()  # other EEG channels, which serve only to cancel noise in these

    def checked(self) -> "Stream":
        if not MIN_RATE <= self.fs <= MAX_RATE:
            raise HbciError(f"a rate of {self.fs:g} Hz is outside {MIN_RATE:g} to {MAX_RATE:g} Hz; check --fs")
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise HbciError(f"found {len(self.channels)} EEG channels; hbci needs 1 to {MAX_CHANNELS}")
        return self


def electrode(name: str) -> str:
    """The bare site in capitals: `EEG O1-REF`, `o1.`, `RAW_O1` and `EEG.O1` all give O1."""
    bare = re.sub(r"^EEG[\s._:-]+|^RAW_(?!CQ)", "", name.strip(), flags=re.I)
    return re.split(r"\s*[-:(\[]|[_ ][uµμ]V$", bare)[0].strip(". ").upper()


def positions(channels: Sequence[str]) -> npt.NDArray[np.float64]:
    """(channels, 2): right and front on a flattened head, from 10-10 names."""
    places = []
    for name in channels:
        match = re.fullmatch(r"([A-Z]+?)(Z|\d{1,2})", name.upper())
        if match is None or match[1] not in _ROWS:
            raise HbciError(f"the place of {name!r} is unknown; give 10-10 names such as O1 or POz in --montage")
        front, number = _ROWS[match[1]], 0 if match[2] == "Z" else int(match[2])
        spacing = 0.3 if abs(front) >= 1 else 0.25 * np.sqrt(1 - 0.8 * front**2)
        places.append(((-1) ** number * ((number + 1) // 2) * spacing, front))
    return np.array(places)


def is_eeg(name: str) -> bool:
    """Whether the channel is EEG, or a side channel that is kept with it."""
    return not _NOT_EEG.match(electrode(name))


def is_photodiode(name: str) -> bool:
    return electrode(name) in ("PHOTODIODE", "PHOTO", "SYNC")


def is_side_channel(name: str) -> bool:
    """Whether the channel travels with the EEG, but is never analysed as EEG."""
    return is_photodiode(name) or bool(re.match(r"GAZE[XY]$|PUPIL$|[HVLR]?EOG", electrode(name)))


@dataclass(frozen=True)
class Pairs:
    """Bipolar channels, such as O1-P3, which are made by subtraction and follow the recorded ones."""

    names: tuple[str, ...]
    rows: tuple[tuple[int, int], ...]  # of each one's electrode and its reference

    @classmethod
    def among(cls, wanted: Sequence[str], recorded: Sequence[str]) -> "Pairs":
        """Those of the wanted channels that name two electrodes, and were not recorded as a pair already."""
        pairs = {}
        for want in wanted:
            first, _, second = (part.strip() for part in want.partition("-"))
            is_pair = (
                _matches(recorded, first) and second and (_matches(recorded, second) or not _REFERENCE.match(second))
            )
            if is_pair and not _matches(recorded, want, as_pair=True):
                if not _matches(recorded, second):
                    raise HbciError(f"the pair {want} needs the channel {second}; there are {', '.join(recorded)}")
                active, reference = choose_channels(recorded, [first, second])
                pairs[want] = (active, reference)
        return cls(tuple(pairs), tuple(pairs.values()))

    def added_to(self, samples: Floats) -> Floats:
        """(channels, samples), with a row more for each pair."""
        return np.vstack([samples, *(samples[a] - samples[b] for a, b in self.rows)]) if self.rows else samples


def _is_site(name: str) -> bool:
    return bool(_POSTERIOR.fullmatch(name.upper()) or _ELSEWHERE.fullmatch(name.upper()))


def sites(name: str) -> tuple[str, str]:
    """A channel's electrode, and its reference if the name gives a site for that: `EEG O1-P3` gives O1 and P3."""
    reference = electrode(name.rpartition("-")[2])
    return electrode(name), reference if reference != electrode(name) and _is_site(reference) else ""


def place_of(name: str) -> tuple[str, str]:
    """Where a channel measures. A bipolar pair at the back of the head is not the same as its first electrode."""
    active, reference = sites(name)
    return active, reference if _POSTERIOR.fullmatch(reference) else ""


def _matches(names: Sequence[str], want: str, *, as_pair: bool = False) -> list[int]:
    """The channels of that very name, or else at its site. `as_pair` asks for the same reference too."""
    exact = [index for index, name in enumerate(names) if name.strip().lower() == want.lower()]
    if exact or (as_pair and not sites(want)[1]):
        return exact
    key = sites if sites(want)[1] else electrode
    return [index for index, name in enumerate(names) if key(name) == key(want)]


def choose_channels(names: Sequence[str], wanted: Sequence[str] = ()) -> list[int]:
    """Indices of the wanted channels; by default the posterior ones, or failing that all."""
    if not wanted:
        has_sites = not _has_banks(names)
        posterior = [index for index, name in enumerate(names) if has_sites and _POSTERIOR.fullmatch(electrode(name))]
        return posterior or [index for index, name in enumerate(names) if not is_side_channel(name)]
    chosen: list[int] = []
    for want in wanted:
        if not (found := _matches(names, want)):
            raise unknown("channel", want, names)
        if len(found) > 1:
            raise HbciError(f"channel {want!r} could be {' or '.join(names[i] for i in found)}; give the full name")
        if found[0] in chosen:
            raise HbciError(f"channel {want!r} is listed twice in --channels; list it once")
        chosen.append(found[0])
    return chosen


def _has_banks(names: Sequence[str]) -> bool:
    """Whether they are a BioSemi's A1, B1 and so on, among which an I1 or a P1 is no site."""
    banks = {match[1] for name in names if (match := re.fullmatch(r"([A-Z])\d{1,2}", electrode(name)))}
    return banks >= {"A", "B"}


def extra_channels(names: Sequence[str], chosen: Sequence[int]) -> list[int]:
    """Indices of EEG channels from the rest of the head, evenly spread if there are many."""
    rest = [index for index, name in enumerate(names) if index not in chosen and _ELSEWHERE.fullmatch(electrode(name))]
    count = min(len(rest), _MOST_EXTRA)
    return [rest[index * len(rest) // count] for index in range(count)]


def restate(found: Stream, stated: InputSettings, unwanted: Container[str] = ()) -> tuple[Stream, list[int]]:
    """Apply the user's rate and montage. Returns the stream and the input rows that it keeps."""
    names: Sequence[str] = found.channels
    if stated.montage and len(stated.montage) != len(names):
        raise HbciError(
            f"--montage names {len(stated.montage)} inputs, but there are {len(names)} ({', '.join(names)}); "
            "name each in order, with - for an unused one"
        )
    names = stated.montage or names
    rows = [row for row, name in enumerate(names) if name != "-" and is_eeg(name) and name not in unwanted]
    return Stream(stated.fs or found.fs, tuple(names[row] for row in rows), found.volts).checked(), rows


def volts_per_unit(unit: str) -> float:
    """The size of a unit in volts: a microvolt, unless its name clearly says otherwise."""
    return {"v": 1.0, "volt": 1.0, "0": 1.0, "mv": 1e-3, "millivolt": 1e-3, "-3": 1e-3, "nv": 1e-9}.get(
        unit.lower().rstrip("s"), 1e-6
    )
