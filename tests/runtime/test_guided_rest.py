"""The rest before the first drive, on an injected clock."""

import numpy as np
import pytest
from gazes import FORWARD, HELP, MENU, STREAM, Run

from hbci import open_recording
from hbci.commands.types.reasons import Cause
from hbci.core.config import RunConfig
from hbci.core.controls import Rest
from hbci.core.errors import HbciError
from hbci.inputs.source import Chunk
from hbci.runtime.guided_rest import LEAD_IN, NEXT_SELECTION, GuidedRest
from hbci.runtime.log_writer import LogWriter
from hbci.runtime.proposer import Inline
from hbci.ui.wording import rest_cautions, rest_notice

SECONDS = 8
WHOLE = LEAD_IN + SECONDS + 1


class Resting(Run):
    """A run whose helper has just pressed Arm. `line` is the amplitude of a line at 14 Hz."""

    def __init__(self, line=0.0):
        self.line, self._taken = line, 0
        super().__init__(arms=False)
        self.rest = GuidedRest(self.session, SECONDS, Inline())
        self.session.observers.append(self.rest.observe)
        self.loop.arm()

    def read(self):
        noise = super().read().samples
        times = (self._taken + np.arange(noise.shape[1])) / STREAM.fs
        self._taken += len(times)
        return Chunk(noise + self.line * np.sin(2 * np.pi * 14 * times))

    @property
    def told(self):
        return [each.is_on for tick in self.ticks for each in tick.controls if isinstance(each, Rest)]


def test_nothing_moves_until_the_rest_is_over_and_rearming_needs_none():
    run = Resting()
    assert not run.wait(4, FORWARD)
    run.loop.arm()  # a second press neither skips it nor starts it again
    assert not run.wait(WHOLE - 6)
    assert not run.view.armed and "press s to skip" in rest_notice(run.rest)
    run.wait(2)
    assert (run.view.armed, run.told, rest_cautions(run.rest), rest_notice(run.rest)) == (True, [True, False], [], "")
    run.loop.trip()
    run.loop.arm()
    run.wait(0.25)
    assert run.view.armed


def test_a_skip_arms_at_once_but_only_during_a_rest():
    run = Resting()
    run.wait(3)
    run.loop.disarm()
    run.rest.skip()
    run.rest.overrule()
    run.wait(0.5)
    assert not run.view.armed
    run.loop.arm()
    run.rest.skip()
    run.wait(0.5)
    assert (run.view.armed, run.told) == (True, [True, False])


@pytest.mark.parametrize("stopped_before", [False, True])
def test_a_stop_gives_up_the_arming(stopped_before):
    run = Resting()
    if stopped_before:
        run.loop.trip()
        run.wait(1)
        run.loop.arm()
    run.wait(4)
    assert run.rest.is_under_way and run.view.screen.screen == "disarmed"
    run.loop.trip()
    run.wait(WHOLE)
    assert (run.view.screen.screen, run.rest.is_under_way, run.told) == ("stopped", False, [True, False])


def test_a_rest_needs_the_flicker_from_start_to_end():
    run, problem = Resting(), None
    run.each_tick.append(lambda: run.loop.note_page(problem))
    run.wait(6)
    problem = Cause.NO_FLICKER()
    run.wait(0.5)
    run.loop.arm()
    run.wait(0.5)
    assert (run.view.refusal, run.rest.is_under_way) == (problem, False)
    problem = None
    run.wait(WHOLE)
    assert not run.view.armed
    run.loop.arm()
    run.wait(1)
    assert run.rest.seconds_left == SECONDS


def test_bad_eeg_is_not_counted():
    run = Resting()
    run.wait(5)
    run.trouble = "a clench"
    run.wait(0.25)
    left = run.rest.seconds_left
    run.wait(4)
    assert (run.rest.seconds_left, run.told) == (left, [True, False])
    assert "a clench" in rest_notice(run.rest)
    run.trouble = ""
    run.wait(left + 1)
    assert (run.view.armed, run.told) == (True, [True, False] * 2)


def test_help_can_be_called_and_the_rest_waits_for_it():
    run = Resting()
    run.wait(3)
    run.look(*HELP)
    run.wait(WHOLE)
    assert run.view.alarm and not run.view.armed and "the alarm is on" in rest_notice(run.rest)
    run.loop.acknowledge()
    run.wait(WHOLE)
    assert run.view.armed


def test_a_stray_opening_of_the_menu_neither_delays_the_rest_nor_darkens_a_target():
    run = Resting()
    run.look(MENU)
    assert run.view.screen.is_open and all(face.lit for face in run.view.screen.faces)
    run.wait(WHOLE - 1)
    assert run.view.armed


def test_two_stray_selections_delay_the_rest_only_for_a_while():
    run = Resting()
    run.look(*HELP[:2])
    run.wait(WHOLE - 4)
    assert not run.view.armed and "the lights leak" in rest_notice(run.rest)
    run.wait(NEXT_SELECTION + 4)
    assert run.view.armed


def test_leakage_draws_a_warning_and_arms():
    run = Resting(line=1.1)
    run.wait(WHOLE)
    (caution,) = rest_cautions(run.rest)
    assert run.view.armed and caution.startswith("leakage from Left (14 Hz)") and "dimmer" in caution


@pytest.mark.parametrize("way_on", ["repeat", "overrule"])
def test_a_line_like_a_gaze_refuses_and_there_are_two_ways_on(way_on):
    run = Resting(line=4)
    run.each_tick.append(run.loop.arm_once)  # as --arm does, which must not start it again
    run.wait(WHOLE + 2)
    assert not run.view.armed and "Cannot arm: a steady signal at 14 Hz (Left)" in rest_notice(run.rest)
    assert "interference with `hbci check`" in rest_cautions(run.rest)[0]
    run.rest.skip()  # a press that came just too late is no decision to go on
    run.wait(1)
    assert not run.view.armed
    run.line = 0
    run.loop.arm() if way_on == "repeat" else run.rest.overrule()
    run.wait(WHOLE if way_on == "repeat" else 0.5)
    assert run.view.armed and bool(rest_cautions(run.rest)) == (way_on == "overrule")


def test_the_log_holds_the_rest_where_it_was_obeyed(tmp_path):
    run, path = Resting(), tmp_path / "a.hbcilog"
    run.wait(WHOLE)
    log, obeyed, taken = LogWriter(path.open("xb"), STREAM, {}), [], 0
    for tick in run.ticks:
        log.observe(tick)
        obeyed += [(taken, control) for control in tick.controls]
        taken += tick.chunk.samples.shape[1]
    log.close()
    assert open_recording(path).controls == obeyed
    assert b'\n{"rest": true}\n' in path.read_bytes()  # not a `control` line, which earlier readers would refuse


def test_a_rest_too_short_to_measure_is_refused():
    with pytest.raises(HbciError, match="6 to 60, or 0"):
        RunConfig.of(freqs=[13], rest=2)
