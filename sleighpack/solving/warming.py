"""Small runs that call every kernel. `python -m` on this module does the named jobs."""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sleighpack.core import geometry, score
from sleighpack.core.boxes import Box
from sleighpack.core.problem import Problem
from sleighpack.finishing.tidiness import untidiness
from sleighpack.formats.problems import competition
from sleighpack.formats.tables import digits
from sleighpack.generators import generate
from sleighpack.generators.santa import presents
from sleighpack.heuristics.decoder import Decoder
from sleighpack.heuristics.loaders.walls.builder import Walls
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.heuristics.stacking import tuck
from sleighpack.heuristics.stacking.designs import DESIGNS
from sleighpack.heuristics.stacking.front import packer
from sleighpack.heuristics.stacking.job import EXACT_FROM_EFFORT, Job
from sleighpack.heuristics.stacking.scene import new_stack
from sleighpack.heuristics.stacking.shapes import shapes_of
from sleighpack.rules.checking import broken_rules, describe_loads
from sleighpack.rules.stowage import Stowage
from sleighpack.running.notes import Notes
from sleighpack.runtime.budget import UNLIMITED, Budget
from sleighpack.runtime.memory import collect_seldom
from sleighpack.solving.api import solve

_BASE = 1000, 1000


def _job(count: int = 1500) -> Job:
    shapes = shapes_of(presents(count, 0), np.full(count, 0b111111, np.uint8), _BASE)
    return Job(shapes, _BASE, Budget(np.inf), 2)


def _front() -> None:
    job = _job(50)
    packer.search(job, job.shapes, 0)


def _tucking() -> None:
    from sleighpack.hybrid.stack_repair import Repairer

    job = replace(_job(), effort=EXACT_FROM_EFFORT)
    hard = packer.hardness(job.shapes[:, 0].astype(float))
    bulky = hard > np.quantile(hard, 0.85)
    stack, lanes = (
        new_stack(job.shapes, _BASE),
        DESIGNS["lanes"](replace(job, shapes=job.shapes[bulky])),
    )
    stack.corner[bulky], stack.size[bulky] = lanes.corner, lanes.size
    tuck.tuck(stack, np.flatnonzero(~bulky), Repairer({}, True, Notes()), lambda _: True)
    geometry.overlaps(stack.corner, stack.size, np.zeros(len(hard), np.int64))
    competition.format_corners(np.arange(len(hard)), stack.corner, stack.size)


def _solving(goal: str, containers: Any, count: int, method: str = "auto", **options: Any) -> None:
    rng = np.random.default_rng(0)
    boxes = [
        Box(*sides, quantity=count // 6, stop=options.get("support") and k % 2)
        for k, sides in enumerate(rng.integers(15, 60, (6, 3)).tolist())
    ]
    solve(Problem(boxes, containers, goal, **options), method, time_limit=0.7, workers=1)


def _layers() -> None:
    for method in (
        "layers-lns",
        "hybrid",
        "maxrects",
        "open-space",
        "shelf",
        "ga-order",
        "ga-rotation",
    ):
        solve(Problem(presents(400, 0), _BASE, "sleigh"), method, time_limit=0.3)
    _solving("height", (100, 100), 120)
    digits.parse_rows(digits.format_rows(np.ones((1, 1), np.int64)), 0, ",", 1)
    competition.boxes_of(np.ones((1, 24), np.int64))


def _containers() -> None:
    for goal, count in (("load", 24), ("load", 60), ("bins", 24), ("bins", 120), ("bins", 3600)):
        _solving(goal, ["100x90x80", "90x90x70"] if count == 120 else "100x90x80", count)
    for method in ("ems", "dblf", "pso", "grasp"):
        _solving("load", "100x90x80", 24, method)
    solve(Problem([Box(7, 3, 1, quantity=200)], "43x26x1", "load"), time_limit=1)


def _rules() -> None:
    for goal in ("load", "bins", "length"):
        _solving(goal, "900x100x100" if goal == "length" else "100x90x80", 60, support=0.5)


def _plans() -> None:
    _solving("bins", "100x90x80,pallet", 30, stable=True)
    _solving("bins", "400x100x100", 120, prefer=["stands", "few splits", "low"])
    _solving("bins", "400x100x100", 60, prefer=[lambda model: sum(box.x for box in model.boxes)])
    Decoder(problem := Problem([Box(3, 2, 1, quantity=4)], "4x4x4"))(range(problem.count))


def _shipment(container: str) -> Problem:
    boxes = [Box(600, 400, 300 + 50 * k, quantity=8, weight=5 + 20 * k, stop=k) for k in range(3)]
    return Problem(boxes, container)


def _load_once(shipment: Shipment) -> None:
    shipment.loader(0, 0).load(shipment.free, shipment.prices, shipment.priorities, UNLIMITED)


def _loader_under_rules() -> None:
    _load_once(Shipment(_shipment("20ft"), is_constrained=True, is_quick=True))


def _walls_and_checks() -> None:
    """All else that a usual shipment needs."""
    problem = _shipment("20ft")
    shipment, walls = Shipment(problem, is_constrained=False), Walls(problem)
    packing = walls.in_containers(walls.free, [0], np.full(1, np.inf), UNLIMITED)
    broken_rules(Stowage(problem, packing))
    describe_loads(problem, score.in_loading_order(problem, packing), True)
    untidiness(problem, shipment.loads_of(packing)[0], False)
    _load_once(shipment)


def _physics() -> None:
    for container in ("20ft", "euro-pallet"):
        solve(_shipment(container), time_limit=0.7, workers=1)


def _proofs() -> None:
    from sleighpack.solving.bounding import bounds

    bounds(generate("class8", 50, 51), effort=8, workers=1)
    bounds(generate("class5", 30, 1, goal="load"), effort=4, workers=1)


#: Each half takes about as long, and has few helpers in common with the other.
JOBS: dict[str, Callable[[], None]] = {
    "loader under rules": _loader_under_rules,
    "walls and checks": _walls_and_checks,
    "rules": _rules,
    "plans": _plans,
    "physics": _physics,
    "proofs": _proofs,
    "front": _front,
    "tucking": _tucking,
    "layers": _layers,
    "containers": _containers,
}


if __name__ == "__main__":
    collect_seldom()
    for name in sys.argv[1:]:
        JOBS[name]()
        print(name, flush=True)
