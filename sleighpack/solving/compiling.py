"""Fill the cache of kernels ahead of a run, in processes, since numba compiles one at a time.

A job is a small run that calls some kernels; `python -m` on this module does the named jobs.
"""

import logging
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleighpack.core import geometry
from sleighpack.core.boxes import Box
from sleighpack.core.notes import Notes
from sleighpack.core.problem import Problem
from sleighpack.core.run import Run
from sleighpack.formats import competition, digits
from sleighpack.generators.santa import presents
from sleighpack.heuristics.stacking import tuck
from sleighpack.heuristics.stacking.designs import DESIGNS, suits_front
from sleighpack.heuristics.stacking.front import packer, step
from sleighpack.heuristics.stacking.job import EXACT_FROM_EFFORT, Job
from sleighpack.heuristics.stacking.scene import new_stack
from sleighpack.heuristics.stacking.shapes import shapes_of, unit_of
from sleighpack.runtime import clock
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.jit import can_save, is_compiled

_BASE = 1000, 1000
#: A smaller sleigh may do without some kernels, so it compiles them as it comes to them.
_LEAST_BOXES = 20_000
_log = logging.getLogger("sleighpack")


def _solve(problem: Problem, method: str = "auto", **options: Any) -> None:
    from sleighpack.solving.api import solve

    solve(problem, method, **options)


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
    _solve(Problem(boxes, containers, goal, **options), method, time_limit=0.7, workers=1)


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
        _solve(Problem(presents(400, 0), _BASE, "sleigh"), method, time_limit=0.3)
    _solving("height", (100, 100), 120)
    digits.parse_rows(digits.format_rows(np.ones((1, 1), np.int64)), 0, ",", 1)
    competition.boxes_of(np.ones((1, 24), np.int64))


def _containers() -> None:
    for goal, count in (("load", 24), ("load", 60), ("bins", 24), ("bins", 120), ("bins", 3600)):
        _solving(goal, ["100x90x80", "90x90x70"][: 1 + (count == 120)], count)
    for method in ("ems", "dblf", "pso", "grasp"):
        _solving("load", "100x90x80", 24, method)
    _solve(Problem([Box(7, 3, 1, quantity=200)], "43x26x1", "load"), time_limit=1)


def _rules() -> None:
    for goal in ("load", "bins", "length"):
        _solving(goal, "900x100x100" if goal == "length" else "100x90x80", 60, support=0.5)


#: The longest first.
JOBS: dict[str, Callable[[], None]] = {
    "rules": _rules,
    "containers": _containers,
    "front": _front,
    "tucking": _tucking,
    "layers": _layers,
}


def compile_jobs(names: list[str], workers: int, progress: Callable[[float], None]) -> bool:
    """Whether all jobs ended well."""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}

    def run(name: str) -> bool:
        words = [sys.executable, "-P", "-m", __name__, name]
        done = subprocess.run(words, env=environment, capture_output=True, stdin=subprocess.DEVNULL)
        _log.debug("Compiling %s: %s", name, done.stderr.decode(errors="replace"))
        return done.returncode == 0

    if not can_save() or getattr(sys, "frozen", False):
        return False
    with ThreadPoolExecutor(max(workers, 1)) as threads:
        futures = [threads.submit(run, name) for name in names]
        for count, _ in enumerate(as_completed(futures), 1):
            progress(count / len(names))
    return all(future.result() for future in futures)


def prepare_for_sleigh(problem: Problem, run: Run) -> None:
    """Whatever this leaves out, or fails to do, is compiled when it is called."""
    if problem.count < _LEAST_BOXES or run.workers < 2 or is_compiled(step.step):
        return
    sample = problem.boxes.sides[:: len(problem.boxes) // 2000 + 1].prod(axis=1, dtype=float)
    if suits_front(unit_of(sample), problem.rooms[0, :2].prod(dtype=float), problem.count):
        _log.info("Compiling kernels on 2 cores, once. The time limit waits.")
        with clock.paused():
            compile_jobs(
                ["front", "tucking"], 2, lambda share: _log.info("Compiled %d of 2.", 2 * share)
            )


if __name__ == "__main__":
    for name in sys.argv[1:]:
        JOBS[name]()
