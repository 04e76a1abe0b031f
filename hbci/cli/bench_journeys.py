"""`hbci bench journeys`."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, add_command, add_settings, given, typed
from hbci.cli.bench_common import add_cases, add_outputs, check_cases, check_outputs, with_progress, write_outputs
from hbci.cli.chair import add_chair, with_chair
from hbci.cli.simulate import add_person_flags, cases_for
from hbci.commands.safety.limits import Mode
from hbci.core.errors import HbciError, unknown
from hbci.core.options import build, number, one_of, several, text, whole
from hbci.core.settings import (
    DEFAULT_FREQS,
    FASTEST_UNASSISTED,
    PLACES,
    DriveSettings,
    InputSettings,
    LabelSettings,
    PersonSettings,
    Settings,
)

if TYPE_CHECKING:
    from hbci.sim.journey.floor_plan import FloorPlan


def register(kinds: Commands) -> None:
    parser = add_command(kinds, "journeys", "have riders follow routes through floor plans", _journeys)
    add_cases(parser)
    words = "floor plans for everyone to ride: flat, foyer, gym or JSON files (default: flat)"
    parser.add_argument("--plan", type=typed(several(text)), metavar="PLAN,...", help=words)
    words = "ride N random plans, the people taking turns; --seed picks them"
    parser.add_argument("--random", type=typed(whole(1, 10**4)), default=0, metavar="N", help=words)
    parser.add_argument("--walker", action="store_true", help="someone steps into the way in each random plan")
    words = "inject so many false commands a minute"
    parser.add_argument("--false-commands", type=typed(number(0, 60)), default=0.0, metavar="PER_MIN", help=words)
    words = "one or more of places, assisted, hold, step and latched, side by side (default: hold)"
    parser.add_argument(
        "--mode", dest="modes", type=typed(several(one_of(PLACES, *Mode))), metavar="MODE,...", help=words
    )
    parser.add_argument("--stop", action="store_true", help="places: the rider stops the chair once, at speed")
    add_chair(parser, "real", "bare", "ideal", "random")
    add_outputs(parser)
    add_person_flags(parser)
    add_settings(
        parser, Settings, DriveSettings, PersonSettings, InputSettings, LabelSettings, without=["wake", "menu", "mode"]
    )
    parser.set_defaults(dask=None, trials=0, idle=0)


def _journeys(arguments: argparse.Namespace) -> int:
    from hbci.bench.journeys import report
    from hbci.bench.journeys.ride import Journey, check_journey
    from hbci.bench.journeys.trip import outcome_of
    from hbci.core.profile import profile_for
    from hbci.sim.journey.chair import chair_of
    from hbci.sim.journey.random_plans import random_plan

    check_cases(arguments)
    check_outputs(arguments)
    values = ({"freqs": DEFAULT_FREQS} if arguments.simulate else {}) | given(arguments)
    settings, profile, seed = build(Settings, values | {"wake": (), "menu": False}), profile_for(values), arguments.seed
    settings.check_drives(steers=True)
    modes = arguments.modes or [values.get("mode", Mode.HOLD)]
    drives = {mode: _drive_values(values, mode, modes) for mode in modes}
    for drive in drives.values():
        build(DriveSettings, drive).limits(settings.targets)  # refuses a mistake before any file is read
    if arguments.stop and PLACES not in modes:
        raise HbciError("--stop is for --mode places; the other modes stop when the rider looks away")
    cases = cases_for(values, settings)
    names = arguments.plan or ([] if arguments.random else ["flat"])
    # Each has its own seed, and its chair's.
    rides = [(plan, case, seed, seed + index) for plan in map(_read_plan, names) for index, case in enumerate(cases)]
    for index, at in enumerate(range(seed, seed + arguments.random)):
        rides.append((random_plan(at, walker=arguments.walker), cases[index % len(cases)], at, at))
    journeys = []
    for (mode, drive), (plan, case, at, built_at) in product(drives.items(), rides):
        chair = chair_of(arguments.chair, built_at)
        limits = build(DriveSettings, with_chair(drive, chair)).limits(settings.targets)
        journey = Journey(plan, case, settings, limits, profile, arguments.false_commands, at, chair)
        journeys.append(replace(journey, travels=mode == PLACES, stops=arguments.stop))
    for journey in journeys:
        check_journey(journey)

    outcomes = with_progress(outcome_of, [(journey,) for journey in journeys], arguments)
    write_outputs(arguments, report.results_of(outcomes), values | {"mode": ",".join(modes)})
    return 0


def _drive_values(values: Mapping[str, Any], mode: str, modes: Sequence[str]) -> dict[str, Any]:
    """Beside a mode that may go faster, the others go as fast as they may."""
    if mode in (PLACES, Mode.ASSISTED):
        return {**values, "mode": Mode.ASSISTED}
    drive = {**values, "mode": mode}
    if {PLACES, Mode.ASSISTED} & set(modes):
        drive["speed"] = min(FASTEST_UNASSISTED, build(DriveSettings, drive | {"mode": Mode.ASSISTED}).speed)
    return drive


def _read_plan(name: str) -> "FloorPlan":
    from hbci.core.textfiles import read_text
    from hbci.sim.journey.floor_plan import BUILT_IN, built_in, parse_plan

    if name in BUILT_IN:
        return built_in(name)
    if not (path := Path(name)).suffix and not path.is_file():
        raise unknown("--plan", name, [*BUILT_IN, "FILE.json"])
    content = read_text(path)
    try:
        return parse_plan(path.name, content)
    except ValueError as error:
        raise HbciError(f"{path} is not a floor plan: {error}") from None
