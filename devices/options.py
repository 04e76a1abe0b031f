"""What adapters may need to know besides their URL."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DeviceOptions:
    baud: int | None = None  # None: the kind's usual rate
    address: int = 128
    full_speed: float = 2.0  # m/s at a Sabertooth's full drive
    full_turn: float = 4.0  # rad/s
    chair_speed: float | None = None  # m/s at which a switch chair goes; no guess at these three would be safe
    chair_turn: float | None = None  # rad/s
    chair_delay: float | None = None  # s
    topic: str = "/cmd_vel"
    stamped: bool = False
    odom_topic: str = "/odom"  # or none
    range_sensor: str | None = None
    scan_topic: str = "/scan"
    scan_front: float = 0.0  # degrees
    scan_flipped: bool = False
    scan_baud: int | None = None
    no_echo: str = "unknown"  # or open
    power_on: bool = True  # whether the first opening may switch a WHILL on
