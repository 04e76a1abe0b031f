"""What a sweep found, in plain words."""

from hbci.bench.summary import Row
from hbci.bench.tables import Findings

_DETECTORS = {
    "adaptive": "hbci's adaptive detector",
    "fft": "the gating paper's Fourier detector",
    "cca": "canonical correlation",
    "fbcca": "filter-bank canonical correlation",
    "mec": "minimum energy combination",
}
_GATES = {"A": "no gate", "alert": "the alertness gate"}


def method_name(row: Row) -> str:
    detector, gate = row.settings.detector, str(row.identity["gate"])
    return f"{_DETECTORS.get(detector, f'the detector {detector}')} with {_GATES.get(gate, f'gate {gate}')}"


def full_name(row: Row, rows: list[Row]) -> str:
    """With whatever else sets it apart from the others of its detector."""
    alike = [other.identity for other in rows if other.settings.detector == row.settings.detector]
    words = {
        "hold": "a lead of {:g} s",
        "threshold": "a threshold of {:g}",
        "false_rate": "{:g} false a minute allowed",
    }
    varied = [key for key in words if row.identity[key] is not None and len({other[key] for other in alike}) > 1]
    details = [*(words[key].format(row.identity[key]) for key in varied), *["calibrated"] * row.calibrated]
    return method_name(row) + f" ({', '.join(details)})" * bool(details)


def sentences(findings: Findings) -> list[str]:
    """Of the first setting, which is the one that was asked for first, and then of its closest rivals."""
    first, *others = rows = list(findings.rows)
    measures, people = first.measures, len(first.people)
    who = f"{people} {'simulated ' * findings.simulated}{'person' if people == 1 else 'people'}"
    told = [f"On {who}, {full_name(first, rows)} {_result(first)}."]
    hits = [share for own in first.people.values() if (share := own.get("hit_pct")) is not None]
    if len(hits) > 1:
        told.append(f"From person to person, it found {min(hits):.0f}% to {max(hits):.0f}% of the gazes.")
    if measures.get("idle_min"):
        low, high = measures["false_per_min_low"], measures["false_per_min_high"]
        told.append(f"The true rate of false commands is probably {low:.2f} to {high:.2f} a minute.")
    if others:
        rivals = [row for row in others if row.settings.detector != first.settings.detector] or others
        rival = min(
            rivals, key=lambda row: (row.measures.get("false_per_min") or 0, -(row.measures.get("hit_pct") or 0))
        )
        lead = (
            "The other setting"
            if len(others) == 1
            else "The quietest rival"
            if measures.get("idle_min")
            else "The best rival"
        )
        told.append(f"{lead}, {full_name(rival, rows)}, {_result(rival)}.")
    return told


def _result(row: Row) -> str:
    measures, parts = row.measures, []
    if measures.get("trials"):
        wait = f", typically after {seconds:.1f} s" if (seconds := measures.get("median_latency_s")) else ""
        parts.append(f"found {measures['hit_pct']:.0f}% of {measures['trials']} gazes{wait}")
        parts.append(f"gave the wrong command for {measures['wrong_pct']:.0f}%")
    if measures.get("idle_min"):
        count = f"{measures['false']} false command{'s' * (measures['false'] != 1)}"
        parts.append(
            f"sent {count} in {measures['idle_min']:.1f} idle minutes ({measures['false_per_min']:.2f} a minute)"
        )
    return ", and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
