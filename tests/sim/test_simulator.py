import numpy as np
import pytest
import responses
from support import FREQS, commands_of, events_of

from hbci import Reading, open_recording
from hbci.app.parts import source_for
from hbci.bench.cases import FileCase, SimulatedCase
from hbci.core.config import RunConfig
from hbci.core.settings import DEFAULT_FREQS, InputSettings
from hbci.dsp.snr import excess_power
from hbci.inputs.files.recording import windows_of
from hbci.sim.artefacts import Bumps, Line, Thumps, Vibration, with_artefacts
from hbci.sim.person import Mind, Person, Traits, drawn_traits
from hbci.sim.population import LEAKAGE, POPULATIONS
from hbci.sim.script import Cue, Performance


def median_excess(cases, *, rows, harmonic=1):
    values = []
    for recording, spans in (case.load() for case in cases):
        for freq in FREQS:
            chosen = [span for span in spans if span.freq == freq]
            values += [
                np.mean(
                    [
                        excess_power(windows_of(recording, chosen, some), recording.fs, [freq * harmonic])
                        for some in rows
                    ]
                )
            ]
    return np.median(values)


SHAKEN = Traits(near_leakage=0.3, artefacts=(Thumps(1.2, 0.02), Bumps(2), Vibration(), Line(15)))


@pytest.mark.parametrize(("traits", "mind"), [(Traits(), Mind(1)), (SHAKEN, Mind())])
def test_seed_fixes_the_person_however_they_are_chunked(traits, mind):
    whole = Person(FREQS, seed=3, traits=traits).take(5000, mind)
    person = Person(FREQS, seed=3, traits=traits)
    assert np.hstack([person.take(size, mind) for size in (1, 0, 999, 4000)]) == pytest.approx(whole)
    assert Person(FREQS, seed=4, traits=traits).take(5000, mind) != pytest.approx(whole)


def test_near_lights_leak_at_rest_and_not_during_a_gaze():
    def added(mind):
        near, far = (Person(FREQS, traits=Traits(near_leakage=share)).take(4096, mind) for share in (0.3, 0))
        return np.std((near - far)[:, 512:])

    assert added(Mind()) > 0.1
    assert max(added(Mind(0)), added(Mind(eyes_closed=True))) < 1e-4


def test_regular_thumps_make_a_comb_and_jitter_smears_it():
    def share_in_comb(jitter):
        power = np.abs(np.fft.rfft(with_artefacts(np.zeros((1, 256 * 60)), 256, Thumps(1, jitter))[0])) ** 2
        return power[::60].sum() / power.sum()

    assert share_in_comb(0) > 0.95 > 0.3 > share_in_comb(0.05)


@pytest.mark.parametrize("snr", [0.2, 5])
def test_an_unattended_target_leaks_a_share_of_this_persons_gaze(snr):
    def response(mind):
        lit, dark = (Person([13], traits=Traits(power, leakage=0.3)).take(2048, mind) for power in (snr, 0))
        return np.linalg.norm((lit - dark)[:, 512:])

    assert response(Mind()) / response(Mind(0)) == pytest.approx(0.3, rel=0.01)


@pytest.mark.parametrize("stimulus", POPULATIONS)
@pytest.mark.parametrize("first", [0, 100, 2**32 - 6])
def test_any_six_people_include_a_weak_one_and_a_strong_one(stimulus, first):
    strengths = [drawn_traits(seed, stimulus).snr for seed in range(first, first + 6)]
    assert min(strengths) < 0.7 < 1.4 < max(strengths)
    assert drawn_traits(0, stimulus).snr == 1


def test_the_live_person_is_heard_even_with_a_weak_persons_seed():
    seed = min(range(20), key=lambda seed: drawn_traits(seed).snr)
    person = source_for(RunConfig.of(source=f"sim:{seed}", freqs=DEFAULT_FREQS)).person
    cues = [cue for target in range(3) for cue in (Cue(Mind(), 6), Cue(Mind(target), 7))]
    commands = commands_of(Performance(person, cues).take(40 * 256), freqs=DEFAULT_FREQS)
    assert tuple(freq for _, freq in commands) == DEFAULT_FREQS


