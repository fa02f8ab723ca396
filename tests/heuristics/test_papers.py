import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleighpack import Box, InputError, Problem, generate, solve
from sleighpack.heuristics.papers.permutations import CROSSOVERS, cross


@pytest.mark.parametrize("method", ["ems", "dblf", "pso", "grasp"])
def test_container_methods_pack_both_goals(method):
    cubes = [Box(2, 2, 2, quantity=20, weight=1)]
    assert solve(Problem(cubes, "4x4x4"), method, time_limit=1).objective == 3
    assert solve(Problem(cubes, "4x4x4,weight=5", "load"), method, time_limit=1).objective == 40


@pytest.mark.parametrize(
    ("method", "options"),
    [("grasp", {}), *(("pso", {"activation": name}) for name in ("sigmoid", "softmax", "relu"))],
)
def test_the_searches_beat_their_decoder(method, options):
    problem = generate("type1", 25, goal="load", rotation="any")
    assert (
        solve(problem, method, options=options | {"iterations": 20}).objective
        > solve(problem, "ems").objective
    )


def test_dblf_fills_the_deepest_wall_from_the_bottom_left():
    rows = solve(
        Problem([Box(1, 1, 1, id=k) for k in range(5)], "2x2x2", "load"), "dblf"
    ).placements
    assert [(r.x, r.y, r.z) for r in sorted(rows)] == [
        (0, 0, 0),
        (0, 1, 0),
        (0, 0, 1),
        (0, 1, 1),
        (1, 0, 0),
    ]


def test_shelves_turn_boxes_as_in_the_papers_figures():
    rows = solve(Problem([Box(2, 5, 3), Box(3, 6, 7)], "10x10", "sleigh"), "shelf").placements
    assert [(row.length, row.height) for row in rows] == [(5, 2), (3, 6)]


def test_sorting_and_evolving_improve_on_their_bases():
    problem = generate("santa", 3000)

    def score(method, **options):
        return solve(problem, method, options=options, time_limit=30).objective

    assert score("maxrects", sorted_share=0.8) < score("maxrects") < score("shelf")
    assert (
        score("ga-order", population=40, mutations="swap+scramble")
        < score("shelf")
        > score("ga-rotation")
    )


@given(
    st.permutations(range(9)),
    st.permutations(range(9)),
    st.integers(0, 9),
    st.integers(0, 9),
    st.sampled_from(range(3)),
)
def test_a_child_is_a_permutation_with_its_first_parents_segment(first, second, a, b, kind):
    a, b = sorted((a, b))
    child = cross(np.array(first), np.array(second), a, b, kind).tolist()
    assert sorted(child) == list(range(9)) and child[a:b] == first[a:b]


@pytest.mark.parametrize(
    ("name", "child"), [("pmx", "826345107"), ("rpmx", "826345701"), ("order1", "671345082")]
)
def test_each_crossover_fills_the_rest_its_own_way(name, child):
    second = np.array([8, 2, 6, 7, 1, 5, 4, 0, 3])
    assert "".join(map(str, cross(np.arange(9), second, 3, 6, CROSSOVERS[name]))) == child


@pytest.mark.parametrize("options", [{"particles": 0}, {"activation": "tanh"}, {"colour": 1}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(generate("type1", 5), "pso", options=options)
