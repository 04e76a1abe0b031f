"""Arming, pauses and faults."""

import pytest

from hbci.commands.safety.supervisor import ArmingState, Supervisor
from hbci.commands.types.reasons import Cause
from hbci.commands.types.scan import Scan
from hbci.commands.types.status import DeviceStatus


class Worded(Supervisor):
    """Gives each reason as its words."""

    def check(self, now):
        return str(super().check(now) or "")

    def arm(self, now, by_helper=True):
        return str(super().arm(now, by_helper=by_helper) or "")

    def note_device(self, status, range_silence=0):
        super().note_device(status, range_silence)


def alive(supervisor, now, *, eeg=True, controller=True, device=True):
    if eeg:
        supervisor.note_eeg(now)
    if controller:
        supervisor.note_controller(now)
    if device:
        supervisor.note_device(DeviceStatus(heard_at=now))
    return supervisor


def armed():
    supervisor = alive(Worded(), 0)
    assert supervisor.arm(0) == ""
    return supervisor


def test_silent_at_power_up():
    assert alive(Worded(), 0).check(0) == "disarmed"


@pytest.mark.parametrize(("missing", "word"), [("eeg", "no EEG"), ("controller", "stalled"), ("device", "answering")])
def test_inputs_start_expired_and_each_that_stops_is_a_fault(missing, word):
    assert word in alive(Worded(), 0, **{missing: False}).arm(0)
    supervisor = alive(armed(), 1.1, **{missing: False})
    assert word in supervisor.check(1.1)
    assert word in alive(supervisor, 2).check(2)
    assert (supervisor.arm(2), supervisor.check(2)) == ("", "")


def test_half_second_bursts_pass_and_a_longer_wait_pauses():
    supervisor = armed()
    assert alive(supervisor, 0.55, eeg=False).check(0.55) == ""
    assert alive(supervisor, 0.65, eeg=False).check(0.65) == "waiting for EEG"
    assert alive(supervisor, 0.7).check(0.7) == ""


def test_a_stream_that_cannot_be_trusted_is_a_fault_and_blocks_arming():
    supervisor = armed()
    supervisor.note_eeg(0, "stale")
    assert (supervisor.check(0), supervisor.armed, supervisor.arm(0)) == ("stale", False, "stale")


def test_brief_bad_signal_pauses_and_lasting_bad_signal_is_a_fault():
    supervisor = armed()
    supervisor.note_signal(1, "blink")
    assert (alive(supervisor, 1).check(1), supervisor.armed) == ("blink", True)
    supervisor.note_signal(2, "")
    assert alive(supervisor, 2).check(2) == ""
    supervisor.note_signal(12.1, "flat")
    assert alive(supervisor, 12.1).check(12.1) == "bad EEG for 10 s: flat"
    assert (supervisor.arm(12.1), supervisor.state(12.1)) == ("flat", ArmingState.WAITING)


def test_a_devices_own_error_needs_a_helper_at_once():
    supervisor = armed()
    supervisor.note_device(DeviceStatus(heard_at=0, error="motor"))
    assert (supervisor.check(0), supervisor.state(0)) == ("motor", ArmingState.STRANDED)


def test_device_error_is_a_fault_and_the_first_cause_is_kept():
    supervisor = armed()
    supervisor.note_device(DeviceStatus(heard_at=0, error="motor"))
    supervisor.check(0)
    supervisor.trip(Cause.EMERGENCY_STOP())
    assert supervisor.check(0) == "motor"


def test_a_device_that_never_talks_is_not_waited_for():
    supervisor = armed()
    supervisor.note_device(DeviceStatus(heard_at=None))
    assert alive(supervisor, 5, device=False).check(5) == ""


def test_disarming_is_no_fault():
    supervisor = armed()
    supervisor.disarm()
    assert (supervisor.check(9), supervisor.fault) == ("disarmed", None)


