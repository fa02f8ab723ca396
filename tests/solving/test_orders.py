"""Small orders, and many of them."""

import json
import os
from itertools import combinations_with_replacement

import numpy as np
import pytest

import sleighpack
from sleighpack import Box, Container, InputError, Problem, solve, solve_many
from sleighpack.models import CpSatModel
from sleighpack.models.decomposition.choices import Chooser
from sleighpack.solving.batch import many

CARTONS = ["23x30x24,weight=148", "36x37x4,weight=28", "22x30x52,weight=99", "22x26x2,weight=5"]


def order(seed, cartons=CARTONS, **options):
    rng = np.random.default_rng(seed)
    boxes = [
        Box(*rng.integers([5, 5, 1], [22, 29, 9]).tolist(), quantity=int(n), weight=int(n))
        for n in rng.integers(1, 4, rng.integers(1, 5))
    ]
    return Problem(boxes, cartons, **options)


def names(result):
    return sorted(load["name"] for load in result.details["loads"])


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize("method", ["auto", "blocks", "cpsat"])
def test_of_equal_costs_the_smaller_carton_is_taken(flip, method):
    result = solve(Problem([Box(55, 85, 122)], ["220x160x160", "85x190x230"][::flip]), method)
    assert (names(result), result.status, result.bound) == (["85x190x230"], "optimal", 1)


def test_weights_prove_an_order_without_a_model(monkeypatch):
    monkeypatch.setattr(CpSatModel, "__init__", None)
    books = [Box(210, 297, 13, quantity=22, weight=792)]
    result = solve(Problem(books, ["230x300x240,weight=14840", "229x305x520,weight=9900"]))
    assert (result.status, result.objective) == ("optimal", 2)


def test_an_unpackable_order_gets_a_hint_and_partial_packs_the_rest():
    boxes = [Box(250, 250, 2, quantity=3), Box(250, 250, 800, id="long")]
    assert "--partial" in solve(Problem(boxes, "280x280x80")).details["reason"]
    result = solve(Problem(boxes, "280x280x80", partial=True))
    assert (result.objective, result.left_out) == (1, [("long", 1, "too large")])


@pytest.mark.parametrize("seed", range(25))
def test_small_orders_agree_with_the_model(seed):
    rng = np.random.default_rng(seed)
    cartons = [
        Container(*rng.integers(4, 9, 3).tolist(), cost=int(rng.integers(4)), max_weight=9,
                  count=[None, 1, 2][rng.integers(3)])
        for _ in range(3)
    ]  # fmt: skip
    boxes = [Box(*rng.integers(2, 6, 3).tolist(), weight=int(rng.integers(5))) for _ in range(5)]
    problem = Problem(boxes, cartons, rotation=["any", "upright", "none"][seed % 3])
    ours, exact = solve(problem), CpSatModel(problem, "plain").solve()
    assert (ours.status, ours.objective) == (exact.status, exact.objective)


def test_choices_come_each_once_and_in_order():
    cartons = ["3x3x3,cost=2,count=1", "2x2x2,cost=0", "4x4x4,cost=2", "2x2x3,cost=0.5,count=2"]
    problem = Problem([Box(1, 1, 1, quantity=4)], cartons)
    found = list(Chooser(problem))
    every = (own for n in range(1, 5) for own in combinations_with_replacement(range(4), n))
    allowed = [own for own in every if own.count(0) <= 1 and own.count(3) <= 2]
    assert sorted(tuple(sorted(choice.types)) for choice in found) == sorted(allowed)
    assert [choice[:2] for choice in found] == sorted(choice[:2] for choice in found)


def test_hundreds_of_cartons():
    cartons = [
        (a, b, c) for a in range(10, 45, 5) for b in range(10, 45, 5) for c in range(4, 40, 4)
    ]
    result = solve(Problem([Box(20, 15, 4, quantity=6)], cartons))
    assert (result.objective, result.details["utilisation"]) == (1, 1)


