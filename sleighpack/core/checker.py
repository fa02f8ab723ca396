"""The checker. Each rule is one function that names the boxes that break it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice

import numpy as np

from sleighpack.core import geometry, score, weights
from sleighpack.core.numbers import in_units, plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import OPEN, Problem
from sleighpack.core.rotation import TURNS
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import kernel

#: No more faults than this are listed.
MOST_FAULTS = 10


@dataclass(frozen=True)
class Verdict:
    """What `check` found. A packing with faults has no objective."""

    faults: tuple[str, ...] = ()
    objective: int | float | None = None
    figures: dict[str, int | float] = field(default_factory=dict)
    #: The objective without rounding.
    exact: Fraction = field(default=Fraction(0), repr=False)

    @property
    def valid(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.valid


def _noun(problem: Problem) -> str:
    return "present" if problem.boxes.origin.competition else "box"


def _name(problem: Problem, packing: Packing, row: int | np.integer) -> str:
    return f"{_noun(problem)} {problem.boxes.ids[packing.box[row]]}"


def _known(problem: Problem, packing: Packing) -> Iterator[str]:
    """Rows, containers and their types exist."""
    for what, numbers, size in (
        ("box row", packing.box, len(problem.boxes)),
        ("container", packing.container, len(packing.container_type)),
        ("container type", packing.container_type, len(problem.containers)),
    ):
        for number in numbers[(numbers < 0) | (numbers >= size)]:
            yield f"there is no {what} {number}"


def _counts(problem: Problem, packing: Packing) -> Iterator[str]:
    """No box is packed too often, and only load may leave one out."""
    packed = np.bincount(packing.box, minlength=len(problem.boxes))
    quantity = problem.boxes.quantity
    for row in np.flatnonzero(packed > quantity if problem.goal == "load" else packed != quantity):
        fault = (
            f"is packed {packed[row]} times, not {quantity[row]}" if packed[row] else "is missing"
        )
        yield f"{_noun(problem)} {problem.boxes.ids[row]} {fault}"


def _turns(problem: Problem, packing: Packing) -> Iterator[str]:
    """Each box has its own sides, in a turn that it is allowed."""
    sides, masks = problem.boxes.sides[packing.box], problem.boxes.turns[packing.box]
    allowed = np.zeros(len(packing), bool)
    for t, turn in enumerate(TURNS):
        same = [packing.size[:, axis] == sides[:, side] for axis, side in enumerate(turn)]
        allowed |= same[0] & same[1] & same[2] & (masks >> t & 1 == 1)
    for row in np.flatnonzero(~allowed):
        size = "x".join(str(in_units(side, problem.scale)) for side in packing.size[row])
        own = problem.boxes.size_text(packing.box[row])
        turned = sorted(packing.size[row]) == sorted(sides[row])
        fault = f"may not stand as {size}" if turned else f"is {own}, but is placed as {size}"
        yield f"{_name(problem, packing, row)} {fault}"


def _inside(problem: Problem, packing: Packing) -> Iterator[str]:
    """Each box lies within its container."""
    types = packing.container_type[packing.container]
    outside = np.zeros(len(packing), bool)
    for axis in range(3):
        low = packing.corner[:, axis]
        outside |= (low < 0) | (low > problem.rooms[types, axis] - packing.size[:, axis])
    for row in np.flatnonzero(outside):
        room = "the base" if problem.rooms[0, 2] == OPEN else "its container"
        yield f"{_name(problem, packing, row)} reaches outside {room}"


def _containers(problem: Problem, packing: Packing) -> Iterator[str]:
    """No more containers are used than there are, and none is overloaded."""
    each = problem.boxes.weight[packing.box]
    totals = np.bincount(packing.container, each)
    used = np.flatnonzero(np.bincount(packing.container))
    members = np.argsort(packing.container, kind="stable") if each.any() else used[:0]
    starts = np.searchsorted(packing.container[members], np.arange(len(totals) + 1))
    for number, container in enumerate(problem.containers):
        mine = used[packing.container_type[used] == number]
        most = container.count if problem.goal == "bins" else 1
        if most is not None and len(mine) > most:
            yield f"{len(mine)} containers of {container} are used, of {most}"
        for full in mine[weights.for_proof(1) * totals[mine] > container.max_weight]:
            if not weights.keeps(
                each[members[starts[full] : starts[full + 1]]], container.max_weight
            ):
                yield (
                    f"container {full + 1} holds a weight of {totals[full]:.15g}, "
                    f"over its limit of {container.max_weight:.15g}"
                )


def _apart(problem: Problem, packing: Packing) -> Iterator[str]:
    """No two boxes share space."""
    for a, b in geometry.overlaps(packing.corner, packing.size, packing.container):
        yield f"{_name(problem, packing, a)} and {_name(problem, packing, b)} overlap"


@kernel
def _loads(lower: Ints, upper: Ints, share: np.ndarray, weight: np.ndarray) -> np.ndarray:
    load = np.zeros(len(weight))
    for k in range(len(lower) - 1, -1, -1):
        load[lower[k]] += (load[upper[k]] + weight[upper[k]]) * share[k]
    return load


def _stacking(problem: Problem, packing: Packing) -> Iterator[str]:
    """Boxes rest on enough, and carry no more than they may.

    A box passes its own weight and its load to the boxes that it rests on, by contact area.
    """
    if not problem.rules:
        return
    boxes, kinds = problem.boxes, packing.box
    lower, upper, area = geometry.contacts(packing.corner, packing.size, packing.container)
    resting = np.zeros(len(packing), np.int64)
    np.add.at(resting, upper, area)
    share = resting / (packing.size[:, 0] * packing.size[:, 1])
    for row in np.flatnonzero((packing.corner[:, 2] > 0) & (share < problem.support)):
        yield (
            f"{_name(problem, packing, row)} rests on {share[row]:.1%} of its base, "
            f"less than {problem.support:.1%}"
        )
    for k in np.flatnonzero(~boxes.stackable[kinds[lower]]):
        above, under = _name(problem, packing, upper[k]), _name(problem, packing, lower[k])
        yield f"{above} stands on {under}, which may carry nothing"
    if "max_load" in problem.rules:
        load = _loads(lower.copy(), upper.copy(), area / resting[upper], boxes.weight[kinds])
        for row in np.flatnonzero(load > boxes.max_load[kinds] * weights.capacity(1)):
            yield (
                f"{_name(problem, packing, row)} carries a weight of {load[row]:g}, "
                f"over its limit of {boxes.max_load[kinds[row]]:g}"
            )


Rule = Callable[[Problem, Packing], Iterator[str]]
#: A stage is checked only when the stages before it hold, since it relies on them.
_STAGES: tuple[tuple[Rule, ...], ...] = (
    (_known,),
    (_counts, _turns, _inside, _containers),
    (_apart,),
    (_stacking,),
)


def check(problem: Problem, packing: Packing) -> Verdict:
    """Hold a packing against every rule of the problem, and score it."""
    if packing.scale > problem.scale:
        problem = problem.rescaled(packing.scale)
    elif (factor := problem.scale // packing.scale) > 1:
        finer = {"corner": packing.corner * factor, "size": packing.size * factor}
        packing = replace(packing, **finer, scale=problem.scale)
    for stage in _STAGES:
        faults = tuple(islice((f for rule in stage for f in rule(problem, packing)), MOST_FAULTS))
        if faults:
            return Verdict(faults)
    value = score.objective(problem, packing)
    return Verdict((), plain(value), score.figures(problem, packing, value), value)
