"""The idle and trials benchmarks in one call."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from hbci.bench.cases import find_cases, labelled_freqs
from hbci.bench.grid import AXES, settings_grid
from hbci.bench.summary import summarise
from hbci.bench.sweep import in_parallel, run_case
from hbci.bench.tables import records
from hbci.core.errors import HbciError, unknown
from hbci.core.options import options_of
from hbci.core.profile import profile_for
from hbci.core.settings import AUTO, InputSettings, LabelSettings, PersonSettings, Settings

Place = str | os.PathLike[str]


def benchmark(recordings: Place | Sequence[Place], *, jobs: int = 1, **settings: Any) -> list[dict[str, Any]]:
    """Score every combination of the listed settings: a row for everyone together, and one for each person."""
    known = [name for group in (Settings, PersonSettings, InputSettings, LabelSettings) for name in options_of(group)]
    for name in (name for name in settings if name not in known):
        raise unknown("setting", name, known)
    values = {"detector": "adaptive", "gate": AUTO} | {name: v for name, v in settings.items() if v is not None}
    for name in (name for name in AXES if name in values):
        value = values[name]
        listed = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        if any(map(callable, listed)):
            raise HbciError(f"{name} takes names; give a function one with hbci.register_{name}")
        values[name] = ",".join(map(str, listed))
    places: list[Any] = list(recordings) if isinstance(recordings, list | tuple | Iterator) else [recordings]
    if not all(isinstance(place, str | os.PathLike) for place in places):
        raise HbciError("benchmark takes the paths of recordings or folders; save a Raw first, with raw.save")
    if not (cases := find_cases([Path(place) for place in places], values)):
        raise HbciError("name at least one recording or folder")
    chosen = {name: values[name] for name in options_of(Settings) if name in values}
    if (profile := profile_for(values)) and "freqs" not in chosen:
        chosen = profile.as_settings() | chosen
    grid = settings_grid(chosen if "freqs" in chosen else chosen | {"freqs": labelled_freqs(cases)})
    results = list(in_parallel(run_case, [(case, grid, profile) for case in cases], jobs=jobs))
    for warning in (warning for result in results for warning in result.warnings):
        warnings.warn(warning, stacklevel=2)
    return records(summarise(results, grid, calibrated_from=0 if profile else len(grid)), simulated=False)
