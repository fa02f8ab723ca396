"""A small model of whole numbers, stated once and solved by either library."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ortools.sat.python import cp_model

from sleighpack.core.errors import InputError
from sleighpack.models.solvers import TINY, pulp_solver, run_cpsat, run_pulp, write_pulp
from sleighpack.runtime.budget import Budget

LIBRARIES = ("cpsat", "pulp")
#: The nodes of HiGHS that stand for one deterministic second of CP-SAT.
_NODES_A_SECOND = 1000


def check_library(library: str) -> None:
    """Raise unless the name is that of a library."""
    if library not in LIBRARIES:
        raise InputError(f"the library is {library!r}; it must be cpsat or pulp")


class SmallModel:
    """Binaries and linear constraints. `model` is the library's own CpModel or LpProblem."""

    def __init__(self, library: str) -> None:
        check_library(library)
        self.by_cpsat, self._count, self._possible = library == "cpsat", 0, True
        self.model: Any = cp_model.CpModel()
        if not self.by_cpsat:
            import pulp

            self.model = pulp.LpProblem("small", pulp.LpMaximize)

    def length(self, low: int, high: int, name: str) -> Any:
        """A variable that sums of whole lengths bound, so that a MILP need not branch on it."""
        if self.by_cpsat:
            return self.model.new_int_var(low, high, name)
        return self.model.add_variable(name, low, high)

    def binary(self, name: str = "") -> Any:
        """Make a variable that is 0 or 1."""
        self._count += 1
        if self.by_cpsat:
            return self.model.new_bool_var(name)
        return self.model.add_variable(name or f"v{self._count}", cat="Binary")

    def write(self, target: str | os.PathLike[str]) -> None:
        """Write a model in PuLP to the path `target`, as an .lp or .mps file."""
        if self.by_cpsat:
            raise InputError("only a model in the library pulp can be written")
        if not self._possible:
            self.model.addConstraint(self.length(0, 0, "nothing") >= 1)
        write_pulp(self.model, Path(target))

    def add(self, constraint: Any) -> None:
        """Demand a constraint, which may also be plainly true or false."""
        if isinstance(constraint, bool):
            self._possible &= constraint
        else:
            (self.model.add if self.by_cpsat else self.model.addConstraint)(constraint)

    def add_any(self, excesses: Sequence[Any], most: int) -> None:
        """One of some expressions, none of which can pass `most`, is 0 or less."""
        if len(excesses) < 2:
            self.add(bool(excesses) and excesses[0] <= 0)
            return
        picks = [self.binary() for _ in excesses]
        self.add(sum(picks) >= 1)
        for excess, pick in zip(excesses, picks, strict=True):
            if self.by_cpsat:
                self.model.add(excess <= 0).only_enforce_if(pick)
            else:
                self.add(excess <= most * (1 - pick))

    def solve(self, budget: Budget, gain: Any = None, effort: float = math.inf) -> bool:
        """Maximise the gain, or find any solution. A limit on `effort` is one that repeats."""
        if not self._possible:
            return False
        if self.by_cpsat:
            if gain is not None:
                self.model.maximize(gain)
            limit: dict[str, Any] = (
                {} if effort == math.inf else TINY | {"max_deterministic_time": effort}
            )
            self._solver, answer = run_cpsat(self.model, budget, **limit)
            return answer.found
        solver = pulp_solver(None)
        self.model.setObjective(0 * self.model.variables()[0] if gain is None else gain)
        if effort < math.inf:
            solver.optionsDict["mip_max_nodes"] = max(int(effort * _NODES_A_SECOND), 1)
        return run_pulp(self.model, budget, solver).found

    def value(self, expression: Any) -> float:
        """The value of an expression in the solution."""
        if isinstance(expression, int):
            return expression
        return float(self._solver.value(expression) if self.by_cpsat else expression.value() or 0)
