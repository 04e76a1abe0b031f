"""The rider's machine, in every state that can be reached."""

import re
from dataclasses import replace
from functools import cache

import pytest
from support import ROOT

from hbci import Commanded, Held, Reading, Settings, State, StateChanged
from hbci.commands.geometry.footprint import Pose
from hbci.commands.machine import Use
from hbci.commands.menu.alarm import CALL
from hbci.commands.menu.entries import Act, Entry, Phrase, Speed, halved
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.rider import RiderMachine
from hbci.commands.menu.states import TRANSITIONS, UNARMED, Screen
from hbci.commands.menu.view import ScreenView, view_of
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.events import EYES_CLOSED, PASS, Evidence, Selected, Verdict
from hbci.commands.types.reasons import Cause
from hbci.commands.types.status import DeviceStatus

MODES = (Mode.ASSISTED, Mode.HOLD, Mode.STEP)
RIGS = {
    "four": "forward,left,right,menu",
    "three": "forward,left,menu",
    "shared": "forward,left,right",
    "six": "forward,left,right,back,stop,menu",
    "no forward": "left,right,menu",
}
TOP, LEFT, RIGHT, MENU = range(4)
CLOSED = Verdict.of_rider(EYES_CLOSED)
each_rig = pytest.mark.parametrize("rig", [*RIGS, "speller"])


def rider_of(rig="four", layout=None, armed=True):
    commands = RIGS.get(rig, "a,b,menu").split(",")
    settings = Settings(freqs=range(10, 10 + len(commands)), commands=commands, menu=True)
    core = SafetyCore(DriveLimits())
    core.supervisor.note_controller(0), core.supervisor.note_eeg(0), core.note_device(DeviceStatus(0), 0)
    rider = RiderMachine(
        layout or Layout(settings.targets, settings.menu_target, (), MODES * (rig in RIGS), True), core
    )
    if armed:
        rider.arm(0, by_helper=True)
    return rider


def select(rider, *targets, every=4):
    for target in targets:
        rider.hear(Selected(rider._t + every, target), 0)
    return rider.screen


def wait(rider, seconds, candidate=None, verdict=PASS, every=0.25):
    for _ in range(round(seconds / every)):
        rider.hear(Reading(rider._t + every, Evidence((), candidate, candidate is not None), verdict), 0)
    return rider.screen


def befall(rider, what):
    supervisor = rider._core.supervisor
    if what == "arm":
        rider.arm(0, by_helper=True)
    elif what == "disarm":
        supervisor.disarm()
    elif what in ("fault", "emergency"):
        supervisor.trip(Cause.NO_EEG(), may_pass=what == "fault")
    elif isinstance(what, int):
        select(rider, what)
    else:
        wait(rider, what, every=what)
    rider.follow(0)
    return rider


def after(rig, moves):
    rider = rider_of(rig)
    for move in moves:
        befall(rider, move)
    return rider


@cache
def everywhere(rig):
    """A way to each state that selections, waiting and faults can lead to."""
    moves = [*range(len(rider_of(rig).layout.targets)), 3.0, 61.0, "arm", "disarm", "fault", "emergency"]
    ways, waiting = {}, [()]
    while waiting:
        way = waiting.pop(0)
        rider = after(rig, way)
        if (
            key := (rider.screen, rider.path, rider.is_spelling, bool(rider._core.supervisor.latched_fault))
        ) not in ways:
            ways[key] = way
            waiting += [(*way, move) for move in moves]
    return list(ways.values())


def labels(rider):
    return [face.label if face.lit else None for face in view_of(rider, 0).faces]


@each_rig
def test_help_is_the_same_three_targets_from_everywhere_however_often(rig):
    for way in everywhere(rig):
        rider = after(rig, way)
        if rider.layout.shares_menu and rider.screen is Screen.DRIVE:
            wait(rider, 9)
        for gap in (0.5, 3, 55):
            for target in (rider.layout.menu, *rider.layout.slots[:2]):
                select(rider, target, every=0.25)
                assert wait(rider, gap, every=gap) not in (Screen.DRIVE, Screen.SETTLING), way
            assert rider.alarms.sounding == CALL, way
            rider.acknowledge()


@pytest.mark.parametrize("event", ["arm", "disarm", "fault", "emergency", "closed eyes"])
@pytest.mark.parametrize("start", [(), ("disarm",), ("fault",), (MENU, TOP, LEFT, TOP)])
@pytest.mark.parametrize("at", [1, 2])
def test_nothing_that_happens_during_a_call_for_help_cuts_it_short(start, event, at):
    rider, call = after("four", start), (MENU, LEFT, TOP)
    select(rider, *call[:at])
    wait(rider, 6, verdict=CLOSED) if event == "closed eyes" else befall(rider, event)
    select(rider, *call[at:])
    assert rider.alarms.sounding == CALL


