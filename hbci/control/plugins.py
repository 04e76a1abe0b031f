"""Registers researchers' own detectors and gates, under names that the catalogs have not taken."""

import re
from collections.abc import Container

from hbci.core.errors import HbciError
from hbci.core.plugins import Factory, registered
from hbci.detectors.catalog import DETECTORS
from hbci.gates.catalog import GATES
from hbci.gates.trained.catalog import TRAINED


def register_detector(name: str, make: Factory) -> None:
    """Add a detector. `make(settings, fs, channels)` returns a function from a window to each target's score."""
    _register("detector", name, make, DETECTORS)


def register_gate(name: str, make: Factory) -> None:
    """Add a gate. `make(settings, fs, channels)` returns a function from a window to whether commands may pass."""
    _register("gate", name, make, {*GATES, *TRAINED})


def _register(kind: str, name: str, make: Factory, taken: Container[str]) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"\w+", name)) or name.lower() in taken:
        raise HbciError(f"{name!r} cannot name a {kind}; use letters, digits and _, and none of hbci's own names")
    if not callable(make):
        raise HbciError(f"the {kind} {name} must be a function or a class, not {type(make).__name__}")
    registered[kind, name.lower()] = make
