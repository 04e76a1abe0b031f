"""The table of emulators, one for each kind of device."""

from collections.abc import Callable

from hbci.sim.device import EmulatedDevice
from hbci.sim.line_device import LineDevice

EMULATORS: dict[str, Callable[[], EmulatedDevice]] = {
    "wheelchair": lambda: LineDevice("wheelchair"),
    "robot": lambda: LineDevice("robot"),
    "speller": lambda: LineDevice("speller"),
}
