"""Fits a run's targets to the person: each meaning keeps its place, and the frequencies move among them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from hbci.commands.menu.layout import Layout, is_slow
from hbci.commands.safety.limits import Mode
from hbci.commands.types.command import MENU, STEERING, STOP
from hbci.core.errors import HbciError
from hbci.core.profile import Part, Profile
from hbci.core.settings import Settings

SPEEDS = "speeds"  # the profile's part
_MOST_NEEDED = ("forward", STOP, "left", MENU, "right")  # Help is on left's place, and its Yes on forward's


def pack_speeds(targets: Mapping[float, float], electrodes: Mapping[str, float]) -> Part:
    """The seconds to a command for each frequency, and on each electrode alone. Infinity is stored as null."""

    def stored(seconds: float) -> float | None:
        return round(seconds, 2) if seconds < math.inf else None

    rows = {"targets": targets.items(), "electrodes": electrodes.items()}
    return {name: [[key, stored(seconds)] for key, seconds in items] for name, items in rows.items()}


def speeds_in(profile: Profile) -> dict[float, float]:
    if SPEEDS not in profile.parts:
        raise HbciError(
            "--fit-targets needs each target's speed, which this profile lacks; calibrate again, "
            "as with --from and the EEG that its calibration kept"
        )
    try:
        speeds = {float(hz): math.inf if s is None else float(s) for hz, s in profile.parts[SPEEDS]["targets"]}
        if all(speeds[freq] > 0 for freq in profile.freqs):
            return speeds
    except (KeyError, TypeError, ValueError):
        pass
    raise HbciError("the profile's speeds are damaged; calibrate again")


def fit_targets(settings: Settings, profile: Profile, *, travels: bool = False) -> tuple[Settings, tuple[float, ...]]:
    """The same meanings on other frequencies, less any that cannot be served; and each one's seconds to a command."""
    if settings.phases:
        raise HbciError("--fit-targets cannot move the keys of a phase-coded keyboard; leave it out")
    profile.check_targets(settings.freqs)
    speeds = speeds_in(profile)
    if not (ranked := sorted((freq for freq in settings.freqs if speeds[freq] < math.inf), key=speeds.__getitem__)):
        raise HbciError("this person was heard on none of these targets; try `hbci calibrate --search`")
    fewer = _with_only(settings, len(ranked))
    commands, needs = [target.command for target in fewer.targets], _by_need(fewer)
    targets = [(ranked[needs.index(index)], command) for index, command in enumerate(commands)]
    # A shared menu is on the last target. If that is slow, the quickest takes its turn as last, and so as the menu.
    # Not for a rider who travels by the menu, since every choice in it would then need the slow one.
    is_shared = len(targets) == 3 and fewer.menu_target == needs[-1] and MENU not in commands and not fewer.scans
    if is_shared and not travels and is_slow(speeds[ranked[-1]], speeds[ranked[0]]):
        targets.append(targets.pop(needs[0]))
    freqs, names = zip(*targets, strict=True)
    return replace(fewer, freqs=freqs, commands=names), tuple(speeds[freq] for freq in freqs)


def _by_need(settings: Settings) -> list[int]:
    """The targets' indices, the most needed first."""
    commands, menu = [target.command for target in settings.targets], settings.menu_target
    first = [commands.index(name) for name in _MOST_NEEDED if name in commands]
    if settings.scans:
        first = []
    elif menu is not None and not {"forward", "left"} <= set(commands):
        first = [*reversed(Layout(settings.targets, menu, modes=(Mode.HOLD,)).slots[:2]), menu, *first]
    return list(dict.fromkeys([*first, *range(len(commands))]))


def _with_only(settings: Settings, count: int) -> Settings:
    """Steering is the last to go. A menu that loses its target shares one, or scans."""
    commands = [target.command for target in settings.targets]
    if count == len(commands):
        return settings
    kept_first = [STOP] * (count > len(STEERING)) + [*STEERING, MENU]
    order = sorted(range(len(commands)), key=lambda at: (*kept_first, commands[at]).index(commands[at]))
    names = [commands[index] for index in sorted(order[:count])]
    menu = MENU not in names and (settings.menu_target is not None or count < len(STEERING))
    wake = settings.wake if set(settings.wake) <= set(names) and count >= len(STEERING) else ()
    return replace(settings, freqs=settings.freqs[:count], commands=names, menu=menu, wake=wake)
