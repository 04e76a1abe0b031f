"""The menu's rules, on every screen that can be reached."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hbci import Held, Reading, Settings, State, StateChanged
from hbci.commands.menu.alarm import CALL, Alarms
from hbci.commands.menu.entries import Act, Speed
from hbci.commands.menu.layout import Layout
from hbci.commands.menu.rider import RiderMachine, Screen
from hbci.commands.menu.view import view_of
from hbci.commands.safety.limits import Mode
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.events import Selected
from hbci.commands.types.reading import EYES_CLOSED, PASS, Evidence, Verdict

MODES = (Mode.ASSISTED, Mode.HOLD, Mode.STEP)
RIGS = {
    "four": "forward,left,right,menu",
    "three": "forward,left,menu",
    "shared": "forward,left,right",
    "six": "forward,left,right,back,stop,menu",
    "no forward": "left,right,menu",
}
FORWARD, LEFT, RIGHT, MENU = range(4)
each_rig = pytest.mark.parametrize("rig", [*RIGS, "speller"])


def dialog_of(rig="four"):
    commands = RIGS.get(rig, "a,b,menu").split(",")
    settings = Settings(freqs=range(10, 10 + len(commands)), commands=commands, menu=True)
    dialog = RiderMachine(Layout(settings.targets, settings.menu_target, (), MODES * (rig in RIGS), True))
    dialog.note_standing(ArmingState.ARMED)
    return dialog


def select(dialog, *targets):
    return [dialog.hear(Selected(dialog._t + 4, target)) for target in targets][-1]


def wait(dialog, seconds, candidate=None, verdict=PASS):
    for _ in range(4 * seconds):
        dialog.hear(Reading(dialog._t + 0.25, Evidence((), candidate, candidate is not None), verdict))
    return dialog.screen


def everywhere(rig):
    """Each state that selections, waiting and faults can lead to, with how it was reached from the one before."""
    first = dialog_of(rig)
    moves = [*range(len(first.layout.targets)), "wait", "park", *ArmingState]
    seen, waiting = set(), [first]
    while waiting:
        before = waiting.pop()
        for move in moves:
            after = copy.copy(before)
            if isinstance(move, ArmingState):
                after.note_standing(move)
            elif isinstance(move, int):
                select(after, move)
            else:
                wait(after, 3 if move == "wait" else 9)
            yield before, move, after
            key = after.screen, after.path, after.standing, after.is_resting, after.is_spelling, after.is_reversing
            if key not in seen:
                seen.add(key)
                waiting.append(after)


@each_rig
def test_help_is_the_same_three_targets_from_everywhere_at_most(rig):
    for _, _, dialog in everywhere(rig):
        dialog = copy.copy(dialog)
        if dialog.layout.shares_menu and dialog.screen in (Screen.DRIVE, Screen.SETTLING):
            wait(dialog, 11)
        first, second = dialog.layout.slots[:2]
        opened = [dialog.layout.menu] * (dialog.path != () or (not dialog.is_locked and not dialog.is_spelling))
        assert select(dialog, *opened, first, second) is Act.HELP, (dialog.screen, dialog.path)


@each_rig
def test_no_selection_leads_straight_to_driving_and_only_the_menus_target_leads_there_at_all(rig):
    for before, move, after in everywhere(rig):
        if isinstance(move, int) and before.screen is not Screen.DRIVE:
            assert after.screen is not Screen.DRIVE
            assert after.screen is not Screen.SETTLING or before.screen is after.screen or move == after.layout.menu


@pytest.mark.parametrize("rig", ["four", "three", "shared", "six"])
def test_everything_is_offered_however_few_the_targets(rig):
    offered = {after.last for _, move, after in everywhere(rig)}
    assert offered >= {Act.HELP, Act.REST, Act.SPELL, Act.DRIVE, Act.REVERSE, Act.WAKE, *Speed, *MODES}


def test_the_first_page_and_its_places():
    dialog = dialog_of()
    select(dialog, MENU)
    labels = [face.label for face in view_of(dialog, 0).faces]
    assert labels == ["Rest, Spell", "Help", "Reverse, Speed, Mode", "Back to driving"]


def test_the_arrows_come_back_only_once_the_rider_has_looked_away():
    dialog = dialog_of()
    select(dialog, MENU, MENU)
    assert all(face.lit for face in view_of(dialog, 0).faces)  # or a stare could not be seen
    for _ in range(40):
        dialog.hear(Reading(dialog._t + 0.25, Evidence((0.6, 0, 0, 0)), PASS))
    assert (wait(dialog, 20, candidate=FORWARD), wait(dialog, 1), wait(dialog, 1)) == ("settling", "settling", "drive")


def test_pages_time_out_towards_rest_and_never_towards_driving():
    dialog = dialog_of()
    select(dialog, MENU, LEFT)
    assert (wait(dialog, 21), select(dialog, FORWARD), dialog.path) == (Screen.MENU, None, (1,))
    assert (wait(dialog, 80), wait(dialog, 2)) == (Screen.MENU, Screen.REST)
    select(dialog, MENU, FORWARD)
    assert view_of(dialog, 0).steps == (2, 3)
    assert (wait(dialog, 21), select(dialog, LEFT), dialog.screen) == (Screen.REST, None, Screen.REST)
    assert [face.lit for face in view_of(dialog, 0).faces] == [False, False, False, True]


def test_a_shared_target_opens_the_menu_only_after_a_look_away():
    dialog = dialog_of("shared")
    for _ in range(5):
        select(dialog, RIGHT)
        dialog.hear(Held(dialog._t, True))
        assert wait(dialog, 7) is Screen.DRIVE
    assert wait(dialog, 2) is Screen.MENU


def test_closed_eyes_rest_once_for_each_closing_and_never_during_a_gaze():
    dialog, closed = dialog_of(), Verdict.of_rider(EYES_CLOSED)
    assert wait(dialog, 20, verdict=Verdict.of_rider("drowsy")) is wait(dialog, 20, LEFT, closed) is Screen.DRIVE
    assert (wait(dialog, 4, verdict=closed), wait(dialog, 2, verdict=closed)) == (Screen.DRIVE, Screen.REST)
    select(dialog, MENU, FORWARD, LEFT)
    assert wait(dialog, 20, verdict=closed) is Screen.MENU


def test_with_no_way_to_wake_nothing_rests():
    dialog = RiderMachine(Layout(Settings(freqs=[13, 17]).targets, modes=MODES))
    dialog.note_standing(ArmingState.ARMED)
    assert wait(dialog, 100, verdict=Verdict.of_rider(EYES_CLOSED)) is Screen.DRIVE


def test_the_wake_pattern_lights_one_target_at_a_time_and_ends_with_a_look_away():
    dialog = RiderMachine(Layout(Settings(freqs=[13, 17, 21]).targets, pattern=(1, 2, 1), modes=MODES))
    dialog.note_standing(ArmingState.ARMED)
    dialog.hear(StateChanged(1, State.ASLEEP, "asleep"))
    shown = [([face.lit for face in view.faces], view.steps) for view in (view_of(dialog, 0), view_of(dialog, 1))]
    assert shown == [([False, True, False], (0, 3)), ([False, False, True], (1, 3))]
    dialog.hear(StateChanged(2, State.IDLE, "awake"))
    assert dialog.screen is Screen.SETTLING


def test_the_gaze_that_resumes_is_not_taken_for_another_selection():
    dialog = dialog_of()
    dialog.note_standing(ArmingState.CLEARED)
    assert select(dialog, MENU, FORWARD, LEFT) is Act.WAKE
    dialog.note_standing(ArmingState.ARMED)
    dialog.hear(Selected(dialog._t + 2, LEFT))
    assert (dialog.screen, dialog.path) == (Screen.MENU, ())


@pytest.mark.parametrize("standing", [ArmingState.DISARMED, ArmingState.WAITING, ArmingState.STRANDED])
@given(targets=st.lists(st.integers(0, 3), max_size=20))
def test_only_help_is_offered_until_a_fault_has_cleared(standing, targets):
    dialog = dialog_of()
    dialog.note_standing(standing)
    assert {select(dialog, target) for target in targets} <= {None, Act.HELP}


def test_an_alarm_sounds_for_whatever_the_rider_cannot_get_out_of_and_once():
    alarms = Alarms()

    def sounds(standing, now, can_recover=True):
        alarms.note_standing(standing, "why", now, can_recover=can_recover)
        return alarms.sounding is not None

    assert [sounds(ArmingState.WAITING, now) for now in (0, 29, 31)] == [False, False, True]
    alarms.acknowledge()
    assert [sounds(ArmingState.WAITING, 99), sounds(ArmingState.CLEARED, 100), sounds(ArmingState.CLEARED, 999)] == [
        False
    ] * 3
    assert [sounds(ArmingState.STRANDED, 1000), sounds(ArmingState.ARMED, 1001)] == [True, False]
    assert sounds(ArmingState.WAITING, 1002, can_recover=False)
    alarms.call()
    assert (sounds(ArmingState.ARMED, 1003), alarms.sounding) == (True, CALL)
