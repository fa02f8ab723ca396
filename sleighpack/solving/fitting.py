"""Do these boxes fit into this container?"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from sleighpack.core.boxes import Box, Boxes
from sleighpack.core.container import ContainerLike, as_container
from sleighpack.core.packing import Packing
from sleighpack.formats.problems.problem import Problem
from sleighpack.solving.api import solve


class Fit(NamedTuple):
    """The answer, with a packing if they do and the grid of the proof if they do not."""

    status: Literal["yes", "no", "unknown"]
    packing: Packing | None
    #: The step of the positions for which a no holds; None if it holds for all.
    grid: int | float | None = None


def fits(
    boxes: Boxes | Iterable[Box] | Any,
    container: ContainerLike,
    time_limit: float | None = None,
    *,
    workers: int | None = None,
    **options: Any,
) -> Fit:
    """Decide whether all boxes fit into one container. `options` are those of `Problem`.

    The answer has a `status`: yes with a checked `packing`, no with a proof, or unknown.
    """
    one = replace(as_container(container, "bins"), count=1, cost=1)
    result = solve(Problem(boxes, one, "bins", **options), time_limit=time_limit, workers=workers)
    if result.packing is not None:
        return Fit("yes", result.packing)
    return Fit("no", None, result.grid) if result.status == "infeasible" else Fit("unknown", None)