@pytest.mark.parametrize("rig", ["four", "six"])
def test_helps_three_targets_never_leave_the_menu_for_driving_in_any_order(rig):
    layout, ways, waiting = rider_of(rig).layout, set(), [(rider_of(rig).layout.menu,)]
    while waiting:
        rider = after(rig, way := waiting.pop(0))
        assert rider.screen not in (Screen.DRIVE, Screen.SETTLING), way
        if (key := (rider.screen, rider.path)) not in ways:
            ways.add(key)
            waiting += [(*way, target) for target in (layout.menu, *layout.slots[:2])]


@each_rig
def test_only_the_riders_choice_to_drive_leaves_the_menu_for_the_arrows(rig):
    for way in everywhere(rig):
        before = after(rig, way)
        if before.path is not None:
            faces = view_of(before, 0).faces
            for move in (*range(len(faces)), 61.0, "arm", "fault"):
                screen = befall(after(rig, (*way, move)), "arm").screen
                has_chosen = (
                    isinstance(move, int) and faces[move].leads_to == {Act.DRIVE} and faces[move].icon != "more"
                )
                assert screen is not Screen.DRIVE and (screen is Screen.SETTLING) == has_chosen, (way, move)


@pytest.mark.parametrize("rig", ["four", "three", "shared", "six"])
def test_everything_is_offered_however_few_the_targets(rig):
    offered = {entry.choice for way in everywhere(rig) for entry in after(rig, way).page.values()}
    assert offered >= {*Act, *Speed, *MODES} - {Act.MENU, Speed.FULL, Mode.HOLD}


@pytest.mark.parametrize("rig", ["four", "six"])
def test_only_talking_needs_the_target_that_led_to_a_page(rig):
    for way in everywhere(rig):
        rider = after(rig, way)
        repeated = rider.path and rider.page.get(rider.path[-1])
        assert not repeated or all(isinstance(goal, Phrase) for goal in repeated.leads_to)


def test_yes_and_no_stay_one_gaze_away_for_minutes_and_a_phrase_leads_back_to_them():
    phrases = halved([Entry(text, choice=Phrase(text)) for text in "abc"])
    rider = rider_of(layout=replace(rider_of().layout, phrases=phrases))
    select(rider, MENU, TOP, TOP)
    said = []
    for way in ((LEFT,), (RIGHT,), (LEFT,), (TOP, RIGHT, TOP)):
        wait(rider, 200, every=10)
        assert labels(rider) == ["Phrases", "Yes", "No", "Menu"]
        select(rider, *way)
        said.append(rider.said)
    assert said == [(1, "Yes"), (2, "No"), (3, "Yes"), (4, "c")]
    assert (wait(rider, 310, every=10), rider.path) == (Screen.MENU, ())


def test_with_a_slow_third_target_help_needs_only_the_other_two_from_everywhere():
    layout = replace(rider_of("shared").layout, seconds=(12, 2, 2))
    for way in ((), (LEFT,), (TOP,), (TOP, TOP), (LEFT, TOP)):
        rider = rider_of(layout=layout)
        wait(rider, 9)
        select(rider, *way)
        assert not rider.alarms.sounding
        select(rider, layout.menu, LEFT, layout.menu)
        assert rider.alarms.sounding == CALL


def test_the_pages_and_their_places():
    rider, pages = rider_of(), []
    for way in ((), (LEFT,), (TOP,), (TOP, LEFT), (TOP, RIGHT), *((TOP, RIGHT, TOP, last) for last in (LEFT, RIGHT))):
        select(rider, MENU, *way)
        top, left, right, menu = labels(rider)
        pages.append((left, top, right))
        assert menu == "Menu"
    assert pages == [
        ("Help", "Rest, Spell, More", "Back to driving"),
        (None, "Yes, call for help", None),
        ("Rest, Spell", "Talk", "Reverse, Mode, Speed"),
        (None, "Rest", "Spell"),
        ("Reverse", "Mode, Speed", None),
        (None, "Assisted", "Steps"),
        ("Slow", "Medium", None),
    ]
    select(rider, LEFT)
    assert (rider.speed, rider.path, view_of(rider, 0).news) == (Speed.SLOW, (), "Set to slow speed.")
    select(rider, TOP, RIGHT, LEFT, TOP, LEFT, RIGHT)
    assert (rider.screen, rider.use, rider.is_reversing) == (Screen.SPELL, Use.SPELLING, True)
    select(rider, MENU)
    assert labels(rider)[:3] == ["Rest, Drive, More", "Help", "Back to spelling"]
    select(rider, TOP, RIGHT)
    assert labels(rider)[LEFT] == "Forward"


