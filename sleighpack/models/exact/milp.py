"""The model as a mixed-integer program, in PuLP."""

import os
import tempfile
from pathlib import Path
from typing import Any

import pulp

from sleighpack.core.errors import InputError
from sleighpack.core.output import replacing
from sleighpack.core.run import Run
from sleighpack.models.exact.base import Model
from sleighpack.models.exact.instance import Limits
from sleighpack.models.solvers import Answer, run_pulp


class MilpModel(Model):
    """The packing model in PuLP.

    `model` is its LpProblem. `solve` takes a PuLP `solver`, or its name.
    """

    # Solvers take a binary within 1e-6 of 0 or 1, and a big-M multiplies that by a length.
    LIMITS = Limits("milp", boxes=100, pairs=30_000, length=100_000, total=10**9)
    _TOLERANCE = 0.01

    def _new_model(self) -> Any:
        return pulp.LpProblem("sleighpack")

    def add(self, constraint: Any) -> None:
        if isinstance(constraint, bool):
            zero = self.model.add_variable(f"zero_{self.model.numConstraints()}", 0, 0)
            constraint = zero >= int(not constraint)
        self.model.addConstraint(constraint)

    def _integer(self, low: int, high: int, name: str) -> Any:
        return self.model.add_variable(name, low, high, pulp.LpInteger)

    def _at_most_zero(self, excess: Any, most: int, when: Any, value: int = 1) -> None:
        self.add(excess <= most * (1 - when if value else when))

    def _optimise(self, objective: Any, maximise: bool) -> None:
        self.model.sense = pulp.LpMaximize if maximise else pulp.LpMinimize
        self.model.setObjective(pulp.LpAffineExpression(objective))

    def _run(self, run: Run, **options: Any) -> Answer:
        return run_pulp(self.model, run.budget, **options)

    def _value(self, variable: Any) -> int:
        return round(variable.varValue or 0)

    def write(self, target: str | os.PathLike[str]) -> None:
        """Write an .lp or .mps file, whose objective is in the problem's own units."""
        path, whole = Path(target), self.model.objective
        if path.suffix.lower() not in (".lp", ".mps"):
            raise InputError(f"{path}: a model is written as .lp or .mps")
        self.model.objective = whole * float(self._data.unit)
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
