"""Sorting for kernels that cannot allocate."""

from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import inline


@inline
def sort_by_key(order: Ints, key: Ints, count: int) -> None:
    """Shell sort, with Knuth's gaps."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            moved, place = order[i], i
            while place >= gap and key[order[place - gap]] > key[moved]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved
        gap //= 3
