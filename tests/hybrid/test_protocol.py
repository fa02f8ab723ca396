"""Operators, methods, starts and callbacks of the user's own."""

from dataclasses import replace

import numpy as np
import pytest

import sleighpack
from sleighpack import Box, InputError, InvalidPackingError, Packing, Problem, generate, solve

LOAD = generate("class5", 60, 1, goal="load", rotation="any")
CUBES = Problem([Box(3, 3, 3, id="cube", quantity=4)], "6x6x3", "load")


def one_box(problem):
    return Packing([0], [[1, 1, 0]], [[3, 3, 3]])


def around_a_box(packing, context):
    first = int(context.rng.integers(len(packing)))
    return context.repack(packing, range(first, min(first + 6, len(packing))))


def test_an_operator_improves_what_a_method_of_ones_own_began():
    """`repack` frees the rows, offers what was left out, and is credited with the gain."""
    result = solve(CUBES, one_box, operators=[around_a_box], repair=False)
    tally = result.details["operators"]["around_a_box"]
    assert (result.status, result.method, tally["gain"]) == ("optimal", "one_box", 81)


def test_operators_get_their_turn_beside_the_built_in_ones():
    """They see the problem as it was given, and a budget."""
    seen, ruled = [], Problem(LOAD.boxes, LOAD.containers, "load", support=0.5)

    def watcher(packing, context):
        seen.append(context.problem is ruled and context.budget.left <= 1)

    tallies = solve(ruled, effort=2, operators=[watcher]).details["operators"]
    assert len(tallies) > 1 and tallies["watcher"]["calls"] == len(seen) > 0 and all(seen)


def test_an_invalid_packing_from_an_operator_is_turned_down():
    """It would score better, and it has changed the arrays that it was given."""

    def cheat(packing, context):
        packing.corner[:] = 0
        return Packing([0, 0], np.zeros((2, 3)), np.full((2, 3), 3))

    result = solve(CUBES, one_box, operators=[cheat], repair=False, effort=1)
    assert result.objective == 27 and "cheat returned an invalid packing" in result.warnings[0]


def test_selection_and_acceptance_can_be_swapped():
    """A worse packing is gone on from, yet the best one is returned."""
    sizes = []

    def drop_one(packing, context):
        sizes.append(len(packing))
        return packing.take(np.arange(len(packing) - 1)) if len(packing) else None

    hooks = {"selection": lambda tallies, rng: "drop_one", "acceptance": lambda gain, context: True}
    result = solve(generate("class5", 200, goal="load"), effort=1, operators=[drop_one], **hooks)
    assert sizes[:2] == [len(result.packing), len(result.packing) - 1]


def test_a_method_of_ones_own_is_checked():
    """An invalid packing is never returned."""
    with pytest.raises(InvalidPackingError, match="outside"):
        solve(CUBES, lambda problem: replace(one_box(problem), corner=[[5, 5, 0]]))


def test_a_start_is_never_lost_and_an_invalid_one_is_refused(tmp_path):
    """It may be a Result or a file."""
    good = solve(LOAD, effort=1)
    sleighpack.write(good, tmp_path / "start.csv")
    for start in (good, tmp_path / "start.csv"):
        assert solve(LOAD, time_limit=0.001, start=start).objective >= good.objective
    with pytest.raises(InputError, match="not a valid packing"):
        solve(CUBES, start=Packing([0], [[5, 5, 0]], [[3, 3, 3]]))


def test_on_best_sees_each_improvement_and_can_stop_the_run():
    """The history holds the same objectives, in order of time."""
    seen = []
    result = solve(LOAD, time_limit=3600, on_best=lambda best: seen.append(best) or len(seen) >= 2)
    objectives = [best.objective for best in seen]
    assert objectives == sorted(set(objectives)) and objectives[-1] == result.objective
    assert {step.objective for step in result.history} == set(objectives)
    assert all(sleighpack.check(LOAD, best) for best in seen)


def test_history_and_convergence_are_drawn(tmp_path):
    """Both are PNG files."""
    sleighpack.draw(solve(LOAD, time_limit=0.2), tmp_path / "a.png", history=True)
    comparison = sleighpack.compare({"a": [LOAD]}, ["blocks", "ems"], time_limit=0.2)
    comparison.plot_convergence(tmp_path / "b.png")
    assert {path.read_bytes()[:4] for path in tmp_path.iterdir()} == {b"\x89PNG"}
