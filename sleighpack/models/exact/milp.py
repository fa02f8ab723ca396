"""The model as a mixed-integer program, in PuLP."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from sleighpack.core.errors import InputError
from sleighpack.core.output import replacing
from sleighpack.core.run import Run
from sleighpack.models.exact.base import Model
from sleighpack.models.exact.builder import Literal
from sleighpack.models.exact.instance import Limits
from sleighpack.models.solvers import Answer, run_pulp

#: Past this, a solver's tolerances could hide a true solution.
_MOST_PRODUCT = 10**8


class MilpModel(Model):
    """The packing model in PuLP.

    `model` is its LpProblem. `solve` takes a PuLP `solver`, or its name.
    """

    # Solvers take a binary within 1e-6 of 0 or 1, and a big-M multiplies that by a length.
    LIMITS = Limits("milp", boxes=100, pairs=30_000, length=100_000, total=10**9)
    precision = 2**16
    _TOLERANCE = 0.01

    def _new_model(self) -> Any:
        #: For each binary of a turn, all those of its box.
        self._choices: dict[str, list[Any]] = {}
        return pulp.LpProblem("sleighpack")

    def add(self, constraint: Any) -> None:
        """Add a linear constraint on the variables, or a plain truth value."""
        if isinstance(constraint, bool | np.bool_):
            if constraint:
                return
            constraint = self.integer(0, 0) >= 1
        self.model.addConstraint(constraint)

    def _integer(self, low: int, high: int, name: str) -> Any:
        return self.model.add_variable(name, low, high, pulp.LpInteger)

    def _exactly_one(self, binaries: list[Any]) -> None:
        super()._exactly_one(binaries)
        self._choices |= dict.fromkeys((binary.name for binary in binaries), binaries)

    def _clause(self, literals: list[Literal]) -> None:
        self.add(sum(binary if value else 1 - binary for binary, value in literals) >= 1)

    def _highest(self, expression: Any) -> float:
        """By the variables' bounds, and knowing that a box takes one turn."""
        total, factors = expression.constant, {v.name: f for v, f in expression.items()}
        for choice in {
            id(own): own for name in factors if (own := self._choices.get(name))
        }.values():
            total += max(factors.get(binary.name, 0) for binary in choice)
        for variable, factor in expression.items():
            if factor and variable.name not in self._choices:
                bound = variable.upBound if factor > 0 else variable.lowBound
                if bound is None:
                    raise InputError(f"add_any needs bounds on the variable {variable.name}")
                total += factor * bound
        return float(total)

    def _enforce(self, constraint: Any, when: Literal) -> None:
        left = pulp.LpAffineExpression(list(constraint.items()), constant=constraint.constant)
        for excess, sense in ((left, pulp.LpConstraintGE), (-left, pulp.LpConstraintLE)):
            if constraint.sense != sense and (most := self._highest(excess)) > 0:
                self._at_most_zero(excess, most, when)

    def _at_most_zero(self, excess: Any, most: float, when: Literal) -> None:
        self.add(excess <= most * (1 - when.binary if when.value else when.binary))

    def _product(self, first: Any, most_first: int, second: Any, most_second: int) -> Any:
        """The smaller factor is written in binary."""
        if most_first > most_second:
            return self.product(second, most_second, first, most_first)
        self.LIMITS.hold(
            "a product of lengths and weights", most_first * most_second, _MOST_PRODUCT
        )
        bits = [self.integer(0, 1) for _ in range(most_first.bit_length())]
        self.add(first == sum(2**k * bit for k, bit in enumerate(bits)))
        return sum(2**k * self.product(bit, 1, second, most_second) for k, bit in enumerate(bits))

    def _optimise(self, objective: Any, maximise: bool) -> None:
        self.model.sense = pulp.LpMaximize if maximise else pulp.LpMinimize
        self.model.setObjective(pulp.LpAffineExpression(objective))

    def _run(self, run: Run, **options: Any) -> Answer:
        return run_pulp(self.model, run.budget, **options)

    def _value(self, variable: Any) -> int:
        return round(variable.varValue or variable.lowBound or 0)

    def write(self, target: str | os.PathLike[str]) -> None:
        """Write an .lp or .mps file, whose objective is in the problem's own units."""
        path, whole = Path(target), self.model.objective
        if path.suffix.lower() not in (".lp", ".mps"):
            raise InputError(f"{path}: a model is written as .lp or .mps")
        self.model.objective = whole * float(self._objective.unit)
        try:
            with replacing(path) as file, tempfile.TemporaryDirectory() as folder:
                draft = Path(folder, "model")
                if path.suffix.lower() == ".lp":
                    self.model.writeLP(str(draft))
                    file.write(draft.read_bytes())
                else:
                    self.model.writeMPS(str(draft))
                    # PuLP gives the sense only in a comment, which solvers skip.
                    sense = b"OBJSENSE\n    MAX\n" * (self.model.sense == pulp.LpMaximize)
                    file.write(
                        draft.read_bytes().replace(b"\nROWS\n", b"\n" + sense + b"ROWS\n", 1)
                    )
        finally:
            self.model.objective = whole
