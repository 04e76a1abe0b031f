"""Switching between driving and spelling."""

import threading
from contextlib import contextmanager

from ride import Cable
from support import wait_until

from hbci import Commanded, Held, Settings
from hbci.commands.command import STILL
from hbci.commands.limits import DriveLimits
from hbci.commands.spelling.keys import DRIVE, Key, Kind
from hbci.control.driver import Driver
from hbci.control.link import Link
from hbci.control.spelling.scribe import Scribe
from hbci.control.spelling.words import make_speller
from hbci.core.settings import SpellerSettings
from hbci.devices.line import LineSpeller, LineVehicle
from hbci.devices.paired import Paired
from hbci.sim.line_device import LineDevice


def speller_of(choices, **options):
    return make_speller(choices, SpellerSettings(**options))


@contextmanager
def chair_and_speller(speller):
    """Gives `look(index)`, the scribe, the driver and the emulated speller. The test plays the driver's thread."""
    now, paper = [0.0], LineDevice("speller")
    targets = Settings(freqs=[12, 14, 8.5, 13], commands="forward,left,right,spell").targets
    vehicle = LineVehicle("wheelchair", Cable(LineDevice("wheelchair"), clock := lambda: now[0]), clock)
    adapter = Paired(vehicle, LineSpeller("speller", Cable(paper, clock), clock))
    adapter.open()
    driver = Driver(link := Link(adapter), DriveLimits(), clock)
    scribe = Scribe(speller, targets, driver, link)

    def look(index):
        for event in (Commanded(0, targets[index].freq, targets[index].command, index), Held(0, True)):
            now[0] += 0.1
            driver.report([event], epoch=driver.view.epoch, arrived_at=now[0], problem="")
            for _ in range(3):
                driver.pump()
        return driver.view.motion

    look(0)
    driver.arm()
    driver.pump()
    scribe.start()
    yield look, scribe, driver, paper
    scribe.close()
    driver.close()


def test_the_rider_switches_to_spelling_and_back_and_the_vehicle_waits():
    with chair_and_speller(make_speller(4, SpellerSettings(), can_drive=True)) as (look, scribe, _, paper):
        assert look(0) != STILL
        assert look(3) == STILL
        for key in (Key(Kind.LETTER, "q"), DRIVE):
            last = False
            while not last:
                view = scribe.view()
                index = next(index for index, group in enumerate(view.groups) if key in group)
                last = len(view.groups[index]) == 1
                assert look(index) == STILL
                wait_until(lambda view=view: scribe.view().selections > view.selections)
        assert (look(1).angular > 0, scribe.view().groups, paper.text) == (True, (), "q")


def test_a_slow_language_model_delays_no_stop_and_choices_aimed_at_old_keys_are_dropped():
    speller, thinking, done = speller_of(4), threading.Event(), threading.Event()
    choose = speller.choose
    speller.choose = lambda index: (thinking.set(), done.wait(60), choose(index))[-1]
    with chair_and_speller(speller) as (look, scribe, driver, _):
        for index in (3, 0, 1):
            look(index)
        assert thinking.wait(60)
        driver.trip("emergency stop")
        driver.pump()
        assert (driver.view.fault, scribe.view().selections) == ("emergency stop", 0)
        done.set()
    assert scribe.view().selections == 1
