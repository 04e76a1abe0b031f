"""The table of gates, and the notation that combines them."""

import re
from collections.abc import Callable, Sequence

from hbci.core.channels import Stream
from hbci.core.errors import HbciError, unknown
from hbci.core.plugins import names_of
from hbci.core.profile import Profile
from hbci.core.settings import AUTO, Settings
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.gates.alert import AlertGate
from hbci.gates.gate import AllOf, AnyOf, Gate
from hbci.gates.leakage import LeakageGate
from hbci.gates.plugged import PluggedGate
from hbci.gates.slopes import gate_b, gate_c, gate_d
from hbci.gates.stored import ALERT, stored_choice, stored_levels
from hbci.gates.trained.catalog import TRAINED, trained_gate

_LEAKAGE = ("leakage", "strict")
GATES: dict[str, Callable[[Settings, Stream], Gate]] = {
    "alert": AlertGate,
    "a": lambda settings, stream: AllOf(),
    "b": gate_b,
    "c": gate_c,
    "d": gate_d,
}


def make_gate(
    settings: Settings, stream: Stream, profile: Profile | None = None, detector: AdaptiveDetector | None = None
) -> Gate:
    """`B+C` needs both and `B/C` (or `B|C`) either; `+` binds tighter. `detector` is updated before the gate."""

    def single(name: str, plugged: Sequence[str]) -> Gate:
        if name in plugged:
            return PluggedGate(name, settings, stream)
        if name in TRAINED:
            return trained_gate(name, settings, stream, profile)
        if name in GATES:
            return GATES[name](settings, stream)
        if name == AUTO:
            return combined(stored_choice(profile) if detector else ALERT, ())
        if name not in _LEAKAGE:
            raise unknown("gate", name, [AUTO, *_LEAKAGE, *map(gate_label, GATES), *TRAINED, *plugged])
        if not detector:
            raise HbciError(f"the {name} gate works only where the adaptive detector runs; choose another --gate")
        levels = stored_levels(profile, detector.lines, settings.freqs)
        return LeakageGate(detector, settings.step, levels, strict=name == "strict")

    def combined(gate: str, plugged: Sequence[str]) -> Gate:
        groups = [[single(name.strip(), plugged) for name in choice.split("+")] for choice in re.split(r"[/|]", gate)]
        choices = [group[0] if len(group) == 1 else AllOf(group) for group in groups]
        return choices[0] if len(choices) == 1 else AnyOf(choices)

    # A user's gate may be older than hbci's of the same name.
    return combined(settings.gate, [name for name in names_of("gate") if name not in {*GATES, *TRAINED}])


def uses_detector(gate: str) -> bool:
    """Whether the gate's verdicts may depend on the detector's settings."""
    return any(name in (AUTO, *_LEAKAGE) for name in re.findall(r"\w+", gate))


def gate_label(name: str) -> str:
    """Diez et al. 2015 write their methods in capitals."""
    return re.sub(r"\b[a-d]\b", lambda letter: letter[0].upper(), name)


def uses_lead(gate: str) -> bool:
    """Whether `--hold` matters to the gate: B compares the two halves of that time."""
    return re.search(r"\bb\b", gate) is not None
