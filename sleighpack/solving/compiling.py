"""Fill the cache of kernels ahead of a run, in processes, since numba compiles one at a time.

The jobs are those of `warming.py`.
"""

import importlib
import logging
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen
from typing import Any

from sleighpack.core.problem import Problem
from sleighpack.heuristics.stacking.designs import suits_front
from sleighpack.heuristics.stacking.front import beam
from sleighpack.heuristics.stacking.shapes import unit_of
from sleighpack.running.run import Run
from sleighpack.runtime import clock
from sleighpack.runtime.jit import can_save, is_compiled
from sleighpack.solving.features import Features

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
    """Whether all jobs ended well. Neighbours in the list share a process, and so their helpers."""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    done, count = list[str](), max(min(workers, len(names)), 1)

    def run(number: int) -> bool:
        some = names[number * len(names) // count : (number + 1) * len(names) // count]
        words = [sys.executable, "-P", "-m", "sleighpack.solving.warming", *some]
        streams: dict[str, Any] = {"stdin": DEVNULL, "stdout": PIPE, "stderr": STDOUT}
        with Popen(words, env=environment, errors="replace", **streams) as process:
            for line in map(str.strip, process.stdout or ()):
                if line in some:
                    done.append(line)
                    progress(len(done) / len(names))
                else:
                    _log.debug("Compiling: %s", line)
        return process.returncode == 0

    if not can_save() or getattr(sys, "frozen", False):
        return False
    with ThreadPoolExecutor(count) as threads:
        return all(list(threads.map(run, range(count))))


def _compile_side_by_side(first: str, second: str) -> None:
    """Whatever this leaves out, or fails to do, is compiled when it is called."""
    _log.info("Compiling kernels on 2 cores, once. The time limit waits.")
    with clock.paused():
        compile_jobs([first, second], 2, lambda share: _log.info("Compiled %d of 2.", 2 * share))


def prepare_for_rules(features: Features) -> None:
    """Compile on two cores what a search under rules needs, unless it may do without."""
    if features.run.workers < 2 or not features.needs_constrained:
        return
    if not (features.has_kernels or features.may_spare_compiling):
        _compile_side_by_side("loader under rules", "walls and checks")


def prepare_for_sleigh(problem: Problem, run: Run) -> None:
    """Compile on two cores what a long sleigh needs."""
    if problem.count < _LEAST_BOXES or run.workers < 2 or is_compiled(beam.take_boxes):
        return
    sample = problem.boxes.sides[:: len(problem.boxes) // 2000 + 1].prod(axis=1, dtype=float)
    if suits_front(unit_of(sample), problem.rooms[0, :2].prod(dtype=float), problem.count):
        _compile_side_by_side("front", "tucking")
