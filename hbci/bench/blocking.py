"""How much of the time a gate blocks: with the eyes closed, with them open, and during gazes."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence

from hbci.calibration.scoring import Measures
from hbci.commands.types.reading import Reading
from hbci.core.spans import Span

# s that are not counted: after the eyes close, after they open, and at the start of a recording.
_CLOSING, _OPENING, _STARTING = 2.0, 3.0, 5.0

Steps = Counter[tuple[str, bool]]  # by (closed, open or gaze; whether blocked)


def count_steps(readings: Sequence[Reading], spans: Sequence[Span], freqs: Sequence[float]) -> Steps:
    """Steps with bad EEG are left out, since no command could rest on them whatever the gate said."""
    clean = [reading for reading in readings if not reading.trouble]
    times, steps, open_from = [reading.t for reading in clean], Steps(), _STARTING
    for span in spans:
        if span.condition == "closed":
            kind, start, open_from = "closed", span.onset + _CLOSING, max(open_from, span.end + _OPENING)
        elif span.freq is None:
            kind, start = "open", max(span.onset, open_from)
        else:
            kind, start = "gaze", span.onset
        verdicts = [reading.verdict for reading in clean[bisect_left(times, start) : bisect_left(times, span.end)]]
        target = freqs.index(span.freq) if span.freq in freqs else None
        steps.update((kind, bool(each.objection if target is None else each.against(target))) for each in verdicts)
    return steps


def blocked_shares(counts: Iterable[Steps]) -> Measures:
    steps = sum(counts, Steps())
    return {
        f"{kind}_blocked_pct": 100 * steps[kind, True] / total
        for kind in ("closed", "open", "gaze")
        if (total := steps[kind, True] + steps[kind, False])
    }
