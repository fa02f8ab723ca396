"""solve, check and bound."""

import functools
import importlib
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.checker import Verdict
from sleighpack.core.errors import InputError, InvalidPackingError, UnsupportedError
from sleighpack.core.names import name_of
from sleighpack.core.notes import Notes
from sleighpack.core.numbers import MAX_SIDE, plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.core.run import MOST_STALLING, Outcome, Run
from sleighpack.formats.reading import read_packing
from sleighpack.hybrid.protocol import Acceptance, Operator, Selection
from sleighpack.rules import checking
from sleighpack.rules.catalogue import cautions, of_sort
from sleighpack.rules.grid import coarsened, refined
from sleighpack.rules.own.rule import OwnRule
from sleighpack.rules.verdicts import result_of, tightest
from sleighpack.runtime.budget import Budget, cores
from sleighpack.runtime.costs import seconds_for
from sleighpack.runtime.interrupts import catching_signals, in_background, new_budget
from sleighpack.solving.batch import cluster
from sleighpack.solving.cartons import at_first_sight, is_proved
from sleighpack.solving.registry import METHODS
from sleighpack.solving.reporting import Reporter
from sleighpack.solving.running import Heuristic, own_method, run_method

#: With more boxes than this on the base, checking no longer fits the processor's cache.
_CROWDED = 5000
#: The share of the time that the bounds may take, and the most that they take when asked alone.
_BOUND_SHARE = 0.1
BOUND_SECONDS = 20
#: At least this share of the time is left to the search, however long the check will take.
_LEAST_SEARCH = 0.2
#: A finer grid would take a side past what the method milp takes.
_LONGEST_FOR_MILP = 100_000
#: The methods that stack in stretches.
_AT_SCALE = ("auto", "hybrid", "layers", "layers-lns", "front")


def default_time_limit(problem: Problem) -> float:
    return max(10.0, problem.count / 20_000 if problem.stacks else 0)


def _seconds_to_check(problem: Problem) -> float:
    """Boxes are also sorted into loading order, except in a sleigh, and settled in containers."""
    if problem.stacks:
        face = (problem.volume / max(problem.count, 1)) ** (2 / 3)
        crowded = problem.rooms[0, :2].prod(dtype=float) > _CROWDED * face
        return seconds_for(f"check {problem.goal}", problem.count) + seconds_for(
            "check crowded", crowded * problem.count
        )
    share = float(problem.rooms[0].prod(dtype=float)) / (problem.volume or 1)
    return seconds_for(
        "check containers", problem.count * (min(share, 1) if problem.goal.maximises else 1)
    )


def check_method(name: object, options: Mapping[str, Any]) -> None:
    if callable(name):
        if options:
            raise InputError("options are for a named method; give a function its own")
        return
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(
            f"the method is {name!r}; it must be a function, or one of {', '.join(METHODS)}"
        )
    known = METHODS[name].options
    for option in set(options) - set(known):
        raise InputError(f"{name} has no option {option}; it has {', '.join(known) or 'none'}")


def _method(
    problem: Problem, name: str, options: Mapping[str, Any]
) -> Callable[[Problem, Run], Outcome]:
    method = METHODS[name]
    if problem.goal not in method.goals:
        raise UnsupportedError(f"{name} takes the goals {', '.join(method.goals)}; use auto")
    for rule in problem.rules:
        if problem.goal.keeps_order and name not in ("cpsat", "milp"):
            raise UnsupportedError(f"{name} cannot keep the rule {rule} for sleigh; use height")
        if not method.keeps_rules:
            raise UnsupportedError(f"{name} cannot keep the rule {rule}; use auto")
    if not method.keeps_rules and (
        problem.partial or (problem.goal.maximises and sum(problem.available) > 1)
    ):
        raise UnsupportedError(f"{name} takes no partial bins, and no load of a fleet; use auto")
    module, function = method.home.split(":")
    return functools.partial(
        getattr(importlib.import_module(f"sleighpack.{module}"), function), **options
    )


def require_problem(problem: object) -> None:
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
    """What is maximised, where that is not the volume."""
    if not problem.may_leave_out or problem.maximise == "volume":
        return {}
    if problem.maximise == "count":
        return {"maximised": "count"}
    titles = problem.reading.columns if problem.reading else {}
    title = titles.get("value") or titles.get("total_value") or "value"
    return {"maximised": title} if problem.boxes.states("value") else {}


