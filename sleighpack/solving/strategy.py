"""The methods that choose among the others: auto, hybrid and blocks."""

from contextlib import suppress
from dataclasses import replace

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.problem import Problem
from sleighpack.core.run import Outcome, Run
from sleighpack.models.exact.instance import countable
from sleighpack.solving import exact
from sleighpack.solving.findings import Findings
from sleighpack.solving.searching import GoalSearch, on_kinds, suits_blocks
from sleighpack.solving.stacking import best_design

#: Auto hands problems of up to so many boxes to CP-SAT, and bins of so many to the master.
_SMALL = {"sleigh": 12, "height": 16, "load": 24, "bins": 30}
_MOST_DECOMPOSED = 120


def _stacks_at_scale(problem: Problem, run: Run) -> bool:
    asked = run.effort or run.stretches or run.checkpoint or run.client
    return problem.stacks and bool(
        asked or (problem.goal == "height" and not suits_blocks(problem))
    )


def _search(found: Findings) -> None:
    GoalSearch(found)(found.run)


def hybrid(problem: Problem, run: Run) -> Outcome:
    if _stacks_at_scale(problem, run):
        return best_design(problem, run)
    return on_kinds(_search, problem, run)


def blocks(problem: Problem, run: Run) -> Outcome:
    return on_kinds(_search, problem, replace(run, repair=False))


def _search_and_prove(found: Findings) -> None:
    problem, search = found.problem, GoalSearch(found)
    small = countable(problem).sum() <= _SMALL[problem.goal]
    decomposed = exact.decomposes(problem) and problem.count <= _MOST_DECOMPOSED
    if small or decomposed:
        search(found.step(0.03))
        exact.try_one_container(found)
    if decomposed and found.open:
        exact.raise_bound(found, found.step(0.1))
    if small and found.open and not problem.rules:
        from sleighpack.models.exact.cpsat import CpSatModel

        with suppress(UnsupportedError):
            exact.run_model(found, found.step(0.5), CpSatModel)
    if found.open or (found.best is None and not found.settled):
        search(found.run)


def auto(problem: Problem, run: Run) -> Outcome:
    if _stacks_at_scale(problem, run):
        return best_design(problem, run)
    return on_kinds(_search_and_prove, problem, run)
