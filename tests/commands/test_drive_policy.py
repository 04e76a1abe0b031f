"""Each drive mode's bounds and speeds, with no driver."""

import math
from dataclasses import replace

from hbci import Commanded
from hbci.commands.command import STILL, Motion
from hbci.commands.guard import Bounds
from hbci.commands.limits import DriveLimits, DrivePolicy, Mode, bounds_for, mode_caution

FORWARD, LEFT, STOP, SPELL = (
    Commanded(0, 13, name, index) for index, name in enumerate(["forward", "left", "stop", "spell"])
)


HOLD, STEP, LATCHED = (DriveLimits(mode) for mode in Mode)


def test_each_modes_bounds():
    limits = DriveLimits(Mode.HOLD, 0.2, 0.25, 0.5, 0.4, 0.125, 7, 0.8, True)
    shared = {"speed": 0.2, "turn_speed": 0.25, "acceleration": 0.5, "stop_distance": 0.8, "needs_range": True}
    usual = Bounds(**shared, metres=0.5, radians=math.radians(30), seconds=0.7, renewable=True)
    assert bounds_for(limits) == usual
    assert bounds_for(replace(limits, mode=Mode.STEP)) == replace(usual, seconds=6.4, renewable=False)
    wide = bounds_for(replace(limits, mode=Mode.STEP, step_angle=1))
    assert wide == replace(usual, radians=1, seconds=8.4, renewable=False)
    latched = replace(usual, metres=math.inf, radians=math.inf, seconds=7, renewable=False)
    assert bounds_for(replace(limits, mode=Mode.LATCHED)) == latched


def test_modes_that_go_further_say_how_far():
    assert mode_caution(HOLD) == mode_caution(STEP) == mode_caution(replace(HOLD, step_angle=1)) == ""
    assert mode_caution(LATCHED).endswith("move the vehicle 1.5 m, or turn it 172°")
    assert mode_caution(replace(STEP, step_angle=math.pi / 4)).endswith("turn the vehicle 45°")


def test_the_policy_asks_for_the_set_speeds_until_a_step_is_done():
    policy = DrivePolicy(STEP)
    for command, motion, done in ((FORWARD, Motion(0.15, 0), (0.3, 0)), (LEFT, Motion(0, 0.3), (0, STEP.step_angle))):
        policy.handle(command)
        assert (policy.wanted(0, 0), policy.wanted(*done)) == (motion, STILL)
