"""The menu, help, spelling and driving with one target or two."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hbci.bench.cases import SimulatedCase
from hbci.bench.menu.scenario import Participant, Scenario
from hbci.commands.menu.entries import Act
from hbci.commands.menu.rider import RiderMachine
from hbci.commands.menu.scanner import Scanner
from hbci.commands.menu.view import view_of
from hbci.commands.safety.core import SafetyCore
from hbci.commands.safety.limits import FALSE_COMMAND_METRES, DriveLimits, Mode
from hbci.commands.types.events import PASS, Commanded, Evidence, Reading, Selected, Verdict
from hbci.commands.types.status import Capabilities
from hbci.core.config import RunConfig
from hbci.runtime.assembly import layout_for
from hbci.sim.tasks import CALL_FOR_HELP, Task, drive, say


class Rig:
    """A scanner and its rider, who is armed. Gazes are heard at once."""

    def __init__(self, *freqs):
        layout = layout_for(RunConfig.of(freqs=freqs, menu=True), Capabilities(moves=True), (Mode.STEP,))
        core = SafetyCore(DriveLimits())
        core.supervisor._failure = lambda now: None
        self.rider, self.scanner = RiderMachine(layout, core), Scanner(layout, layout.scanning)
        self.t, self.commands, self.verdict = 0.0, [], PASS
        self.rider.arm(0.0, by_helper=True)

    @property
    def view(self):
        return self.scanner.show(view_of(self.rider, 0), 3)

    @property
    def offered(self):
        return self.view.faces[0].label

    def hear(self, event):
        assert self.view
        if heard := self.scanner.translate(event):
            self.commands += [heard.command] if isinstance(heard, Commanded) else []
            self.rider.hear(heard, self.t)

    def wait(self, seconds, level=0.0):
        for _ in range(round(4 * seconds)):
            self.t += 0.25
            self.hear(Reading(self.t, Evidence((level, 0.0)), self.verdict))

    def select(self, target=0, after=2):
        self.wait(after)
        self.hear(Selected(self.t, target))


def test_with_two_targets_next_moves_on_and_nothing_moves_by_itself():
    rig, offered = Rig(12, 14), []
    for _ in range(5):
        offered.append([face.label for face in rig.view.faces])
        rig.select(1, after=30)
    assert offered == [[name, "Next"] for name in ("Forward", "Left", "Right", "Menu", "Forward")]
    rig.select()
    rig.select()
    assert rig.commands == ["left", "left"]


def test_a_turn_waits_for_a_gaze_on_its_way_and_a_late_one_chooses_nothing_but_slows_the_pace():
    rig = Rig(12)
    pace = rig.scanner.turn_seconds
    rig.wait(1.5 * pace, level=0.8)
    assert rig.offered == "Forward"
    rig.select(after=0.5)
    assert (rig.commands, rig.offered, rig.scanner.turn_seconds > pace) == ([], "Forward", True)


def test_the_pace_follows_a_quick_person():
    rig = Rig(12)
    for _ in range(8):
        rig.wait(rig.scanner.turn_seconds + 0.25)
        rig.select(after=2)
        rig.rider.choose(Act.DRIVE, rig.t)
    assert rig.scanner.turn_seconds < 4


def test_a_drowsy_rider_cannot_step_but_can_call_for_help():
    rig = Rig(12, 14)
    rig.verdict = Verdict.of_rider("drowsy")
    for target in (0, 1, 1, 1, 0, 0, 1, 0):
        rig.select(target)
    assert (rig.commands, bool(rig.rider.alarms.sounding)) == (["menu"], True)


@given(st.lists(st.floats(0.5, 5), max_size=40), st.sampled_from([(12,), (12, 14)]))
def test_no_rhythm_of_quick_selections_calls_for_help_or_wakes(gaps, freqs):
    rig = Rig(*freqs)
    rig.rider.choose(Act.REST, 0)
    for gap in gaps:
        rig.select(after=gap)
    assert (rig.rider.alarms.sounding, rig.rider.screen, rig.commands) == (None, "rest", [])


@pytest.mark.slow
@pytest.mark.parametrize("freqs", [(12.0,), (12.0, 14.0)])
def test_a_simulated_person_steps_calls_for_help_says_yes_and_spells(freqs):
    config = RunConfig.of(freqs=freqs, menu=True, speed=0.5)
    scenario = Scenario(Participant(SimulatedCase(freqs, 0, 0, 0), config, 0))
    start = scenario.world.pose.place
    assert scenario.do([drive("drive", "forward")])
    scenario.wait(6)
    assert 0.2 < abs(scenario.world.pose.place - start) <= FALSE_COMMAND_METRES
    spell = Task("spell", Act.SPELL, lambda scene: scene.text.strip() == "hi")
    assert len(scenario.do([CALL_FOR_HELP, say("Yes"), spell], "hi")) == 3


@pytest.mark.parametrize("freqs", [(12,), (12, 14)])
def test_the_choice_that_says_reverse_commands_back(freqs):
    rig = Rig(*freqs)
    rig.rider.is_reversing = True
    assert rig.offered == "Reverse"
    rig.hear(Selected(rig.t, 0))
    assert rig.commands == ["back"]
