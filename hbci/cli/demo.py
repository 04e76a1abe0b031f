"""`hbci demo`."""

import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hbci.cli.arguments import Commands, add_command, add_settings, given, merged, typed
from hbci.cli.chair import add_chair, with_chair
from hbci.commands.safety.limits import Mode
from hbci.core.errors import HbciError
from hbci.core.options import one_of, options_of, whole
from hbci.core.saving import save_text
from hbci.core.settings import DEFAULT_FREQS, MENU_TARGETS, PLACES, DriveSettings, ScreenSettings, Settings, listed

_DEFAULTS: dict[str, Any] = {"speed": 0.5, "turn_speed": 0.6, "footprint": (1.0, 0.65)}


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", "watch a simulated person drive or spell; needs nothing", execute)
    shows = typed(one_of("wheelchair", "robot", "speller"))
    parser.add_argument("--show", type=shows, default="wheelchair", metavar="KIND", help="wheelchair, robot or speller")
    add_chair(parser, "real", "bare", "ideal")
    parser.add_argument("--tour", action="store_true", help="the person tries everything in the menu, with no hands")
    parser.add_argument("--say", default="hello, i can talk.", metavar="TEXT", help="what the person spells")
    parser.add_argument("--seed", type=typed(whole(0, 2**32)), default=0, metavar="N", help="picks the person")
    more = [
        "keys",
        "language",
        "words",
        "catalogue",
        "boards",
        "phrases",
        "text_file",
        "headless",
        "duration",
        "log",
        "outlet",
    ]
    add_settings(parser, only=[*options_of(Settings, DriveSettings, ScreenSettings), *more])
    parser.show_only("show tour say keys seed mode speed freqs headless duration port log")


def execute(arguments: argparse.Namespace) -> int:
    stated = merged(arguments)
    has_four = arguments.show == "speller" or len(listed(stated, "commands")) == 4
    freqs = MENU_TARGETS["freqs"] if has_four else DEFAULT_FREQS
    has_own_targets = stated.keys() & {"freqs", "commands", "phases", "keys", "menu", "detector", "wake"}
    defaults = _DEFAULTS if has_own_targets else _DEFAULTS | MENU_TARGETS
    only_places = str(arguments.mode).strip().lower() == PLACES
    arguments.mode = Mode.ASSISTED if only_places else arguments.mode
    values: dict[str, Any] = {"freqs": freqs} | given(arguments, defaults)

    from hbci.app.live import LiveRun
    from hbci.core.config import RunConfig
    from hbci.core.places_file import change_places
    from hbci.demo.driving import DrivingDemo
    from hbci.demo.porter import Porter
    from hbci.demo.rehearsal import simulated_profile
    from hbci.demo.spelling import SpellingDemo
    from hbci.devices.catalog import make_adapter
    from hbci.devices.options import DeviceOptions
    from hbci.sim.journey.chair import chair_of
    from hbci.sim.listener import Listener
    from hbci.sim.tasks import Tour, whole_tour

    spells, sentence = arguments.show == "speller", arguments.say.lower()
    modes = [values["mode"].strip().lower()] if "mode" in values else [Mode.ASSISTED] * (not spells) + [Mode.HOLD]
    chair = chair_of(arguments.chair)
    values = with_chair(values | {"mode": modes[0]}, chair)
    config = RunConfig.of(values, arm=True, learn=False, source=None, device=None, fit_targets=None)
    can_travel = not (spells or arguments.tour or config.settings.scans) and config.settings.menu_target is not None
    if only_places and not can_travel:
        raise HbciError("--mode places needs a ride and a menu; name a target menu in --commands, or add --menu")
    if can_travel and (only_places or "mode" not in stated):
        modes = [PLACES, *modes * (not only_places)]
    tour = Tour(whole_tour(sentence, config.catalogue("Yes")), sentence) if arguments.tour and not spells else None
    if tour and config.settings.menu_target is None:
        raise HbciError("--tour needs a menu; name a target menu in --commands, or add --menu")
    with ExitStack() as stack:
        if not sentence.isascii():  # so that the speller has its letters, but not its words
            letters = Path(stack.enter_context(TemporaryDirectory()), "letters.txt")
            save_text(letters, " ".join(dict.fromkeys(sentence)))
            config = replace(config, speller=replace(config.speller, words=[*config.speller.words, str(letters)]))
        demo: DrivingDemo | SpellingDemo
        if spells:
            demo, options = SpellingDemo(config.settings, arguments.seed, sentence), None
            if config.settings.detector == "keyboard" and not config.profile:
                print("calibrating the simulated person", flush=True)
                config = replace(config, profile=simulated_profile(config.settings, arguments.seed))
        else:
            if not config.settings.scans:
                config.settings.check_drives(steers=True)
            elif not tour:
                raise HbciError("with one or two targets the demo can show --tour or --show speller, but no ride")
            demo = DrivingDemo(config, modes, arguments.seed, arguments.show, tour, chair)
            if PLACES in modes:
                places, home = Path(stack.enter_context(TemporaryDirectory()), "flat.places"), demo.home()
                change_places(places, lambda _: home)
                config = replace(config, places=str(places))
            options = DeviceOptions(range_sensor=f"rplidar:{stack.enter_context(Listener(demo.lidar)).url}")
        adapter = make_adapter(f"{arguments.show}:{stack.enter_context(Listener(demo.device)).url}", options)
        live = stack.enter_context(LiveRun(demo.source, adapter, config, demo=demo))
        live.session.observers.append(demo.observe)
        live.notices.append(demo.notice)
        if isinstance(demo, DrivingDemo):
            loop = live.session.loop
            demo.set_mode, demo.get_mode = loop.drive_in, lambda: loop.limits.mode
            live.session.observers.append(Porter(demo, loop).observe)
        status = live.run(until=demo.should_end)
    print(demo.summary())
    return status
