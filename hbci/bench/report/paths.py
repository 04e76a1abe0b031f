"""A journey's path on its floor plan. There may be hundreds, so this is plain SVG."""

from collections.abc import Sequence
from html import escape

from hbci.bench.report.page import COLOURS
from hbci.sim.journey.floor_plan import FloorPlan
from hbci.sim.journey.world import WALKER_RADIUS

_BORDER = 0.3  # m
_PEN = 'fill="none" vector-effect="non-scaling-stroke" stroke-linejoin="round"'


def drawing(plan: FloorPlan, trail: Sequence[complex], title: str) -> str:
    low, high = plan.corners
    size, ink = high - low + 2 * _BORDER * (1 + 1j), COLOURS
    shapes = [_line(wall, "#1d2330", 1.5) for wall in plan.walls]
    shapes += [_line(plan.route, ink[2], 1.5, "2 4"), _line(trail, ink[1], 2.5), _circle(plan.route[0], 0.12, ink[2])]
    for walker in plan.walkers:
        shapes += [_circle(walker.start, WALKER_RADIUS, ink[0]), _line([walker.start, walker.end], ink[0], 1.5)]
    box = f"{low.real - _BORDER:.2f} {-high.imag - _BORDER:.2f} {size.real:.2f} {size.imag:.2f}"
    return (
        '<figure style="display: inline-block; width: 22rem; max-width: 100%; margin: .5rem; vertical-align: top">'
        f'<svg viewBox="{box}" role="img" aria-label="The path taken">{"".join(shapes)}</svg>'
        f"<figcaption>{escape(title)}</figcaption></figure>"
    )


def _line(places: Sequence[complex], colour: str, width: float, dashes: str = "none") -> str:
    points = " ".join(f"{place.real:.2f},{-place.imag:.2f}" for place in places)
    return f'<polyline points="{points}" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}" {_PEN}/>'


def _circle(centre: complex, radius: float, colour: str) -> str:
    return f'<circle cx="{centre.real:.2f}" cy="{-centre.imag:.2f}" r="{radius}" fill="{colour}"/>'