@pytest.mark.parametrize(
    ("rig", "first"),
    [("three", ["Back to driving, Talk, More", "Help"]), ("speller", ["Help", "Back to spelling, Talk, Rest"])],
)
def test_with_two_slots_the_way_back_is_one_page_further(rig, first):
    rider = rider_of(rig)
    select(rider, 2)
    assert labels(rider)[:2] == first


def test_with_one_mode_and_no_forward_target_neither_is_offered():
    rider = rider_of(layout=Layout(rider_of("no forward").layout.targets, 2, (), (Mode.HOLD,), True))
    select(rider, 2)
    talk = {Phrase("Yes"), Phrase("No")}
    assert rider.page[1].leads_to - talk == {Act.DRIVE, Act.REST, Act.SPELL, Speed.SLOW, Speed.MEDIUM}


def test_the_arrows_come_back_only_once_the_rider_has_looked_away():
    rider = rider_of()
    select(rider, MENU, RIGHT)
    assert all(face.lit for face in view_of(rider, 0).faces)  # or a stare could not be seen
    for _ in range(40):
        rider.hear(Reading(rider._t + 0.25, Evidence((0.6, 0, 0, 0)), PASS), 0)
    assert (wait(rider, 20, candidate=TOP), wait(rider, 1.75)) == (Screen.SETTLING, Screen.SETTLING)
    rider.hear(Reading(rider._t + 0.25, Evidence((0.5, 0, 0, 0)), PASS), 0)
    assert (rider.screen, rider.use) == (Screen.DRIVE, Use.DRIVING)


def test_pages_time_out_towards_rest_and_never_towards_driving():
    rider = rider_of()
    select(rider, MENU, LEFT)
    assert (wait(rider, 60), rider.path, wait(rider, 0.25), rider.path) == (Screen.MENU, (0,), Screen.MENU, ())
    assert view_of(rider, 0).news == ""
    assert (wait(rider, 60), wait(rider, 0.25), rider.use) == (Screen.MENU, Screen.REST, Use.RESTING)
    select(rider, MENU, TOP)
    assert view_of(rider, 0).steps == (2, 3)
    assert (wait(rider, 61), select(rider, LEFT), labels(rider)) == (Screen.REST, Screen.REST, [None] * 3 + ["Menu"])


def test_dark_targets_do_not_keep_a_page_open_and_stop_goes_back_to_the_first():
    rider = rider_of("six")
    select(rider, 5, LEFT)
    select(rider, RIGHT, every=59)
    assert (wait(rider, 2), rider.path) == (Screen.MENU, ())
    assert (select(rider, LEFT, 4), rider.path) == (Screen.MENU, ())
    assert (select(rider, TOP, LEFT, 4), rider.path) == (Screen.REST, None)


def test_a_shared_target_opens_the_menu_only_after_a_look_away_and_not_during_a_move():
    rider = rider_of("shared")
    for keep_busy in (
        lambda: rider.hear(Commanded(rider._t, 12, "right", RIGHT), 0),
        lambda: rider.hear(Held(rider._t, True), 0),
        lambda: rider.note_sent(Motion(0.1, 0), None),
        lambda: select(rider, RIGHT),
    ):
        keep_busy()
        assert wait(rider, 8) is Screen.DRIVE
    assert wait(rider, 0.25) is Screen.MENU
    assert (select(rider, TOP, LEFT), wait(rider, 10, candidate=TOP)) == (Screen.SETTLING,) * 2
    assert (wait(rider, 0.25, candidate=TOP), select(rider, TOP, every=2.9), rider.path) == (
        Screen.MENU,
        Screen.MENU,
        (),
    )


def test_closed_eyes_rest_once_for_each_closing_and_never_during_a_gaze():
    rider = rider_of()
    assert wait(rider, 20, verdict=Verdict.of_rider("drowsy")) is wait(rider, 20, LEFT, CLOSED) is Screen.DRIVE
    assert (wait(rider, 4.75, verdict=CLOSED), wait(rider, 0.25, verdict=CLOSED)) == (Screen.DRIVE, Screen.REST)
    select(rider, MENU, TOP, LEFT)
    assert wait(rider, 1, LEFT, CLOSED) is wait(rider, 20, verdict=CLOSED) is wait(rider, 1) is Screen.MENU
    assert wait(rider, 6, verdict=CLOSED) is Screen.REST


