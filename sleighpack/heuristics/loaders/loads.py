"""A packing as a list of loads, which is how the searches hold one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sleighpack.core.fixed import OBSTACLE
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.runtime.arrays import Ints

#: The table of an empty load.
NOTHING = np.zeros((0, 7), np.int64)


class Load(NamedTuple):
    """One container's boxes, other than fixed ones, as rows of kind, corner and size."""

    container_type: int
    table: Ints


def loads_of(packing: Packing) -> list[Load]:
    """Split a packing into its containers."""
    order, types = np.argsort(packing.container, kind="stable"), packing.container_type.tolist()
    table = np.column_stack([packing.box, packing.corner, packing.size])[order]
    cuts = np.searchsorted(packing.container[order], np.arange(1, len(types)))
    return list(map(Load, types, np.split(table, cuts)))


def packing_of(problem: Problem, loads: Sequence[tuple[int, Ints]]) -> Packing:
    """Join the loads of containers into a packing."""
    types, tables = [load[0] for load in loads], [load[1] for load in loads]
    table = np.concatenate([NOTHING, *tables])
    container = np.repeat(np.arange(len(loads)), list(map(len, tables))).astype(np.int64)
    return Packing(table[:, 0], table[:, 1:4], table[:, 4:], container, types, problem.scale)


def fixed_cargo(problem: Problem) -> Ints:
    """The boxes that stay where they are, as rows of kind, corner, size and container."""
    if (fixed := problem.fixed) is None:
        return np.zeros((0, 8), np.int64)
    table = np.column_stack([fixed.box, fixed.corner, fixed.size, fixed.container])
    return np.asarray(table[fixed.box != OBSTACLE])
