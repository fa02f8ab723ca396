"""Objectives of one's own: proved against brute force, improved at scale, and refused clearly."""

import math
import random
from functools import cache
from types import SimpleNamespace

import pytest

import sleighpack
from sleighpack import Box, InputError, Problem, check, solve
from sleighpack.models import CpSatModel, MilpModel
from tests.rule_oracle import Case

GOALS = "load", "bins", "height", "length", "carton", "fleet"
KEYS = [(goal, seed) for goal in GOALS for seed in range(11)]


def random_objective(rng, room):
    """It treats copies alike. Each sort defeats some reduction."""
    sort, axis, name = rng.randrange(10), rng.randrange(3), rng.choice("ab")

    def objective(model):
        ones = [box for box in model.boxes if box.id == name]
        pairs = [(a, b) for a in ones for b in model.boxes if b.id != name]
        return [
            lambda: sum(room[0] * a.packed - a.x for a in ones),
            lambda: sum(b.weight * (b.z + b.height / 2) for b in model.boxes) / 7,
            lambda: model.maximum(b.end[axis] for b in model.boxes),
            lambda: sum(model.absolute(a.start[axis] - b.start[axis] - 1) for a, b in pairs),
            lambda: sum(1 - model.holds(a.end[axis] <= b.start[axis]) for a, b in pairs),
            lambda: sum(model.holds(a.z == b.z, [a.x >= 1, b.y <= 0]) for a, b in pairs),
            lambda: -model.minimum([2, *(a.start[axis] for a in ones)]),
            lambda: sum(2 * a.packed - a.container + a.size[axis] for a in ones),
            lambda: model.absolute(model.cost - 2) + sum(a.y for a in ones),
            lambda: 0.3 * model.cost + model.maximum(a.x - b.y for a, b in pairs),
        ][sort]()

    return objective


class WithObjectives(Case):
    """Brute force calls the same functions on plain numbers."""

    def __init__(self, goal, seed):
        rng = random.Random(f"{goal}{seed}")
        super().__init__(
            goal, tuple(rng.sample(["support", "stop", "floor_only"], seed % 3 // 2)), seed
        )
        self.functions = [random_objective(rng, self.room) for _ in range(1 + seed % 2)]
        self.replaces = seed % 4 >= 2 and goal != "height"

    @property
    def problem(self):
        given = super().problem
        first = self.functions[0] if self.replaces else None
        objectives = {"minimise": first, "prefer": self.functions[self.replaces :]}
        return Problem(
            self.boxes,
            self.container,
            given.goal,
            support=self.support,
            physics=False,
            **objectives,
        )

    def rank(self, things):
        cost = super().rank(things)[0]
        if len(things) < sum(box.quantity for box in self.boxes):
            return (-math.inf,) if self.replaces else (cost, -math.inf)

        def holds(*options):
            return int(any(all(own) if isinstance(own, list) else own for own in options))

        model = SimpleNamespace(
            boxes=things, cost=cost, maximum=max, minimum=min, absolute=abs, holds=holds
        )
        values = [round(float(function(model)), 9) for function in self.functions]
        return (*[cost] * (not self.replaces), *values)


@cache
def case_and_best(key):
    return (case := WithObjectives(*key)), case.best()


def assert_is_best(key, result):
    case, best = case_and_best(key)
    if best is None:
        assert result.status == "infeasible"
        return
    things, preferences = case.things_of(result.placements), result.preferences.values()
    assert case.is_sound(things) and case.rank(things) == best
    values = [result.problem.sign * result.objective, *(own.value for own in preferences)]
    assert values == pytest.approx(best)
    assert {result.status, *(own.status for own in preferences)} == {"optimal"}


@pytest.mark.parametrize("key", KEYS, ids=str)
@pytest.mark.parametrize("strength", ["plain", "valid", "reduced", "grid", "auto"])
def test_each_objective_is_proved_in_turn(key, strength):
    problem = case_and_best(key)[0].problem
    if strength == "auto":
        assert_is_best(key, solve(problem, effort=40, workers=1))
        return
    shape = {"formulation": "grid"} if strength == "grid" else {"strength": strength}
    assert_is_best(key, CpSatModel(problem, **shape).solve(60, workers=1))


@pytest.mark.parametrize("key", KEYS[::3], ids=str)
@pytest.mark.parametrize("formulation", ["relative", "grid"])
def test_the_milp_proves_the_same(key, formulation):
    model = MilpModel(case_and_best(key)[0].problem, "reduced", formulation=formulation)
    assert_is_best(key, model.solve(60))


def at_the_door(model):
    return sum(300 - box.x - box.length for box in model.boxes if box.id % 5 == 0)


def parcels(count=60):
    rng = random.Random(1)
    return [
        Box(*(rng.randint(20, 60) for _ in "xyz"), weight=rng.randint(1, 9)) for _ in range(count)
    ]


@pytest.mark.parametrize("prefer", [at_the_door, "low"])
def test_a_start_is_improved_at_no_cost_in_the_goal(prefer):
    plain = solve(Problem(parcels(), (300, 150, 150), prefer=[]), effort=1, workers=1)
    problem = Problem(parcels(), (300, 150, 150), prefer=[prefer])
    result = solve(problem, start=plain, effort=8, workers=1)
    ((name, found),) = result.preferences.items()
    assert result.objective == plain.objective == 1
    assert found.bound <= found.value < 0.9 * check(problem, plain).preferences[name]


def test_a_rule_may_use_expressions():
    def spread(model):
        model.add(model.absolute(model.box(1).x - model.box(2).x) >= 5)
        model.add(sum(model.holds(box.z >= 1) for box in model.boxes) == 1)

    result = solve(
        Problem([Box(2, 2, 2), Box(2, 2, 2)], (20, 2, 3), "length", constraints=[spread])
    )
    assert (result.status, result.objective) == ("optimal", 7)
    assert sorted(row.z for row in result.placements) == [0, 1]


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        (lambda model: None, "must return an expression"),
        (lambda model: model.boxes[0].x <= 1, "model.holds"),
        (lambda model: max(box.x for box in model.boxes), "maximum"),
        (lambda model: model.boxes[0].x, "copies of a box alike"),
        (lambda model: model.add(True), "only a rule may"),
        ("lwo", "there is no preference 'lwo'"),
    ],
)
def test_a_faulty_objective_is_refused(objective, cause):
    with pytest.raises(InputError, match=cause):
        solve(Problem([Box(1, 1, 1, quantity=2)], (3, 3, 3), prefer=[objective]))


def test_an_exported_model_has_the_objective(tmp_path):
    import highspy

    def tallest(model):
        return 100 * model.cost + model.maximum(box.z + box.height for box in model.boxes) / 2

    problem = Problem([Box(2, 3, 4, quantity=3)], (4, 4, 9), minimise=tallest)
    MilpModel(problem).write(tmp_path / "model.mps")
    (highs := highspy.Highs()).silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(solve(problem).objective) == 102.5
    assert sleighpack.bound(problem) <= 102.5