def test_with_no_way_to_wake_nothing_rests():
    rider = rider_of(layout=Layout(Settings(freqs=[13, 17]).targets, modes=MODES))
    assert wait(rider, 100, verdict=CLOSED) is Screen.DRIVE


def test_the_wake_pattern_lights_one_target_at_a_time_and_ends_with_a_look_away_or_a_helper():
    rider = rider_of(layout=Layout(Settings(freqs=[13, 17, 21]).targets, pattern=(1, 2, 1), modes=MODES))
    rider.hear(StateChanged(1, State.ASLEEP, "asleep"), 0)
    shown = [([face.lit for face in view.faces], view.steps) for view in (view_of(rider, 0), view_of(rider, 1))]
    assert shown == [([False, True, False], (0, 3)), ([False, False, True], (1, 3))]
    rider.hear(StateChanged(2, State.IDLE, "armed"), 0)
    assert rider.screen is Screen.REST
    rider.hear(StateChanged(2, State.IDLE, "awake"), 0)
    assert rider.screen is Screen.SETTLING
    rider.hear(StateChanged(3, State.ASLEEP, "asleep"), 0)
    assert (befall(rider, "disarm").use, befall(rider, "arm").screen) == (Use.DRIVING, Screen.SETTLING)


@pytest.mark.parametrize(
    ("way", "screen"),
    [
        ((), Screen.DRIVE),
        ((MENU,), Screen.MENU),
        ((MENU, RIGHT), Screen.SETTLING),
        ((MENU, TOP, LEFT, TOP), Screen.MENU),
        ((MENU, TOP, LEFT, RIGHT), Screen.SPELL),
        (("disarm", MENU), Screen.MENU),
    ],
)
def test_a_helpers_arming_returns_the_rider_to_what_they_were_doing(way, screen):
    rider = after("four", (*way, "emergency", 61.0, "disarm"))
    epoch = rider.epoch
    assert (rider.screen, befall(rider, "arm").screen, rider.epoch) == (Screen.DISARMED, screen, epoch + 1)


def test_only_a_helper_who_arms_ends_reversing():
    rider = after("four", (MENU, TOP, RIGHT, LEFT, RIGHT, 3.0, "arm"))
    assert rider.use is Use.REVERSING
    select(befall(rider, "fault"), MENU, TOP, LEFT)
    assert (rider.screen, rider.is_reversing, view_of(rider, 0).news) == (Screen.MENU, True, "You can go on.")
    assert befall(befall(rider, "disarm"), "arm").is_reversing is False


@pytest.mark.parametrize(("gazes", "every", "path"), [((LEFT,), 2.9, ()), ((LEFT,), 3, (0,)), ((MENU, LEFT), 1, (0,))])
def test_the_gaze_that_goes_on_is_not_taken_for_another_selection(gazes, every, path):
    rider = after("four", ("fault", MENU, TOP, LEFT))
    assert (select(rider, *gazes, every=every), rider.path) == (Screen.MENU, path)


def test_going_on_is_refused_with_its_reason_until_the_cause_has_passed():
    rider = after("four", ("fault",))
    rider._core.supervisor.note_eeg(0, "the EEG is stale")
    assert select(rider, MENU, TOP, LEFT) is Screen.STOPPED
    rider.follow(0)
    assert view_of(rider, 0).news == "Cannot go on: the EEG is stale."
    rider._core.supervisor.note_eeg(0)
    rider.follow(0)
    assert (rider.screen, view_of(rider, 0).news) == (Screen.STOPPED, "")


@pytest.mark.parametrize("cause", ["disarm", "emergency"])
def test_only_help_is_offered_where_only_a_helper_can_arm(cause):
    assert labels(after("four", (cause, MENU))) == [None, "Help", None, "Menu"]


def test_a_page_that_is_no_longer_offered_holds_nothing():
    rider = after("four", ("fault", MENU, TOP, "emergency"))
    assert (select(rider, LEFT), rider.last) == (Screen.STOPPED, None)


def test_the_rider_is_told_that_someone_is_coming_until_they_choose_again_or_a_minute_has_passed():
    rider, news = rider_of(), []
    for act in (
        rider.acknowledge,
        lambda: select(rider, MENU, LEFT, TOP),
        lambda: (wait(rider, 50), rider.acknowledge(), wait(rider, 50)),
        lambda: select(rider, MENU),
        lambda: (select(rider, LEFT, TOP), rider.acknowledge(), wait(rider, 61)),
    ):
        act()
        news.append(view_of(rider, 0).news)
    assert news == ["", "Help has been called.", "Someone has heard the alarm, and is coming.", "", ""]


