"""Measured motion against ordered motion, in figures that can be followed by hand; and what the core makes of it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hbci.commands.geometry.reckoning import DeadReckoning
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import DriveLimits
from hbci.commands.safety.motion_check import MotionCheck
from hbci.commands.types.command import STILL, Motion
from hbci.commands.types.reasons import Cause
from hbci.commands.types.status import DeviceStatus, Odometry
from hbci.sim.journey.chair import Chair

TICK = 0.05
orders = st.builds(Motion, st.sampled_from([0, 0.05, 0.3, 0.8, -0.3]), st.sampled_from([0, 0.1, 0.8, -0.8]))


@settings(max_examples=40, deadline=None)
@given(st.lists(st.tuples(orders, st.integers(1, 40)), max_size=12), st.floats(0.6, 1.3), st.floats(0, 0.5))
def test_no_orders_make_a_sound_chair_seem_faulty(script, gain, lag):
    chair, check, reckoning = Chair(gain=gain, lag=lag, veer=0.05), MotionCheck(), DeadReckoning(0.8)
    going, travel = STILL, 0j
    for tick, order in enumerate(order for order, ticks in script for _ in range(ticks)):
        reckoning.note_sent(order, tick * TICK)
        assert check.update(order, reckoning.travel, travel, tick * TICK) is None
        going = chair.answer(order, going, Motion(TICK, 2 * TICK), TICK)
        travel += complex(going.linear, going.angular) * TICK


def driven(order, made, seconds, **status):
    """An armed core, whose vehicle reports that motion under that order."""
    core = SafetyCore(DriveLimits())
    for now in (tick * TICK for tick in range(round(seconds / TICK))):
        core.supervisor.note_controller(now)
        core.supervisor.note_eeg(now)
        core.note_device(
            DeviceStatus(now, odometry=Odometry(made.linear * now, made.angular * now, now), **status), now
        )
        if not now:
            core.arm(now, by_helper=True)
        core.note_sent(STILL if core.check(now) else order, now)
    return core


@pytest.mark.parametrize(
    ("order", "made", "fault", "is_latched"),
    [
        (Motion(0.15, 0), STILL, Cause.NOT_MOVING, False),
        (Motion(0, -0.3), STILL, Cause.NOT_MOVING, False),
        (STILL, Motion(-0.1, 0), Cause.PUSHED, False),
        (Motion(0.15, 0), Motion(0.5, 0), Cause.MOVED_UNASKED, True),
        (Motion(0, 0.3), Motion(0, -0.3), Cause.MOVED_UNASKED, True),
    ],
)
def test_odometry_alone_shows_each_fault_and_a_runaway_needs_a_helper(order, made, fault, is_latched):
    supervisor = driven(order, made, 3).supervisor
    assert (supervisor.fault, bool(supervisor.latched_fault)) == (fault(), is_latched)


def test_a_lidar_on_an_armrest_may_seem_to_go_forward_in_a_turn():
    assert driven(Motion(0, 0.3), Motion(0.3 * 0.4, 0.3), 5).supervisor.fault is None


def test_orders_that_never_arrive_name_what_the_link_suspects():
    assert str(driven(Motion(0.3, 0), STILL, 2, unconfirmed="check --stamped").supervisor.fault).endswith("--stamped")


@pytest.mark.parametrize(("share", "gain"), [(1, 1), (0.85, 1), (0.5, 1), (1.3, 1.3)])
def test_a_low_gain_is_not_believed_of_odometry_alone(share, gain):
    core = driven(Motion(0.6, 0), Motion(0.6 * share, 0), 12)
    assert (core.monitor.gain, core.supervisor.fault) == (pytest.approx(gain, abs=0.01), None)
