"""The model in CP-SAT."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from sleighpack.core.packing import Packing
from sleighpack.core.reductions import SUMS
from sleighpack.models.exact.additions import Row, Term
from sleighpack.models.exact.base import Model
from sleighpack.models.exact.builder import Literal
from sleighpack.models.exact.focus import Focus
from sleighpack.models.exact.instance import Limits, Whole
from sleighpack.models.exact.levels import solve_in_turn
from sleighpack.models.solvers import TINY, Answer, run_cpsat
from sleighpack.running.run import Run
from sleighpack.runtime.clock import meter

#: A coordinate is limited to reachable sums if there are no more of them than this.
_MOST_SUMS = 200
#: Searches without the linear relaxation do best on these models, so they come first.
_SEARCHES = ["no_lp", "quick_restart_no_lp", "default_lp", "core"]
#: The kinds of constraint that speak of binaries alone.
_LOGICAL = ("bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor")
#: A repair is given up after so many solutions that fail the check.
_REPAIR_ROUNDS = 3
#: Building a model may take this share of its time. No limit covers the solver's loading of it.
BUILDING_SHARE = 0.6


class CpSatModel(Model):
    """The packing model in CP-SAT.

    `model` is its CpModel. Options of `solve` are CP-SAT's parameters, and `log`.
    """

    LIMITS = Limits(
        "cpsat", boxes=200, pairs=300_000, length=2**40, total=2**52, headroom=2**24, volume=2**51
    )
    precision = 2**30

    def _new_model(self) -> cp_model.CpModel:
        return cp_model.CpModel()

    def add(self, constraint: Any) -> None:
        """Add a linear constraint on the variables, or a plain truth value."""
        if constraint is not True:
            self.model.add(constraint)

    def _integer(self, low: int, high: int, name: str) -> Any:
        if (low, high) == (0, 1):
            return self.model.new_bool_var(name)
        return self.model.new_int_var(low, high, name)

    def _clause(self, literals: list[Literal]) -> None:
        self.model.add_bool_or([binary if value else ~binary for binary, value in literals])

    def _enforce(self, constraint: Any, when: Literal) -> None:
        self.model.add(constraint).only_enforce_if(when.binary if when.value else ~when.binary)

    def _product(self, first: Any, most_first: int, second: Any, most_second: int) -> Any:
        factors = self.integer(0, most_first), self.integer(0, most_second)
        self.add(factors[0] == first)
        self.add(factors[1] == second)
        product = self.integer(0, most_first * most_second)
        self.model.add_multiplication_equality(product, factors)
        return product

    def _coordinate(self, box: int, axis: int, least: int, most: int, name: str) -> Any:
        data, sums = self._data, None
        floats = axis == 2 and data.problem.goal.keeps_order  # To keep their order.
        if isinstance(data, Whole) and SUMS[axis] in data.reductions and not floats:
            sums = data.sums_without(box, axis, most)
        if sums is None or sums.bit_count() > _MOST_SUMS:
            return self.model.new_int_var(least, most, name)
        values = [k for k, bit in enumerate(reversed(f"{sums:b}")) if bit == "1"]
        return self.model.new_int_var_from_domain(cp_model.Domain.from_values(values), name)

    def _one_of(self, lengths: list[int], picks: Sequence[Any]) -> Any:
        if len(set(lengths)) == 1:
            return lengths[0]
        length = self.model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
        self.model.add(length == super()._one_of(lengths, picks))
        return length

    def _add_extras(self) -> None:
        """Redundant: the boxes that a plane cuts cover no more than the container's section."""
        data, model = self._data, self.model
        if len(data.slots) > 1 or math.prod(data.extent) > 2**54:
            return
        for axis, extent in enumerate(data.extent):
            spans, sections = [], []
            for box in (box for box in self.boxes if box.free):
                span = box.start[axis], box.size[axis], model.new_int_var(0, extent, "")
                spans.append(model.new_optional_interval_var(*span, box.inside[0], ""))
                areas = [turn[axis - 1] * turn[axis - 2] for turn in box.turns]
                sections.append(self._one_of(areas, box.turned))
            model.add_cumulative(spans, sections, data.extent[axis - 1] * data.extent[axis - 2])

    def _optimise(self, objective: Any, maximise: bool) -> None:
        (self.model.maximize if maximise else self.model.minimize)(objective)

    def _run(self, run: Run, **options: Any) -> Answer:
        settings: dict[str, Any] = {"linearization_level": 0}
        if run.workers > 1 and not meter():
            settings = {
                "subsolvers": _SEARCHES,
                "num_full_subsolvers": min(run.workers, len(_SEARCHES)),
            }
        self._solver, answer = run_cpsat(
            self.model, run.budget, run.workers, run.seed, **settings | options
        )
        return answer

    def _value(self, variable: Any) -> int:
        return int(self._solver.value(variable))

    def _key(self, variable: Any) -> int:
        return int(variable.index)

    def _range(self, variable: Any) -> tuple[int, int]:
        domain = list(self.model.proto.variables[variable.index].domain)
        return domain[0], domain[-1]

    def _set_most(self, variable: Any, most: int) -> None:
        domain = self.model.proto.variables[variable.index].domain
        domain[len(domain) - 1] = most

    def _total(self, parts: Sequence[Any]) -> Any:
        return cp_model.LinearExpr.sum(list(parts))

    def _counts(self) -> dict[str, int]:
        return {"variables": len(self.model.proto.variables), "constraints": self._size()}

    def _size(self) -> int:
        return len(self.model.proto.constraints)

    def _rows_from(self, first: int) -> Iterator[Row | None]:
        proto = self.model.proto
        for constraint in (proto.constraints[k] for k in range(first, self._size())):
            for literal in constraint.enforcement_literal:
                yield [Term(max(literal, ~literal), 1, 1)], 1
            if kinds := [kind for kind in _LOGICAL if getattr(constraint, f"has_{kind}")()]:
                literals = getattr(constraint, kinds[0]).literals
                yield [Term(max(literal, ~literal), 1, 1) for literal in literals], len(literals)
            elif constraint.has_linear():
                row = constraint.linear
                most = (max(map(abs, proto.variables[k].domain)) for k in row.vars)
                terms = list(map(Term, row.vars, row.coeffs, most))
                for place, limit in enumerate(row.domain):
                    sign = 1 if place % 2 else -1
                    if abs(limit) < 2**62:
                        yield [t._replace(factor=sign * t.factor) for t in terms], sign * limit
            else:
                yield None

    def _stated_objective(self) -> object:
        proto = self.model.proto
        return proto.has_objective() and str(proto.objective), proto.has_floating_point_objective()


def solve_part(focus: Focus, run: Run, solver_seconds: float, no_worse: bool) -> Packing | None:
    """The best valid packing found in so many of CP-SAT's deterministic seconds, on one worker."""
    try:
        model = CpSatModel._on(focus, run.budget.share(BUILDING_SHARE))
    except TimeoutError:
        return None
    if no_worse and model._levels:
        levels, options = model._levels, TINY | {"max_deterministic_time": solver_seconds}
        first = int(not focus.problem.minimise)
        first += run.seed % (len(levels) - first)
        found = solve_in_turn(
            model, levels[: first + 1], focus.packing, first, run, rounds=_REPAIR_ROUNDS, **options
        )[0]
        return None if found is focus.packing else found
    if no_worse and (steps := model._objective.present) is not None:
        model._limit(Fraction(steps + model._objective.sign), strictly=True)
    return model._search(run, _REPAIR_ROUNDS, **TINY, max_deterministic_time=solver_seconds)[0]
