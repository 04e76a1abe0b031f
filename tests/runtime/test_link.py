"""The motion loop's and the link's threads, on a device that is slow or fails."""

import threading

import pytest
from support import wait_until

from hbci.commands.geometry.footprint import Footprint
from hbci.commands.safety.limits import DriveLimits, Mode
from hbci.commands.types.command import STILL, Edit
from hbci.commands.types.reasons import Cause
from hbci.commands.types.status import Capabilities, DeviceStatus
from hbci.devices.adapter import DeviceError
from hbci.runtime.link import Link
from hbci.runtime.motion_loop import MotionLoop

HOLD = DriveLimits()


class Slow:
    """A speller that takes for ever to reopen, and says which threads did what."""

    capabilities = Capabilities(types=True)

    def __init__(self):
        self.calls, self.failing, self.may_open = [], None, threading.Event()
        self.may_open.set()

    def note(self, call):
        self.calls.append((call, threading.current_thread().name))
        if self.failing and call != "close":
            failure, self.failing = self.failing, None
            raise failure

    def open(self):
        self.note("open")
        assert self.may_open.wait(60)

    def poll(self):
        self.note("poll")
        return DeviceStatus(None)

    def stop(self):
        self.note("stop")

    def edit(self, edit):
        self.note(edit.text)

    def close(self):
        self.note("close")


def test_the_loops_thread_never_waits_for_a_reconnection_and_edits_wait_for_the_link():
    link = Link(adapter := Slow())
    loop = MotionLoop(link, HOLD)
    loop.start()
    adapter.may_open.clear()
    adapter.failing = DeviceError("gone")
    wait_until(lambda: ("open", "link") in adapter.calls)
    assert adapter.calls[-3:] == [("stop", "motion"), ("close", "link"), ("open", "link")]
    link.edit(Edit(text="a"))
    loop.trip()
    wait_until(lambda: loop.view.fault == Cause.EMERGENCY_STOP())
    assert (adapter.calls[-1], loop.view.device.error) == (("open", "link"), "gone")
    adapter.may_open.set()
    wait_until(lambda: ("a", "motion") in adapter.calls)
    loop.close()
    assert (adapter.calls[-1], loop.crash) == (("close", "motion"), None)


def test_closing_waits_for_a_reconnection_that_is_under_way():
    link = Link(adapter := Slow())
    link.open()
    adapter.may_open.clear()
    adapter.failing = DeviceError("gone")
    with pytest.raises(DeviceError):
        link.send(STILL)
    wait_until(lambda: ("open", "link") in adapter.calls)
    threading.Timer(0.1, lambda: (adapter.note("opened"), adapter.may_open.set())).start()
    link.close()
    assert [call for call, _ in adapter.calls[-2:]] == ["opened", "close"]


@pytest.mark.parametrize("failure", [None, DeviceError("gone")])
def test_an_edit_made_just_before_closing_is_still_sent_and_its_failure_does_not_stop_the_closing(failure):
    link = Link(adapter := Slow())
    adapter.failing = failure
    link.edit(Edit(text="a"))
    link.close()
    assert [call for call, _ in adapter.calls] == ["a", "close"]


def test_a_crash_of_the_loop_closes_the_device_and_is_kept():
    loop = MotionLoop(Link(adapter := Slow()), HOLD)
    loop.start()
    adapter.failing = ZeroDivisionError()
    wait_until(lambda: ("close", "motion") in adapter.calls)
    assert isinstance(loop.crash, ZeroDivisionError)


def test_a_started_loop_plans_in_another_thread_which_ends_with_it():
    loop = MotionLoop(Link(Slow()), limits := DriveLimits(Mode.ASSISTED, footprint=Footprint(1.0, 0.65)))
    loop.start()
    assert (loop.view.device.heard_at, loop.limits) == (None, limits)
    planner = loop._proposer.pilot._executor.submit(threading.current_thread).result()
    assert planner.name.startswith("planner")
    loop.close()
    wait_until(lambda: not planner.is_alive(), 5)
