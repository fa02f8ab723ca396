"""What `solve` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import numpy as np

from sleighpack.core.boxes import Box
from sleighpack.core.errors import InputError
from sleighpack.core.figures import Details
from sleighpack.core.nesting import load_as_box
from sleighpack.core.numbers import in_units
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import fitting_turns
from sleighpack.core.weights import capacity
from sleighpack.runtime.arrays import Ints

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Placement(NamedTuple):
    """One packed box in the user's units. Containers and their types count from 1."""

    id: Any
    container: int
    x: int | Decimal
    y: int | Decimal
    z: int | Decimal
    length: int | Decimal
    width: int | Decimal
    height: int | Decimal
    container_type: int


class Improvement(NamedTuple):
    """The best objective and bound, so many seconds into a run."""

    seconds: float
    objective: float
    bound: float | None


class StageRecord(NamedTuple):
    """A stage that ran: its time, and the best objective and bound when it ended."""

    name: str
    seconds: float
    objective: float | None
    bound: float | None


class Preference(NamedTuple):
    """How far a preference is met. It is optimal only if the goal and all before it are too.

    `bound` is for the packings that are no worse in those, on the `grid` if there is one.
    """

    value: int | float
    bound: int | float | None
    status: Status
    grid: int | float | None = None


class LeftOut(NamedTuple):
    """The copies of a box that have no place, and why. A quantity that is not known is None."""

    id: Any
    quantity: int | None
    reason: str


class FaultyOrderError(InputError):
    """An order with a row that cannot be read. `left_out` accounts for each of its rows."""

    left_out: Sequence[LeftOut] = ()


