"""Random combinations of rules and goals, against trying every packing."""

from functools import cache

import pytest

from sleighpack import check, solve
from sleighpack.models import CpSatModel, MilpModel
from tests.rule_oracle import GOALS, Case, random_case

#: Each of the first 63 mixes built-in rules; each of the others has a random rule of one's own.
CASES = [*range(63), *((goal, seed) for goal in GOALS for seed in range(6))]
CASES += [(goal, seed, "max_layers") for goal in GOALS for seed in (1, 3)]
cases = pytest.mark.parametrize("key", CASES, ids=str)


@cache
def case_and_best(key):
    case = random_case(key) if isinstance(key, int) else Case(key[0], key[2:] or ("own",), key[1])
    return case, case.best()


@cache
def best_on_half_steps(key):
    return case_and_best(key)[0].best(parts=2)


def assert_is_best(key, result):
    """No packing beats it on the steps that it names, and on whole steps it is the one found."""
    case, best = case_and_best(key)
    rival = best if result.grid == 1 else best_on_half_steps(key)
    if result.packing is None:
        assert rival is None and (result.status == "infeasible" or case.goal == "height")
        return
    things = case.things_of(result.placements)
    assert case.is_sound(things) and result.status == "optimal"
    assert rival is None or case.rank(things) <= rival
    # Brute force tries stacks up to a height, and a rule may ask for a higher one.
    if result.packing.scale == 1 and not (best is None and case.goal == "height"):
        assert case.rank(things) == best


@cases
@pytest.mark.parametrize("strength", ["plain", "valid", "reduced"])
def test_cpsat_proves_the_optimum_at_every_strength(key, strength):
    """No reduction survives a rule that it does not hold under."""
    model = CpSatModel(case_and_best(key)[0].problem, strength)
    assert_is_best(key, model.solve(60, workers=1))


@pytest.mark.parametrize("key", CASES[::2], ids=str)
def test_the_milp_proves_the_same(key):
    """Its big-Ms and binary products state the same rules."""
    assert_is_best(key, MilpModel(case_and_best(key)[0].problem, "reduced").solve(60))


@cases
def test_auto_proves_the_optimum(key):
    """Merging, bounds, settling and the last touches keep every rule too."""
    assert_is_best(key, solve(case_and_best(key)[0].problem, time_limit=5, workers=1))


def test_the_kernels_alone_keep_every_rule_and_claim_nothing_false():
    """The search may miss an optimum, but it packs nearly all that can be, and its bounds hold."""
    missed = []
    for key in CASES:
        case, best = case_and_best(key)
        result = solve(case.problem, "blocks", time_limit=0.03, workers=1)
        if result.packing is not None:
            assert check(case.problem, result) and case.is_sound(case.things_of(result.placements))
        elif best is not None:
            missed.append(key)
        if result.status in ("optimal", "infeasible"):
            assert_is_best(key, result)
    assert len(missed) <= len(CASES) // 10
