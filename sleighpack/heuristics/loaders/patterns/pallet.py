"""Like rectangles on a larger one: its smallest equivalent, and a bound on their number."""

import functools
from typing import NamedTuple

import numpy as np

from sleighpack.runtime.arrays import Ints

#: Stand-ins for the box are tried up to this side.
_LONGEST_STAND_IN = 64


class Pallet(NamedTuple):
    """A floor of `length` × `width`, and a box of `long` × `short` that may turn on it."""

    length: int
    width: int
    long: int
    short: int


def sums_up_to(limit: int, first: int, second: int) -> Ints:
    """The lengths that rows of boxes can have, in order."""
    sums = np.arange(0, limit + 1, first)[:, None] + np.arange(0, limit + 1, second)
    return np.unique(sums[sums <= limit])


def _stand_ins(pallet: Pallet) -> tuple[Ints, np.ndarray]:
    """Pallets with small boxes, on which every row fits that fits this one.

    Also whether no other row fits them, so that their patterns are this one's too.
    """
    long, short = np.tril_indices(_LONGEST_STAND_IN)
    long, short = np.append(long + 1, pallet.long), np.append(short + 1, pallet.short)
    sides, same = [], np.ones(len(long), bool)
    for side in pallet[:2]:
        longs = np.arange(side // pallet.long + 2)[:, None]
        shorts = np.maximum((side - longs * pallet.long) // pallet.short, -1)
        sides.append((longs * long + shorts * short)[:-1].max(axis=0))
        same &= (longs * long + (shorts + 1) * short).min(axis=0) > sides[-1]
    return np.column_stack([*sides, long, short]), same


def _least_waste(length: Ints, width: Ints, bar: Ints) -> Ints:
    """What bars of `bar` × 1 must leave of a rectangle (Barnes, 1979)."""
    r, s = length % bar, width % bar
    return np.asarray(np.minimum(r * s, (bar - r) * (bar - s)))


def _bounds(pallets: Ints) -> Ints:
    length, width, long, short = pallets.T
    waste = np.maximum(_least_waste(length, width, long), _least_waste(length, width, short))
    return np.asarray((length * width - waste) // (long * short))


@functools.lru_cache(4096)
def most_boxes(pallet: Pallet) -> int:
    """A proven bound. A box is a bundle of bars, on this pallet and on each of its stand-ins."""
    return int(_bounds(_stand_ins(pallet)[0]).min())


@functools.lru_cache(4096)
def smallest_equivalent(pallet: Pallet) -> Pallet:
    """Along both sides, it takes exactly the rows that this one does (Dowsland, 1984)."""
    pallets, same = _stand_ins(pallet)
    return Pallet(*pallets[same][pallets[same, 2].argmin()].tolist())


def stretched(pattern: Ints, small: Pallet, pallet: Pallet) -> Ints:
    """A pattern of an equivalent pallet on the true one. Rows are x, y, length and width."""
    true = np.where(pattern[:, 2:] == small.long, pallet.long, pallet.short)
    if small.long == small.short:
        true[:, 1] = pallet.short
    corner = np.zeros_like(true)
    for axis in range(2):
        starts, ends = pattern[:, axis], pattern[:, axis] + pattern[:, 2 + axis]
        for start in np.unique(starts).tolist():
            before = (corner[:, axis] + true[:, axis])[ends <= start]
            corner[starts == start, axis] = before.max(initial=0)
    return np.hstack([corner, true])
