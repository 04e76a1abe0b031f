"""The rider's states and the ways between them. docs/architecture.md draws its diagram from this table."""

from enum import StrEnum


class Screen(StrEnum):
    """What the rider is doing. Only in DRIVE and TRAVEL does the rider move anything."""

    DISARMED = "disarmed"
    STOPPED = "stopped"  # by a fault
    DRIVE = "drive"
    SETTLING = "settling"  # about to drive, once the rider has looked away
    MENU = "menu"
    SPELL = "spell"
    REST = "rest"
    TRAVEL = "travel"  # to a named place, with every target meaning Stop


UNARMED = (Screen.DISARMED, Screen.STOPPED)
LOCKED = (*UNARMED, Screen.REST)  # in which the menu offers only help and the way out
_ACTIVE = (Screen.DRIVE, Screen.SETTLING, Screen.MENU, Screen.SPELL, Screen.TRAVEL)

# Trigger, from, to, and the condition: an attribute of RiderMachine. The first row that applies is taken.
TRANSITIONS: list[tuple[str, tuple[Screen, ...], Screen, str | None]] = [
    ("arm", UNARMED, Screen.REST, "was_resting"),
    ("arm", UNARMED, Screen.MENU, "was_choosing"),
    ("arm", UNARMED, Screen.SPELL, "is_spelling"),
    ("arm", UNARMED, Screen.SETTLING, "must_settle"),
    ("arm", UNARMED, Screen.DRIVE, None),
    ("disarm", (*_ACTIVE, Screen.REST, Screen.STOPPED), Screen.DISARMED, None),
    ("fault", (*_ACTIVE, Screen.REST, Screen.DISARMED), Screen.STOPPED, None),
    ("open", (Screen.DRIVE, Screen.SETTLING, Screen.SPELL, Screen.TRAVEL), Screen.MENU, None),
    ("travel", (Screen.MENU,), Screen.TRAVEL, None),
    ("drive", (Screen.MENU, Screen.SPELL), Screen.SETTLING, None),
    ("settle", (Screen.SETTLING,), Screen.DRIVE, None),
    ("spell", (Screen.DRIVE, Screen.MENU), Screen.SPELL, None),
    ("rest", _ACTIVE, Screen.REST, None),
    ("wake", (Screen.REST,), Screen.MENU, "has_menu"),
    ("wake", (Screen.REST,), Screen.SPELL, "is_spelling"),
    ("wake", (Screen.REST,), Screen.SETTLING, None),
]
