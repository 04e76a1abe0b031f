"""The tables of emulators: one for each kind of device, and for each range sensor that is nothing else."""

from collections.abc import Callable

from hbci.sim.device import EmulatedDevice
from hbci.sim.line_device import LineDevice
from hbci.sim.rosbridge import RosBase
from hbci.sim.rplidar import EmulatedRplidar
from hbci.sim.sabertooth import SabertoothDriver
from hbci.sim.switches import SwitchChair
from hbci.sim.whill import WhillChair

EMULATORS: dict[str, Callable[[], EmulatedDevice]] = {
    "wheelchair": lambda: LineDevice("wheelchair"),
    "robot": lambda: LineDevice("robot"),
    "speller": lambda: LineDevice("speller"),
    "whill": WhillChair,
    "sabertooth": SabertoothDriver,
    "rosbridge": lambda: RosBase(stamped=None),
    "switches": SwitchChair,
}
SENSOR_EMULATORS: dict[str, Callable[[], EmulatedDevice]] = {"rplidar": EmulatedRplidar}
