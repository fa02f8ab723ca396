from functools import cache

import highspy
import pytest

import sleighpack
from sleighpack import Box, Problem, UnsupportedError, solve
from sleighpack.models import CpSatModel, MilpModel
from sleighpack.models.bounds import named_bounds
from sleighpack.models.decomposition.bins import BinMaster
from sleighpack.runtime.budget import Budget
from tests.oracles import optimum, random_boxes, small_problem

GOALS = ("sleigh", "height", "load", "bins")
CASES = [
    (goal, seed, rotation) for goal in GOALS for seed in range(6) for rotation in ("none", "any")
]
models = pytest.mark.parametrize("model", [CpSatModel, MilpModel])


@cache
def case(goal, seed, rotation):
    problem = small_problem(goal, seed, rotation)
    return problem, optimum(problem)


def assert_proves(result, best):
    assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best)


@models
@pytest.mark.parametrize("key", CASES, ids=str)
def test_every_strength_finds_the_optimum_of_brute_force(model, key):
    problem, best = case(*key)
    for strength in ("plain", "valid", "reduced"):
        assert_proves(model(problem, strength).solve(60, workers=1), best)


@pytest.mark.parametrize("method", ["cpsat", "milp", "auto"])
@pytest.mark.parametrize("key", CASES, ids=str)
def test_the_methods_prove_it_too(method, key):
    problem, best = case(*key)
    assert_proves(solve(problem, method, time_limit=5), best)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("rotation", ["none", "upright", "any"])
def test_no_bound_passes_the_optimum(goal, rotation):
    for seed in range(6 if goal == "sleigh" else 25):
        problem, best = case(goal, seed, rotation)
        for bound in named_bounds(problem, Budget.of(10))[1].values():
            assert best is None or (bound >= best if goal == "load" else bound <= best)


@pytest.mark.parametrize("rotation", ["none", "any"])
@pytest.mark.parametrize("kind", ["class1", "class5", "class6", "class8"])
def test_reductions_master_and_bounds_agree_with_the_plain_model(kind, rotation):
    for seed in range(3):
        problem = sleighpack.generate(kind, 8, seed, rotation=rotation)
        best = CpSatModel(problem, "plain").solve(60).objective
        master = BinMaster(problem)
        budget = Budget.of(60)
        assert_proves(CpSatModel(problem, "reduced").solve(60), best)
        assert sleighpack.bound(problem) <= best and not master.rules_out(best, budget)
        assert best < 3 or master.rules_out(best - 2, budget)


@models
@pytest.mark.parametrize("seed", range(8))
def test_identical_boxes_reach_the_fewest_bins_from_one_more(model, seed):
    problem = Problem(random_boxes(seed, 2, 3, quantity=[3]), "3x3x3")
    best = optimum(problem)
    wasteful = CpSatModel(problem)
    for slot in range(int(best) + 1):
        wasteful.add(sum(box.inside[slot] for box in wasteful.boxes) >= 1)
    start = wasteful.solve(60)
    assert start.objective == best + 1
    assert_proves(model(problem, "reduced", start.packing).solve(60), best)


def test_many_identical_boxes_do_not_stall_a_proof():
    problem = Problem([Box(35, 35, 5, quantity=10), Box(20, 10, 8)], "40x40x40")
    model = CpSatModel(problem, "reduced", solve(problem, "blocks", effort=1).packing)
    assert len(model.used) == 1
    assert_proves(model.solve(60), 2)


def test_each_bound_sees_what_it_is_for():
    _, bounds = named_bounds(
        Problem([Box(6, 6, 6, quantity=5), Box(4, 10, 10)], "10x10x10"), Budget.of(9)
    )
    assert bounds == {"volume": 2, "dff": 5, "L1": 5, "L2": 5, "clique": 5, "patterns": 5}
    assert sleighpack.bound(Problem([Box(4, 4, 4, quantity=99)], "11x11x11", "load")) == 8 * 64
    slabs = [Box(6, 6, 1, quantity=2), Box(1, 6, 6), Box(6, 1, 6)]
    assert [sleighpack.bound(Problem(slabs, "6x6x6", rotation=r)) for r in ("none", "any")] == [
        3,
        1,
    ]


@models
def test_a_users_constraints_hold_and_cost_what_they_must(model):
    boxes = [Box(4, 4, 2, id="a"), Box(4, 4, 2, id="b")]
    own = model(Problem(boxes, "4x4x4", rotation="none"))
    own.add(own.box("a").z == 0)
    own.add(own.box("b").z == 1)
    result = own.solve()
    assert_proves(result, 2)
    assert {row.id: row.z for row in result.placements} == {"a": 0, "b": 1}
    own.add(own.box("a").container == own.box("b").container)
    assert own.solve().status == "infeasible"


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("goal", GOALS)
def test_a_solver_reads_the_export_back_to_the_same_optimum(tmp_path, goal, suffix):
    (problem, best) = case(goal, 3, "any")
    path = tmp_path / f"model{suffix}"
    highs = highspy.Highs()
    MilpModel(problem).write(path)
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    sign = -1 if (goal, suffix) == ("load", ".mps") else 1
    assert highs.getObjectiveValue() == pytest.approx(sign * best)


def test_cbc_agrees():
    problem, best = case("load", 1, "any")
    assert_proves(MilpModel(problem).solve(solver="cbc"), best)


@pytest.mark.parametrize("method", ["cpsat", "milp"])
def test_a_time_out_is_not_called_optimal(method):
    result = solve(
        sleighpack.generate("class5", 40, goal="height", rotation="any"), method, time_limit=1
    )
    assert result.status == "feasible" and result.bound < result.objective and result.gap > 0


@pytest.mark.parametrize(
    ("method", "problem", "cause"),
    [
        (
            "cpsat",
            Problem([Box(1, 1, 1, quantity=10**7)], "9x9x9"),
            "up to 200.*use the method auto",
        ),
        ("milp", Problem([Box(10**6, 1, 1)], (10**7, 9, 9)), "lengths"),
        ("ems", Problem([Box(1, 1, 1, stackable=False)], "9x9x9"), "rule stackable"),
        ("auto", Problem([Box(1, 1, 1)], "9x9", "sleigh", support=1), "rule support"),
    ],
)
def test_what_a_method_cannot_do_is_refused_by_name(method, problem, cause):
    with pytest.raises(UnsupportedError, match=cause):
        solve(problem, method)


def test_an_objective_past_the_integers_is_refused():
    boxes = [Box(10**9 - k, 10**9 - 7, 6 * 10**8 + k) for k in range(3)]
    with pytest.raises(UnsupportedError, match="objective"):
        CpSatModel(Problem(boxes, (10**9,) * 3, "load"))
