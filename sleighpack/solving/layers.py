"""Get one layer of a stack, to study its repairs."""

from sleighpack.core.errors import InputError
from sleighpack.core.problem import Problem
from sleighpack.hybrid.layer import Layer
from sleighpack.hybrid.protocol import Context
from sleighpack.solving.api import solve


def layer_of(problem: Problem, number: int) -> Layer:
    """A layer as it is first offered for repair, in a stack of effort 1 that no repair has changed.

    Args:
        problem: One with the goal sleigh or height.
        number: Which layer, counted from 1.
    """
    found: list[Layer] = []

    def watch(layer: Layer, context: Context) -> None:
        if layer.number == number:
            found.append(layer)

    result = solve(
        problem, "layers-lns", effort=1, stretches=1, workers=1, repair=False, operators=[watch]
    )
    if not found:
        count = len(result.details["layers"])  # type: ignore[arg-type]
        why = (
            "no large box follows that could stand in it, or it has over 400"
            if 0 < number <= count
            else f"there are {count}"
        )
        raise InputError(f"layer {number} has no repair, since {why}")
    return found[0]
