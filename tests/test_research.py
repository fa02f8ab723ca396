"""The parts for research: the decoder, fits, bounds, relaxations, solver options and compare."""

import math

import numpy as np
import pytest

import sleighpack
from sleighpack import Box, Decoder, InputError, Problem, check, compare, fits, generate, solve
from sleighpack.models import CpSatModel, MilpModel

SMALL = generate("class5", 8, 3)


@pytest.mark.parametrize("goal", ["bins", "load", "height", "length", "carton"])
@pytest.mark.parametrize("has_turns", [False, True])
def test_the_decoders_scores_are_those_of_its_checked_packings(goal, has_turns):
    rng = np.random.default_rng(0)
    room = {"height": (20, 20), "length": (900, 20, 20), "carton": None}.get(goal, (20, 20, 20))
    boxes = [Box(*own, quantity=2) for own in rng.integers(3, 12, (15, 3)).tolist()]
    decoder = Decoder(problem := Problem(boxes, room, goal))
    orders = rng.random((20, 30)).argsort()
    turns = rng.integers(6, size=orders.shape) if has_turns else None
    packings = map(decoder, orders, turns if has_turns else [None] * 20)
    scores = decoder.objectives(orders, turns)
    assert scores.tolist() == [check(problem, own).objective for own in packings]
    assert goal == "bins" or len(set(scores)) > 1


def test_the_decoder_refuses_what_it_cannot_keep():
    with pytest.raises(InputError, match="permutation"):
        Decoder(SMALL)([0] * 8)
    with pytest.raises(sleighpack.UnsupportedError, match="support"):
        Decoder(Problem([Box(1, 1, 1)], (2, 2, 2), support=1))


def test_fits_gives_a_packing_or_a_proof():
    pinwheel = [Box(3, 2, 1, quantity=4)]
    assert len(fits(pinwheel, (5, 5, 1)).packing) == 4
    assert fits(pinwheel, (5, 5, 1), rotation="none") == ("no", None, None)


@pytest.mark.parametrize("formulation", ["relative", "grid"])
def test_no_bound_beats_the_optimum(formulation):
    problem = Problem([Box(2, 2, 3, quantity=3), Box(3, 1, 3, quantity=2)], (4, 3), "height")
    optimum = CpSatModel(problem, formulation=formulation).solve(60, workers=1)
    assert optimum.status == "optimal" and optimum.objective == solve(problem).objective
    assert 0 < MilpModel(problem, formulation=formulation).relaxation() <= optimum.objective
    assert (
        max(sleighpack.bounds(problem).values()) == sleighpack.bound(problem) <= optimum.objective
    )


@pytest.mark.parametrize(("method", "own"), [("cpsat", "symmetry_level"), ("milp", "random_seed")])
def test_a_solver_runs_alone_with_its_parameters_and_its_log(method, own, capfd):
    options = {"heuristics": False, "log": True, own: 1}
    result = solve(SMALL, method, options=options, time_limit=100, workers=1)
    assert [stage.name.replace("-", "") for stage in result.stages] == [method]
    assert result.status == "optimal" and result.details["model"]["variables"] > 8
    assert len(capfd.readouterr().err.splitlines()) > 5
    for wrong, cause in (({"no_such": 1}, "has no"), ({own: "many"}, "cannot be")):
        with pytest.raises(InputError, match=cause):
            solve(SMALL, method, options=wrong)


def test_a_solver_that_ends_without_a_packing_still_gives_its_bound():
    options = {"heuristics": False, "max_number_of_conflicts": 1}
    result = solve(generate("class5", 30, 1), "cpsat", options=options, time_limit=100, workers=1)
    assert result.status == "unknown" and 0 < result.bound < math.inf


def test_compare_takes_seeds_options_and_a_checkpoint(tmp_path):
    calls = []

    def mine(problem):
        calls.append(problem)
        return Decoder(problem)(range(problem.count))

    methods = [mine, ("grasp", {"iterations": 2}), ("grasp", {"iterations": 3})]
    first, again = (compare({"a": [SMALL]}, methods, seeds=2, checkpoint=tmp_path) for _ in "12")
    frame = again.to_frame()
    assert len(calls) == 2 and list(frame.seed) == [0, 1] * 3 and frame.method.nunique() == 3
    assert [row.objective for row in first.rows] == list(frame.objective)
    assert frame.seconds_to_best.notna().all() and again.by_class()[0]["spread"] == 0
