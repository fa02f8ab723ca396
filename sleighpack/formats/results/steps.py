"""The steps of a plan, with their words: once for the JSON, the workbook and the page."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core.container import TRAILER
from sleighpack.core.numbers import in_units
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import true_corners
from sleighpack.finishing.steps import blocks_of, pictures_of
from sleighpack.formats.tables import words
from sleighpack.rules.checking import on_one_grid
from sleighpack.rules.stowage import fixed_rows
from sleighpack.runtime.arrays import Ints

#: A larger packing has no steps, and nor has a sleigh.
MOST_BOXES = 100_000
Length = int | Decimal


class Step(NamedTuple):
    """Containers, steps and pictures count from 1, the last two within their container."""

    container: int
    step: int
    picture: int
    id: Any
    corner: list[Length]
    size: list[Length]
    counts: list[int]
    text: str
    #: Its rows of the packing.
    rows: Ints


def descriptions_of(problem: Problem) -> list[str] | None:
    """The boxes' descriptions, if their table has a column for that."""
    for title, column in problem.boxes.origin.carried:
        if words.describes(title):
            return [str(cell).strip() for cell in column]
    return None


def noun_of(problem: Problem, container_type: int) -> str:
    """What a crew calls a type of container."""
    container = problem.containers[container_type]
    if container.pallet:
        return "pallet"
    if container.kind == TRAILER or container.axles:
        return "truck"
    return "carton" if problem.is_real and problem.is_for_parcels else "container"


def _way_up(sides: list[int], size: list[int]) -> str:
    return "upright" if size[2] == sides[2] else "on its side" if size[2] == sides[1] else "on end"


def _text(
    what: str,
    corner: list[Length],
    size: list[Length],
    counts: list[int],
    unit: str,
    from_above: bool,
    is_pallet: bool,
) -> str:
    def place(length: Length, wall: str) -> str:
        if not length:
            return f"at the {wall}"
        return f"{abs(length):,}{unit} {'from' if length > 0 else 'past'} the {wall}"

    shape = ", ".join(
        f"{count} {word}" for count, word in zip(counts, ("deep", "across", "high"), strict=True)
    )
    height = (
        f"{corner[2]:,}{unit} up" if corner[2] else f"on the {'deck' if is_pallet else 'floor'}"
    )
    back = place(corner[0], "back" if from_above else "far wall")
    where = f"{back}, {place(corner[1], 'left')}, {height}"
    sides = " × ".join(f"{side:,}" for side in size)
    block = f", {shape}" if max(counts) > 1 else ""
    return f"{what}, as {sides}{unit}{block}: {where}."


def _to_load(problem: Problem, packing: Packing) -> Ints:
    """The rows that get steps. Fixed cargo is in none."""
    rows = np.arange(0 if problem.goal.keeps_order or len(packing) > MOST_BOXES else len(packing))
    return np.setdiff1d(rows, fixed_rows(*on_one_grid(problem, packing))) if problem.fixed else rows


def step_numbers(problem: Problem, packing: Packing) -> list[int] | None:
    """For each row, the number of its step, or 0; None if there are no steps."""
    rows, numbers, counts = _to_load(problem, packing), [0] * len(packing), Counter[int]()
    for block in blocks_of(free := packing.take(rows)):
        counts[container := int(free.container[block.first])] += 1
        for row in rows[block.first : block.first + block.boxes].tolist():
            numbers[row] = counts[container]
    return numbers if len(rows) else None


def steps_of(problem: Problem, packing: Packing, goods: str = "") -> Iterator[Step]:
    """For a packing in loading order. If the boxes are loads, `goods` is their noun."""
    if not len(rows := _to_load(problem, packing)):
        return
    problem, packing = on_one_grid(problem, packing)
    free, described = packing.take(rows), descriptions_of(problem)
    free = replace(free, corner=true_corners(problem, free))
    ids, unit = problem.boxes.ids.tolist(), f" {problem.units[0]}".rstrip()
    for number, found in groupby(blocks_of(free), lambda block: int(free.container[block.first])):
        blocks, from_above = list(found), problem.is_built_upward(free.container_type[number])
        is_pallet = problem.containers[free.container_type[number]].pallet
        low, sizes = (
            np.array([block.corner for block in blocks]),
            free.size[[block.first for block in blocks]],
        )
        pictures = pictures_of(
            low, low + sizes * [block.counts for block in blocks], 2 if from_above else 0
        )
        for k, (block, size) in enumerate(zip(blocks, sizes.tolist(), strict=True)):
            box = int(free.box[block.first])
            corner, sides = (
                [in_units(n, free.scale) for n in lengths] for lengths in (block.corner, size)
            )
            what = f"{block.boxes:,} × " + f"{goods} {ids[box]}".lstrip()
            if described and described[box]:
                what += f" ({described[box]})"
            what += f", {_way_up(problem.boxes.sides[box].tolist(), size)}"
            text = _text(what, corner, sides, block.counts, unit, from_above, is_pallet)
            if (stop := problem.boxes.stop[box]) < np.inf:
                text += f" For stop {stop:g}."
            block_rows = rows[block.first : block.first + block.boxes]
            yield Step(
                number + 1,
                k + 1,
                pictures[k],
                ids[box],
                corner,
                sides,
                block.counts,
                text,
                block_rows,
            )
