"""The model as a mixed-integer program, in PuLP."""

import json
import os
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pulp

from sleighpack.core.errors import InputError, UnsupportedError
from sleighpack.core.problem import OPEN
from sleighpack.expressions.formula import Measure
from sleighpack.models.exact.additions import Row, Term
from sleighpack.models.exact.base import Model
from sleighpack.models.exact.builder import Literal
from sleighpack.models.exact.instance import Limits
from sleighpack.models.solvers import Answer, pulp_solver, run_pulp, seeded, write_pulp
from sleighpack.rules.catalogue import rules_of
from sleighpack.rules.objectives import objectives_of
from sleighpack.running.run import Run
from sleighpack.runtime.clock import meter

#: Past this, a solver's tolerances could hide a true solution.
_MOST_PRODUCT = 10**8


#: No check follows the solver of a file, so there weights are counted in up to so many steps.
_WRITTEN_PRECISION = 10**9


def _magnitude(variable: Any) -> float:
    limits = variable.lowBound, variable.upBound
    return OPEN if None in limits else float(max(map(abs, limits)))


class MilpModel(Model):
    """The packing model in PuLP.

    `model` is its LpProblem. `solve` takes a PuLP `solver` or its name, `log`, and HiGHS's options.
    """

    # Solvers take a binary within 1e-6 of 0 or 1, and a big-M multiplies that by a length.
    LIMITS = Limits(
        "milp",
        boxes=100,
        pairs=30_000,
        length=100_000,
        total=10**9,
        headroom=20_000,
        volume=_MOST_PRODUCT,
    )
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
            id(choices): choices for name in factors if (choices := self._choices.get(name))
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

    def _run(self, run: Run, solver: Any = None, **options: Any) -> Answer:
        solver = seeded(pulp_solver(solver, **options), run.seed, 1 if meter() else run.workers)
        return run_pulp(self.model, run.budget, solver, run.notes.tell)

    def _value(self, variable: Any) -> int:
        return round(variable.varValue or variable.lowBound or 0)

    def _key(self, variable: Any) -> str:
        return str(variable.name)

    def _range(self, variable: Any) -> tuple[int, int]:
        return variable.lowBound, OPEN if variable.upBound is None else variable.upBound

    def _set_most(self, variable: Any, most: int) -> None:
        variable.upBound = most

    def _total(self, parts: Sequence[Any]) -> Any:
        return pulp.lpSum(parts)

    def _counts(self) -> dict[str, int]:
        return {"variables": len(self.model.variables()), "constraints": self._size()}

    def _measure(self) -> Measure:
        if self.problem.minimise:
            return objectives_of(self.problem).expressions.measures[0]
        return Measure(self._objective.unit, Fraction(0))

    def relaxation(self, time_limit: float = 60) -> float | None:
        """The bound of the linear relaxation, in the problem's units.

        It is None if that is infeasible, or if the solver's `time_limit` in seconds ran out.
        """
        if self.problem.options.partial:
            raise UnsupportedError("partial bins has two objectives, so no one relaxation")
        (solver := pulp_solver(None)).mip = False
        solver.timeLimit, relaxed = time_limit, self.model.copy()
        relaxed.solve(solver)
        if relaxed.solverModel.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        unit, offset = self._measure()
        return float((relaxed.objective.value() or 0) * unit + offset)

    def _relaxed_rules(self) -> list[str]:
        return [rule.name for rule in rules_of(self.problem) if rule.is_relaxed_in(self)]

    def _size(self) -> int:
        return int(self.model.numConstraints())

    def _rows_from(self, first: int) -> Iterator[Row | None]:
        for constraint in self.model.constraints()[first:]:
            for sign, sense in ((1, pulp.LpConstraintGE), (-1, pulp.LpConstraintLE)):
                if constraint.sense != sense:
                    terms = [
                        Term(variable.name, sign * factor, _magnitude(variable))
                        for variable, factor in constraint.items()
                    ]
                    yield terms, -sign * constraint.constant

    def _stated_objective(self) -> object:
        objective = self.model.objective
        # PuLP gives an empty objective a variable of its own.
        terms = {
            variable.name: factor
            for variable, factor in objective.items()
            if variable.name != "__dummy"
        }
        return self.model.sense, objective.constant, terms

    def write(self, target: str | os.PathLike[str], *, relaxation: bool = False) -> None:
        """Write an .lp or .mps file, whose objective is in the problem's own units.

        Solvers disagree on how an .mps file asks for a maximum, so there `load` minimises the
        negative of its value. A rule that a file can hold only in part, such as `stable`, raises
        UnsupportedError, unless the `relaxation` is asked for; its optimum is only a bound.
        """
        path = Path(target)
        if (suffix := path.suffix.lower()) not in (".lp", ".mps"):
            raise InputError(f"{path}: a model is written as .lp or .mps")
        if is_ours := self._stated_objective() == self._goal:
            self._take_in_additions()
        source = self
        if is_ours and not self._additions and (self._whole.open_axes or self._relaxed_rules()):
            source = self._twin(self.problem, _WRITTEN_PRECISION)
        if (relaxed := source._relaxed_rules()) and not relaxation:
            raise UnsupportedError(
                f"{path}: a model file can hold only a relaxation of {' and '.join(relaxed)}, so "
                "its optimum may break the rule; --relaxation writes that all the same"
            )
        model = source.model.copy()
        unit, offset = map(float, self._measure())
        objective = model.objective * unit + offset
        if suffix == ".mps":
            objective, model.sense = objective * model.sense, pulp.LpMinimize
        if constant := objective.constant:  # PuLP writes none, so a fixed variable carries it.
            objective += constant * model.add_variable("one", 1, 1) - constant
        model.objective = objective
        write_pulp(model, path, source._legend())

    def _legend(self) -> list[str]:
        """What leads from the variables back to the boxes."""
        lines = [
            f"x, y and z count in steps of {1 / self.problem.scale:g}; "
            "inside_B_K is 1 if B is in container K"
        ]
        lines += [f"container {k} is of type {slot + 1}" for k, slot in enumerate(self.slots)]
        for box, sizes in zip(self.boxes, self._sizes, strict=False):
            if box.free:
                turns = ", ".join(f"turn {t} is {x}x{y}x{z}" for t, (x, y, z) in enumerate(sizes))
                lines.append(
                    f"{self.labels[box.single]} has the id {json.dumps(str(box.id)[:100])}; {turns}"
                )
        return lines
