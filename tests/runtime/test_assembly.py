"""A run is put together from its configuration and from what its device declares."""

import subprocess
import sys
import time
from dataclasses import replace

import pytest
from support import FREQS, eeg, save_fif

from hbci import HbciError
from hbci.app.parts import adapter_for
from hbci.commands.safety.limits import Mode
from hbci.commands.types.status import Capabilities, Ranging
from hbci.core.config import RunConfig
from hbci.devices.catalog import KINDS
from hbci.runtime.assembly import assemble, offered_limits
from hbci.sim.catalog import EMULATORS
from hbci.sim.listener import Listener

CHAIR = Capabilities(moves=True, ranging=Ranging.LIDAR)
ASSISTED = RunConfig.of(freqs=FREQS, mode="assisted", footprint=(1, 0.6), speed=0.8)
RUN = ("run", "--freqs", "13,17,21", "--headless", "--duration", "0.2")


def test_a_configuration_is_checked_when_it_is_made():
    with pytest.raises(HbciError, match="--speed"):
        RunConfig.of(freqs=FREQS, speed=9)
    with pytest.raises(HbciError, match="has_rider"):
        RunConfig.of(freqs=FREQS, has_rider=False)
    assert RunConfig.of({"freqs": FREQS, "duration": 9, "task": "run"}, duration=None).run.duration is None


@pytest.mark.parametrize(
    ("lacks", "words"),
    [({"ranging": Ranging.AHEAD}, "needs a lidar"), ({"arcs": False}, "drives arcs"), ({"timeout": 0.6}, "coasts")],
)
def test_a_vehicle_that_cannot_do_what_is_asked_is_refused(lacks, words):
    with pytest.raises(HbciError, match=words):
        offered_limits(ASSISTED, replace(CHAIR, **lacks))


def test_each_offered_mode_has_its_own_speeds():
    limits = offered_limits(ASSISTED, CHAIR)
    tops = {mode: (each.speed, each.turn_speed) for mode, each in limits.items()}
    assert tops == {Mode.ASSISTED: (0.8, 0.8), Mode.HOLD: (0.6, 0.3), Mode.STEP: (0.6, 0.3)}


@pytest.mark.parametrize(
    ("sensor", "ranging"),
    [
        (None, Ranging.OPTIONAL),
        ("COM8", Ranging.AHEAD),
        ("rplidar:COM8", Ranging.LIDAR),
        ("ws://127.0.0.1:9", Ranging.LIDAR),
    ],
)
def test_a_sensor_and_a_speller_add_to_a_vehicle_and_the_sensor_is_then_required(sensor, ranging):
    config = RunConfig.of(freqs=FREQS, menu=True, device="robot:COM9", range_sensor=sensor, speller="keys")
    adapter = adapter_for(config)
    assert adapter.capabilities == replace(KINDS["robot"].capabilities, types=True, ranging=ranging)
    assert assemble(adapter, config, time.monotonic).limits.needs_range == bool(sensor)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_answers_only_if_it_says_so(kind):
    with Listener(EMULATORS[kind]()) as link:
        adapter = adapter_for(RunConfig.of(freqs=FREQS, device=f"{kind}:{link.url}"))
        adapter.open()
        heard_at = adapter.poll().heard_at
        adapter.close()
    assert adapter.capabilities.answers == KINDS[kind].capabilities.answers == (heard_at is not None)


def test_a_speed_over_the_vehicles_top_is_told(cli):
    with Listener(EMULATORS["sabertooth"]()) as link:
        rig = ("--source", "sim", "--device", f"sabertooth:{link.url}", "--full-speed", 0.3, "--speed", 0.5)
        assert "--speed 0.5 is over this vehicle's top of 0.3 m/s" in cli(*RUN, *rig).err


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "calibrate", "check", "monitor"])
def test_a_real_run_loads_no_simulation(command, tmp_path):
    source = save_fif(tmp_path / "a_eeg.fif", eeg((None, 3)))
    probe = "import sys, hbci.cli; hbci.cli.main(sys.argv[1:]); print(*sys.modules)"
    with Listener(EMULATORS["wheelchair"]()) as link:
        more = {"run": ["--device", f"wheelchair:{link.url}", "--menu"], "calibrate": ["--out", tmp_path / "p.json"]}
        flags = ["--freqs", "13,17,21", "--duration", "1", "--source", f"file:{source}", *more.get(command, [])]
        said = subprocess.check_output(
            [sys.executable, "-c", probe, command, *flags], text=True, stdin=subprocess.DEVNULL
        )
    loaded = said.splitlines()[-1].split()
    assert ("hbci.ui.web.server" if command in more else "hbci.app.parts") in loaded
    assert not [name for name in loaded if name.startswith(("hbci.sim", "hbci.demo"))]
