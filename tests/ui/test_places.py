"""Teaching from the terminal, and the page's map and list of places."""

import signal
import time
from dataclasses import replace

import pytest
from on_the_page import SIZES, armed_until, visit
from scenery import box
from support import address_of, posix_only, running, shows, wait_until

from hbci.commands.types.command import STILL, Motion
from hbci.core.places_file import load_places
from hbci.sim.journey.floor_plan import built_in
from hbci.sim.journey.world import World
from hbci.sim.line_device import LineDevice
from hbci.sim.listener import Listener
from hbci.sim.rplidar import A1, EmulatedRplidar


@posix_only
@pytest.mark.realtime
def test_teach_moves_nothing_saves_on_ctrl_c_and_keeps_the_file_if_it_fails(tmp_path):
    world = World(replace(built_in("gym"), walls=(box(-1.5 - 1j, 4 + 2j),), route=(0j, 3 + 0j), heading=0.0))
    chair, lidar, path = LineDevice("wheelchair"), EmulatedRplidar(A1), tmp_path / "home.places"
    lidar.sweep, chair.has_odometry, chair.wheels = world.echoes, True, lambda: world.odometry

    def teach(end, seconds):
        rig = "--device", f"wheelchair:{link.url}", "--range-sensor", f"rplidar:{sensor.url}", "--footprint", "1,0.6"
        with running("teach", "--from", "bed", "--to", end, "--places", path, *rig) as process:
            assert "listening" in process.stdout.readline()
            for _ in range(round(seconds / 0.02)):
                world.advance(Motion(0.6, 0.0), 0.02)
                time.sleep(0.02)
                assert chair.motion(time.monotonic()) == STILL
            process.send_signal(signal.SIGINT)
            return process.wait(30)

    with Listener(chair) as link, Listener(lidar) as sensor:
        assert teach("window", 3) == 0
        assert load_places(path).places["window"].pose.place == pytest.approx(world.pose.place, abs=0.2)
        before = path.read_bytes()
        assert (teach("door", 0), path.read_bytes()) == (2, before)


def test_the_page_shows_a_journey_and_renames_and_deletes_places(page):
    page.set_viewport_size(SIZES["laptop"])
    with running("demo", "--stimulus", "leds") as process:
        visit(page, address_of(process))
        armed_until(page, lambda: "Going to Living room. About" in page.text_content("#prompt"))
        assert page.is_visible("#home")
        page.click("#disarm")
        page.click("#show-operator")
        page.get_by_label("Name of bedroom").press_sequentially("<b>my ")
        page.keyboard.press("Enter")
        shows(page, "#places-note", "bedroom is now <b>my bedroom")
        assert "DISARMED" in page.text_content("#banner")  # the space was no emergency stop
        page.get_by_text("Delete").first.dblclick()
        assert page.locator("#place-list form").count() == 2
        page.get_by_text("Really delete?").click()
        wait_until(lambda: page.locator("#place-list form").count() == 1, every=0.1)
