"""Fill the cache of kernels ahead of a run, in processes, since numba compiles one at a time.

The jobs are those of `warming.py`.
"""

import importlib
import logging
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from sleighpack.core.problem import Problem
from sleighpack.heuristics.stacking.designs import suits_front
from sleighpack.heuristics.stacking.front import step
from sleighpack.heuristics.stacking.shapes import unit_of
from sleighpack.running.run import Run
from sleighpack.runtime import clock
from sleighpack.runtime.jit import can_save, is_compiled

#: A smaller sleigh may do without some kernels, so it compiles them as it comes to them.
_LEAST_BOXES = 20_000
_LATE_IMPORTS = (
    "models.exact.cpsat",
    "models.decomposition.bins",
    "finishing.palletising",
    "solving.explaining",
    "heuristics.loaders.constrained.loader",
    "heuristics.loaders.blocks.loader",
    "heuristics.loaders.bins.search",
)
_log = logging.getLogger("sleighpack")


def import_solvers() -> None:
    """Import what a search would import on its way, so that no time limit has to pay for that."""
    for name in _LATE_IMPORTS:
        importlib.import_module(f"sleighpack.{name}")


def compile_jobs(names: list[str], workers: int, progress: Callable[[float], None]) -> bool:
    """Whether all jobs ended well."""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}

    def run(name: str) -> bool:
        words = [sys.executable, "-P", "-m", "sleighpack.solving.warming", name]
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
