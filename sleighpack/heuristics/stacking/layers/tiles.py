"""The boxes of one layer, seen from above, as a packer hands them to a repair."""

from typing import NamedTuple

from sleighpack.runtime.arrays import Ints


class Footprint(NamedTuple):
    """One way for a box to stand, and how far along y it may then reach."""

    length: int
    width: int
    reach: int


class Tiles(NamedTuple):
    """A tile with no footprints is fixed, and one with a size of 0 has no place yet."""

    base: tuple[int, int]
    corner: Ints
    size: Ints
    footprints: list[list[Footprint]]
    #: For each tile that is not fixed: its box's place in the stretch, its level and its height.
    boxes: Ints
    #: The layer's number in its stretch, from 1.
    number: int = 0


class Layout(NamedTuple):
    """Each tile's corner, and the number of its footprint."""

    corner: Ints
    choice: list[int]
