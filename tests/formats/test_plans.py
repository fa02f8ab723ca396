"""Steps rebuild the placements, and a JSON output needs no other file."""

import io
import itertools
import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sleighpack
from sleighpack import Box, Problem, solve
from sleighpack.plans import held_problem
from tests.rule_oracle import random_case

DELIVERY = Path(__file__).parents[2] / "examples" / "delivery.csv"
PLACE = "x", "y", "z", "length", "width", "height"


def written(result, path):
    sleighpack.write(result, path)
    return json.loads(Path(path).read_text())


def rebuilt(plan):
    return [
        (
            step["container"],
            step["id"],
            *(
                round(c + k * s, 6)
                for c, k, s in zip(step["corner"], place, step["size"], strict=True)
            ),
            *step["size"],
        )
        for step in plan["steps"]
        for place in itertools.product(*map(range, step["counts"]))
    ]


def placed(plan):
    return [
        (row["container"], row["id"], *(row[name] for name in PLACE)) for row in plan["placements"]
    ]


@settings(max_examples=15)
@given(
    st.lists(st.tuples(*[st.integers(8, 40)] * 3, st.integers(1, 40)), min_size=1, max_size=5),
    st.sampled_from(["9x8x7", "12x8x9,pallet,overhang=0.5", "30x9x9,padding=0.2", "9x8"]),
    st.sampled_from([0, 0, 0.1]),
)
def test_the_steps_are_exactly_the_placements_each_after_its_ground(tmp_path, kinds, room, gap):
    boxes = [Box(a / 10, b / 10, c / 10, quantity=count) for a, b, c, count in kinds]
    plan = written(
        solve(Problem(boxes, room, clearance=gap), effort=1, workers=1), tmp_path / "a.json"
    )
    rows = rebuilt(plan)
    assert sorted(rows) == sorted(placed(plan))
    for first, later in itertools.combinations(rows, 2):
        over = all(
            first[a] < later[a] + later[a + 3] - 1e-9 and later[a] < first[a] + first[a + 3] - 1e-9
            for a in (2, 3)
        )
        assert not (over and first[0] == later[0] and later[4] < first[4])


@pytest.mark.parametrize("seed", range(40))
def test_an_output_holds_its_problem_with_every_rule(seed, cli):
    problem = random_case(seed).problem
    if (result := solve(problem, effort=2, workers=1)).packing is None:
        assert result.details["reason"]
        return
    plan = written(result, "plan.json")
    status, out, err = cli("check", "plan.json", "--json")
    assert (status, json.loads(out)["objective"]) == (0, result.objective)
    assert ("Python function" in err) == bool(problem.constraints)
    plan["problem"]["functions"] = []
    again = held_problem(plan, "", {"constraints": problem.constraints})
    assert again.rules == problem.rules and cli("view", "plan.json", "-o", "plan.html")[0] == 0
    fixed = int((problem.fixed.box >= 0).sum()) if problem.fixed else 0
    assert len(rebuilt(plan)) == len(plan["placements"]) - fixed


def test_a_faulty_plan_names_rows_and_places_and_is_drawn(cli):
    plan = written(solve(Problem([Box(2, 2, 2, id=7, quantity=3)], "6x2x2")), "plan.json")
    assert cli("check", "plan.json", "--container", "4x2x2")[0] == 1
    plan["placements"][2]["x"] = 3
    Path("plan.json").write_text(json.dumps(plan))
    status, out, _ = cli("check", "plan.json")
    assert status == 1 and "box 7 and box 7 overlap (row 2, at 2, 0, 0; row 3, at 3, 0, 0)" in out
    assert cli("view", "plan.json", "-o", "a.png")[0] == 1 and Path("a.png").exists()
    plan["problem"]["boxes"]["length"] = ["two"]
    Path("plan.json").write_text(json.dumps(plan))
    assert cli("check", "plan.json")[0] == 2


def test_orders_hold_their_problems_too(cli):
    Path("o.csv").write_text("order,id,length,width,height\n1,a,1,2,3\n2,b,2,2,2\n2,a,1,2,3\n")
    assert cli("solve", "o.csv", "--by", "order", "--container", "4x4x4", "-o", "o.json")[0] == 0
    assert json.loads(cli("check", "o.json", "--json")[1])["valid_orders"] == 2
    assert cli("view", "o.json", "-o", "o.html")[0] == 0


def test_cases_go_onto_pallets_by_stop_and_those_into_a_truck(cli):
    words = (
        DELIVERY,
        "--container",
        "140x100x200cm,deck=15",
        "--then",
        "trailer",
        "--effort",
        2,
        "-o",
    )
    status, out, _ = cli("solve", *words, "plan.json")
    plan = json.loads(Path("plan.json").read_text())
    assert status == 0 and "m³" in out and len(plan["placements"]) == plan["contents"]["containers"]
    stops = {(row["container"], row["Stop"]) for row in plan["contents"]["placements"]}
    assert len(stops) == len(plan["placements"]) and cli("check", "plan.json")[0] == 0
    assert cli("solve", *words, "plan.xlsx")[0] == 0
    book = openpyxl.load_workbook("plan.xlsx")
    assert {"steps", "articles", "inner steps"} <= set(book.sheetnames)
    assert "Fridge" in str(list(book["inner steps"].values))


def test_options_take_what_people_type(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(DELIVERY.read_bytes())))
    words = "--container", "20ft,cost=2,40ft,cost=3", "--support", "80%", "--clearance", "5mm"
    status, out, _ = cli("solve", "-", *words, "--effort", 1, "-o", "-", "--json")
    problem = json.loads(out)["problem"]
    assert status == 0 and [own["cost"] for own in problem["containers"]] == [2, 3]
    assert (problem["support"], problem["boxes"]["clearance"][0]) == (0.8, 0.5)
    assert "did you mean --support?" in cli("solve", DELIVERY, "--suport", 1)[2]
    assert "write 13.6x2.45x2.7m" in cli("solve", DELIVERY, "--container", "13.6x2.45x2.7")[1]
    status, out, _ = cli("solve", "none.csv", "--json")
    assert status == 2 and "none.csv" in json.loads(out)["error"]
