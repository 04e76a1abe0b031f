"""Training gates on labelled runs."""

import numpy as np
import pytest
from scenes import first_part
from support import FREQS

from hbci import Settings
from hbci.bench.cases import ProtocolCase
from hbci.calibration.attention import examples_of, splits
from hbci.core.profile import Profile
from hbci.gates.trained import focus
from hbci.gates.trained.catalog import system_named

TWO = Settings(freqs=FREQS[:2])


def test_no_fold_shares_a_sample_with_another():
    run = first_part(ProtocolCase("focus", TWO, 0).load(), 200)
    examples = examples_of(system_named("focus"), [run], Profile(TWO.freqs, ["O1", "O2"], 256))
    for train, test in splits(examples):
        apart = np.subtract.outer([examples[i].epoch.t for i in train], [examples[i].epoch.t for i in test])
        assert np.abs(apart).min() >= focus.SECONDS


@pytest.mark.slow
def test_calibrate_trains_gates_on_a_real_run(shared, cli, tmp_path):
    run, flags = shared / "data/wheelchair/sub-03_run-1_eeg.fif", ("--freqs", "13,17,21", "--gate", "monitor")
    assert "with shuffled labels" in cli("calibrate", "--from", run, *flags, "--out", tmp_path / "p.json").out
    assert cli("replay", str(run).replace("run-1", "run-2"), *flags, "--profile", tmp_path / "p.json", "--json").lines
