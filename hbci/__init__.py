"""A hybrid SSVEP brain-computer interface. The names below are the public API; see docs/python-api.md."""

from importlib import import_module
from typing import TYPE_CHECKING

from hbci.core.version import __version__ as __version__

if TYPE_CHECKING:
    from hbci.bench.scores import benchmark
    from hbci.cli import main
    from hbci.commands.types.events import Commanded, Held, Reading, Rejected, Released, State, StateChanged
    from hbci.control.controller import Controller
    from hbci.control.plugins import register_detector, register_gate
    from hbci.core.errors import HbciError
    from hbci.core.profile import load_profile
    from hbci.core.settings import Settings
    from hbci.detectors.trained.estimator import Decoder
    from hbci.inputs.files.reader import open_recording

__all__ = [
    "Commanded",
    "Controller",
    "Decoder",
    "HbciError",
    "Held",
    "Reading",
    "Rejected",
    "Released",
    "Settings",
    "State",
    "StateChanged",
    "benchmark",
    "load_profile",
    "main",
    "open_recording",
    "register_detector",
    "register_gate",
]

# Loaded on first use, so that `hbci --help` does not wait for numpy and scipy.
_HOMES = {
    "Controller": "control.controller",
    "Decoder": "detectors.trained.estimator",
    "HbciError": "core.errors",
    "Settings": "core.settings",
    "benchmark": "bench.scores",
    "main": "cli",
    "register_detector": "control.plugins",
    "register_gate": "control.plugins",
    "load_profile": "core.profile",
    "open_recording": "inputs.files.reader",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'hbci' has no attribute {name!r}")
    return getattr(import_module(f"hbci.{_HOMES.get(name, 'commands.types.events')}"), name)
