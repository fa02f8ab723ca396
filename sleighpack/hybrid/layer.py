"""A layer of the method layers-lns, as its operators are given it."""

from collections.abc import Callable, Sequence

import numpy as np

from sleighpack.core.errors import InvalidPackingError
from sleighpack.core.packing import Packing
from sleighpack.heuristics.stacking.layers.tiles import Footprint, Layout, Tiles
from sleighpack.hybrid.protocol import Context
from sleighpack.runtime.arrays import Ints


class Layer(Packing):
    """The large boxes of a layer that has no room for the next one. The small ones come later.

    As a `Packing`, it holds the boxes that have a place. An operator returns a packing of those and
    then the `waiting` ones, of which only the places and sides along x and y are read.

    Attributes:
        number: Its place among the layers of its stretch, from 1.
        base: The sides of the base.
        waiting: The rows in the problem of the boxes without a place.
        footprints: For each placed box, and then each waiting one, the ways in which it may stand:
            a `length`, a `width`, and how far along y it may then `reach`.
        obstacles: Where the layer below sticks up, as rows of x, y, length and width.
    """

    number: int
    base: tuple[int, int]
    waiting: Ints
    footprints: list[list[Footprint]]
    obstacles: Ints
    #: The same as the packer has it, and where each placed and each waiting box stands there.
    tiles: Tiles
    _order: Ints

    def __init__(self, tiles: Tiles, rows: Ints, scale: int) -> None:
        count = len(tiles.boxes)
        order = np.argsort(tiles.size[:count, 0] == 0, kind="stable")
        placed, waiting = np.split(order, [np.count_nonzero(tiles.size[:count, 0])])
        corner = np.column_stack([tiles.corner[placed], tiles.boxes[placed, 1]])
        size = np.column_stack([tiles.size[placed], tiles.boxes[placed, 2]])
        super().__init__(rows[tiles.boxes[placed, 0]], corner, size, scale=scale)
        vars(self).update(
            number=tiles.number,
            base=tiles.base,
            waiting=rows[tiles.boxes[waiting, 0]],
            footprints=[tiles.footprints[tile] for tile in order],
            obstacles=np.hstack([tiles.corner, tiles.size])[count:],
            tiles=tiles,
            _order=order,
        )

    def _with(self, corner: Ints, size: Ints) -> Packing:
        levels, heights = self.tiles.boxes[self._order, 1:].T
        rows = np.concatenate([self.box, self.waiting])
        return Packing(
            rows,
            np.column_stack([corner, levels]),
            np.column_stack([size, heights]),
            scale=self.scale,
        )

    def adding(self, *places: Sequence[int]) -> Packing:
        """This layer and the waiting boxes, each at one of `places`: x, y, length and width."""
        new = np.reshape(places, (len(self.waiting), 4))
        return self._with(
            np.vstack([self.corner[:, :2], new[:, :2]]), np.vstack([self.size[:, :2], new[:, 2:]])
        )

    def packing_of(self, layout: Layout) -> Packing:
        """A layout of all its tiles, as a packing."""
        sizes = [self.tiles.footprints[tile][layout.choice[tile]][:2] for tile in self._order]
        return self._with(layout.corner[self._order], np.array(sizes, np.int64))

    def layout_of(self, packing: Packing) -> Layout:
        """What an operator has returned, as a layout. Raises InvalidPackingError if it is none."""
        if packing.box.tolist() != [*self.box.tolist(), *self.waiting.tolist()]:
            raise InvalidPackingError("it must hold the layer's boxes, and then the waiting ones")
        tiles, choice = self.tiles, [0] * len(self.tiles.size)
        low, size = tiles.corner.copy(), tiles.size.copy()
        low[self._order], size[self._order] = packing.corner[:, :2], packing.size[:, :2]
        for tile in self._order.tolist():
            ways = [
                k
                for k, way in enumerate(tiles.footprints[tile])
                if list(way[:2]) == size[tile].tolist() and low[tile, 1] + way.width <= way.reach
            ]
            if not ways or low[tile].min() < 0 or low[tile, 0] + size[tile, 0] > self.base[0]:
                raise InvalidPackingError("a box stands outside the base, or not on a footprint")
            choice[tile] = ways[0]
        high = low + size
        meet = np.asarray(((low[:, None] < high) & (low < high[:, None])).all(axis=2))
        if (meet[self._order].sum(axis=1) > 1).any():
            raise InvalidPackingError("a box overlaps another, or an obstacle")
        return Layout(low, choice)


#: From a layer to a packing of it and its waiting boxes, or to None.
LayerOperator = Callable[[Layer, Context], Packing | None]
