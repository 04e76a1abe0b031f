"""`hbci bench menu`."""

import argparse
from dataclasses import asdict

from hbci.cli.arguments import Commands, add_command, add_settings, given, typed
from hbci.cli.bench_common import add_cases, add_outputs, check_cases, check_outputs, with_progress, write_outputs
from hbci.cli.simulate import add_person_flags, cases_for
from hbci.core.errors import HbciError
from hbci.core.options import number
from hbci.core.settings import MENU_TARGETS, InputSettings, LabelSettings, PersonSettings, Settings

_FALSE = ("selections", "wakes", "alarms", "re-armings", "journeys")


def register(kinds: Commands) -> None:
    parser = add_command(kinds, "menu", "have riders use the menu and call for help, and then want nothing", _menu)
    add_cases(parser)
    words = "hours for which each person then idles (default: 0)"
    parser.add_argument("--hours", type=typed(number(0, 1000)), default=0.0, metavar="H", help=words)
    add_outputs(parser)
    add_person_flags(parser)
    add_settings(parser, Settings, PersonSettings, InputSettings, LabelSettings)
    parser.set_defaults(dask=None, trials=0, idle=0)


def _menu(arguments: argparse.Namespace) -> int:
    from hbci.bench.estimates import Source
    from hbci.bench.menu.idling import idle
    from hbci.bench.menu.scenario import SCREENS, SENTENCE, Participant, calibration_for, fitted, times_to_help, tour
    from hbci.bench.results import Results
    from hbci.bench.tables import aligned
    from hbci.core.config import RunConfig
    from hbci.sim.tasks import whole_tour

    check_cases(arguments)
    check_outputs(arguments)
    values = given(arguments)
    values = {**MENU_TARGETS, **values} if arguments.simulate and "freqs" not in values else values
    calibrates = values.get("fit_targets") and not values.get("profile")
    config = RunConfig.of(
        values, menu=True, mode="hold", learn=False, fit_targets=values.get("fit_targets") and not calibrates
    )
    settings = config.settings
    settings.check_menu()
    if not settings.scans:
        settings.check_drives()
    if not settings.scans and "forward" not in (target.command for target in settings.targets):
        raise HbciError("the tour drives forward, so name a target forward in --commands")
    cases = cases_for(values, settings)
    tasks = [(Participant(case, config, arguments.seed),) for case in cases]
    if calibrates:
        others = [(*task, calibration_for(task[0].case, cases)) for task in tasks]
        tasks = [(participant,) for participant in with_progress(fitted, others, arguments)]

    count, rows = len(whole_tour(SENTENCE)), [["Rider", "Tasks", "Tour s", *SCREENS]]
    tours, helps = with_progress(tour, tasks, arguments), with_progress(times_to_help, tasks, arguments)
    estimates = []
    for case, done, times in zip(cases, tours, helps, strict=True):
        took = max(filter(None, done.values())) if len(done) == count else None
        seconds = [f"{took:.0f}" if took else "-", *(f"{s:.1f}" if s else "-" for s in times.values())]
        rows.append([case.name, f"{len(done)} of {count}", *seconds])
        estimates += Source("the tour", case.name).plain("Tour, s", took)
        estimates += [e for name, s in times.items() for e in Source(name, case.name).plain("Call for help, s", s)]
    text = f"{'SIMULATED people' if arguments.simulate else 'SPLICED EEG'} in an emulated chair. "
    text += f"The last six columns are the seconds to call for help from each screen.\n{aligned(rows)}\n"
    if hours := arguments.hours:
        each = with_progress(idle, [(*task, hours) for task in tasks], arguments)
        found = ", ".join(f"{sum(counts[name] for counts in each)} {name}" for name in _FALSE)
        text += f"False, in {hours * len(cases):g} idle hours: {found}\n"
        for case, counts in zip(cases, each, strict=True):
            source = Source("idle", case.name)
            estimates += [e for name in _FALSE for e in source.rate(f"False {name} an hour", counts[name], hours)]
    results = Results("menu", "Using the menu", text, estimates, bool(arguments.simulate))
    write_outputs(arguments, results, values | asdict(settings))
    return 0
