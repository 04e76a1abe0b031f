"""Expands lists of detectors, gates and thresholds into settings."""

import itertools
from collections.abc import Mapping
from typing import Any

from hbci.core.settings import Settings
from hbci.gates.catalog import uses_lead

AXES = ("detector", "gate", "hold", "threshold", "false_rate")


def settings_grid(values: Mapping[str, Any]) -> list[Settings]:
    """List every combination. The default is hbci's detector with and without its gate, then the paper's gates × H."""
    fixed = {name: value for name, value in values.items() if name not in AXES}

    def axis(name: str, default: str | None = None) -> list[str]:
        listed = values.get(name, default)
        return [""] if listed is None else [part.strip().lower() for part in str(listed).split(",")]

    grid = []
    for detector in axis("detector", "adaptive,fft"):
        paper, adaptive = detector == "fft", detector == "adaptive"
        gates = axis("gate", "A,B,C,D" if paper else "auto,alert,A" if adaptive else "alert,A")
        holds = axis("hold", "1,1.5,2" if paper else None)
        if adaptive and not any(map(uses_lead, gates)):
            holds = [""]
        knobs = (axis("false_rate") if adaptive else [""], [""] if paper or adaptive else axis("threshold"))
        for hold, false_rate, threshold, gate in itertools.product(holds, *knobs, gates):
            varied = {"hold": hold, "false_rate": false_rate, "threshold": threshold}
            chosen: dict[str, Any] = {name: value for name, value in varied.items() if value}
            grid.append(Settings(**fixed, **chosen, detector=detector, gate=gate))
    return list(dict.fromkeys(grid))
