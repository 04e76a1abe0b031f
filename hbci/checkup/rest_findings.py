"""What the measures of a rest mean, with the lights on and with them off."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from hbci.checkup.finding import Finding, Grade
from hbci.checkup.rest import Line, RestMeasures
from hbci.commands.types.command import Target

_LEAKAGE = "make the targets smaller, dimmer or wider-spaced"
_WHICH = "rest again, eyes on the centre. If it stays, dim the targets, or look for interference with `hbci check`"
_INTERFERENCE = "with the lights off, that is interference: move lamps, chargers and motors away, or move the target"
_THUMP = "look for what knocks the chair or the leads, such as a wheel or a pump"


def lit_findings(measures: RestMeasures, targets: Sequence[Target]) -> Iterator[Finding]:
    """For a rest among flickering targets. A line may be their leakage or interference.

    A carer reads these, so each target is named once, by its label.
    """
    labels = {target.freq: target.command.capitalize() for target in targets}
    if strong := [line for line in measures.lines if line.is_like_a_gaze]:
        lowest = {line.target: line.hz for line in reversed(strong)}
        where = _listed(f"{lowest[line.target]:g} Hz ({labels[line.target]})" for line in strong)
        saw = f"a steady signal at {where} is as strong as a gaze, and may drive by itself"
        yield Finding(Grade.FAIL, "rest", saw, _WHICH)
    elif measures.lines and not measures.thump:  # whose teeth may fall on targets
        where = _listed(f"{labels[line.target]} ({line.target:g} Hz)" for line in measures.lines)
        yield Finding(Grade.WARN, "rest", f"leakage from {where} may cause false commands", _LEAKAGE)
    yield from _thumps(measures.thump)


def dark_findings(stretches: Sequence[RestMeasures], *, may_hold_gazes: bool) -> list[Finding]:
    """For EEG with the lights off. Only what is in most of its stretches counts, since a gaze comes and goes."""
    lines = [line for stretch in stretches for line in stretch.lines]
    times_seen = Counter(line.hz for line in lines)
    lasting = [line for line in lines if 2 * times_seen[line.hz] > len(stretches)]
    rates = sorted(stretch.thump for stretch in stretches if stretch.thump)
    findings = list(_thumps(rates[len(rates) // 2] if 2 * len(rates) > len(stretches) else None))
    if lasting:
        fails = any(line.is_like_a_gaze for line in lasting) and not may_hold_gazes
        saw = f"a line at {_named(lasting)}" + ", as strong and steady as a gaze" * fails
        remedy = "it may be a gaze or a light in view; " * may_hold_gazes + _INTERFERENCE
        findings.append(Finding(Grade.FAIL if fails else Grade.WARN, "lines", saw, remedy))
    return findings or [Finding(Grade.OK, "lines", "no line at a target, and no regular thump")]


def _thumps(rate: float | None) -> Iterator[Finding]:
    if rate:
        saw = f"a regular thump, {rate:.1f} times a second, puts lines across the spectrum"
        yield Finding(Grade.WARN, "thump", saw, _THUMP)


def _named(lines: Iterable[Line]) -> str:
    return _listed(f"{line.hz:g} Hz" + f" (twice {line.target:g})" * (line.hz != line.target) for line in lines)


def _listed(names: Iterable[str]) -> str:
    *first, last = dict.fromkeys(names)
    return f"{', '.join(first)} and {last}" if first else last
