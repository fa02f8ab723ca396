"""The methods that choose among the others: auto, hybrid and blocks."""

from contextlib import suppress
from dataclasses import replace

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.problem import Problem
from sleighpack.core.run import Outcome, Run
from sleighpack.models.exact.instance import countable
from sleighpack.solving import exact
from sleighpack.solving.findings import Findings, find
from sleighpack.solving.pallets import find_patterns, pallets_of
from sleighpack.solving.searching import GoalSearch, suits_blocks
from sleighpack.solving.stacking import best_design

#: Auto hands problems of up to so many boxes to CP-SAT, and bins of so many to the master.
_SMALL = {"sleigh": 12, "height": 16, "load": 24, "bins": 30, "length": 16, "carton": 12}
_MOST_DECOMPOSED = 120
#: The shares of the time left for a first search, for the master, and for CP-SAT.
_FIRST_SEARCH = 0.03
_MASTER = 0.1
_MODEL = 0.5
#: The share of the time for a search before patterns are sought, which it may make needless.
_GLANCE = 0.005
#: So few boxes are nearly always proved, so CP-SAT gets this share.
_TINY = 8
_TINY_MODEL = 0.9
#: Under rules, the first search takes no longer than this for each pair of boxes.
_SECONDS_A_PAIR = 0.002


def _stacks_at_scale(problem: Problem, run: Run) -> bool:
    asked = run.effort or run.stretches or run.checkpoint or run.client
    many = problem.goal == "height" and not suits_blocks(problem) and not run.operators
    return problem.stacks and bool(asked or many)


def _search(found: Findings) -> None:
    GoalSearch(found)(found.run)


def hybrid(problem: Problem, run: Run) -> Outcome:
    if _stacks_at_scale(problem, run):
        return best_design(problem, run)
    return find(_search, problem, run)


def blocks(problem: Problem, run: Run) -> Outcome:
    return find(_search, problem, replace(run, repair=False))


def _search_and_prove(found: Findings) -> None:
    problem, search = found.problem, GoalSearch(found)
    if pallets_of(problem):
        search(replace(found.step(_GLANCE), repair=False))
        if found.open:
            find_patterns(found)
    count = int(countable(problem).sum())
    small = count <= _SMALL[problem.goal]
    decomposed = exact.decomposes(problem) and problem.count <= _MOST_DECOMPOSED
    if small or decomposed:
        first = found.step(
            _FIRST_SEARCH, _SECONDS_A_PAIR * count**2 if problem.rules else float("inf")
        )
        search(replace(first, repair=False) if problem.rules else first)
        exact.try_one_container(found)
    if decomposed and found.open:
        exact.raise_bound(found, found.step(_MASTER))
    if small and found.open:
        from sleighpack.models.exact.cpsat import CpSatModel

        with suppress(UnsupportedError):
            exact.run_model(
                found, found.step(_TINY_MODEL if count <= _TINY else _MODEL), CpSatModel
            )
    if found.open or (found.best is None and not found.settled):
        search(found.run)


def auto(problem: Problem, run: Run) -> Outcome:
    if _stacks_at_scale(problem, run):
        return best_design(problem, run)
    return find(_search_and_prove, problem, run)
