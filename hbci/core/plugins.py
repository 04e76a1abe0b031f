"""Researchers' own detectors and gates. They come from Python or an installed package, and never from a path."""

from collections.abc import Callable, Collection, Mapping, Sequence
from importlib.metadata import entry_points
from typing import Any

from hbci.core.errors import HbciError
from hbci.core.settings import Settings

Factory = Callable[[Settings, float, Sequence[str]], Callable[[Any], Any]]
registered: dict[tuple[str, str], Factory] = {}  # by kind and name


def _installed(kind: str) -> Mapping[str, Any]:
    return {point.name.lower(): point for point in entry_points(group=f"hbci.{kind}s")}


def names_of(kind: str) -> Collection[str]:
    return {*(name for own, name in registered if own == kind), *_installed(kind)}


class Plugin:
    """Runs a researcher's detector or gate. Whatever that raises ends the run, with a stop and a message naming it."""

    def __init__(self, kind: str, name: str, settings: Settings, fs: float, channels: Sequence[str]) -> None:
        self.title = f"the {kind} {name}"
        make = registered.get((kind, name)) or self._tried(_installed(kind)[name].load)
        self._judge = self._tried(make, settings, fs, channels)

    def __call__(self, samples: Any, good: Any) -> Any:
        return self._tried(self._judge, samples * good[:, None])  # a copy, so that it cannot spoil the others' EEG

    def _tried(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise HbciError(f"{self.title} failed with {type(error).__name__}: {error}") from error
