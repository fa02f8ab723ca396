"""The methods that choose among the others: auto, hybrid and blocks."""

from contextlib import suppress
from dataclasses import replace

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.goals import Goal
from sleighpack.core.problem import Problem
from sleighpack.core.run import Outcome, Run
from sleighpack.heuristics.containers.bins.ruin_recreate import exchange
from sleighpack.heuristics.containers.block_merging import is_exact_fit, perfect_packing
from sleighpack.heuristics.containers.blocks.moves import open_node
from sleighpack.models.exact.instance import countable
from sleighpack.rules.checking import is_valid
from sleighpack.runtime.jit import is_compiled
from sleighpack.solving import exact
from sleighpack.solving.findings import Findings, find
from sleighpack.solving.pallets import find_patterns, pallets_of
from sleighpack.solving.searching import GoalSearch
from sleighpack.solving.stacking.stretches import best_design
from sleighpack.solving.suitability import suits_blocks, suits_mixes

#: Auto hands problems of up to so many boxes to CP-SAT.
_SMALL = {"sleigh": 12, "height": 16, "load": 24, "bins": 30, "length": 16, "carton": 12}
#: The shares of the time left for a first search, for the master, and for CP-SAT.
_FIRST_SEARCH = 0.03
_MASTER = 0.1
_MODEL = 0.5
#: While the kernels are not compiled, CP-SAT goes first, and may make them needless.
_BEFORE_COMPILING = 0.3
#: Without a time limit, so few boxes do not wait for the compiler at all.
_WITHOUT_KERNELS = 16
#: The share of the time for a search before patterns are sought, which it may make needless.
_GLANCE = 0.005
#: Without rules, the master gets this share of a small problem, or runs this long beside a search.
_SMALL_MASTER = 0.4
_BESIDE = 0.5
#: The share of the time in which boxes that would fill their containers exactly are glued.
_JIGSAW = 0.3
#: So few boxes are nearly always proved, so CP-SAT gets this share.
_TINY = 8
_TINY_MODEL = 0.9
#: Under rules, the first search takes no longer than this for each pair of boxes.
_SECONDS_A_PAIR = 0.002


def _stacks_at_scale(problem: Problem, run: Run) -> bool:
    asked = run.effort or run.stretches or run.checkpoint or run.client
    many = problem.goal is Goal.HEIGHT and not suits_blocks(problem) and not run.operators
    return problem.stacks and bool(asked or many)


def _search(found: Findings) -> None:
    GoalSearch(found)(found.run)


def hybrid(problem: Problem, run: Run) -> Outcome:
    if _stacks_at_scale(problem, run):
        return best_design(problem, run)
    return find(_search, problem, run)


def blocks(problem: Problem, run: Run) -> Outcome:
    return find(_search, problem, replace(run, repair=False))


def _search_beside_proof(found: Findings, search: GoalSearch) -> None:
    if found.problem.rules:
        exact.tighten_bound(found, found.step(_MASTER))
        return
    found.side_by_side(
        found.step(_BESIDE),
        lambda run: exact.tighten_bound(found, run),
        lambda run: search(replace(run, repair=False)),
        _MASTER / _BESIDE,
    )


def _has_kernels(problem: Problem) -> bool:
    if problem.rules or problem.goal in ("length", "carton"):
        from sleighpack.heuristics.containers.constrained import moves

        return is_compiled(moves.open_node)
    if problem.goal.keeps_order:
        from sleighpack.heuristics.stacking.front import step

        return is_compiled(step.step)
    return is_compiled(exchange if problem.goal.pays else open_node)


def _model(found: Findings, share: float) -> None:
    from sleighpack.models.exact.cpsat import CpSatModel

    with suppress(UnsupportedError):
        exact.run_model(found, found.step(share), CpSatModel)


def _search_and_prove(found: Findings) -> None:
    problem, search = found.problem, GoalSearch(found)
    count = int(countable(problem).sum())
    small, decomposed = count <= _SMALL[problem.goal], exact.decomposes(problem)
    if small and not _has_kernels(problem):
        alone = found.run.may_stall and count <= _WITHOUT_KERNELS
        _model(found, _TINY_MODEL if alone or count <= _TINY else _BEFORE_COMPILING)
        if alone and found.best is not None and not found.settled:
            found.run.notes.tell(
                "CP-SAT alone found this packing, since the heuristics are not compiled yet. "
                "To use them, give a time limit or run: sleighpack compile"
            )
            found.has_stalled = True
            return
    if pallets_of(problem) and not found.settled:
        search(replace(found.step(_GLANCE), repair=False))
        if found.open:
            find_patterns(found)
    if is_exact_fit(problem) and found.open:
        packing = perfect_packing(problem, found.run.seed, found.step(_JIGSAW).budget)
        found.offer(packing if packing and is_valid(problem, packing) else None)
    if (small or decomposed) and not found.settled:
        first = found.step(
            _FIRST_SEARCH, _SECONDS_A_PAIR * count**2 if problem.rules else float("inf")
        )
        search(replace(first, repair=False) if problem.rules else first)
        exact.try_one_container(found)
    if suits_mixes(problem) and found.run.repair and found.best is not None:
        if small and found.open:
            search(found.step(_MODEL))
    elif decomposed and not small and found.open:
        _search_beside_proof(found, search)
    elif decomposed and found.open:
        exact.tighten_bound(found, found.step(_MASTER if problem.rules else _SMALL_MASTER))
    if small and found.open:
        _model(found, _TINY_MODEL if count <= _TINY else _MODEL)
    if found.open or (found.best is None and not found.settled):
        search(found.run)


def auto(problem: Problem, run: Run) -> Outcome:
    if _stacks_at_scale(problem, run):
        return best_design(problem, run)
    return find(_search_and_prove, problem, run)
