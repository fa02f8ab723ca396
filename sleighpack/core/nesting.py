"""A loaded container as a box of a larger packing, as a pallet is in a truck."""

from typing import Any

import numpy as np

from sleighpack.core.boxes import Box, Boxes
from sleighpack.core.numbers import as_decimal, in_units, plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.runtime.arrays import Ints


def _outer_sides(problem: Problem, container_type: int, low: Ints, high: Ints, scale: int) -> Any:
    container = problem.containers[container_type]
    ends = [in_units(end, scale) for end in high.max(axis=0, initial=0).tolist()]
    sides: list[Any] = [*container.sides, 0][:3]
    for axis in (2,) if container.pallet else problem.goal.open_axes:
        sides[axis] = ends[axis] + as_decimal(container.deck, "a deck")
    for axis in (0, 1) if container.overhang else ():
        start = in_units(low[:, axis].min(initial=0), scale)
        sides[axis] = max(sides[axis], ends[axis]) - start
    return [plain(float(side)) for side in sides]


def _may_turn(boxes: Boxes, rows: Ints, sizes: Ints) -> bool:
    """Whether all these boxes may take a quarter turn about the vertical."""
    matches = (boxes.sides[rows][:, TURNS] == sizes[:, None, [1, 0, 2]]).all(axis=2)
    return bool((matches & allowed_turns(boxes.turns[rows])).any(axis=1).all())


def _demands(boxes: Boxes, rows: Ints, corners: Ints, sizes: Ints) -> dict[str, Any]:
    """The strictest of each rule among a load's boxes."""
    stop = boxes.stop[rows].min(initial=np.inf)
    tops, weights = corners[:, 2] + sizes[:, 2], boxes.weight[rows]
    # At worst, a box bears all that stands on the load, and all that lies higher in it.
    reserves = [
        boxes.max_load[rows[k]] - weights[corners[:, 2] >= tops[k]].sum()
        for k in np.flatnonzero(np.isfinite(boxes.max_load[rows]))
    ]
    return {
        "rotation": "upright" if _may_turn(boxes, rows, sizes) else "none",
        "stop": int(stop) if stop < np.inf else None,
        "stackable": bool(boxes.stackable[rows].all() and np.isinf(boxes.max_layers[rows]).all()),
        "max_load": max(float(min(reserves, default=np.inf)), 0),
        "apart": max(boxes.apart[rows], default="") or None,
        "clearance": float(boxes.clearance[rows].max(initial=0)),
        **{
            name: bool(getattr(boxes, name)[rows].any())
            for name in ("fragile", "floor_only", "must_load")
        },
    }


def load_as_box(problem: Problem, packing: Packing, corners: Ints, number: int) -> Box:
    """Make a box of one container. The `corners` count from the container's own."""
    inside, container_type = packing.container == number, int(packing.container_type[number])
    rows, low, sizes = packing.box[inside], corners[inside], packing.size[inside]
    container = problem.containers[container_type]
    demands = _demands(problem.rescaled(packing.scale).boxes, rows, low, sizes)
    demands["stackable"] &= not container.pallet
    weight = problem.boxes.weight[rows].sum() + container.tare
    return Box(
        *_outer_sides(problem, container_type, low, low + sizes, packing.scale),
        id=number + 1,
        weight=float(f"{weight:.12g}") if problem.boxes.states("weight") else 0,
        **demands,
    )
