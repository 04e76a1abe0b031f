"""A person's calibration, stored as versioned JSON. Nothing in it is ever run or unpickled."""

import base64
import json
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hbci.core.arrays import Floats
from hbci.core.channels import choose_channels, electrode, place_of
from hbci.core.errors import HbciError
from hbci.core.options import build
from hbci.core.saving import save_result
from hbci.core.settings import LATERAL, PersonSettings, keyboard_layout

FORMAT, VERSION = "hbci-profile", 2  # version 1 differs only in having the part `response` where this has `lessons`
Part = Mapping[str, Any]  # JSON, with arrays packed
_LARGEST = 1e40  # of any stored number, so that products of a few cannot overflow


@dataclass(frozen=True)
class Profile:
    freqs: Sequence[float]
    channels: Sequence[str]
    fs: float
    parts: Mapping[str, Part] = field(default_factory=dict)  # by what they serve: lessons, decoder, or a gate
    commands: Sequence[str] = ()  # of the targets, if the calibration named them

    def as_settings(self) -> dict[str, Any]:
        """The targets, in the order that they were calibrated in; and the detector, if the profile is for one."""
        values: dict[str, Any] = {"freqs": self.freqs} | ({"commands": self.commands} if self.commands else {})
        if part := self.parts.get("decoder"):
            return keyboard_layout(1) | values | {"phases": part.get("phases", ())}
        return values | ({"detector": LATERAL} if LATERAL in self.parts else {})

    def check_targets(self, freqs: Sequence[float]) -> None:
        """Refuse targets that are not all among the profile's."""
        if not Counter(freqs) <= Counter(self.freqs):
            made, given = (
                ", ".join(f"{freq:g}" for freq in some[:8]) + ", ..." * (len(some) > 8) for some in (self.freqs, freqs)
            )
            raise HbciError(
                f"the profile was made for targets at {made} Hz, not {given}; "
                "use some or all of those, or calibrate again"
            )

    def rows_in(self, names: Sequence[str], chosen: Sequence[int] | None) -> list[int]:
        """Where the profile's channels are among `names`, in its order. `chosen` are any that the user insists on.

        Some may be missing, provided that no channel that it lacks would otherwise be used.
        """
        rows = range(len(names)) if chosen is None else chosen
        own = [rows[index] for index in self._find([names[row] for row in rows]).values()]
        wanted = choose_channels(names) if chosen is None else chosen
        is_whole = chosen is None and len(own) == len(self.channels)
        if not (is_whole or (own and set(wanted) <= set(own))):
            raise HbciError(
                f"the profile was made with the channels {', '.join(self.channels)}, not "
                f"{', '.join(names[row] for row in rows)}; give some or all of those in --channels, check --montage, "
                "or calibrate again"
            )
        return own

    def pairs_in(self, names: Sequence[str]) -> list[str]:
        """Its bipolar channels that can be made from `names`."""
        there = set(map(electrode, names))
        halves = {name: name.split("-") for name in self.channels if name not in names}
        return [name for name, both in halves.items() if len(both) == 2 and set(map(electrode, both)) <= there]

    def places_of(self, channels: Sequence[str]) -> list[int]:
        """The indices, among the profile's channels, of those that `rows_in` picked."""
        return list(self._find(channels))

    def check_every_channel(self, channels: Sequence[str], user: str) -> None:
        """Refuse a subset of the channels, on behalf of a `user` that cannot work with one."""
        places = self.places_of(channels)
        if missing := [name for place, name in enumerate(self.channels) if place not in places]:
            raise HbciError(
                f"{user} needs every channel that the profile was made with; add {', '.join(missing)}, "
                f"or calibrate again with --channels {','.join(channels)}"
            )

    def _find(self, names: Sequence[str]) -> dict[int, int]:
        """The index in `names` of each of the profile's channels that is there, by its own index."""
        exact = {name: index for index, name in enumerate(names)}
        by_site = {place_of(name): index for name, index in exact.items() if name not in self.channels}
        found = (exact[name] if name in exact else by_site.pop(place_of(name), None) for name in self.channels)
        return {place: index for place, index in enumerate(found) if index is not None}

    def as_json(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **asdict(self)}


def pack(values: Floats) -> dict[str, Any]:
    return {"shape": list(values.shape), "float64": base64.b64encode(values.astype("<f8").tobytes()).decode()}


def unpack(packed: Part, *shape: int) -> Floats:
    """The array that `pack` stored. -1 in `shape` allows any size."""
    values = np.frombuffer(base64.b64decode(packed["float64"], validate=True), "<f8").reshape(packed["shape"])
    if not values.size or any(want not in (-1, got) for want, got in zip(shape, values.shape, strict=True)):
        raise ValueError("an array has the wrong shape")
    if not (np.abs(values) <= _LARGEST).all():
        raise ValueError("an array is out of range")
    return values


def unpack_examples(packed: Part, labels: Any, *shape: int) -> Floats:
    """What a classifier is refitted to: a row of `shape` for each of the labels."""
    if not isinstance(labels, list) or {type(label) for label in labels} not in ({str}, {int}, {bool}):
        raise ValueError("its labels are not a list of one kind")
    if not np.ptp(values := unpack(packed, len(labels), *shape), axis=0).max() > 1 / _LARGEST:
        raise ValueError("its examples are all alike")
    return values


def _in_range(node: object) -> bool:
    """Whether every number is of a usable size. JSON's can be infinite, or too long for a float."""
    if isinstance(node, dict | list | tuple):
        return all(map(_in_range, node.values() if isinstance(node, dict) else node))
    return not isinstance(node, int | float) or abs(node) <= _LARGEST


def profile_from_json(document: Any, name: object) -> Profile:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise HbciError(f"{name} is not an hbci profile; make one with `hbci calibrate`")
    if (version := document.get("version")) not in (1, VERSION):
        raise HbciError(f"{name} is a version {version} profile, and this hbci reads 1 to {VERSION}; upgrade hbci")
    with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        freqs, channels = tuple(map(float, document["freqs"])), tuple(map(str, document["channels"]))
        if freqs and channels and _in_range(document):
            parts = {key: dict(part) for key, part in document["parts"].items()}
            commands = tuple(map(str, document.get("commands", ())))
            return Profile(freqs, channels, float(document["fs"]), parts, commands)
    raise HbciError(f"the profile {name} is damaged; calibrate again")


def load_profile(path: str | os.PathLike[str]) -> Profile:
    """Read what `hbci calibrate` saved."""
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise HbciError(f"cannot read the profile {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        document = None
    return profile_from_json(document, path)


def save_profile(path: Path, profile: Profile, *, replace: bool = True) -> None:
    save_result(path, json.dumps(profile.as_json(), indent=1) + "\n", replace=replace)


def profile_for(values: Mapping[str, Any]) -> Profile | None:
    """The profile that the settings name, or else the one in a run log."""
    if values.get("profile"):
        return load_profile(build(PersonSettings, values).profile or "")
    return profile_from_json(values["logged_profile"], "the log") if values.get("logged_profile") else None
