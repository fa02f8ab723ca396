"""Other packers, as functions from a problem and seconds to a packing.

They need the extra bench.
"""

import math
from decimal import Decimal

import numpy as np

from sleighpack import Packing, Problem
from sleighpack.core.rotation import TURNS, orientations


def _packing(loads: list[tuple[int, list[list[int]]]]) -> Packing:
    """Each load is a type of container, and rows of box, corner and size."""
    rows = [[*row, number] for number, (_, load) in enumerate(loads) for row in load]
    table = np.array(rows, np.int64).reshape(-1, 8)
    return Packing(table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7], [k for k, _ in loads])


def _kinds(problem: Problem, turns: list) -> list[tuple]:
    """The sides, copies, weight and allowed turns of each box."""
    boxes = problem.boxes
    allowed = [[turn for t, turn in enumerate(turns) if mask >> t & 1] for mask in boxes.turns]
    columns = (column.tolist() for column in (boxes.sides, boxes.quantity, boxes.weight))
    return list(zip(*columns, allowed, strict=True))


def _types(problem: Problem) -> list[tuple]:
    """The sides, number and weight limit of each type of container."""
    count = 1 if problem.goal == "load" else problem.count
    limits = (
        container.max_weight if container.max_weight < math.inf else None
        for container in problem.containers
    )
    return [
        (room, count, container)
        for room, container in zip(problem.rooms.tolist(), limits, strict=True)
    ]


def py3dbp(problem: Problem, seconds: float) -> Packing:
    """Largest first, into the type that takes most. It takes no time limit."""
    from py3dbp import Bin, Item, Packer

    boxes, loads = problem.boxes, []

    class TurnedItem(Item):
        def get_dimension(self) -> tuple[int, int, int]:
            return self.turns[self.rotation_type % len(self.turns)]

    def filled(k: int, room: list[int], limit: float | None) -> Bin:
        container = Bin(k, *room, Decimal(limit or math.inf))
        for row in left:
            item = TurnedItem(row, *boxes.sides[row].tolist(), Decimal(boxes.weight[row]))
            item.turns = orientations(boxes.sides[row], boxes.turns[row])
            Packer().pack_to_bin(container, item)
        return container

    left = sorted(problem.items().tolist(), key=lambda row: -boxes.sides[row].prod())
    while left and (not loads or problem.goal == "bins"):
        tried = (filled(k, room, limit) for k, (room, _, limit) in enumerate(_types(problem)))
        best = min(tried, key=lambda packer_bin: len(packer_bin.unfitted_items))
        loads.append((best.name, [[i.name, *i.position, *i.get_dimension()] for i in best.items]))
        left = [item.name for item in best.unfitted_items]
    return _packing(loads)


def packingsolver(problem: Problem, seconds: float) -> Packing:
    """Its makers' wheel, which needs Python 3.12."""
    from packingsolver import box

    names = ["".join("XYZ"[side] for side in turn) for turn in TURNS]
    builder, sides = box.InstanceBuilder(), problem.boxes.sides
    for size, count, weight, allowed in _kinds(problem, [box.Rotation[name] for name in names]):
        builder.add_item_type(*size, copies=count, weight=weight, rotations=allowed)
    for room, count, limit in _types(problem):
        builder.add_bin_type(*room, cost=1, copies=count, maximum_weight=limit)
    goal = "BinPacking" if len(problem.containers) == 1 else "VariableSizedBinPacking"
    builder.set_objective(box.Objective["Knapsack" if problem.goal == "load" else goal])
    parameters = box.OptimizeParameters()
    parameters.time_limit, parameters.verbosity_level = seconds, 0
    found = box.optimize(builder.build(), parameters).solution

    def row_of(placed) -> list[int]:
        size = sides[placed.item_type_id, TURNS[names.index(placed.rotation.name)]]
        return [placed.item_type_id, placed.x, placed.y, placed.z, *size]

    loads = [found.bin(k) for k in range(found.number_of_different_bins())]
    return _packing(
        [
            (one.bin_type_id, list(map(row_of, one.items)))
            for one in loads
            for _ in range(one.copies)
        ]
    )


def packvium(problem: Problem, seconds: float) -> Packing:
    """Its profile `quality`. For a load, it seeks the most boxes, not the most volume."""
    from packvium import Container, Dimensions, Item, Packer, PackingConfig, Rotation

    turns = [Rotation["".join("LWH"[side] for side in turn)] for turn in TURNS]
    items = [
        Item.create(
            str(k),
            Dimensions.mm(*sides),
            str(weight),
            quantity=count,
            allowed_rotations=tuple(allowed),
        )
        for k, (sides, count, weight, allowed) in enumerate(_kinds(problem, turns))
    ]
    containers = [
        Container.create(str(k), Dimensions.mm(*room), 0, limit and str(limit), quantity=count)
        for k, (room, count, limit) in enumerate(_types(problem))
    ]
    found = Packer(PackingConfig.quality(int(1000 * seconds))).pack(items, containers)
    millimetre = Dimensions.mm(1, 1, 1).length.ticks

    def row_of(placed) -> list[int]:
        at, size = placed.position, placed.dimensions
        ticks = at.x, at.y, at.z, size.length.ticks, size.width.ticks, size.height.ticks
        return [int(placed.instance.item.id), *(tick // millimetre for tick in ticks)]

    return _packing(
        [(int(load.container.id), list(map(row_of, load.placements))) for load in found.containers]
    )


RIVALS = {rival.__name__: rival for rival in (py3dbp, packingsolver, packvium)}
