"""From what a method claims to a checked result."""

from fractions import Fraction
from typing import Any

from sleighpack.core import score
from sleighpack.core.errors import InvalidPackingError
from sleighpack.core.numbers import plain
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.core.run import Outcome
from sleighpack.rules import checking


def tightest(problem: Problem, *bounds: Fraction | None) -> Fraction | None:
    known = [bound for bound in bounds if bound is not None]
    return max(known, key=lambda bound: score.loss(problem, bound), default=None)


def result_of(
    problem: Problem, outcome: Outcome, bound: Fraction | None, method: str, **facts: Any
) -> Result:
    """Raises InvalidPackingError if the packing breaks a rule or beats a bound."""
    packing = outcome.packing
    bound = tightest(problem, bound, outcome.bound)
    stated = None if bound is None or outcome.infeasible else plain(bound)
    if packing is None:
        status = "infeasible" if outcome.infeasible else "unknown"
        return Result(
            problem, status, None, None, stated, method=method, details=outcome.details, **facts
        )
    verdict = checking.check(problem, packing)
    if not verdict.valid:
        raise InvalidPackingError(f"{method} gave an invalid packing: {'; '.join(verdict.faults)}")
    if outcome.infeasible or (bound is not None and score.loss(problem, verdict.exact - bound) < 0):
        proven = "infeasibility" if outcome.infeasible else f"the bound {stated}"
        raise InvalidPackingError(f"{method} gave {verdict.objective}, which contradicts {proven}")
    packing = score.in_loading_order(problem, packing)
    loads = checking.describe_loads(problem, packing)
    return Result(
        problem,
        "optimal" if verdict.exact == bound else "feasible",
        packing,
        verdict.objective,
        stated,
        method=method,
        details=verdict.figures | ({"loads": loads} if loads else {}) | outcome.details,
        **facts,
    )
