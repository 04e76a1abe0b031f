import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from hbci import Commanded, Held, Reading, Rejected, Released, State, StateChanged
from hbci.commands.machine import TRANSITIONS, CommandMachine
from hbci.commands.types.command import Target
from hbci.commands.types.events import PASS, Evidence, Verdict

TARGETS = [Target(13, "forward"), Target(17, "left"), Target(21, "stop")]
NO = Verdict("not attending")


def reading(t, candidate, verdict=PASS, *, fresh=True, trouble="", span=2.0):
    return Reading(t, Evidence((0, 0, 0), candidate, fresh, span), verdict, trouble)


def armed():
    machine = CommandMachine(TARGETS)
    machine.arm(0)
    return machine


def only(kind, machine, *readings):
    return [event for item in readings for event in machine.step(item) if isinstance(event, kind)]


def test_starts_disarmed_and_says_why_it_refuses():
    machine = CommandMachine(TARGETS)
    assert machine.state is State.DISARMED
    assert machine.step(reading(1, 0)) == [Rejected(1, 13, "forward", "control is disarmed")]


def test_one_gaze_gives_one_command():
    gaze = [
        reading(1, 0),
        reading(2, 0),
        reading(3, 0, trouble="blink"),
        reading(4, 0),
        reading(5, None),
        reading(6, 0),
    ]
    assert [event.t for event in only(Commanded, armed(), *gaze)] == [1, 6]


def test_rejected_candidate_is_tried_again_while_it_leads():
    events = only(Commanded | Rejected, armed(), reading(1, 0, NO), reading(2, 0))
    assert events == [Rejected(1, 13, "forward", "not attending"), Commanded(2, 13, "forward")]


@pytest.mark.parametrize("prepare", [lambda m: None, lambda m: m.disarm(0, "x"), lambda m: m.fault(0, "x")])
def test_stop_is_never_gated(prepare):
    machine = armed()
    prepare(machine)
    assert only(Commanded, machine, reading(1, 2, NO)) == [Commanded(1, 21, "stop")]


def test_hold_is_renewed_only_by_samples_newer_than_the_last_confirmation():
    held = only(Held, armed(), *(reading(t, 0) for t in range(1, 7)))
    assert [event.t for event in held if event.renewed] == [3, 5]


def test_fading_evidence_releases_at_once():
    assert only(Released, armed(), reading(1, 0), reading(2, 0, fresh=False)) == [Released(2)]


def test_a_gate_that_objects_ends_the_hold_unless_it_judges_only_onsets_or_excuses_the_target():
    verdicts = [PASS, Verdict("no fall", holding=PASS), Verdict("no", frozenset({0})), NO, NO, PASS]
    events = only(Held | Released, armed(), *(reading(t, 0, verdict) for t, verdict in enumerate(verdicts)))
    assert events == [Held(1, False), Held(2, True), Released(3), Held(5, True)]


def test_arming_during_a_gaze_does_not_act_on_it():
    machine = CommandMachine(TARGETS)
    machine.step(reading(1, 0))
    machine.arm(1)
    assert not machine.step(reading(2, 0))


readings = st.tuples(st.sampled_from([None, 0, 1, 2]), st.booleans(), st.booleans(), st.booleans())


@given(st.lists(st.one_of(st.sampled_from(["arm", "disarm", "fault"]), readings), max_size=60))
def test_motion_needs_arming_attention_and_clean_fresh_evidence(actions):
    machine, is_armed = CommandMachine(TARGETS), False
    for t, action in enumerate(actions):
        if isinstance(action, str):
            machine.arm(t) if action == "arm" else getattr(machine, action)(t, "test")
            is_armed = action == "arm"
            continue
        candidate, attending, fresh, bad = action
        for event in machine.step(reading(t, candidate, PASS if attending else NO, fresh=fresh, trouble="bad" * bad)):
            if isinstance(event, Held) or (isinstance(event, Commanded) and event.command != "stop"):
                assert is_armed and fresh and attending and not bad
            if isinstance(event, Rejected):
                assert event.reason


