"""`hbci bench menu`."""

import argparse
from collections import Counter

from hbci.cli.arguments import Commands, add_command, add_settings, given, typed
from hbci.cli.bench_common import add_cases, check_cases, with_progress
from hbci.cli.simulate import add_person_flags, cases_for
from hbci.core.errors import HbciError
from hbci.core.options import number
from hbci.core.settings import MENU_TARGETS, InputSettings, LabelSettings, PersonSettings, Settings


def register(kinds: Commands) -> None:
    parser = add_command(kinds, "menu", "have riders use the menu and call for help, and then want nothing", _menu)
    add_cases(parser)
    words = "hours for which each person then idles (default: 0)"
    parser.add_argument("--hours", type=typed(number(0, 1000)), default=0.0, metavar="H", help=words)
    add_person_flags(parser)
    add_settings(parser, Settings, PersonSettings, InputSettings, LabelSettings)
    parser.set_defaults(dask=None, trials=0, idle=0)


def _menu(arguments: argparse.Namespace) -> int:
    from hbci.bench.menu.idling import idle
    from hbci.bench.menu.scenario import SCREENS, SENTENCE, Participant, times_to_help, tour
    from hbci.bench.tables import aligned
    from hbci.core.config import RunConfig
    from hbci.sim.tasks import whole_tour

    check_cases(arguments)
    values = given(arguments)
    values = {**MENU_TARGETS, **values} if arguments.simulate and "freqs" not in values else values
    config = RunConfig.of(values, menu=True, mode="hold", learn=False)
    settings = config.settings
    settings.check_menu()
    settings.check_drives()
    if "forward" not in (target.command for target in settings.targets):
        raise HbciError("the tour drives forward, so name a target forward in --commands")
    cases = cases_for(values, settings)
    tasks = [(Participant(case, config, arguments.seed),) for case in cases]

    count, rows = len(whole_tour(SENTENCE)), [["Rider", "Tasks", "Tour s", *SCREENS]]
    tours, helps = with_progress(tour, tasks, arguments), with_progress(times_to_help, tasks, arguments)
    for case, done, times in zip(cases, tours, helps, strict=True):
        took = f"{max(filter(None, done.values())):.0f}" if len(done) == count else "-"
        rows.append([case.name, f"{len(done)} of {count}", took, *(f"{s:.1f}" if s else "-" for s in times.values())])
    print("SIMULATED people" if arguments.simulate else "SPLICED EEG", "in an emulated chair.", end=" ")
    print("The last six columns are the seconds to call for help from each screen.", aligned(rows), sep="\n")
    if arguments.hours:
        counts = sum(with_progress(idle, [(*task, arguments.hours) for task in tasks], arguments), Counter[str]())
        found = ", ".join(f"{counts[name]} {name}" for name in ("selections", "wakes", "alarms", "re-armings"))
        print(f"False, in {arguments.hours * len(cases):g} idle hours: {found}")
    return 0