def check_numbers(time_limit: float | None, seed: int, **counts: int | None) -> None:
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"the time limit is {time_limit}; it must be a number of seconds above 0")
    if not 0 <= seed < 2**62:
        raise InputError(f"the seed is {seed}; it must be from 0 to 2^62")
    for name, count in counts.items():
        if count is not None and not 1 <= count <= 100_000:
            raise InputError(f"{name} is {count}; it must be from 1 to 100,000")


def _check_hooks(problem: Problem, method: object, run: Run, at_scale: bool) -> None:
    hooks = [*run.operators, *filter(None, (run.selection, run.acceptance))]
    if not all(map(callable, hooks)):
        raise InputError("operators, a selection and an acceptance must be functions")
    if hooks and (
        problem.goal.keeps_order
        or at_scale
        or not (callable(method) or method in ("auto", "hybrid"))
    ):
        raise UnsupportedError(
            "operators, a selection and an acceptance need the method auto, hybrid or a function, "
            "a goal other than sleigh, and a time limit"
        )
    if at_scale and (not problem.stacks or problem.rules or method not in _AT_SCALE):
        raise UnsupportedError(
            "effort, stretches, checkpoint and scheduler need the goal sleigh or height, "
            "no rules, and one of the methods " + ", ".join(_AT_SCALE)
        )


def _packing_from(given: Any, problem: Problem) -> Packing | None:
    """A Result of a problem with other rows is matched by its ids."""
    if not isinstance(given, Result):
        return given if isinstance(given, Packing) else read_packing(given, problem)
    if given.packing is None or np.array_equal(given.problem.boxes.ids, problem.boxes.ids):
        return given.packing
    return (
        read_packing([row._asdict() for row in given.placements], problem)
        if len(given.packing)
        else given.packing
    )


def _start(given: Any, problem: Problem) -> Packing | None:
    if given is None:
        return None
    verdict = check(problem, given)
    if not verdict or (packing := _packing_from(given, problem)) is None:
        raise InputError(f"the start is not a valid packing of this problem: {verdict.faults[0]}")
    return score.in_order(*checking.on_one_grid(problem, packing))


def _to_search(problem: Problem, method: object, run: Run) -> tuple[Problem, Run]:
    """The problem and the start on the grid of the search. Users' functions keep their own."""
    if not (callable(method) or run.operators or run.selection or run.acceptance):
        problem = refined(problem, _LONGEST_FOR_MILP if method == "milp" else MAX_SIDE)
    if run.start is None:
        return problem, run
    problem, start = checking.on_one_grid(problem, run.start)
    return problem, replace(run, start=start)


def _first_look(problem: Problem, run: Run, is_auto: bool) -> tuple[Run, Outcome | None]:
    """The run with a bound and perhaps a better start; and the outcome, if that settles it."""
    first = Outcome()
    if is_auto and not (run.operators or run.selection or run.acceptance):
        with run.notes.guard("The first look"):
            first = at_first_sight(problem, run)
    if run.start is not None:
        first = Outcome(score.better(problem, run.start, first.packing), first.bound)
    if is_proved(problem, first):
        return run, first
    from sleighpack.models.bounds import proven_bound

    limit = proven_bound(
        problem, run.budget.within(min(_BOUND_SHARE * run.budget.left, BOUND_SECONDS))
    )
    if limit is None:
        return run, Outcome(infeasible=True)
    return replace(run, bound=tightest(problem, limit, first.bound), start=first.packing), None


