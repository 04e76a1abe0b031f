"""Chooses the parts and the length of a calibration's protocol."""

from collections.abc import Collection, Sequence

from hbci.calibration.verdicts import FEWEST_GAZES
from hbci.commands.types.command import Target
from hbci.core.errors import HbciError
from hbci.core.settings import LATERAL, Settings
from hbci.gates.trained.catalog import systems_in
from hbci.protocol.file import CALIBRATION, load_protocol
from hbci.protocol.model import Trial, duration
from hbci.protocol.schedule import schedule

SECONDS = 180.0
_KEY_PAUSE = 1.4  # s between a keyboard's trials


def trials_for(
    settings: Settings, seconds: float | None = None, *, seed: int = 0, protocol: str = CALIBRATION
) -> Sequence[Trial]:
    """Rounds that last `seconds`, or else enough for a verdict. Each trained gate adds to a round."""
    loaded, count = load_protocol(protocol), len(settings.freqs)
    part = "sides" if settings.detector == LATERAL else "keys" if settings.phases else "gazes"
    targets = [_variables(index, target) for index, target in enumerate(settings.targets)]

    def planned(rounds: int, systems: Collection[str] = ()) -> Sequence[Trial]:
        return schedule(loaded, seed, values={"rounds": rounds}, targets=targets, wanted=[part, *systems]).trials

    each = (duration(planned(2)) - duration(planned(1)) + _KEY_PAUSE * count * (part == "keys")) or SECONDS
    if part == "keys":
        rounds = max(2, round(seconds / each)) if seconds else max(4, -(-32 // count))
    elif part == "sides":
        rounds = max(1, round((seconds or 2 * SECONDS) / each))
    else:
        rounds = max(1 if seconds else -(-FEWEST_GAZES // 2), round((seconds or SECONDS) / each))
    trials = planned(rounds, systems_in(settings.gate))
    if any(step.show or not step.seconds for trial in trials for step in trial.steps):
        raise HbciError(f"{protocol} shows stimuli or waits for keys, which the rider's page cannot; use `hbci study`")
    return trials


def _variables(index: int, target: Target) -> dict[str, object]:
    return {"target": index, "freq": target.freq, "phase": target.phase, "name": target.command.capitalize()}


def shortfall(trials: Sequence[Trial]) -> str:
    """A warning, if there are steady gazes but too few to judge a target by."""
    labels = [step.labels for trial in trials if not trial.waits_for_flicker for step in trial.steps]
    gazes = sum(each.get("target") == 0 and "condition" not in each for each in labels)
    if 0 < gazes < FEWEST_GAZES:
        return f"{gazes} gazes at each target are too few for a verdict; raise --duration, or leave it out"
    return ""