def test_the_flags_set_the_person(cli, tmp_path):
    def written(*flags):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}_eeg.fif"
        assert cli("simulate", path, "--trials", 1, "--idle", 0, "--seed", 1, *flags).status == 0
        return open_recording(path).read(0, 2048)

    usual = written()
    assert np.array_equal(usual, written("--stimulus", "leds", "--leakage", LEAKAGE, "--snr", drawn_traits(1).snr))
    for flags in (("--stimulus", "screen"), ("--leakage", 0.22), ("--snr", 1), ("--near-leakage", 0.3)):
        assert not np.array_equal(usual, written(*flags))
    assert not np.array_equal(usual, written("--artefacts", "thumps:1.18,line:15:2"))
    for wrong, words in (("thump", "thumps"), ("line", "line:HZ"), ("bumps:0", "0.01"), ("vibration:1:2", "MICRO")):
        cli("simulate", tmp_path / "a_eeg.fif", "--artefacts", wrong).assert_refused("--artefacts", words)
    cli("simulate", tmp_path / "a_eeg.fif", "--leakage", 7).assert_refused("--leakage")
    cli("simulate", tmp_path / "a_eeg.fif", "--stimulus", "lamp").assert_refused("screen", "leds")


@pytest.mark.parametrize("stimulus", POPULATIONS)
def test_the_spread_of_people_and_their_harmonics_are_the_real_ones(shared, stimulus):
    real, simulated = responses.compared(shared / "data", stimulus)
    ranks = [10, 25, 50, 75, 90]
    ratios = np.percentile(responses.strengths(simulated), ranks) / np.percentile(responses.strengths(real), ranks)
    assert np.log2(ratios) == pytest.approx(0, abs=1)  # so few people fix the tails only within a factor of two
    assert ratios[1:-1] == pytest.approx(1, abs=0.3)
    for band in responses.BANDS[stimulus]:
        assert responses.shares(simulated, band) == pytest.approx(responses.shares(real, band), abs=0.07)


def test_leakage_is_that_of_real_people(shared):
    gazing, idle = np.transpose(
        [responses.line_powers(person) for person in responses.real(shared / "data/wheelchair")]
    )
    assert LEAKAGE**2 * gazing.mean() == pytest.approx(idle.mean(), abs=idle.std(ddof=1) / np.sqrt(len(idle)))


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "harmonic"), [([[0], [1], [2]], 1), ([range(8)], 1), ([range(8)], 2)])
def test_snr_is_that_of_real_people(shared, rows, harmonic):
    real = [FileCase(path, InputSettings()) for path in (shared / "data/wheelchair").glob("*.fif")]
    simulated = [SimulatedCase(FREQS, seed, 12, 0) for seed in range(16)]
    ratio = median_excess(simulated, rows=rows, harmonic=harmonic) / median_excess(real, rows=rows, harmonic=harmonic)
    assert 0.6 < ratio < 1.4


@pytest.mark.parametrize("gate", "BCD")
def test_tbr_and_alpha_fall_as_a_gaze_begins(gate):
    freqs = (37, 38, 39, 40)
    montage = ("O1", "Oz", "O2", "P3", "Pz", "P4")
    recording, spans = SimulatedCase(freqs, 0, 40, 0, channels=montage).load()
    events = events_of(recording.read(0, recording.length), channels=montage, freqs=freqs, gate=gate)
    readings = [event for event in events if isinstance(event, Reading)]

    def passed(start, end):
        return np.mean([r.verdict.passed for s in spans for r in readings if start <= r.t - s.onset < end])

    assert passed(2, 3.5) > passed(5.5, 7) + 0.1