def true_corners(problem: Problem, packing: Packing) -> Ints:
    """The boxes' corners, counted from that of their container and not of its padding."""
    if not problem.insets.any():
        return packing.corner
    insets = problem.insets[packing.container_type[packing.container]] * packing.scale
    return np.asarray(packing.corner + (insets // problem.scale)[:, None] * [1, 1, 0])


def placements(problem: Problem, packing: Packing) -> Iterator[Placement]:
    """The rows of a packing as placements, in the user's units and ids."""
    ids = problem.boxes.ids[packing.box].tolist()
    types = (packing.container_type[packing.container] + 1).tolist()
    lengths = np.hstack([true_corners(problem, packing), packing.size])
    for name, container, row, kind in zip(
        ids, packing.container.tolist(), lengths, types, strict=True
    ):
        numbers = row.tolist() if packing.scale == 1 else [in_units(n, packing.scale) for n in row]
        yield Placement._make((name, container + 1, *numbers, kind))


def left_out(problem: Problem, packing: Packing | None) -> list[LeftOut]:
    """The boxes that a packing lacks; without a packing, those that fit no container."""
    boxes = problem.boxes
    is_all = packing is not None and (len(packing) == problem.count or boxes.origin.is_uncounted)
    if problem.stacks or (is_all and (packing or not boxes.origin.is_uncounted)):
        return []
    sized = np.any([fitting_turns(boxes.sides, boxes.turns, r) for r in problem.rooms.tolist()], 0)
    fits = np.any([problem.turns_in(k) for k in range(len(problem.containers))], axis=0)
    if packing is None:
        missing, spare = boxes.quantity * ~fits, np.inf
    else:
        missing = boxes.quantity - np.bincount(packing.box, minlength=len(boxes))
        counts = np.bincount(
            packing.container, boxes.weight[packing.box], len(packing.container_type)
        )
        limits = np.array([capacity(container.max_weight) for container in problem.containers])
        unused = np.bincount(packing.container_type, minlength=len(limits)) < problem.available
        spare = np.concatenate([limits[packing.container_type] - counts, limits[unused]]).max(
            initial=0
        )
    barred = np.any([problem.barred_from(k) for k in range(len(problem.containers))], axis=0)
    reasons = np.select(
        [~sized, ~fits & barred, ~fits, boxes.weight > spare],
        ["too large", "does not pass the door", "too heavy", "over the weight limit"],
        "no room" + (" under the rules" if problem.constraints else ""),
    )
    rows = np.flatnonzero(missing)
    columns = boxes.ids[rows].tolist(), missing[rows].tolist(), reasons[rows].tolist()
    return [LeftOut(*row) for row in zip(*columns, strict=True)]


def gap_between(objective: float | None, bound: float | None) -> float | None:
    """The distance of an objective from its bound, as a share of the larger."""
    if objective is None or bound is None:
        return None
    return abs(objective - bound) / (max(abs(objective), abs(bound)) or 1)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`status` is optimal or infeasible only with a proof; else feasible, or unknown.

    `bound` is proven for the whole problem. `grid` is None if the status and the bound hold for all
    real positions, and else the step of the positions for which they do. `details` holds the
    figures of the packing (such as its density) and what the method reports (such as its
    operators). `history` has the seconds, objective and bound at each improvement of either.
    `stages` are those that ran, each with its `name`, `seconds`, `objective` and `bound`.
    `found_by` names the stage that gave the packing, and `bounded_by` the one that gave the bound.
    `preferences` has the `value`, `bound` and `status` of each of the problem's, by its name.
    """

    problem: Problem
    status: Status
    packing: Packing | None
    objective: int | float | None
    bound: int | float | None
    seconds: float
    method: str
    interrupted: bool = False
    details: Details = field(default_factory=Details)
    history: tuple[Improvement, ...] = ()
    grid: int | float | None = None
    stages: tuple[StageRecord, ...] = ()
    found_by: str | None = None
    bounded_by: str | None = None
    preferences: dict[str, Preference] = field(default_factory=dict)

    @property
    def gap(self) -> float | None:
        """The distance from objective to bound, as a share of the larger."""
        return gap_between(self.objective, self.bound)

    @property
    def placements(self) -> list[Placement]:
        """The packed boxes; for load and bins, in an order in which they can be loaded."""
        return [] if self.packing is None else list(placements(self.problem, self.packing))

    @property
    def left_out(self) -> list[LeftOut]:
        """The id, quantity and reason of each box that is not packed."""
        incomplete = map(LeftOut._make, self.problem.boxes.origin.incomplete)
        return [*left_out(self.problem, self.packing), *incomplete]

    @property
    def warnings(self) -> list[str]:
        """What failed or fell back in the run, and what was doubtful in the input."""
        return list(self.details.get("warnings", ()))

    def as_boxes(self) -> list[Box]:
        """Each loaded container as a box, with its outer sides and its gross weight.

        Its id is the container's number, and it inherits all that its contents demand. A pallet is
        as high as its deck and load, and nothing may stand on it.
        """
        if self.packing is None:
            raise InputError(f"there is no packing; the status is {self.status}")
        corners = true_corners(self.problem, self.packing)
        numbers = range(len(self.packing.container_type))
        return [load_as_box(self.problem, self.packing, corners, number) for number in numbers]

    def to_frame(self) -> Any:
        """The placements as a pandas data frame, with lengths as plain floats."""
        try:
            import pandas as pd
        except ImportError:
            raise InputError("to_frame needs pandas; run: pip install pandas") from None
        frame = pd.DataFrame(self.placements, columns=Placement._fields)
        return frame.astype(dict.fromkeys(("x", "y", "z", "length", "width", "height"), float))

    def summary(self) -> dict[str, Any]:
        """Everything but the packing, as plain values."""
        names = "status", "objective", "bound", "gap", "grid", "seconds", "method", "interrupted"
        return {
            **{name: getattr(self, name) for name in names},
            **{
                name: value for name in ("found_by", "bounded_by") if (value := getattr(self, name))
            },
            "stages": [stage._asdict() for stage in self.stages],
            **(
                {"preferences": {k: value._asdict() for k, value in self.preferences.items()}}
                if self.preferences
                else {}
            ),
            "goal": str(self.problem.goal),
            **({"partial": True} if self.problem.options.partial else {}),
            **self.details,
            "left_out": [row._asdict() for row in self.left_out],
        }

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        gap += "" if self.grid is None else f", on a grid of {self.grid}"
        if count := self.details.get("falling"):
            gap += f", {count} would fall"
        return (
            f"<Result: {self.status}, objective {self.objective}, bound {self.bound}{gap}, "
            f"{self.method} in {self.seconds:.2f} s>"
        )
