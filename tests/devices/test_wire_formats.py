"""Real machines' formats against their published frames."""

import json
import math
import os
import time

import pytest
from support import posix_only, wait_until

from hbci.commands.types.command import STILL, Motion
from hbci.devices import ros_protocol, sabertooth, whill_protocol
from hbci.devices.catalog import make_adapter
from hbci.devices.options import DeviceOptions
from hbci.sim.catalog import EMULATORS
from hbci.sim.listener import Listener

STATE = bytes.fromhex("AF1F01 130100000000000000000000 0000 57 FF97 0600 FA00 010E FEF2 01 02 00 6E 0E")


@pytest.mark.parametrize(
    ("ours", "published"),
    [
        (whill_protocol.POWER_ON, "AF 03 02 01 AF"),
        (whill_protocol.RELEASE, "AF 05 03 01 00 00 A8"),
        (whill_protocol.velocity(STILL), "AF 07 08 00 00 00 00 00 A0"),
        (whill_protocol.velocity(Motion(0.3, 0)), "AF 07 08 00 01 0E 00 00 AF"),
        (whill_protocol.velocity(Motion(-0.2, 0)), "AF 07 08 00 FF 4C 00 00 13"),
        (whill_protocol.velocity(Motion(0, 0.5)), "AF 07 08 00 00 00 FF 21 7E"),
        (whill_protocol.stream_state(100), "AF 06 00 01 00 64 00 CC"),
        (whill_protocol.STOP_STREAM, "AF 02 01 AC"),
        (sabertooth.burst(128, 0, 0), "80 0E 03 11  80 08 00 08  80 0A 00 0A"),
        (sabertooth.burst(128, 32.5 / 127, 25.5 / 127), "80 0E 03 11  80 08 20 28  80 0B 19 24"),
        (sabertooth.burst(128, -20.5 / 127, -25.5 / 127), "80 0E 03 11  80 09 14 1D  80 0A 19 23"),
        (sabertooth.packet(129, 8, 999), "81 08 7E 07"),
    ],
)
def test_worked_frames(ours, published):
    assert ours == bytes.fromhex(published)


def test_whill_state_is_found_among_noise_that_looks_like_a_start():
    payloads, _ = whill_protocol.split_frames(b"\xaf\x05\xaf" + STATE + b"\xaf")
    expected = whill_protocol.ChairState(87, True, 0, (1.536, -1.536), True)
    assert [whill_protocol.read_state(payload) for payload in payloads] == [expected]


@posix_only
def test_whill_powers_up_on_the_right_line_and_gives_the_joystick_back():
    import termios

    chair = EMULATORS["whill"]()
    with Listener(chair, "pty") as listener:
        adapter = make_adapter(f"whill:{listener.url}")
        adapter.open()
        port = os.open(listener.url, os.O_RDONLY | os.O_NOCTTY)
        _, _, flags, _, speed, *_ = termios.tcgetattr(port)
        os.close(port)
        assert (speed, bool(flags & termios.CSTOPB)) == (termios.B38400, True)
        assert chair.powered and chair.rider_has_joystick
        assert wait_until(lambda: adapter.poll().battery) == 87
        for finish in (adapter.stop, adapter.close):
            wait_until(lambda: (adapter.poll() and adapter.move(Motion(0.1, 0))) or not chair.rider_has_joystick)
            finish()
            wait_until(lambda finish=finish: (finish == adapter.close or adapter.poll()) and chair.rider_has_joystick)


def test_sabertooth_regains_its_timeout_after_a_brown_out():
    driver = EMULATORS["sabertooth"]()
    driver.receive(sabertooth.burst(128, 0.5, 0)[4:], 0)
    assert driver.motion(1e6) != STILL  # the danger
    driver.brown_out()
    driver.receive(sabertooth.burst(128, 0.5, 0), 1)
    assert driver.motion(1.2) != driver.motion(1.31) == STILL


@pytest.mark.parametrize("stamped", [False, True])
def test_rosbridge_talks_to_an_independent_websocket_server(stamped, monkeypatch):
    monkeypatch.setattr("hbci.devices.rosbridge.ROSAPI_TIMEOUT", 0)
    import threading

    from websockets.sync.server import serve

    heard = []
    with serve(lambda link: heard.extend(map(json.loads, link)), "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"rosbridge:ws://127.0.0.1:{server.socket.getsockname()[1]}"
        adapter = make_adapter(url, DeviceOptions(topic="/base/cmd", stamped=stamped))
        adapter.open()
        opened_at = time.monotonic()
        wait_until(lambda: adapter.poll().heard_at > opened_at)
        wait_until(lambda: (adapter.poll() and adapter.move(Motion(0.2, 0.5))) or "0.5" in str(heard))
        adapter.close()
    del heard[:3]  # questions for rosapi
    twist = {"linear": {"x": 0.2, "y": 0, "z": 0}, "angular": {"x": 0, "y": 0, "z": 0.5}}
    assert (heard[0]["type"], heard[0]["queue_size"]) == ("geometry_msgs/Twist" + "Stamped" * stamped, 1)
    assert ({"header": {"frame_id": "base_link"}, "twist": twist} if stamped else twist) in [
        m.get("msg") for m in heard
    ]
    assert heard[1] == heard[-1] == json.loads(ros_protocol.publish_twist("/base/cmd", STILL, stamped))


def test_nan_never_reaches_ros():
    with pytest.raises(ValueError, match="JSON"):
        ros_protocol.publish_twist("/cmd_vel", Motion(math.nan, 0), False)