def test_equal_orders_are_solved_once_whatever_their_ids_and_rows():
    calls = []

    def counted(problem):
        calls.append(problem)
        return solve(problem)

    a, b = {"length": 20, "width": 20, "height": 3}, {"length": 9, "width": 8, "height": 7}
    first = Problem([Box(**a, id="a"), Box(**b, id="b", quantity=2)], CARTONS)
    second = Problem([Box(**b, id="c", quantity=2), Box(**a, id="d")], CARTONS)
    heavier = Problem([Box(**a, id="a", weight=1), Box(**b, id="b", quantity=2)], CARTONS)
    results = solve_many([first, second, heavier], counted, workers=1)
    assert [call.boxes for call in calls] == [first.boxes, heavier.boxes]
    assert all(sleighpack.check(r.problem, r) for r in results)
    assert sorted(row.id for row in results[1].placements) == ["c", "c", "d"]


def test_a_problem_that_fails_stops_no_other():
    problems = [order(seed, "40x40x40", support=seed == 2) for seed in (1, 2, 3)]
    results = solve_many(problems, "dblf", time_limit=1)
    assert [result.packing is not None for result in results] == [True, False, True]
    assert "support" in results[1].details["error"]
    with pytest.raises(InputError, match="the method is"):
        solve_many([order(1)], "best")


def test_a_lost_process_loses_no_order(monkeypatch):
    monkeypatch.setattr(many, "_PATIENCE", 0)
    parent = os.getpid()

    def dies_elsewhere(problem):
        if os.getpid() != parent:
            os._exit(1)
        return solve(problem)

    results = solve_many(map(order, range(150)), dies_elsewhere, workers=2)
    assert all(result.packing is not None for result in results)
    assert "A worker failed" in results[0].warnings[0]


def test_processes_and_a_cluster_give_the_same(monkeypatch):
    from distributed import Client

    monkeypatch.setattr(many, "_PATIENCE", 0)
    problems = [order(seed) for seed in range(120)]
    alone = [solve(problem).objective for problem in problems]
    assert [result.objective for result in solve_many(problems, workers=2)] == alone
    with Client(
        processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None
    ) as client:

        def lose_a_worker(share):
            if len(workers := list(client.nthreads())) > 1:
                client.retire_workers(workers[:1])

        results = solve_many(problems, scheduler=client, progress=lose_a_worker)
    assert [result.objective for result in results] == alone


def test_a_checkpoint_resumes_and_survives_damage(tmp_path):
    calls, problems = [], [order(seed) for seed in range(6)]

    def counted(problem):
        calls.append(problem)
        return solve(problem)

    first = solve_many(problems, counted, checkpoint=tmp_path, workers=1)
    lines = (tmp_path / "orders.jsonl").read_text().strip().split("\n")
    spoilt = json.loads(lines[1])
    spoilt["corner"][0] = 1000
    (tmp_path / "orders.jsonl").write_text(
        "\n".join([lines[0], json.dumps(spoilt), *lines[2:]])[:-9]
    )
    again = solve_many(problems, counted, checkpoint=tmp_path, workers=1)
    assert [call.boxes for call in calls[6:]] == [problems[0].boxes, problems[5].boxes]
    assert [result.placements for result in again] == [result.placements for result in first]
    (tmp_path / "orders.jsonl").write_text('{"format": 2}')
    with pytest.raises(InputError, match="a later sleighpack"):
        solve_many(problems, checkpoint=tmp_path)


def test_usual_containers_have_names():
    assert Problem([], "40hc").rooms.tolist() == [[12032, 2350, 2697]]
    assert Problem([], "20 ft,count=2,weight=9t").containers[0].tare == 2300
    assert Problem([], "euro-pallet").goal == "bins"
    assert Problem([], "euro-pallet", "height").containers[0].height is None
    assert Problem([], "euro-pallet,height=1.6m").rooms.tolist() == [[1200, 800, 1600]]
    assert Problem([], "euro-pallet", "load").containers[0].name == "euro-pallet to 1800mm"
    rows = [{"length (cm)": 60, "width (cm)": 40, "height (cm)": 30}]
    assert sleighpack.read(rows, "20ft").reading.unit == "cm"