@pytest.mark.parametrize(
    ("problem", "later", "word"), [(Cause.PAGE_HIDDEN(), 0, "hidden"), (None, 1.1, "server has stalled")]
)
def test_once_there_is_a_page_it_must_stay_in_view(problem, later, word):
    supervisor = armed()
    supervisor.note_page(0, problem)
    assert word in alive(supervisor, later).check(later)


@pytest.mark.parametrize(
    ("missing", "limit", "fault"),
    [
        ("device", 0.5, "the device has stopped answering"),
        ("controller", 0.5, "the controller has stalled"),
        ("eeg", 1.0, "no EEG is arriving"),
        ("page", 1.0, "the page's server has stalled"),
    ],
)
def test_each_input_may_be_exactly_as_old_as_its_limit(missing, limit, fault):
    supervisor = armed()
    supervisor.note_page(0 if missing == "page" else limit, None)
    alive(supervisor, limit, **{} if missing == "page" else {missing: False}).check(limit)
    assert supervisor.armed
    assert supervisor.check(limit + 0.001) == fault


def test_a_pause_and_bad_signal_may_last_exactly_as_long_as_their_limits():
    assert alive(armed(), 0.6, eeg=False).check(0.6) == ""
    supervisor = armed()
    supervisor.note_signal(100, "")
    supervisor.note_signal(101, "flat")
    assert (alive(supervisor, 110).check(110), supervisor.armed) == ("flat", True)


def test_the_room_ahead_is_the_least_that_any_sensor_finds():
    empty = Scan(doubt="the scan is empty")
    assert (DeviceStatus().ahead, DeviceStatus(clearance=2).ahead) == (None, (2, None))
    assert DeviceStatus(clearance=2, scan=empty).ahead == (0, Cause.BAD_SCAN(doubt="the scan is empty"))


def test_only_a_helper_undoes_a_disarming_or_a_fault_that_does_not_pass():
    supervisor = alive(Worded(), 0)
    assert (supervisor.arm(0, by_helper=False), supervisor.state(0)) == ("disarmed", ArmingState.DISARMED)
    supervisor.trip(Cause.NO_EEG(), may_pass=True)
    assert (supervisor.state(0), supervisor.state(9)) == (ArmingState.CLEARED, ArmingState.WAITING)
    assert (supervisor.arm(0, by_helper=False), supervisor.state(0)) == ("", ArmingState.ARMED)
    supervisor.trip(Cause.EMERGENCY_STOP())
    supervisor.trip(Cause.NO_EEG(), may_pass=True)
    assert (supervisor.arm(0, by_helper=False), supervisor.state(0)) == ("emergency stop", ArmingState.STRANDED)
    assert (supervisor.arm(0), supervisor.fault, supervisor.latched_fault) == ("", None, None)


@pytest.mark.parametrize(("lasted", "refusal"), [(2, ""), (2.01, "blink")])
def test_a_blink_keeps_nobody_from_arming(lasted, refusal):
    supervisor = alive(Worded(), lasted)
    supervisor.note_signal(0, "")
    supervisor.note_signal(lasted, "blink")
    assert supervisor.arm(lasted) == refusal


@pytest.mark.parametrize(
    ("silence", "fault"), [(3, ""), (3.01, "no fresh range reading for 3 s; check the range sensor")]
)
def test_a_range_sensor_that_stays_silent_is_a_fault(silence, fault):
    supervisor = armed()
    supervisor.note_device(DeviceStatus(0), silence)
    assert supervisor.check(0) == fault


@pytest.mark.parametrize(("gap", "state"), [(0.5, ArmingState.ARMED), (0.6, ArmingState.CLEARED)])
def test_a_gap_in_its_own_checks_is_a_passing_fault_only_while_armed(gap, state):
    supervisor, disarmed = armed(), Worded()
    for now in (1, 1 + gap):
        alive(supervisor, now).note_loop(now)
        disarmed.note_loop(now)
    assert (supervisor.state(now), disarmed.fault) == (state, None)
    assert supervisor.fault in (None, Cause.SUSPENDED(seconds=gap))
