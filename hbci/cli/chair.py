"""`--chair`, which picks the simulated chair of the demo and of the journeys benchmark."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hbci.cli.arguments import Parser, typed
from hbci.core.options import build, one_of
from hbci.core.settings import DriveSettings

if TYPE_CHECKING:
    from hbci.sim.journey.chair import Chair


def add_chair(parser: Parser, *kinds: str) -> None:
    words = f"the simulated chair and its lidar: {', '.join(kinds[:-1])} or {kinds[-1]} (default: {kinds[0]})"
    parser.add_argument("--chair", type=typed(one_of(*kinds)), default=kinds[0], metavar="KIND", help=words)


def with_chair(values: Mapping[str, Any], chair: "Chair") -> dict[str, Any]:
    """Add what the chair's owner would tell hbci: its pivot and its lidar's place. Any that were given are kept."""
    if not (size := build(DriveSettings, values).footprint):
        return dict(values)
    footprint = chair.footprint(*size)
    return {"pivot": footprint.pivot, "lidar_at": footprint.lidar, **values}
