"""No packing that `check` accepts beats what is called proved, unless the result names its grid."""

import random
import subprocess

import highspy
import pulp
import pytest

import sleighpack
from sleighpack import Box, Container, Problem, UnsupportedError, check, generate, solve
from sleighpack.models import CpSatModel, MilpModel

WAYS = {
    **{name: lambda problem, name=name: solve(problem, name) for name in ("auto", "cpsat", "milp")},
    "CpSatModel": lambda problem: CpSatModel(problem).solve(60),
    "MilpModel": lambda problem: MilpModel(problem).solve(60),
}
libraries = pytest.mark.parametrize("library", [CpSatModel, MilpModel])


def ruled(boxes, container, goal, rule, **options):
    return Problem(boxes, container, goal, constraints=[rule], **options)


def one_apart(model):
    a, b = model.boxes
    model.add_any(*(p.end[k] + 1 <= q.start[k] for p, q in ((a, b), (b, a)) for k in range(3)))


def low_centre(model):
    model.add(sum(b.weight / 11 * (b.z + b.height / 2) for b in model.boxes) <= 5)


CUBES = [Box(2, 2, 2, id="a"), Box(2, 2, 2, id="b")]
OPTIMA = {
    "centred": (
        Problem([Box(115, 80, 100, weight=1)], "120x80x100,balance=0.004", rotation="none"),
        1,
    ),
    "axles": (Problem([Box(1, 1, 1, weight=10)], Container(2, 1, 1, axles=[(0, 6), (2, 6)])), 1),
    "odd sides": (Problem([Box(3, 3, 1, weight=1)], "4x4x1,balance=0"), 1),
    "constant": (ruled(CUBES[:1], "9x2x2", "length", lambda m: m.add(m.boxes[0].x >= 2.5)), 4.5),
    "carton": (ruled([Box(1, 2, 2), Box(1, 2, 3)], None, "carton", one_apart), 12),
    "cubes": (ruled(CUBES, None, "carton", one_apart), 20),
    "fractions": (
        ruled(
            [Box(10, 10, 10, weight=w, value=1) for w in (1, 3, 7)], "30x10x10", "load", low_centre
        ),
        3,
    ),
    "lift": (
        ruled(
            [Box(1, 1, 1), Box(1, 1, 1, floor_only=True)],
            "2x1",
            "height",
            lambda m: m.add(m.boxes[0].z + 10 * m.boxes[1].z >= 100),
        ),
        101,
    ),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_found_between_steps_and_past_the_boxes_own_reach(name, way):
    problem, best = OPTIMA[name]
    result = WAYS[way](problem)
    assert (result.status, result.objective) == ("optimal", best) and check(problem, result)


def test_a_proof_under_partial_support_names_its_grid(cli):
    boxes = [Box(3, 1, 1, floor_only=True), Box(2, 1, 1, quantity=2)]
    whole, half = (
        solve(Problem(boxes, "4x1x2", rotation="none", support=0.75, grid=g)) for g in (None, 0.5)
    )
    assert (whole.objective, whole.grid, half.objective, half.grid) == (2, 1, 1, None)
    sleighpack.write(whole.problem, "in.csv")
    words = "in.csv", "--container", "4x1x2", "--support", 0.75
    assert "grid           1 (the status" in cli("solve", *words)[1]
    for name in ("half.csv", "half.json", "half.xlsx", "half.html", "half.png"):
        assert cli("solve", *words, "--grid", 0.5, "-o", name)[0] == 0
    assert cli("check", words[0], "half.csv", *words[1:])[0] == 0
    assert cli("view", words[0], "half.json", *words[1:], "-o", "a.html")[0] == 0
    assert solve(whole.problem, start="half.csv").objective == 1


@libraries
@pytest.mark.parametrize("gap", [0, 1, 5, 40])
def test_an_open_side_reaches_as_far_as_added_constraints_need(library, gap):
    model = library(Problem(CUBES, "100x2x2", "length"))
    model.add(model.box("a").end[0] + gap <= model.box("b").x)
    assert model.solve(60).objective == 4 + gap
    model = library(Problem(CUBES[:1], "2x2", "height"))
    model.add(model.boxes[0].z >= gap)
    result = model.solve(60)
    assert (result.status, result.objective) == ("optimal", 2 + gap)


def test_a_replaced_objective_is_refused():
    model = CpSatModel(Problem(CUBES, "9x2x2", "length"))
    model.model.minimize(-model.boxes[0].x)
    with pytest.raises(UnsupportedError, match="objective"):
        model.solve()


def test_the_numbering_of_containers_is_told():
    def second_only(model):
        model.add_any(model.boxes[0].packed <= 0, model.boxes[0].container == 1)

    result = solve(ruled(CUBES[:1], "2x2x2,count=2", "load", second_only))
    assert "hold for that numbering" in result.warnings[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_solvers_agree_under_rules_with_random_factors(seed):
    rng = random.Random(seed)
    boxes = [Box(*(rng.randint(1, 4) for _ in "xyz"), value=rng.randint(5, 40)) for _ in range(5)]
    factors = [[rng.uniform(-1, 3) for _ in boxes] for _ in range(2)]

    def rule(model):
        for axis, own in enumerate(factors):
            model.add(sum(f * b.end[axis] for f, b in zip(own, model.boxes, strict=True)) <= 7)

    problem = ruled(boxes, "5x5x4", "load", rule)
    ours, theirs = (library(problem).solve(120) for library in (CpSatModel, MilpModel))
    assert (ours.status, ours.objective) == (theirs.status, theirs.objective)


def test_highs_is_believed_only_in_a_valid_status(monkeypatch):
    problem = generate("class5", 14, goal="height", rotation="any")
    relaxed = solve(problem, "milp", time_limit=2, options={"solver": pulp.HiGHS(False, False)})
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    failed = MilpModel(generate("class5", 6, goal="load")).solve()
    assert (failed.status, failed.bound) == ("unknown", None) and "HiGHS" in failed.warnings[0]
    assert relaxed.status == "feasible"


def test_a_proof_of_cbc_on_long_sides_is_confirmed():
    boxes = [Box(61_234, 40_001, 30_000), Box(50_000, 45_678, 30_001), Box(9, 99_000, 7)]
    problem = Problem(boxes, "100000x99999x60000", "load", maximise="count")
    result = MilpModel(problem, "plain").solve(60, solver="cbc")
    assert result.objective == CpSatModel(problem).solve().objective
    assert "HiGHS checked it" in result.warnings[0]


@pytest.mark.parametrize(("goal", "partial", "best"), [("load", False, -7), ("bins", True, None)])
def test_an_export_gives_one_answer_in_both_solvers(tmp_path, goal, partial, best):
    boxes = [Box(1, 1, 1, value=3), Box(1, 1, 1, value=4)]
    MilpModel(Problem(boxes, "2x1x1", goal, partial=partial)).write(path := tmp_path / "a.mps")
    (highs := highspy.Highs()).silent()
    highs.readModel(str(path))
    highs.run()
    cbc = sleighpack.models.solvers.pulp_solver("cbc").path
    said = subprocess.run([cbc, path, "solve"], capture_output=True, text=True).stdout
    theirs = float(said.partition("Objective value:")[2].split()[0])
    assert theirs == highs.getObjectiveValue() == (best or 1)


def test_compare_keeps_each_methods_own_status_and_name():
    problem = generate("class1", 8, 22)
    answer = solve(problem).packing
    rows = sleighpack.compare({"a": [problem]}, [lambda _: answer, lambda _: None, "cpsat"]).rows
    assert len({row.method for row in rows}) == 3
    assert [row.own_status for row in rows[1:]] == ["unknown", "optimal"]