def test_a_target_that_could_be_chosen_again_says_to_look_away_until_its_gaze_has_ended():
    rider = after("four", (MENU, LEFT))
    assert view_of(rider, 0).look_away is None  # it is dark
    select(rider, TOP)
    assert [(wait(rider, 1, gaze), view_of(rider, 0).look_away)[1] for gaze in (TOP, None, TOP)] == [TOP, None, None]


@pytest.mark.parametrize(
    ("held_back", "verdict", "gaze", "why"),
    [
        (Cause.OBSTACLE(), PASS, TOP, "an obstacle is in the way"),
        (None, Verdict.of_rider("drowsy"), LEFT, "drowsy"),
        (Cause.GATE(objection="not attending"), Verdict("not attending"), TOP, None),
        (Cause.OBSTACLE(), PASS, None, None),
        (None, Verdict.of_rider("drowsy"), MENU, None),
        (None, PASS, TOP, None),
    ],
)
def test_asking_in_vain_for_half_a_minute_sounds_the_alarm_until_the_vehicle_moves(held_back, verdict, gaze, why):
    rider = rider_of()
    rider.note_sent(STILL, held_back)
    wait(rider, 30, gaze, verdict)
    assert rider.alarms.sounding is None
    wait(rider, 0.25, gaze, verdict)
    assert (rider.alarms.sounding and rider.alarms.sounding.notice) == (why and f"The rider needs a helper: {why}")
    for heading, motion, is_sounding in (
        (0.05, Motion(0, 0.1), True),
        (0.3, STILL, True),
        (0.6, Motion(0, 0.1), False),
    ):
        rider._core.monitor.localizer.pose = Pose(0j, heading)  # a twitch, a push, and a turn
        rider.note_sent(motion, None)
        assert bool(rider.alarms.sounding) == bool(why and is_sounding)


def test_a_gaze_that_keeps_the_arrows_away_sounds_the_alarm_too():
    rider = after("four", (MENU, RIGHT))
    assert (wait(rider, 31, TOP), rider.asks_in_vain) == (Screen.SETTLING, False)
    assert rider.alarms.sounding.notice == "The rider needs a helper: look away, then back, to try again"


@pytest.mark.parametrize("gaze", [TOP, RIGHT])
def test_a_gaze_is_in_vain_once_it_has_moved_nothing_for_a_moment(gaze):
    rider, verdict = rider_of(), Verdict("elsewhere", frozenset([gaze]))
    assert [(wait(rider, seconds, gaze, verdict), rider.asks_in_vain)[1] for seconds in (1.25, 0.25)] == [False, True]
    rider.note_sent(Motion(0.1, 0), None)
    assert not rider.asks_in_vain


def test_it_starts_disarmed_with_nothing_open_set_or_said():
    view = view_of(rider_of(armed=False), 0)
    assert view == ScreenView(Screen.DISARMED, view.faces, (0, 3), setup="Direct, full speed")


def test_disarming_always_begins_a_new_epoch():
    rider = rider_of()
    rider.disarm()
    assert rider.epoch == 2


def test_a_calibration_has_no_rider_to_strand():
    rider = rider_of(layout=Layout(Settings(freqs=[13, 17]).targets, has_rider=False))
    assert (befall(rider, "emergency").screen, rider.alarms.sounding) == (Screen.STOPPED, None)


def test_the_diagram_in_the_docs_is_this_machine():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    drawn = re.findall(r"```mermaid\n(.*?)```", page, re.S)[0]
    assert drawn == diagram(), f"paste this into docs/architecture.md:\n{diagram()}"


def diagram():
    """The table as Mermaid. An arrow from or to a box stands for one for each state in it."""
    boxes = {"unarmed": set(UNARMED), "armed": set(Screen) - set(UNARMED)}
    lines = ["stateDiagram-v2", "    [*] --> disarmed"]
    for name, states in boxes.items():
        lines += [f"    state {name} {{", *(f"        {state}" for state in Screen if state in states), "    }"]
    for trigger, sources, destination, condition in TRANSITIONS:
        whole = [name for name, states in boxes.items() if states <= set(sources)]
        rest = [source for source in sources if not any(source in boxes[name] for name in whole)]
        label = trigger + f" [{condition}]" * bool(condition)
        lines += [f"    {source} --> {destination}: {label}" for source in (*whole, *rest)]
    return "\n".join(lines) + "\n"