def test_documented_diagram_is_the_real_one():
    section = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").partition("## The command machine")[2]
    drawn = re.findall(r"(\w+) --> (\w+): (\w+)", section)
    assert set(drawn) == {(source, to, trigger) for trigger, sources, to in TRANSITIONS for source in sources}


def gazes(machine, *targets, every=2.0, verdict=PASS):
    for index, target in enumerate(targets):
        machine.step(reading(index * every + 1, target, verdict))
        machine.step(reading(index * every + 1.5, None))
    return machine.state


def sleeping():
    machine = CommandMachine(TARGETS, wake=[0, 1, 0])
    machine.arm(0)
    machine.sleep(0)
    return machine


def test_only_the_whole_pattern_in_good_time_and_with_attention_wakes():
    assert gazes(sleeping(), 1, 0, 1, 0) is State.IDLE
    assert gazes(sleeping(), 0, 1, 2, 0) is State.ASLEEP
    assert gazes(sleeping(), 0, 1, 0, every=9) is State.ASLEEP
    assert gazes(sleeping(), 0, 1, 0, verdict=NO) is State.ASLEEP


def test_asleep_only_stop_is_sent():
    assert only(Commanded, sleeping(), reading(1, 0), reading(2, 1), reading(3, 2)) == [Commanded(3, 21, "stop")]


def test_a_gaze_that_never_ends_stops_being_held_and_the_rider_is_told_why():
    machine = armed()
    assert only(Released | Rejected, machine, *(reading(t, 0) for t in range(1, 152))) == []
    why = "the signal has lasted 150 s and may be interference; look away for 8 s"
    assert machine.step(reading(151.5, 0)) == [Released(151.5), Rejected(151.5, 13, "forward", why)]


@pytest.mark.parametrize(("rest", "is_held"), [(7.5, False), (8, True)])
def test_interference_that_comes_and_goes_is_cut_off_too_but_a_real_rest_starts_afresh(rest, is_held):
    before = [*(reading(t, 0) for t in range(1, 101)), reading(101, None), reading(102, 1)]
    after = [reading(100 + rest + t, 0) for t in range(60)]
    assert (only(Held, armed(), *before, *after)[-1].t == after[-1].t) == is_held


def test_every_event_says_when_and_why():
    machine = CommandMachine(TARGETS, wake=[1, 2, 1])
    excused = Verdict("not attending", frozenset({1}))
    acts = [
        (lambda: machine.arm(1), [StateChanged(1, State.IDLE, "armed")]),
        (
            lambda: machine.step(reading(2, 1, fresh=False)),
            [
                StateChanged(2, State.VALIDATING, "17 Hz is a candidate"),
                Rejected(2, 17, "left", "the response has faded"),
            ],
        ),
        (
            lambda: machine.step(reading(3, 1, excused)),
            [StateChanged(3, State.COMMANDING, "validated"), Commanded(3, 17, "left", 1)],
        ),
        (
            lambda: machine.step(reading(4, 2)),
            [Released(4), StateChanged(4, State.IDLE, "the gaze ended"), Commanded(4, 21, "stop", 2)],
        ),
        (lambda: machine.step(reading(5, 2)), []),
        (
            lambda: machine.step(reading(6, 1)),
            [StateChanged(6, State.VALIDATING, "17 Hz is a candidate"), StateChanged(6, State.ASLEEP, "asleep")],
        ),
        (
            lambda: [machine.step(reading(7 + t, gaze)) for t, gaze in enumerate([None, 1, 2, 1])][-1],
            [StateChanged(10, State.IDLE, "awake")],
        ),
    ]
    for act, expected in acts:
        assert repr(act()) == repr(expected)  # equality leaves out a command's target


@pytest.mark.parametrize(
    ("act", "state", "reason"),
    [
        (lambda machine: machine.sleep(2), State.ASLEEP, "asleep"),
        (lambda machine: machine.disarm(2, "why"), State.DISARMED, "why"),
        (lambda machine: machine.fault(2, "why"), State.FAULTED, "why"),
    ],
)
def test_leaving_control_releases_the_hold_first(act, state, reason):
    machine = armed()
    machine.step(reading(1, 0))
    assert act(machine) == [Released(2), StateChanged(2, state, reason)]
