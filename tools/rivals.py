"""Other packers, as functions from a problem and seconds to a packing.

They need the extra bench.
"""

import numpy as np

from sleighpack import Packing, Problem
from sleighpack.core.rotation import TURNS, orientations


def _packing(rows: list[list[int]]) -> Packing:
    table = np.array(rows, np.int64).reshape(-1, 8)
    return Packing(table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7])


def py3dbp(problem: Problem, seconds: float) -> Packing:
    """Largest first. It takes no time limit, and is offered only the turns that are allowed."""
    from py3dbp import Bin, Item, Packer

    boxes, placed, number = problem.boxes, [], 0

    class TurnedItem(Item):
        def get_dimension(self) -> tuple[int, int, int]:
            return self.turns[self.rotation_type % len(self.turns)]

    left = sorted(problem.items().tolist(), key=lambda row: -boxes.sides[row].prod())
    while left and (number == 0 or problem.goal == "bins"):
        container = Bin("", *problem.rooms[0].tolist(), 1)
        for row in left:
            item = TurnedItem(row, *boxes.sides[row].tolist(), 0)
            item.turns = orientations(boxes.sides[row], boxes.turns[row])
            Packer().pack_to_bin(container, item)
        placed += [[i.name, *i.position, *i.get_dimension(), number] for i in container.items]
        left = [item.name for item in container.unfitted_items]
        number = number + 1
    return _packing(placed)


def packingsolver3d(problem: Problem, seconds: float) -> Packing:
    from packingsolver3d import BinType, Instance, ItemType, Objective, Rotation, box

    boxes = problem.boxes
    load = problem.goal == "load"
    names = [Rotation["".join("XYZ"[side] for side in turn)] for turn in TURNS]
    items = [
        ItemType(*sides, copies=count, rotations=[n for t, n in enumerate(names) if mask >> t & 1])
        for sides, count, mask in zip(
            *(c.tolist() for c in (boxes.sides, boxes.quantity, boxes.turns)), strict=True
        )
    ]
    bins = [BinType(*problem.rooms[0].tolist(), copies=1 if load else problem.count)]
    instance = Instance(bins, items, Objective.KNAPSACK if load else Objective.BIN_PACKING)
    packed = [
        own for own in box.solve(instance, time_limit=seconds).bins for _ in range(own.copies)
    ]
    return _packing(
        [
            [p.item_type_id, p.x, p.y, p.z, p.lx, p.ly, p.lz, k]
            for k, own in enumerate(packed)
            for p in own.placements
        ]
    )


RIVALS = {"py3dbp": py3dbp, "packingsolver3d": packingsolver3d}
