"""Where a sleigh's volume is lost, as shares of all its space. Prints a JSON line an effort.

    python tools/losses.py 8 64

Walls and seams are charged only with the space by which they are emptier than the inside, so a
negative share means that they are fuller. Lifts are the height by which a stretch is taller than
its bulky boxes alone.
"""

import argparse

import numpy as np
from bench_sleigh import SEED
from harness import report

import sleighpack
from sleighpack.core.geometry import drop_in_order, height_of
from sleighpack.heuristics.stacking.front.packer import hardness, limit_for
from sleighpack.heuristics.stacking.job import Job
from sleighpack.heuristics.stacking.orders import order_of
from sleighpack.heuristics.stacking.stretches import plan
from sleighpack.runtime.budget import Budget

#: How far from a wall or a seam its effect is counted.
WALL = 100
SEAM = 600


def fill(corner: np.ndarray, size: np.ndarray, low: list[int], high: list[int]) -> float:
    """The share of a cuboid that boxes fill."""
    shared = np.minimum(corner + size, high) - np.maximum(corner, low)
    return float(np.maximum(shared, 0).prod(axis=1).sum() / np.subtract(high, low).prod())


def dropped_height(corner: np.ndarray, size: np.ndarray) -> int:
    corner = corner.copy()
    drop_in_order(corner, size)
    return height_of(corner, size)


def losses(problem: sleighpack.Problem, effort: int) -> dict[str, float]:
    """Each loss is first summed as a height."""
    result = sleighpack.solve(problem, effort=effort)
    corner, size, height = result.packing.corner, result.packing.size, result.packing.height
    corner[:, 2] = height - corner[:, 2] - size[:, 2]
    order = order_of(problem, problem.items())
    length, width = order.base
    lost = dict.fromkeys(("walls", "lifts", "seams", "tail"), 0.0)
    for start, stop, designs, _ in plan(order, ("front", "layers"), np.inf, None, 1):
        floor = int(corner[start, 2])
        top = int(corner[stop, 2]) if stop < len(corner) else height
        whole = fill(corner, size, [0, 0, floor], [length, width, top])
        if designs[0] != "front":
            lost["tail"] += (1 - whole) * (top - floor)
            continue
        low, high = floor + SEAM, top - SEAM
        middle = fill(corner, size, [0, 0, low], [length, width, high])
        inside = fill(corner, size, [WALL, WALL, low], [length - WALL, width - WALL, high])
        lost["seams"] += (middle - whole) * (top - floor)
        lost["walls"] += (inside - middle) * (top - floor)
        part = order.part(start, stop)
        job = Job(part.shapes(), part.base, Budget(np.inf), effort, repair=lambda _: False)
        hard = hardness(part.sides)
        bulky = start + np.flatnonzero(hard >= limit_for(job, hard)[0])
        with_all = dropped_height(corner[start:stop], size[start:stop])
        lost["lifts"] += middle * (with_all - dropped_height(corner[bulky], size[bulky]))
    shares = {name: volume / height for name, volume in lost.items()}
    density = result.details["density"]
    return {"density": density, "between boxes": 1 - density - sum(shares.values()), **shares}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("efforts", type=int, nargs="+")
    problem = sleighpack.generate("santa", seed=SEED)
    for effort in parser.parse_args().efforts:
        report(effort=effort, **{k: round(v, 4) for k, v in losses(problem, effort).items()})


if __name__ == "__main__":
    main()
