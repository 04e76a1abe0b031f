"""How commands are scored against labels."""

import importlib.util
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FREQS

from hbci import Commanded, Held, Rejected
from hbci.calibration.scoring import score
from hbci.core.spans import Span


@pytest.fixture(scope="module")
def reference(shared):
    spec = importlib.util.spec_from_file_location("reference_score", shared / "score.py")
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@given(
    layout=st.lists(st.tuples(st.integers(0, 3), st.integers(1, 8), st.sampled_from([None, *FREQS])), max_size=10),
    commands=st.lists(st.tuples(st.integers(0, 200), st.sampled_from(FREQS)), max_size=40),
)
def test_scoring_rules_are_the_reference_scorers(reference, layout, commands):
    spans, commands = [], sorted((half / 2, freq) for half, freq in commands)
    for gap, length, freq in layout:
        spans.append(Span((spans[-1].end if spans else 0) + gap, length, freq))
    ours = score(spans, [Commanded(t, freq, "x") for t, freq in commands])
    theirs = reference.score([(span.onset, span.end, span.freq) for span in spans], commands)
    assert (ours.trials, ours.wrong, ours.false, ours.idle_seconds, ours.hit_latencies) == (
        theirs.trials,
        theirs.wrong,
        theirs.false,
        theirs.idle_seconds,
        theirs.latencies,
    )


def test_table_1_measures():
    spans = [Span(onset, 10, 13) for onset in (0, 10, 20, 30)]
    refused = [Rejected(t, 13, "x", "no") for t in (1, 1.5, 25)]
    decisions = sorted([*refused, Commanded(2, 13, "x"), Commanded(14, 17, "x")], key=lambda event: event.t)
    measures = score(spans, decisions).trial_measures(3)
    expected = {"hit_pct": 25, "ppv_pct": 50, "specificity_pct": 80, "time_to_decide_s": 3, "rejected_trials": 1}
    assert {key: measures[key] for key in expected} == expected


def test_a_hold_that_lasts_to_the_end_of_the_recording_counts():
    tally = score([Span(0, 10, 13)], [Commanded(2, 13, "x"), Held(9.75, renewed=False)])
    assert (tally.held_seconds, tally.driving_seconds) == (7.75, 8)
