"""`hbci study`."""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Commands, add_command, add_settings, check_new, given, typed
from hbci.cli.bench_common import record_for, save_results, with_progress
from hbci.core.errors import HbciError
from hbci.core.options import number, options_of, whole
from hbci.core.saving import save_text
from hbci.core.settings import InputSettings, LabelSettings, SourceSettings
from hbci.core.textfiles import read_text

if TYPE_CHECKING:
    from hbci.protocol.file import Protocol

_PERFECT: dict[str, float] = {"snr": 1000, "spread": 0, "leakage": 0, "reaction": 0}


def bids_label(value: str) -> str:
    from hbci.study.bids import label

    return typed(label)(value)


def register(commands: Commands) -> None:
    parser = add_command(commands, "study", "run, simulate or report on a paper's experiment", execute)
    parser.epilog = (
        "Give --source with --participant and --out; or --simulate with --out; or --report; or --copy. "
        "NAME-short is a rehearsal of a few minutes."
    )
    words = "diez2015, lee2016, zhou2021, tonin2012, rodrigue2015, or your own protocol's file"
    parser.add_argument("protocol", metavar="NAME", help=words)
    jobs = parser.add_mutually_exclusive_group()
    jobs.add_argument(
        "--simulate", type=typed(whole(1, 999)), metavar="N", help="make a data set of N simulated people"
    )
    jobs.add_argument("--report", type=Path, metavar="FOLDER", help="analyse a data set, or any labelled folder")
    jobs.add_argument("--copy", type=Path, metavar="FILE", help="save the protocol's file, to change it")
    words = "the BIDS data set; with --report, where the report goes (default: the data set's derivatives)"
    parser.add_argument("--out", type=Path, metavar="FOLDER", help=words)
    parser.add_argument("--participant", type=bids_label, metavar="ID", help="letters and digits, such as 01")
    parser.add_argument("--session", type=bids_label, metavar="ID", help="for a participant who does it again")
    words = "shuffles the order (default: a new one for each participant), or picks the simulated people"
    parser.add_argument("--seed", type=typed(whole(0, 2**32)), metavar="N", help=words)
    words = "of the screen's picture (default: the page asks)"
    parser.add_argument("--screen-width", type=typed(number(5, 1000, "cm")), metavar="CM", help=words)
    words = "from the eyes to the screen (default: the protocol's)"
    parser.add_argument("--distance", type=typed(number(10, 500, "cm")), metavar="CM", help=words)
    words = "the simulated response's power (default: the protocol's, which is about the paper's)"
    parser.add_argument("--snr", type=typed(number(0, 10**6)), metavar="X", help=words)
    parser.add_argument("--perfect", action="store_true", help="simulate people who respond at once, and hugely")
    parser.add_argument("--shuffle-labels", action="store_true", help="report with each person's labels shuffled")
    parser.add_argument("--jobs", type=typed(whole(1, 1024)), metavar="N", help="processes (default: one per core)")
    parser.set_defaults(dask=None)
    names = ["channels", "stimulus", "host", "port", "headless"]
    add_settings(parser, only=[*names, *options_of(InputSettings, LabelSettings, SourceSettings)])


def execute(arguments: argparse.Namespace) -> int:
    from hbci.protocol.file import find_protocol, load_protocol

    values = given(arguments)
    if arguments.copy:
        check_new(arguments.copy)
        save_text(arguments.copy, read_text(find_protocol(arguments.protocol)), replace=False)
        print(f"wrote {arguments.copy}; docs/protocols.md explains its keys")
        return 0
    protocol = load_protocol(arguments.protocol)
    traits = (_PERFECT if arguments.perfect else {}) | ({} if arguments.snr is None else {"snr": arguments.snr})
    protocol = replace(protocol, simulation={**protocol.simulation, **traits})
    if arguments.report:
        _report(protocol, values, arguments)
    elif not (arguments.simulate or "source" in values):
        raise HbciError("give --source SOURCE to record, --simulate N, --report FOLDER or --copy FILE")
    elif not arguments.out:
        raise HbciError("--out FOLDER is needed: the BIDS data set to make, or to add to")
    elif arguments.simulate:
        _simulate(protocol, arguments)
    else:
        _record(protocol, values, arguments)
    return 0


def _record(protocol: "Protocol", values: Mapping[str, Any], arguments: argparse.Namespace) -> None:
    from hbci.core.config import RunConfig
    from hbci.protocol.schedule import schedule
    from hbci.study.bids import Place
    from hbci.study.live import run_sitting
    from hbci.study.page import Screen

    if not arguments.participant:
        raise HbciError("--participant ID is needed, such as 01; it goes in the files' names, so use no real name")
    schedule(protocol, 0)  # finds its mistakes before anything is made
    wanted = ("host", "port", "headless", *options_of(InputSettings, SourceSettings))
    config = RunConfig.of({name: values.get(name) for name in wanted}, stimulus=values.get("stimulus"), freqs=[10])
    stimulus = config.screen.stimulus if "stimulus" in arguments.typed else protocol.stimulus
    screen = Screen(stimulus, arguments.screen_width, arguments.distance or protocol.distance)
    place = Place(arguments.out, arguments.participant, protocol.task, arguments.session or "")
    run_sitting(protocol, place, config, screen, arguments.seed)


def _simulate(protocol: "Protocol", arguments: argparse.Namespace) -> None:
    from hbci.protocol.schedule import schedule
    from hbci.sim.volunteer import Volunteer
    from hbci.study.bids import Place, prepare
    from hbci.study.simulation import add_simulated

    first = arguments.seed or 0
    Volunteer(schedule(protocol, first), protocol.simulation, first)  # finds mistakes before anything is made
    names = [f"{number + 1:02d}" for number in range(arguments.simulate)]
    places = [Place(arguments.out, name, protocol.task, arguments.session or "") for name in names]
    for place in (place for place in places if place.runs()):
        raise HbciError(f"{place.root} has {place.stem} already; give another --out or --session")
    prepare(places[0], protocol.title or protocol.name, simulated=True)
    with_progress(add_simulated, [(protocol, place, first + at) for at, place in enumerate(places)], arguments)
    people = f"{len(places)} SIMULATED {'person' if len(places) == 1 else 'people'}"
    print(f"wrote {people} to {arguments.out}; `hbci study {arguments.protocol} --report {arguments.out}` analyses it")


def _report(protocol: "Protocol", values: Mapping[str, Any], arguments: argparse.Namespace) -> None:
    from hbci.protocol.file import find_protocol
    from hbci.study.reports import catalog

    report, shuffled = catalog.report_named(protocol), arguments.shuffle_labels
    people = catalog.participants(protocol, arguments.report, values, shuffled=shuffled)
    catalog.check_place(out := arguments.out or catalog.usual_place(protocol, arguments.report, shuffled=shuffled))
    results = catalog.results_of(protocol, people, with_progress(report.analyse, [(one,) for one in people], arguments))
    paths = [case.path for person in people for case in person.cases]
    own = [find_protocol(arguments.protocol)] if Path(arguments.protocol).is_file() else []
    results.record = record_for(arguments, {**values, "paths": [*paths, *own]})
    print(results.as_text())
    save_results(results, out, replace=True)
    print(f"wrote {out / 'report.html'}, and beside it each table as CSV and each figure as SVG")
