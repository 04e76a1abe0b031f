"""Chooses some of the adaptive detector's constants on all people but one, and scores them on that one."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from hbci.bench.cases import Case
from hbci.bench.estimates import Source
from hbci.bench.results import Results
from hbci.bench.summary import tally_estimates
from hbci.bench.tables import TRIAL_COLUMNS, aligned, cells
from hbci.calibration.scoring import Tally, score
from hbci.commands.types.events import Reading
from hbci.control.controller import Controller
from hbci.core.errors import HbciError
from hbci.core.settings import Settings
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.adaptive.tuning import Tuning

_CHANGES: tuple[dict[str, Any], ...] = (
    {},
    {"learn_above": 1.5},
    {"learn_above": 6.0},
    {"memory": 60.0},
    {"expected_snr": 10.0},
    {"length_priors": (-1.0,) * 6},
    {"template_prior": 1.5},
    {"beyond_knee": 1.0},
    {"beta_peak_boost": 0.0},
)
VARIED = len({name for change in _CHANGES for name in change}) + 1  # with the threshold
_THRESHOLDS = [Tuning().threshold_at_one + shift for shift in (-1.0, 0.0, 1.0)]  # nats
CANDIDATES = [Tuning(**change, threshold_at_one=nats) for change in _CHANGES for nats in _THRESHOLDS]
# The rule for choosing: the most hits among the candidates that keep within these, or that miss them least.
_LIMITS = {"false_per_min": 0.15, "wrong_pct": 1.0, "median_latency_s": 2.6}


def score_candidates(case: Case, settings: Settings) -> tuple[str, list[Tally]]:
    recording, spans = case.load()

    def run(tuning: Tuning) -> Tally:
        controller = Controller(settings, fs=recording.fs, channels=recording.channels)
        controller.use(AdaptiveDetector(settings, controller.stream, tuning=tuning))
        controller.arm()
        events = (event for chunk in recording.chunks() for event in controller.feed(chunk))
        return score(spans, [event for event in events if not isinstance(event, Reading)])

    return case.person, [run(tuning) for tuning in CANDIDATES]


def results_of(scored: Sequence[tuple[str, Sequence[Tally]]], settings: Settings, simulated: bool) -> Results:
    held, columns = leave_one_out(scored, settings), TRIAL_COLUMNS[:4]
    everyone = {**held, "all": Tally.total(held.values())}
    rows = [[person, *cells(columns, tally.measures(settings))] for person, tally in everyone.items()]
    text = (
        f"Each {'SIMULATED ' * simulated}person under the others' best of {len(CANDIDATES)} tunings\n"
        f"They vary {VARIED} of the detector's {len(fields(Tuning))} constants, around its defaults\n"
        f"{aligned([['Person', *(name for name, _ in columns)], *rows])}\n"
    )
    estimates, default = [], CANDIDATES.index(Tuning())
    for person, tally in held.items():
        usual = Tally.total(tallies[default] for name, tallies in scored if name == person)
        estimates += tally_estimates(Source("the default tuning", person), usual)
        estimates += tally_estimates(Source("the others' choice", person), tally)
    return Results("held-out", "Tunings, leaving one person out", text, estimates, simulated)


def leave_one_out(scored: Sequence[tuple[str, Sequence[Tally]]], settings: Settings) -> dict[str, Tally]:
    """Each person's tally under the others' choice."""

    def merit(index: int, without: str) -> tuple[float, float]:
        measures = Tally.total(tallies[index] for person, tallies in scored if person != without).measures(settings)
        excess = sum(max(0.0, (measures.get(key) or 0) / limit - 1) for key, limit in _LIMITS.items())
        return -excess, measures.get("hit_pct") or 0

    people = list(dict.fromkeys(person for person, _ in scored))
    if len(people) < 2:
        raise HbciError("leaving one person out needs two or more; put sub-NAME in each file's name")
    held = {}
    for person in people:
        choice = max((merit(index, person), -index) for index in range(len(scored[0][1])))
        held[person] = Tally.total(tallies[-choice[1]] for name, tallies in scored if name == person)
    return held
