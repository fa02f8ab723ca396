"""A packing in loading order, cut into steps. Each step is a full, regular block of like boxes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.runtime.arrays import Ints

#: A step has up to so many boxes, and a picture so many steps.
_MOST_BOXES = 4096
_MOST_IN_A_PICTURE = 12


class Block(NamedTuple):
    """So many rows of a packing from the `first` on, which stand `counts` along x, y and z."""

    first: int
    boxes: int
    corner: list[int]
    counts: list[int]


def blocks_of(packing: Packing) -> Iterator[Block]:
    """Take each time the longest run of rows that fills its own bounding box."""
    keys = np.column_stack([packing.container, packing.box, packing.size])
    ends = np.flatnonzero(np.r_[(keys[1:] != keys[:-1]).any(axis=1), len(keys) > 0]) + 1
    first = 0
    for end in ends.tolist():
        while first < end:
            corner, size = (
                packing.corner[first : min(end, first + _MOST_BOXES)],
                packing.size[first],
            )
            if len(corner) == 1:
                block = Block(first, 1, corner[0].tolist(), [1, 1, 1])
            else:
                low = np.minimum.accumulate(corner)
                counts, rest = np.divmod(np.maximum.accumulate(corner) - low + size, size)
                is_full = counts.prod(axis=1, dtype=float) == np.arange(1, len(corner) + 1)
                last = int(np.flatnonzero(is_full & ~rest.any(axis=1))[-1])
                block = Block(first, last + 1, low[last].tolist(), counts[last].tolist())
            yield block
            first += block.boxes


def pictures_of(low: Ints, high: Ints, axis: int) -> list[int]:
    """Number the walls or layers of one load's steps: seen along an axis, none hides another."""
    across = [other_axis for other_axis in range(3) if other_axis != axis]
    spans, numbers, first = np.hstack([low[:, across], high[:, across]]).tolist(), [0], 0
    for k, (a0, b0, a1, b1) in enumerate(spans):
        hides = any(
            a0 < c1 and c0 < a1 and b0 < d1 and d0 < b1 for c0, d0, c1, d1 in spans[first:k]
        )
        first = k if hides or k - first == _MOST_IN_A_PICTURE else first
        numbers.append(numbers[-1] + 1 if first == k else numbers[-1])
    return numbers[1:]
