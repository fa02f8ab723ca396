"""solve, check and bound."""

import importlib
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleighpack.core import checker
from sleighpack.core.checker import Verdict
from sleighpack.core.errors import InputError, InvalidPackingError, UnsupportedError
from sleighpack.core.notes import Notes
from sleighpack.core.numbers import plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.core.run import Outcome, Run
from sleighpack.core.verdicts import result_of
from sleighpack.formats.reading import read_packing
from sleighpack.models.bounds import proven_bound
from sleighpack.runtime.budget import Budget, cores
from sleighpack.runtime.clock import now
from sleighpack.runtime.interrupts import catching_signals, in_background, new_budget
from sleighpack.solving import cluster
from sleighpack.solving.registry import METHODS

#: With more boxes than this on the base, checking no longer fits the processor's cache.
_CROWDED = 5000
#: The share of the time that the bounds may take, and the most that they take when asked alone.
_BOUND_SHARE = 0.1
BOUND_SECONDS = 20


def default_time_limit(problem: Problem) -> float:
    return max(10.0, problem.count / 20_000 if problem.stacks else 0)


def _seconds_to_check(problem: Problem) -> float:
    """Boxes are also sorted into loading order, except in a sleigh, and settled in containers."""
    if problem.stacks:
        face = (problem.volume / max(problem.count, 1)) ** (2 / 3)
        crowded = problem.rooms[0, :2].prod(dtype=float) > _CROWDED * face
        return (3.5e-6 if crowded else 1e-6 if problem.goal == "sleigh" else 2e-6) * problem.count
    share = float(problem.rooms[0].prod(dtype=float)) / (problem.volume or 1)
    return 4e-6 * problem.count * (min(share, 1) if problem.goal == "load" else 1)


def _method(problem: Problem, name: str, options: Mapping[str, Any]) -> Callable[..., Outcome]:
    if name not in METHODS:
        raise InputError(f"the method is {name!r}; it must be one of {', '.join(METHODS)}")
    method = METHODS[name]
    if problem.goal not in method.goals:
        raise UnsupportedError(f"{name} takes the goals {', '.join(method.goals)}; use auto")
    for rule in problem.rules:
        if problem.goal == "sleigh" and name not in ("cpsat", "milp"):
            raise UnsupportedError(f"{name} cannot keep the rule {rule} for sleigh; use height")
        if rule not in method.rules:
            raise UnsupportedError(f"{name} cannot keep the rule {rule}; use auto")
    for option in set(options) - set(method.options):
        raise InputError(
            f"{name} has no option {option}; it has {', '.join(method.options) or 'none'}"
        )
    module, function = method.home.split(":")
    return getattr(importlib.import_module(f"sleighpack.{module}"), function)  # type: ignore[no-any-return]


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        is_table = isinstance(problem, str | os.PathLike) or hasattr(problem, "columns")
        call = (
            "sleighpack.read(source, containers)"
            if is_table
            else "Problem(boxes, containers) or sleighpack.read"
        )
        raise InputError(
            f"a Problem is needed, not a {type(problem).__name__}; make one with {call}"
        )


def _maximised(problem: Problem) -> dict[str, str]:
    """What a load maximises, where that is not the volume."""
    if problem.goal != "load" or problem.maximise == "volume":
        return {}
    if problem.maximise == "count":
        return {"maximised": "count"}
    titles = problem.reading.columns if problem.reading else {}
    title = titles.get("value") or titles.get("total_value") or "value"
    return {"maximised": title} if problem.boxes.states("value") else {}


def _check_numbers(time_limit: float | None, seed: int, **counts: int | None) -> None:
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"the time limit is {time_limit}; it must be a number of seconds above 0")
    if not 0 <= seed < 2**62:
        raise InputError(f"the seed is {seed}; it must be from 0 to 2^62")
    for name, count in counts.items():
        if count is not None and not 1 <= count <= 100_000:
            raise InputError(f"{name} is {count}; it must be from 1 to 100,000")


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    effort: int | None = None,
    repair: bool = True,
    options: Mapping[str, Any] | None = None,
    stretches: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Pack a problem, and check the packing. Ctrl-C finishes quickly at low effort.

    `time_limit` is in seconds: by default 10, or one for each 20,000 boxes to stack. `options` are
    the method's own. `repair=False` runs the hybrid's search without its repairs.

    For sleigh and height: `effort` is a fixed beam width in place of the time limit, with which a
    seed gives one packing on any number of workers. The boxes are cut into about `stretches` parts,
    which are saved in the folder `checkpoint` and sent to `scheduler`, a Dask address or client.
    """
    _require_problem(problem)
    began, own = now(), dict(options or {})
    _check_numbers(time_limit, seed, workers=workers, effort=effort, stretches=stretches)
    work = _method(problem, method, own)
    if any(given is not None for given in (effort, stretches, checkpoint, scheduler)):
        if (
            not problem.stacks
            or problem.rules
            or method not in ("auto", "hybrid", "layers", "front")
        ):
            raise UnsupportedError(
                "effort, stretches, checkpoint and scheduler need the goal sleigh or height, "
                "no stacking rules, and the method auto, hybrid, layers or front"
            )
    if effort and time_limit:
        raise InputError("a fixed effort takes the place of a time limit; give one of them")
    seconds = math.inf if effort else time_limit or default_time_limit(problem)
    budget = new_budget(seconds - min(_seconds_to_check(problem), 0.8 * seconds))

    notes = Notes()

    def search(client: Any) -> Result:
        limit = proven_bound(problem, budget.within(min(_BOUND_SHARE * seconds, BOUND_SECONDS)))
        run = Run(budget, workers or cores(), seed, effort, repair, limit, stretches=stretches)
        run = replace(run, client=client, notes=notes, progress=progress or run.progress)
        if limit is None:
            outcome = Outcome(infeasible=True)
        elif problem.count == 0:
            outcome = Outcome(Packing([], [], [], scale=problem.scale))
        else:
            outcome = work(
                problem, replace(run, checkpoint=Path(checkpoint) if checkpoint else None), **own
            )
        return result_of(problem, outcome, limit, method, seconds=0.0)

    with cluster.connected(scheduler) as client, catching_signals(budget):
        result = in_background(lambda: search(client))
    warnings = [*problem.warnings, *notes.warnings]
    details = _maximised(problem) | result.details | ({"warnings": warnings} if warnings else {})
    return replace(result, seconds=now() - began, interrupted=budget.interrupted, details=details)


def check(problem: Problem, packing: Any) -> Verdict:
    """Hold a packing against every rule of the problem, and score it.

    `packing` is a Packing, a Result, a file, a data frame or a list of dictionaries. Returns a
    Verdict, which is true if there is no fault.
    """
    _require_problem(problem)
    if isinstance(packing, Result):
        if packing.packing is None:
            return Verdict(("there is no packing",))
        packing = packing.packing
    if not isinstance(packing, Packing):
        try:
            packing = read_packing(packing, problem)
        except InvalidPackingError as error:
            return Verdict((str(error),))
    return checker.check(problem, packing)


def bound(problem: Problem) -> int | float | None:
    """A proven bound on the objective: upper for load, else lower. None if no packing exists."""
    _require_problem(problem)
    found = proven_bound(problem, Budget.of(BOUND_SECONDS))
    return None if found is None else plain(found)
