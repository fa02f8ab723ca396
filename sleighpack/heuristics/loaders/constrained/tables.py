"""The rules of a problem as arrays that the kernels read."""

from typing import NamedTuple

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.blocks.building import GRID, PATTERN, Blocks
from sleighpack.heuristics.loaders.shapes import Shapes
from sleighpack.rules.statics import LITTLE
from sleighpack.rules.terms import RESTING, Terms
from sleighpack.runtime.arrays import Ints, record_type
from sleighpack.runtime.jit import kernel

#: A row of the goods. Its `mass` is its weight or, without any weights, its volume.
#: For its clearance a box is grown by `pad`, of which `low_pad` lies before it.
TRAIT = record_type(
    "label group pad low_pad", "mass max_load stop most_layers", "floor_only tips_alone", RESTING
)
#: Like boxes in rows, columns and layers, from the corner of their block, at a pitch.
PIECE = record_type("kind x y z pitch_x pitch_y pitch_z nx ny nz")
MOMENT = record_type("axis sign", "pivot limit after")


class Pieces(NamedTuple):
    """The grids that each block is made of, lower ones first."""

    first: Ints
    grids: np.ndarray


def traits_of(problem: Problem, terms: Terms) -> np.ndarray:
    """The terms of a search as a row for each of the goods."""
    traits = terms.records(TRAIT)
    boxes = problem.boxes
    mass = boxes.weight if boxes.weight.any() else boxes.sides.prod(axis=1, dtype=float)
    traits["mass"] = terms.weight
    traits["mass"][: len(boxes)] = np.maximum(mass, LITTLE * mass.mean())
    # Two grown boxes that touch are at least the larger of their clearances apart.
    least = terms.gap[: len(problem.boxes)].min()
    traits["low_pad"] = np.maximum(terms.gap - least, 0)
    traits["pad"] = traits["low_pad"] + np.maximum(terms.gap, least)
    return traits


def grown(shapes: Shapes, traits: np.ndarray) -> Shapes:
    """The boxes with their clearances, and the room with the least of those."""
    pads = traits["pad"][: len(shapes.turns)]
    level = np.array([1, 1, 0])
    return Shapes(
        shapes.sizes + pads[:, None, None] * level, shapes.turns, shapes.room + pads.min() * level
    )


def moments_of(terms: Terms, container: int) -> np.ndarray:
    """The limits on a container's moments, as records."""
    rows = [
        (m.axis, m.sign, float(m.pivot), float(m.limit), m.after)
        for m in terms.moments_in(container)
    ]
    return np.array(rows, MOMENT)


@kernel
def _pieces(blocks: Blocks, sizes: Ints, first: Ints, grids: np.ndarray) -> None:
    """With no `grids`, it only counts. A pair comes after both of its parts."""
    for block in range(len(blocks.size)):
        axis, a, b = blocks.recipe[block, 0], blocks.recipe[block, 1], blocks.recipe[block, 2]
        end = first[block]
        if axis == GRID:
            if len(grids):
                grid, box, size = grids[end], sizes[a, b], blocks.size[block]
                grid.kind, grid.pitch_x, grid.pitch_y, grid.pitch_z = a, box[0], box[1], box[2]
                grid.nx, grid.ny, grid.nz = size[0] // box[0], size[1] // box[1], size[2] // box[2]
            end += 1
        elif axis == PATTERN:
            for part_of_pattern in blocks.parts[a:b]:
                if len(grids):
                    grid = grids[end]
                    grid.kind, grid.x, grid.y, grid.z = (
                        blocks.kinds[block, 0],
                        part_of_pattern[0],
                        part_of_pattern[1],
                        part_of_pattern[2],
                    )
                    grid.pitch_x, grid.pitch_y, grid.pitch_z = (
                        part_of_pattern[3],
                        part_of_pattern[4],
                        part_of_pattern[5],
                    )
                    grid.nx, grid.ny, grid.nz = (
                        part_of_pattern[6],
                        part_of_pattern[7],
                        part_of_pattern[8],
                    )
                end += 1
        else:
            for part, offset in ((a, 0), (b, blocks.size[a, axis])):
                for k in range(first[part], first[part + 1]):
                    if len(grids):
                        grids[end] = grids[k]
                        grids[end].x += offset * (axis == 0)
                        grids[end].y += offset * (axis == 1)
                        grids[end].z += offset * (axis == 2)
                    end += 1
        first[block + 1] = end


def pieces_of(blocks: Blocks, shapes: Shapes, order: Ints) -> Pieces:
    """For the blocks in the catalogue's order."""
    first = np.zeros(len(blocks.size) + 1, np.int64)
    _pieces(blocks, shapes.sizes, first, np.zeros(0, PIECE))
    grids = np.zeros(first[-1], PIECE)
    _pieces(blocks, shapes.sizes, first, grids)
    counts = np.diff(first)[order]
    ends = np.cumsum(counts)
    rows = np.repeat(first[order] - (ends - counts), counts) + np.arange(len(grids))
    return Pieces(np.concatenate([[0], ends]).astype(np.int64), grids[rows])
