"""The table of trained gates. scikit-learn is slow to import, so each system is loaded when first wanted."""

import re
from importlib import import_module

from hbci.core.channels import Stream
from hbci.core.errors import HbciError
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.gates.trained.system import System, TrainedGate

# Gate: the system behind it, and the states that it passes.
TRAINED = {
    "monitor": ("monitor", {"attentive"}),
    "overt": ("overt", {"overt"}),
    "covert": ("overt", {"overt", "covert"}),
    "focus": ("focus", {"focused"}),
}


def system_named(name: str) -> System:
    system: System = import_module(f"hbci.gates.trained.{name}").SYSTEM
    return system


def systems_in(gate: str) -> list[str]:
    return list(dict.fromkeys(TRAINED[name][0] for name in re.findall(r"\w+", gate) if name in TRAINED))


def trained_gate(name: str, settings: Settings, stream: Stream, profile: Profile | None) -> TrainedGate:
    system, passes = TRAINED[name]
    if not profile or system not in profile.parts:
        raise HbciError(f"the {name} gate must be trained; give a --profile from `hbci calibrate --gate {name}`")
    # Its examples are scores and powers of all the channels together, and the EEG behind them is not kept.
    if profile.parts[system].get("inputs") != "gaze":
        profile.check_every_channel(stream.channels, f"the {name} gate")
    return TrainedGate(system_named(system), profile.parts[system], profile, settings.freqs, stream.fs, passes)
