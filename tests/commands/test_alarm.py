"""When a helper is called."""

from hbci.commands.menu.alarm import CALL, Alarms
from hbci.commands.safety.supervisor import ArmingState
from hbci.commands.types.reasons import Cause


def test_refusals_add_up_only_within_one_attempt_and_sound_once_for_each():
    alarms, sounded = Alarms(), []
    for t in (0, 15, 30.5, 45.5, 60.5, 61, 100, 115, 130):
        alarms.note_refusal(Cause.OBSTACLE(), t)
        sounded += [t] * bool(alarms.sounding)
        alarms.acknowledge()
    assert sounded == [60.5, 130]


def test_an_alarm_sounds_for_whatever_the_rider_cannot_get_out_of_and_once():
    alarms, state = Alarms(), ArmingState

    def sounds(arming, now, can_recover=True):
        alarms.note_arming(arming, None if arming is state.ARMED else Cause.NO_EEG(), now, can_recover=can_recover)
        return alarms.sounding is not None

    assert [sounds(state.WAITING, now) for now in (5, 35, 35.5)] == [False, False, True]
    assert (alarms.sounding.notice, alarms.sounding.spoken) == (
        "The rider needs a helper: no EEG is arriving",
        "I have stopped, and I need help to go on.",
    )
    alarms.acknowledge()
    assert [sounds(state.WAITING, 99), sounds(state.CLEARED, 100), sounds(state.CLEARED, 999)] == [False] * 3
    assert sounds(state.STRANDED, 1000)
    alarms.acknowledge()
    assert [sounds(state.STRANDED, 1001), sounds(state.ARMED, 1001), sounds(state.CLEARED, 1001)] == [False] * 3
    assert [sounds(state.WAITING, 2000), sounds(state.WAITING, 2001, can_recover=False)] == [False, True]
    assert not sounds(state.DISARMED, 2002, can_recover=False)
    alarms.call()
    assert (sounds(state.ARMED, 2003), alarms.sounding) == (True, CALL)
