import csv
from fractions import Fraction
from pathlib import Path

import highspy
import pytest

import sleighpack
from sleighpack import InvalidPackingError, Packing, compare, generate
from sleighpack.running.run import Outcome

INSTANCES = {"=class": [generate("class1", 10, seed) for seed in range(2)]}


def one_each(problem):
    rows = problem.items()
    return Packing(rows, 0 * problem.boxes.sides, problem.boxes.sides, range(len(rows)))


def test_a_users_heuristic_is_held_against_the_proven_optimum(tmp_path):
    found = compare(INSTANCES, [one_each, "cpsat", "shelf"])
    own, exact, refused = found.rows[:3]
    assert (own.objective, own.bound, exact.status) == (10, exact.objective, "optimal")
    assert own.gap == pytest.approx(10 / exact.objective - 1) and refused.status.startswith(
        "refused"
    )
    assert [row["optimal"] for row in found.by_class()] == [0, 2, 0]
    found.write_csv(tmp_path / "a.csv")
    assert (
        (tmp_path / "a.csv")
        .read_text()
        .splitlines()[1]
        .startswith("'=class,1,one_each,feasible,10,")
    )


def test_an_invalid_packing_fails_loudly():
    def all_in_one(problem):
        return Packing(problem.items(), 0 * problem.boxes.sides, problem.boxes.sides)

    with pytest.raises(
        InvalidPackingError, match=r"instance 1: all_in_one gave an invalid packing.*overlap"
    ):
        compare(INSTANCES, [all_in_one])


def test_a_packing_that_beats_a_bound_fails_loudly(monkeypatch):
    def claim(packer):
        outcome = lambda problem, _: Outcome(packer(problem), Fraction(11))  # noqa: E731
        monkeypatch.setattr("sleighpack.heuristics.papers.spaces.ems", outcome)

    claim(lambda _: None)
    with pytest.raises(InvalidPackingError, match="against the proven bound 11"):
        compare(INSTANCES, [one_each, "ems"])
    claim(one_each)
    with pytest.raises(InvalidPackingError, match="contradicts the bound 11"):
        sleighpack.solve(INSTANCES["=class"][0], "ems")


def test_a_table_for_a_paper(cli):
    Path("best.csv").write_text("instance,best\nclass1_n10_01,2\nclass1_n12_01,2\n")
    words = (
        "class1",
        "--n",
        "10,12",
        "--methods",
        "dblf,milp",
        "--effort",
        2,
        "--best-known",
        "best.csv",
    )
    files = (
        "--csv",
        "runs.csv",
        "--latex",
        "table.tex",
        "--plot",
        "gaps.pdf",
        "--convergence",
        "time.svg",
    )
    assert cli("compare", *words, *files)[0] == 0
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert [row["n"] for row in rows] == ["10", "10", "12", "12"]
    assert all(float(row["gap"]) == int(row["objective"]) / 2 - 1 for row in rows)
    assert all(row["found_by"] for row in rows) and Path("table.tex").read_text().count(r"\\") == 5
    assert (
        Path("gaps.pdf").read_bytes().startswith(b"%PDF") and "<svg" in Path("time.svg").read_text()
    )


def test_a_method_gets_its_seed_and_may_raise():
    def moody(problem, seed):
        return one_each(problem) if seed else 1 / 0

    found = compare([generate("class1", 6)], [moody, "milp"], seeds=2, effort=2)
    assert (
        found.rows[0].status.startswith("error: ZeroDivisionError") and found.rows[1].objective == 6
    )
    means = found.by_class()[1]
    assert (means["optimal"], means["found"], means["proved"]) == (2, 0, 0)


def test_an_exported_model_has_few_containers_and_names_the_boxes(cli):
    Path("a.csv").write_text("id,length,width,height,quantity\nlamp,6,6,6,2\nrug,9,2,2,3\n")
    assert cli("export", "a.csv", "--container", "10x10x10", "-o", "a.lp")[0] == 0
    text = Path("a.lp").read_text()
    assert "x_lamp" in text and "x_rug" in text
    (solver := highspy.Highs()).silent()
    solver.readModel("a.lp")
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(2)


def test_a_knapsack_file_is_a_load_without_rotation(tmp_path):
    (path := tmp_path / "a.3kp").write_text(
        "dim, 4, 3, 2\nbox, 0, 2, 3, 2, 7, 3\nbox, 1, 2, 2, 3, 99, 1\n"
    )
    result = sleighpack.solve(sleighpack.read(path))
    assert (result.status, result.objective) == ("optimal", 14)


def test_a_layers_repairs_run_alone_or_beside_the_users(cli):
    problem, seen = generate("santa", 1500), []

    def careless(layer, context):
        seen.append(layer.number)
        return layer.adding(*[[0, 0, *ways[0][:2]] for ways in layer.footprints[len(layer) :]])

    result = sleighpack.solve(
        problem, "layers-lns", effort=1, skip=["edge filling"], operators=[careless]
    )
    assert set(result.details["operators"]) == {"careless", "rotation selection"} and seen
    assert "careless returned an invalid packing" in result.warnings[0]
    assert sorted(box for layer in result.details["layers"] for box in layer) == list(
        range(1, 1501)
    )
    sleighpack.write(problem, "presents.csv")
    assert (
        cli("export", "presents.csv", "--layer", 3, "--repair", "edge filling", "-o", "a.lp")[0]
        == 0
    )
    assert "x_0" in Path("a.lp").read_text()
