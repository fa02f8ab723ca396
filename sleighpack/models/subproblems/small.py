"""A small model of whole numbers, stated once and solved by either library."""

import math
from collections.abc import Sequence
from typing import Any

from ortools.sat.python import cp_model

from sleighpack.core.errors import InputError
from sleighpack.models.solvers import TINY, pulp_solver, run_cpsat, run_pulp
from sleighpack.runtime.budget import Budget

LIBRARIES = ("cpsat", "pulp")
#: The nodes of HiGHS that stand for one deterministic second of CP-SAT.
_NODES_A_SECOND = 1000


def check_library(library: str) -> None:
    """Raise unless the name is that of a library."""
    if library not in LIBRARIES:
        raise InputError(f"the library is {library!r}; it must be cpsat or pulp")


class SmallModel:
    """Binaries and linear constraints, in CP-SAT or in PuLP."""

    def __init__(self, library: str) -> None:
        check_library(library)
        self.by_cpsat, self._count, self._possible = library == "cpsat", 0, True
        self._model: Any = cp_model.CpModel()
        if not self.by_cpsat:
            import pulp

            self._model = pulp.LpProblem("small", pulp.LpMaximize)

    def length(self, low: int, high: int) -> Any:
        """A variable that sums of whole lengths bound, so that a MILP need not branch on it."""
        self._count += 1
        if self.by_cpsat:
            return self._model.new_int_var(low, high, "")
        return self._model.add_variable(f"v{self._count}", low, high)

    def binary(self) -> Any:
        """Make a variable that is 0 or 1."""
        self._count += 1
        if self.by_cpsat:
            return self._model.new_bool_var("")
        return self._model.add_variable(f"v{self._count}", cat="Binary")

    def add(self, constraint: Any) -> None:
        """Demand a constraint, which may also be plainly true or false."""
        if isinstance(constraint, bool):
            self._possible &= constraint
        else:
            (self._model.add if self.by_cpsat else self._model.addConstraint)(constraint)

    def add_any(self, excesses: Sequence[Any], most: int) -> None:
        """One of some expressions, none of which can pass `most`, is 0 or less."""
        if len(excesses) < 2:
            self.add(bool(excesses) and excesses[0] <= 0)
            return
        picks = [self.binary() for _ in excesses]
        self.add(sum(picks) >= 1)
        for excess, pick in zip(excesses, picks, strict=True):
            if self.by_cpsat:
                self._model.add(excess <= 0).only_enforce_if(pick)
            else:
                self.add(excess <= most * (1 - pick))

    def solve(self, budget: Budget, gain: Any = None, effort: float = math.inf) -> bool:
        """Maximise the gain, or find any solution. A limit on `effort` is one that repeats."""
        if not self._possible:
            return False
        if self.by_cpsat:
            if gain is not None:
                self._model.maximize(gain)
            limit: dict[str, Any] = (
                {} if effort == math.inf else TINY | {"max_deterministic_time": effort}
            )
            self._solver, answer = run_cpsat(self._model, budget, **limit)
            return answer.found
        solver = pulp_solver(None)
        self._model.setObjective(0 * self._model.variables()[0] if gain is None else gain)
        if effort < math.inf:
            solver.optionsDict["mip_max_nodes"] = max(int(effort * _NODES_A_SECOND), 1)
        return run_pulp(self._model, budget, solver).found

    def value(self, expression: Any) -> float:
        """The value of an expression in the solution."""
        if isinstance(expression, int):
            return expression
        return float(self._solver.value(expression) if self.by_cpsat else expression.value() or 0)
