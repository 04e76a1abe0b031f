"""The table of gates, and the notation that combines them."""

import re
from collections.abc import Callable

from hbci.core.channels import Stream
from hbci.core.errors import unknown
from hbci.core.plugins import names_of
from hbci.core.profile import Profile
from hbci.core.settings import Settings
from hbci.gates.alert import AlertGate
from hbci.gates.gate import AllOf, AnyOf, Gate
from hbci.gates.plugged import PluggedGate
from hbci.gates.slopes import gate_b, gate_c, gate_d
from hbci.gates.trained.catalog import TRAINED, trained_gate

GATES: dict[str, Callable[[Settings, Stream], Gate]] = {
    "alert": AlertGate,
    "a": lambda settings, stream: AllOf(),
    "b": gate_b,
    "c": gate_c,
    "d": gate_d,
}


def make_gate(settings: Settings, stream: Stream, profile: Profile | None = None) -> Gate:
    """`B+C` needs both and `B/C` (or `B|C`) either; `+` binds tighter."""

    def single(name: str) -> Gate:
        if name in TRAINED:
            return trained_gate(name, settings, stream, profile)
        if name in GATES:
            return GATES[name](settings, stream)
        if name not in names_of("gate"):
            raise unknown("gate", name, [*map(gate_label, GATES), *TRAINED, *names_of("gate")])
        return PluggedGate(name, settings, stream)

    choices = re.split(r"[/|]", settings.gate)
    parts = [[single(name.strip()) for name in choice.split("+")] for choice in choices]
    return parts[0][0] if len(parts) == len(parts[0]) == 1 else AnyOf([AllOf(group) for group in parts])


def gate_label(name: str) -> str:
    """Diez et al. 2015 write their methods in capitals."""
    return re.sub(r"\b[a-d]\b", lambda letter: letter[0].upper(), name)


def uses_lead(gate: str) -> bool:
    """Whether `--hold` matters to the gate: B compares the two halves of that time."""
    return re.search(r"\bb\b", gate) is not None
