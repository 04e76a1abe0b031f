"""Which channels are used."""

import numpy as np
import pytest
from support import FREQS, TOUR, eeg, save_fif

from hbci import HbciError
from hbci.core.channels import Pairs, choose_channels
from hbci.core.spans import Span
from hbci.inputs.files.labels import write_spans


@pytest.mark.parametrize(
    ("names", "wanted", "rows"),
    [
        (["EEG Fp1", "EEG O1", "EEG T5", "EEG A2-A1"], [], [1, 2]),
        (["Fz", "o2-Ref", "POz.", "Pz"], [], [1, 2, 3]),
        (["TP9", "AF7", "Right AUX"], [], [0, 1, 2]),
        (["EEG O1", "EEG O2"], ["o2", "O1"], [1, 0]),
        (["O1-P3", "O1-P4"], ["O1-P4"], [1]),
    ],
)
def test_channel_choice(names, wanted, rows):
    assert choose_channels(names, wanted) == rows


@pytest.mark.parametrize(
    ("names", "wanted", "rows"),
    [
        (["O1", "O2", "P3", "P4"], ["O1-P3", "o2 - p4", "O1"], ((0, 2), (1, 3))),
        (["EEG O1-REF", "EEG P3-REF"], ["O1-P3"], ((0, 1),)),
        (["ch1", "ch2"], ["ch2-ch1"], ((1, 0),)),
        (["EEG O1-P3", "EEG P3-C3"], ["O1-P3"], ()),
        (["O1", "O2"], ["O1-REF"], ()),
    ],
)
def test_pairs_are_made_unless_they_were_recorded(names, wanted, rows):
    pairs = Pairs.among(wanted, names)
    assert pairs.rows == rows
    assert len(choose_channels([*names, *pairs.names], wanted)) == len(wanted)


@pytest.mark.parametrize(("wanted", "words"), [("O1-P3", "needs the channel P3"), ("O1-O1", "twice")])
def test_a_pair_that_cannot_be_made_is_refused(wanted, words):
    with pytest.raises(HbciError, match=words):
        Pairs.among([wanted], ["O1", "O2"])


def test_a_pair_cancels_what_its_electrodes_share_in_every_command(cli, tmp_path):
    brain = eeg(*TOUR, channels=("O1", "O2"))
    hum = 30 * np.sin(2 * np.pi * 17 * np.arange(brain.shape[1]) / 256) + 5 * eeg(*TOUR, seed=7)[:1]
    file = save_fif(tmp_path / "a_eeg.fif", np.vstack([brain + hum, hum, hum]), channels=("O1", "O2", "P3", "P4"))
    write_spans(tmp_path / "a_events.tsv", [Span(0, 6, None), *map(Span, (6, 17, 28), (7, 7, 7), FREQS)])
    freqs, pairs, profile = ("--freqs", "13,17,21"), ("--channels", "O1-P3,O2-P4"), tmp_path / "p.json"

    def heard(*flags):
        return [line["freq"] for line in cli("replay", file, *freqs, "--json", *flags).lines]

    assert heard(*pairs) == list(FREQS) != heard("--channels", "O1,O2")
    assert "O1-P3, O2-P4" in cli("info", file, *pairs).out
    assert "O1-P3 is good" in cli("check", file, *pairs).out
    assert "100.0" in cli("bench", "trials", file, *freqs, *pairs, "--detector", "adaptive", "--jobs", 1).out
    assert cli("calibrate", "--from", file, *freqs, *pairs, "--out", profile).status == 0
    assert heard("--profile", profile) == heard("--profile", profile, *pairs) == list(FREQS)
    cli("replay", file, "--profile", profile, "--channels", "O1,O2").assert_refused("made with the channels O1-P3")
