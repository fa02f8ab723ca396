"""One function is the check, the constraint of both models, and the rule of the search."""

import highspy
import pytest

from sleighpack import Box, InputError, Packing, Problem, UnsupportedError, check, solve
from sleighpack.models import MilpModel
from tests.oracles import random_boxes


def acid_stays_low(model):
    for box in model.boxes:
        if box.id == "acid":
            model.add_any(box.packed <= 0, box.z + box.height <= 2.5)


def with_acid(goal="load", containers="2x2x10"):
    boxes = [Box(2, 2, 2.5, id="acid", quantity=3), Box(2, 2, 2.5, id="salt")]
    return Problem(boxes, containers, goal, rotation="none", constraints=[acid_stays_low])


def test_a_fault_names_the_rule_and_its_box():
    """Lengths in a rule are in the user's unit, whatever the decimals."""
    low, high = (Packing([0], [[0, 0, z]], [[20, 20, 25]], scale=10) for z in (0, 1))
    assert check(with_acid(), low)
    assert check(with_acid(), high).faults == ("the rule acid_stays_low is broken by box acid",)


@pytest.mark.parametrize("method", ["auto", "cpsat", "milp", "blocks"])
@pytest.mark.parametrize(("goal", "best"), [("load", 20), ("bins", 3)])
def test_every_method_that_takes_the_rule_pays_its_price(method, goal, best):
    """Without it, one container would hold all four."""
    assert solve(with_acid(goal), method, effort=8).objective == best


def test_the_exported_milp_holds_the_rule(tmp_path):
    """Another solver reads the file back to the same optimum."""
    MilpModel(with_acid()).write(path := tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(20)


def test_a_rule_that_cannot_be_met_is_named():
    """Three boxes cannot all stand on a base that takes one."""
    result = solve(with_acid("height", "2x2"))
    assert result.status == "infeasible" and "acid_stays_low" in result.details["reason"]


@pytest.mark.parametrize("goal", ["load", "bins", "height"])
def test_the_search_knows_the_rule_at_a_size_past_the_models(goal):
    """It fills well, which dropping the offenders afterwards would not."""

    def even_ids_stay_low(model):
        for box in model.boxes:
            if box.id % 2 == 0:
                model.add_any(box.packed <= 0, box.z + box.height <= 40)

    room = (150, 100) if goal == "height" else (90, 60, 60)
    problem = Problem(
        random_boxes(1, 20, 20, quantity=[25]), room, goal, constraints=[even_ids_stay_low]
    )
    result = solve(problem, effort=3)
    assert all(row.z + row.height <= 40 for row in result.placements if row.id % 2 == 0)
    assert result.details["density" if goal == "height" else "utilisation"] > (
        0.6 if goal == "bins" else 0.8
    )


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda model: model.add(model.boxes[0].x * model.boxes[0].y <= 1), "must be linear"),
        (lambda model: model.add(max(model.boxes[0].x, 1) <= 1), "list the cases in model.add_any"),
        (lambda model: model.boxes[0].z <= 0, "pass that to model.add"),
        (lambda model: model.boxes[0].colour, "AttributeError"),
    ],
)
def test_a_slip_in_a_rule_is_explained(rule, cause):
    """Before any search."""
    with pytest.raises(InputError, match=cause):
        solve(Problem([Box(1, 1, 1)], "2x2x2", constraints=[rule]))


def test_a_rule_that_matches_no_box_is_told():
    """A misspelt id must not pass for a rule that was kept."""
    result = solve(Problem([Box(1, 1, 1, id="Acid")], "2x2x2", constraints=[acid_stays_low]))
    assert "acid_stays_low demands nothing" in result.warnings[0]


@pytest.mark.parametrize(("method", "quantity"), [("ems", 1), ("auto", 6000)])
def test_what_cannot_keep_the_rule_refuses_it_by_name(method, quantity):
    """A method without rules, and a size past the limit."""
    problem = Problem(
        [Box(1, 1, 1, id="acid", quantity=quantity)], "9x9x9", constraints=[acid_stays_low]
    )
    with pytest.raises(UnsupportedError, match="acid_stays_low"):
        solve(problem, method)
