"""Protocol files: what the five give, what a lab's own may say, and what a mistake is told."""

import copy
import re
from collections import Counter, deque
from dataclasses import replace
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from hbci.core.errors import HbciError
from hbci.protocol.file import REPORTS, load_protocol
from hbci.protocol.model import TARGET, duration
from hbci.protocol.runner import INTERRUPTED, Mark, Runner, timeline
from hbci.protocol.schedule import schedule
from hbci.sim.volunteer import Volunteer

ONE = "version = 1\n[blocks.b]\ntrials = ['t']\n[trials.t]\nsteps = [%s]\n"


def trials_of(name, seed=0):
    return [trial for trial in schedule(load_protocol(name), seed).trials if not trial.block.practice]


def test_diez_has_a_minute_of_rest_and_four_sessions_of_twenty_balanced_trials():
    rest, *gazes = trials_of("diez2015")
    assert (duration([rest]), {duration([trial]) for trial in gazes}) == (60, {10})
    cued = Counter((trial.block.number, trial.steps[1].labels["frequency"]) for trial in gazes)
    assert cued == {(session, freq): 5 for session in (2, 3, 4, 5) for freq in (37, 38, 39, 40)}
    assert {stimulus.kind for stimulus in gazes[0].stimuli} >= {"sound", "arrow"}


def test_the_other_four_have_their_papers_counts():
    assert Counter(trial.kind for trial in trials_of("zhou2021")) == {"covert": 70, "overt": 20, "none": 20}
    assert Counter(trial.steps[1].labels["condition"] for trial in trials_of("tonin2012")) == {
        "left": 100,
        "right": 100,
    }
    assert len(trials_of("rodrigue2015")) == 24
    batches = trials_of("lee2016")
    assert len(batches) == 140
    for step in (step for trial in batches if trial.block.name == "exp3" for step in trial.steps[:3]):
        assert sum(stimulus.event == TARGET for stimulus in step.show) in (1, 2)


@pytest.mark.parametrize("name", REPORTS)
def test_a_seed_fixes_the_order_and_a_short_version_takes_minutes(name):
    assert trials_of(name, 1) == trials_of(name, 1) != trials_of(name, 2)
    assert duration(trials_of(f"{name}-short")) < 300


def test_the_example_in_the_docs_gives_what_they_say(tmp_path):
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs/protocols.md").read_text("utf-8"), re.S)[1]
    (tmp_path / "mine.toml").write_text(example, encoding="utf-8")
    assert Counter(trial.steps[1].labels["frequency"] for trial in trials_of(str(tmp_path / "mine.toml"))) == {
        8: 20,
        12: 20,
    }


def test_a_lab_supplies_its_own_text_and_picture(tmp_path):
    (tmp_path / "tale.txt").write_text("Érase <b>una</b> vez\nun lobo", encoding="cp1252")
    (tmp_path / "cat.svg").write_text("<svg/>")
    show = (
        "{ kind = 'words', seconds = 1, every = 0.2, source = 'tale.txt' }, { kind = 'picture', material = 'cat.svg' }"
    )
    (tmp_path / "own.toml").write_text(ONE % f"{{ seconds = 1, show = [{show}] }}")
    (trial,) = trials_of(str(tmp_path / "own.toml"))
    assert [s.labels["shown"] for s in trial.stimuli] == ["Érase", "<b>una</b>", "vez", "un", "lobo", "cat.svg"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("title = 'x'", "begin it with version = 1"),
        ("version = 2", "upgrade hbci"),
        ("version = 1\ntitle =", "not valid TOML"),
        ("version = 1\nextends = 'diez'", "diez2015"),
        ("version = 1", "no trials"),
        (ONE % "{ second = 1 }", "trials.t: step 1: unknown key"),
        (ONE % "{ say = 'wait' }", "never end"),
        (ONE % "{ seconds = -1 }", "seconds"),
        (ONE % "{ seconds = '$long' }", "$long"),
        (ONE % "{ seconds = 1, labels = { frequency = 8 } }", "give event a name"),
        (ONE % "{ seconds = 1, event = 'e', labels = { onset = 8 } }", "another name"),
        (ONE % "{ seconds = 1, show = [{ kind = 'box', at = 2 }] }", "never be shown"),
        (ONE % "{ seconds = 1, show = [{ kind = 'sound', material = 'gone.wav' }] }", "no file"),
        (ONE % "{ seconds = 1, show = [{ kind = 'box', freq = 130 }] }", "freq"),
    ],
)
def test_a_mistake_is_named_before_anything_is_made(cli, tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    cli("study", tmp_path / "mine.toml", "--simulate", 1, "--out", tmp_path / "d").assert_refused("mine.toml", words)
    assert not (tmp_path / "d").exists()


def places_in(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places_in(value[key])


@pytest.mark.parametrize("name", REPORTS)
def test_a_damaged_protocol_gives_trials_or_an_error(name):
    protocol, rng = load_protocol(f"{name}-short"), Random(name)
    junk = [0, -1, 1.5, float("nan"), "", "x", "$", "$freq", True, [], [[]], ["x"], [1], {}, [{}], {"x": 1}]
    for _ in range(60):
        parts = copy.deepcopy({key: getattr(protocol, key) for key in ("blocks", "trials", "values", "simulation")})
        holder, key = rng.choice([place for part in parts.values() for place in places_in(part)])
        holder[key] = rng.choice(junk)
        try:
            planned = schedule(replace(protocol, **parts), 0)
        except HbciError:
            continue
        assert planned.trials


SHORT = schedule(load_protocol("lee2016-short"), 0)


@settings(max_examples=25)
@given(st.lists(st.floats(0, 40), max_size=6))
def test_however_it_is_interrupted_each_trial_is_kept_once_and_whole(interruptions):
    runner, volunteer, events, t = Runner(SHORT.trials[:4]), Volunteer(SHORT, {}, 0), [], 0.0
    while trial := runner.trial:
        marks = deque(timeline(trial, t, volunteer.presses(trial)))
        t = min(marks[-1].t, t + interruptions.pop()) if interruptions else marks[-1].t
        runner.follow(marks, t)
        events += runner.interrupt(t) if marks else runner.finish()
    kept = [event for event in events if event.name.endswith("trial/pictures")]
    assert [(event.labels["trial"], round(event.duration, 6)) for event in kept] == [(n, 26) for n in (1, 2, 3, 4)]
    for bad in (event for event in events if event.name == INTERRUPTED):
        assert not [event for event in events if bad.onset < event.onset < bad.onset + bad.duration - 1e-9]


@given(st.lists(st.tuples(st.sampled_from(["step", "show", "press", "end"]), st.integers(-1, 3), st.integers(-1, 3))))
def test_marks_in_any_order_are_refused_or_make_a_whole_trial(marks):
    runner = Runner(schedule(load_protocol("diez2015-short"), 0).trials[1:2])
    for t, (kind, step, stimulus) in enumerate([*marks, ("step", 0, 0), ("step", 1, 0), ("end", 0, 0)]):
        try:
            runner.note(Mark(kind, t, step, stimulus))
        except ValueError:
            continue
    assert Counter(event.name for event in runner.finish())["gaze"] == 1
