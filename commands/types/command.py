"""Targets, the commands that they stand for, and the motions and edits that devices make of them."""

from dataclasses import dataclass

from hbci.commands.types.reasons import Reason

STOP = "stop"
SPELL = "spell"  # parks the vehicle and opens the speller
MENU = "menu"  # stops the vehicle and opens the menu


@dataclass(frozen=True)
class Target:
    """One flickering light and what looking at it means."""

    freq: float  # Hz
    command: str
    phase: float = 0.0  # degrees at the flicker's onset


@dataclass(frozen=True)
class Motion:
    """A vehicle's velocity, signed as in ROS."""

    linear: float  # m/s, forward positive
    angular: float  # rad/s, left positive

    def scaled(self, share: float) -> "Motion":
        return Motion(self.linear * share, self.angular * share)

    def of(self, top: "Motion") -> "Motion":
        """These shares of the top speeds."""
        return Motion(self.linear * top.linear, self.angular * top.angular)

    def within(self, top: "Motion") -> "Motion":
        """The same arc, slowed until neither speed is over its top."""
        pairs = ((abs(self.linear), top.linear), (abs(self.angular), top.angular))
        return self.scaled(min((most / speed for speed, most in pairs if speed > most), default=1.0))


@dataclass(frozen=True)
class Edit:
    """A change to the end of the text: erase some characters, then add some."""

    erase: int = 0
    text: str = ""

    def apply(self, before: str) -> str:
        return before[: max(0, len(before) - self.erase)] + self.text


STILL = Motion(0.0, 0.0)


@dataclass(frozen=True)
class Proposal:
    """A motion that a feature asks the safety core for. It lapses by itself."""

    motion: Motion
    expires_at: float  # monotonic seconds
    refusal: Reason | None = None  # why the feature itself found no way to move
    is_helpers: bool = False


REVERSE_SHARE = 0.5  # of the top speed, because reversing is blind

# Shares of the top speeds.
DIRECTIONS = {
    "forward": Motion(1.0, 0.0),
    "left": Motion(0.0, 1.0),
    "right": Motion(0.0, -1.0),
    "back": Motion(-REVERSE_SHARE, 0.0),
    "backward": Motion(-REVERSE_SHARE, 0.0),
}
STEERING = ("forward", "left", "right")  # what it takes to follow a route
VEHICLE_COMMANDS = (*DIRECTIONS, STOP, SPELL, MENU)
