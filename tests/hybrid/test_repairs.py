import numpy as np
import pytest

from sleighpack import Box, Packing, Problem, check, generate, solve
from sleighpack.core.problem import OPEN
from sleighpack.heuristics.stacking.job import Stuck
from sleighpack.heuristics.stacking.orders import order_of
from sleighpack.heuristics.stacking.scene import Leeway, new_stack
from sleighpack.hybrid import stuck as stack_operators
from sleighpack.hybrid.loop import improve
from sleighpack.hybrid.operators.containers import operators_for
from sleighpack.hybrid.selection import Selector, Tally
from sleighpack.running.run import Run
from sleighpack.runtime.budget import Budget


def stuck_case(base, placed, sides):
    problem = Problem(
        [Box(*size) for _, size in placed] + [Box(*sides)], base, "height", rotation="upright"
    )
    stack = new_stack(order_of(problem, problem.items()).shapes(), base)
    stack.corner[:-1], stack.size[:-1] = zip(*placed, strict=True)
    return problem, stack_operators.Surroundings(
        Stuck(stack, len(placed), Leeway(0, 0, OPEN, base[1]), 0, 1, 40, False)
    )


def is_solved(problem, case):
    return (
        check(problem, Packing(case.window.boxes, case.window.corner, case.window.size)).objective
        == 20
    )


def test_sliding_merges_gaps():
    problem, case = stuck_case(
        (100, 20), [((x, 0, 0), (20, 20, 20)) for x in (5, 30, 55, 78)], (20, 20, 20)
    )
    assert stack_operators.slide(case) and is_solved(problem, case)


def test_the_exact_model_turns_a_neighbour_where_sliding_fails():
    problem, case = stuck_case((36, 30), [((0, 0, 0), (30, 12, 20))], (24, 24, 20))
    assert not stack_operators.slide(case)
    assert stack_operators.repack(case) and is_solved(problem, case)


def test_repair_lowers_the_score_at_the_same_width():
    problem = generate("santa", 30_000)
    repaired, bare = (
        solve(problem, "hybrid", effort=16, repair=repair) for repair in (True, False)
    )
    assert repaired.objective < bare.objective and "operators" not in bare.details
    assert sum(own["successes"] for own in repaired.details["operators"].values()) > 20


@pytest.mark.parametrize(("goal", "before", "after"), [("load", [0], 54), ("bins", [0, 1], 1)])
def test_containers_are_solved_again_exactly(goal, before, after):
    problem = Problem([Box(3, 3, 3, quantity=2)], "6x3x3", goal, support=0.5)
    tallies = {}
    poor = Packing(
        [0] * len(before), [[1, 0, 0]] * len(before), np.full((len(before), 3), 3), before
    )
    better = improve(problem, poor, Run(Budget.of(30)), operators_for(problem), tallies, 20)
    assert (
        check(problem, better).objective == after
        and sum(t.successes for t in tallies.values()) == 1
    )


def test_operators_are_ranked_by_gain_per_second():
    tallies = {"slow": Tally(9, 9, 10.0, 90.0), "quick": Tally(9, 1, 0.1, 5.0)}
    assert Selector(dict.fromkeys(["slow", "quick", "new"], print), tallies, False).ranked() == [
        "new",
        "quick",
        "slow",
    ]
