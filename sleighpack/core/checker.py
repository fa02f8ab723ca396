"""The stages of the check that hold for every problem. Each function names the boxes at fault."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from sleighpack.core import geometry
from sleighpack.core.figures import Figures
from sleighpack.core.numbers import in_units
from sleighpack.core.packing import Packing
from sleighpack.core.problem import OPEN, Problem
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.core.score import used_containers

#: So few boxes have all their turns compared at once.
_FEW = 300


@dataclass(frozen=True)
class Verdict:
    """What `check` found. It is true if there are no `faults`; only then it has an `objective`.

    `figures` are such as the density, the utilisation and the least support.
    """

    faults: tuple[str, ...] = ()
    objective: int | float | None = None
    figures: Figures = field(default_factory=Figures)
    #: The objective without rounding.
    exact: Fraction = field(default=Fraction(0), repr=False)
    #: The value of each of the problem's preferences, by its name.
    preferences: dict[str, int | float] = field(default_factory=dict)
    #: What breaks no rule in force, and is a danger all the same.
    warnings: tuple[str, ...] = ()
    #: The rows of the packing that the faults name, from 0.
    rows: tuple[int, ...] = ()

    @property
    def valid(self) -> bool:
        """Whether the packing keeps every rule."""
        return not self.faults

    def __bool__(self) -> bool:
        return self.valid


def _noun(problem: Problem) -> str:
    return "present" if problem.boxes.origin.competition else "box"


class Fault(str):
    """A sentence about a breach, which knows the `rows` of the packing that it names."""

    rows: Sequence[int] = ()


def blaming(sentence: str, *rows: int | np.integer) -> Fault:
    """A fault that remembers which rows of the packing it is about."""
    (fault := Fault(sentence)).rows = list(map(int, rows))
    return fault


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
    """No box is packed too often, and only load, or partial bins, may leave one out."""
    packed = np.bincount(packing.box, minlength=len(problem.boxes))
    quantity = problem.boxes.quantity
    for row in np.flatnonzero(packed > quantity if problem.may_leave_out else packed != quantity):
        fault = (
            f"is packed {packed[row]} times, not {quantity[row]}" if packed[row] else "is missing"
        )
        yield f"{_noun(problem)} {problem.boxes.ids[row]} {fault}"


def _turns(problem: Problem, packing: Packing) -> Iterator[str]:
    """Each box has its own sides, in a turn that it is allowed."""
    sides, masks = problem.boxes.sides[packing.box], problem.boxes.turns[packing.box]
    allowed = np.zeros(len(packing), bool)
    if is_few := len(packing) <= _FEW:
        alike = (sides[:, TURNS] == packing.size[:, None]).all(axis=2)
        allowed |= (alike & allowed_turns(masks)).any(axis=1)
    for t, turn in enumerate(() if is_few else TURNS):
        same = [packing.size[:, axis] == sides[:, side] for axis, side in enumerate(turn)]
        allowed |= same[0] & same[1] & same[2] & (masks >> t & 1 == 1)
    for row in np.flatnonzero(~allowed):
        size = "x".join(str(in_units(side, problem.scale)) for side in packing.size[row])
        stated = problem.boxes.size_text(packing.box[row])
        turned = sorted(packing.size[row]) == sorted(sides[row])
        fault = f"may not stand as {size}" if turned else f"is {stated}, but is placed as {size}"
        yield blaming(f"{_name(problem, packing, row)} {fault}", row)


def _inside(problem: Problem, packing: Packing) -> Iterator[str]:
    """Each box lies within its container."""
    types = packing.container_type[packing.container]
    outside = np.zeros(len(packing), bool)
    for axis in range(3):
        low = packing.corner[:, axis]
        outside |= (low < 0) | (low > problem.walls[types, axis] - packing.size[:, axis])
    for row in np.flatnonzero(outside):
        room = "the base" if problem.rooms[0, 2] == OPEN else "its container"
        yield blaming(f"{_name(problem, packing, row)} reaches outside {room}", row)


def _containers(problem: Problem, packing: Packing) -> Iterator[str]:
    """No more containers are used than there are."""
    types = packing.container_type[used_containers(problem, packing)]
    for number, (container, most) in enumerate(
        zip(problem.containers, problem.available, strict=True)
    ):
        if (used := np.count_nonzero(types == number)) > most:
            yield f"{used} containers of {container} are used, of {most}"


def _apart(problem: Problem, packing: Packing) -> Iterator[str]:
    """No two boxes share space."""
    for a, b in geometry.overlaps(packing.corner, packing.size, packing.container):
        yield blaming(
            f"{_name(problem, packing, a)} and {_name(problem, packing, b)} overlap", a, b
        )


#: A stage is checked only when the stages before it hold, since it relies on them.
STAGES = ((_known,), (_counts, _turns, _inside, _containers), (_apart,))