def solve(
    problem: Problem,
    method: str | Heuristic = "auto",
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
    start: Any = None,
    on_best: Callable[[Result], object] | None = None,
    operators: Iterable[Operator] = (),
    selection: Selection | None = None,
    acceptance: Acceptance | None = None,
) -> Result:
    """Pack a problem, and return a checked Result. Ctrl-C finishes quickly at low effort.

    `method` is a name, or your own function from a Problem to a Packing; `options` are a named
    method's own. `time_limit` is in seconds: by default 10, or one for each 20,000 boxes to stack,
    and then a search over a few boxes ends as soon as it has stalled.
    `workers` are threads, by default one a core. `repair=False` searches without the repairs.

    `start` is a valid packing to improve on, in any form that `check` takes. `on_best` is called
    with a Result for each better packing, and stops the run by returning True. `operators`,
    `selection` and `acceptance` join or steer the repairs (docs/extending.md).

    For sleigh and height: `effort` is a fixed beam width in place of the time limit, with which a
    seed gives one packing on any number of workers. The boxes are cut into about `stretches` parts,
    which are saved in the folder `checkpoint` and sent to `scheduler`, a Dask address or client.
    `progress` is told the share of that work which is done.
    """
    require_problem(problem)
    check_numbers(time_limit, seed, workers=workers, effort=effort, stretches=stretches)
    if effort and time_limit:
        raise InputError("a fixed effort takes the place of a time limit; give one of them")
    check_method(method, options or {})
    seconds = math.inf if effort else time_limit or default_time_limit(problem)
    budget = new_budget(seconds - min(_seconds_to_check(problem), (1 - _LEAST_SEARCH) * seconds))
    notes, name = Notes(), name_of(method)
    reporter = Reporter(problem, name, budget, notes, on_best)
    run = Run(
        budget, workers or cores(), seed, effort, repair, stretches=stretches, notes=notes,
        checkpoint=Path(checkpoint) if checkpoint else None, report=reporter,
        operators=(operators,) if callable(operators) else tuple(operators), selection=selection,
        acceptance=acceptance, may_stall=time_limit is None,
    )  # fmt: skip
    work = (
        functools.partial(own_method, method)
        if callable(method)
        else _method(problem, method, options or {})
    )
    _check_hooks(
        problem,
        method,
        run,
        any(own is not None for own in (effort, stretches, checkpoint, scheduler)),
    )

    def look(client: Any) -> tuple[Problem, Run, Outcome | None]:
        notes.tell(*cautions(problem))
        terms = sum(len(rule.recording.factor) for rule in of_sort(problem, OwnRule))
        own = run.within(
            budget.within(budget.left - min(seconds_for("check term", terms), budget.left / 2))
        )
        own = replace(
            own, client=client, start=_start(start, problem), progress=progress or run.progress
        )
        searched, own = _to_search(problem, method, own)
        return searched, *_first_look(searched, own, method == "auto")

    def search(searched: Problem, own: Run, known: Outcome | None) -> Result:
        outcome = run_method(work, searched, own, known, callable(method), name)
        if searched is not problem and outcome.packing is not None:
            outcome = replace(outcome, packing=coarsened(problem, outcome.packing))
        limit = None if problem.partial else own.bound
        result = result_of(problem, outcome, limit, name, seconds=0.0)
        reporter.finish(result)
        return result

    with cluster.connected(scheduler) as client, catching_signals(budget):
        # A small order is done before a thread would have started.
        is_small = problem.count <= MOST_STALLING and not problem.constraints
        seen = look(client) if is_small else in_background(lambda: look(client))
        is_done = is_small and seen[2] is not None and seen[2].packing is not None
        result = search(*seen) if is_done else in_background(lambda: search(*seen))
    warnings = [*problem.warnings, *notes.warnings]
    details = _maximised(problem) | result.details | ({"warnings": warnings} if warnings else {})
    facts: dict[str, Any] = {"seconds": reporter.seconds, "interrupted": budget.interrupted}
    return replace(result, **facts, details=details, history=tuple(reporter.history))


def check(problem: Problem, packing: Any) -> Verdict:
    """Hold a packing against every rule of the problem, and score it.

    `packing` is a Packing, a Result, a file, a data frame or a list of dictionaries. Returns a
    Verdict, which is true if there is no fault.
    """
    require_problem(problem)
    try:
        found = _packing_from(packing, problem)
    except InvalidPackingError as error:
        return Verdict((str(error),))
    return Verdict(("there is no packing",)) if found is None else checking.check(problem, found)


def bound(problem: Problem) -> int | float | None:
    """A proven bound on the objective: upper for load, else lower. None if no packing exists."""
    from sleighpack.models.bounds import proven_bound

    require_problem(problem)
    found = proven_bound(problem, Budget.of(BOUND_SECONDS))
    return None if found is None else plain(found)
