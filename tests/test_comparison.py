from fractions import Fraction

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
