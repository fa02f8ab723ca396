"""From what a method claims to a checked result."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import Any, cast

from sleighpack.core import score
from sleighpack.core.errors import InvalidPackingError
from sleighpack.core.figures import Details
from sleighpack.core.numbers import plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Preference, Result, Status
from sleighpack.rules import checking, ranking
from sleighpack.rules.grid import unproved_step
from sleighpack.rules.objectives import objectives_of
from sleighpack.running.run import Outcome
from sleighpack.view import notebook


def tightest(problem: Problem, *bounds: Fraction | None) -> Fraction | None:
    """The best of some bounds, of which any may be unknown."""
    known = [bound for bound in bounds if bound is not None]
    return max(known, key=lambda bound: score.loss(problem, bound), default=None)


def flaw_in(result: Result) -> str | None:
    """What is wrong with a result that was made elsewhere, as far as that shows without a proof.

    Its figures are not taken on trust: they are replaced by those of its packing.
    """
    problem, bound = result.problem, result.bound
    if not all(isinstance(n, int | float) for n in (bound or 0, result.grid or 0)):
        return "its bound is not a number"
    if result.packing is None:
        is_whole = result.status in ("infeasible", "unknown") and result.objective is None
        return None if is_whole else "it lacks its packing"
    if not (verdict := checking.check(problem, result.packing)):
        return verdict.faults[0]
    if (objective := verdict.objective) is None or objective != result.objective:
        return f"its objective is {objective}, not {result.objective}"
    if bound is not None and score.loss(problem, Fraction(objective - bound)) < 0:
        return f"its objective {objective} beats its bound {bound}"
    # Two floats may be equal where the exact numbers are not.
    may_differ = isinstance(objective, float) and result.status == "feasible"
    if result.status != ("optimal" if objective == bound and not may_differ else "feasible"):
        return f"its status {result.status} does not agree with its bound {bound}"
    if verdict.preferences != {name: value.value for name, value in result.preferences.items()}:
        return "its preferences are not those of its packing"
    loads = checking.describe_loads(problem, result.packing)
    result.details.update(cast(Details, {**verdict.figures, **({"loads": loads} if loads else {})}))
    if warnings := list(dict.fromkeys([*result.warnings, *verdict.warnings])):
        result.details["warnings"] = warnings
    return None


def result_of(problem: Problem, outcome: Outcome, method: str, **facts: Any) -> Result:
    """Check an outcome. Raises InvalidPackingError if it breaks a rule or beats a bound."""
    packing, bound = outcome.packing, outcome.bound
    if outcome.grid is not None and (outcome.infeasible or bound is not None):
        facts["grid"] = plain(outcome.grid)
    stated = None if bound is None or outcome.infeasible else plain(bound)
    facts |= {"method": method, "found_by": outcome.found_by, "bounded_by": outcome.bounded_by}
    details = cast(Details, outcome.details)
    if packing is None:
        status: Status = "infeasible" if outcome.infeasible else "unknown"
        return notebook.Result(problem, status, None, None, stated, details=details, **facts)
    verdict = checking.check(problem, packing)
    if not verdict.valid:
        raise InvalidPackingError(f"{method} gave an invalid packing: {'; '.join(verdict.faults)}")
    if outcome.infeasible or (bound is not None and score.loss(problem, verdict.exact - bound) < 0):
        proven = "infeasibility" if outcome.infeasible else f"the bound {stated}"
        raise InvalidPackingError(f"{method} gave {verdict.objective}, which contradicts {proven}")
    packing = score.in_loading_order(problem, packing)
    loads = checking.describe_loads(problem, packing)
    details = cast(Details, {**verdict.figures, **({"loads": loads} if loads else {}), **details})
    if verdict.warnings:
        details["dangers"] = list(verdict.warnings)
        details["warnings"] = [*details.get("warnings", ()), *verdict.warnings]
    status = "optimal" if verdict.exact == bound else "feasible"
    facts["preferences"] = _preferences(problem, packing, outcome.preferred, status)
    return notebook.Result(
        problem, status, packing, verdict.objective, stated, details=details, **facts
    )


def _preferences(
    problem: Problem, packing: Packing, bounds: Sequence[Fraction | None], status: Status
) -> dict[str, Preference]:
    if not problem.prefer:
        return {}
    found, values = {}, ranking.rank(*checking.on_one_grid(problem, packing)).preferred
    for name, value, bound in zip_longest(objectives_of(problem).names, values, bounds):
        if bound is not None and value < bound:
            raise InvalidPackingError(
                f"{name} is {plain(value)}, which beats its bound {plain(bound)}"
            )
        status = status if value == bound else "feasible"
        step = None if bound is None else unproved_step(problem)
        found[name] = Preference(
            plain(value), None if bound is None else plain(bound), status, step
        )
    return found
