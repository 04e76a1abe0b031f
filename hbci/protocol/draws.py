"""The variables that a protocol draws at random for each block or trial."""

import cmath
import math
from collections.abc import Sequence
from random import Random
from typing import Any

from hbci.core.errors import HbciError
from hbci.core.options import number, text, whole
from hbci.protocol.pictures import OBJECTS, PATTERNS
from hbci.protocol.tables import Table, array, checked, inside, scalar

_PARSERS = {
    "uniform": array(number(-1e6, 1e6)),
    "choice": array(scalar),
    "disc": number(0, 60, "deg"),
    "pictures": whole(2, len(PATTERNS)),
    "sets": array(array(text)),
}


def drawn(draws: Table, rng: Random) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for name, draw in draws.items():
        with inside(f"draw.{name}"):
            match checked(draw, _PARSERS):
                case {"uniform": (low, high), **rest} if not rest:
                    variables[name] = round(rng.uniform(low, high), 3)
                case {"choice": choices, **rest} if not rest:
                    variables[name] = rng.choice(choices)
                case {"disc": most, **rest} if not rest:
                    place = cmath.rect(radius := rng.uniform(0, most), rng.uniform(0, math.tau))
                    parts = {name: radius, f"{name}_x": place.real, f"{name}_y": place.imag}
                    variables |= {key: round(value, 2) for key, value in parts.items()}
                case {"pictures": count, **rest} if rest.keys() <= {"sets"}:
                    variables |= _memory_task(name, count, rest.get("sets", ()), rng)
                case _:
                    raise HbciError("give one of uniform = [LOW, HIGH], choice = [...], disc = DEGREES or pictures = N")
    return variables


def _memory_task(name: str, count: int, sets: Sequence[Sequence[str]], rng: Random) -> dict[str, str]:
    """Alike pictures to remember, and a question on each place: half show its own picture, and half another."""
    alike = rng.choice(sets or [[f"{thing}:{pattern}" for pattern in PATTERNS] for thing in OBJECTS])
    if any(len(set(some)) < count for some in sets):
        raise HbciError(f"each of the sets needs {count} or more different pictures")
    variables: dict[str, str] = {}
    for place, picture in enumerate(rng.sample(sorted(set(alike)), count), start=1):
        asked = picture if rng.random() < 0.5 else rng.choice([other for other in alike if other != picture])
        answer = "yes" if asked == picture else "no"
        variables |= {f"{name}_{place}": picture, f"{name}_asked_{place}": asked, f"{name}_answer_{place}": answer}
    return variables
