"""A hybrid SSVEP brain-computer interface. The names below are the public API; see docs/python-api.md."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hbci.commands.events import Commanded, Held, Rejected, Released, State, StateChanged
    from hbci.commands.reading import Reading
    from hbci.control.controller import Controller
    from hbci.decoders.decoder import Decoder
    from hbci.errors import HbciError
    from hbci.profile import load_profile
    from hbci.recordings.reader import open_recording
    from hbci.settings import Settings

__version__ = "0.1.0"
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
    "load_profile",
    "open_recording",
]

# Loaded on first use, so that `hbci --help` does not wait for numpy and scipy.
_HOMES = {
    "Controller": "control.controller",
    "Decoder": "decoders.decoder",
    "HbciError": "errors",
    "Reading": "commands.reading",
    "Settings": "settings",
    "load_profile": "profile",
    "open_recording": "recordings.reader",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'hbci' has no attribute {name!r}")
    return getattr(import_module(f"hbci.{_HOMES.get(name, 'commands.events')}"), name)
