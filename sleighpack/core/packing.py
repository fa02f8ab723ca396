"""A packing as arrays, with a row for each packed box."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sleighpack.core.errors import InputError
from sleighpack.core.geometry import height_of
from sleighpack.core.sequence import through_the_door
from sleighpack.runtime.arrays import Ints


@dataclass(frozen=True, eq=False, init=False)
class Packing:
    """Where boxes stand. Lengths are whole numbers of 1 / `scale`, as in the problem.

    `box` is each packed box's row in the problem, `corner` its lowest corner and `size` its sides
    along x, y and z. `container` numbers the containers from 0 (by default all boxes are in the
    first), and `container_type` gives each container's place in the problem's list of types.
    """

    box: Ints
    corner: Ints
    size: Ints
    container: Ints
    container_type: Ints
    scale: int
    #: For one that was read from a table: what its rows are called there, and their numbers.
    lines: ClassVar[tuple[str, Ints] | None] = None
    #: For one that was stored: whether the release that made it knew no physics.
    predates_physics: ClassVar[bool] = False

    def __init__(
        self,
        box: ArrayLike,
        corner: ArrayLike,
        size: ArrayLike,
        container: ArrayLike | None = None,
        container_type: ArrayLike | None = None,
        scale: int = 1,
    ) -> None:
        rows = _whole(box, "box")
        numbers = (
            np.zeros(len(rows), np.int64) if container is None else _whole(container, "container")
        )
        if container_type is None:
            container_type = np.zeros(numbers.max(initial=-1) + 1, np.int64)
        fields = {
            "box": rows,
            "corner": _whole(corner, "corner"),
            "size": _whole(size, "size"),
            "container": numbers,
            "container_type": _whole(container_type, "container_type"),
        }
        for name in ("corner", "size"):
            if fields[name].size != 3 * len(rows):
                raise InputError(f"a packing's {name} needs three numbers for each box")
            fields[name] = fields[name].reshape(-1, 3)
        if numbers.shape != rows.shape or rows.ndim != 1:
            raise InputError("a packing's box and container need one number for each box")
        self.__dict__.update(fields, scale=scale)

    def __len__(self) -> int:
        return len(self.box)

    @property
    def height(self) -> int:
        """The highest top of any box."""
        return height_of(self.corner, self.size)

    def take(self, rows: Ints) -> "Packing":
        """The given rows, in the given order."""
        picked = self.box[rows], self.corner[rows], self.size[rows], self.container[rows]
        return Packing(*picked, self.container_type, self.scale)

    def in_loading_order(self) -> "Packing":
        """Container by container and from the far wall to the door, with no empty container."""

        used, numbers = np.unique(self.container, return_inverse=True)
        dense = replace(self, container=numbers, container_type=self.container_type[used])
        return dense.take(through_the_door(self.corner, self.size, numbers, self.box))

    def __repr__(self) -> str:
        return f"<Packing: {len(self):,} boxes in {len(self.container_type):,} container(s)>"


def _whole(values: ArrayLike, name: str) -> Ints:
    array = np.asarray(values)
    if array.dtype.kind not in "iu" and array.size and not (array == np.floor(array)).all():
        raise InputError(f"a packing's {name} must hold whole numbers; use scale for decimals")
    return np.ascontiguousarray(array, np.int64)
