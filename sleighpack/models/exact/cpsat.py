"""The model in CP-SAT."""

from typing import Any

from ortools.sat.python import cp_model

from sleighpack.core.run import Run
from sleighpack.models.exact.base import Model
from sleighpack.models.exact.instance import Limits
from sleighpack.models.solvers import Answer, run_cpsat

#: A coordinate is limited to reachable sums if there are no more of them than this.
_MOST_SUMS = 200
#: Searches without the linear relaxation do best on these models, so they come first.
_SEARCHES = ["no_lp", "quick_restart_no_lp", "default_lp", "core"]


class CpSatModel(Model):
    """The packing model in CP-SAT.

    `model` is its CpModel. Options of `solve` are CP-SAT parameters.
    """

    LIMITS = Limits("cpsat", boxes=200, pairs=300_000, length=2**40, total=2**52)

    def _new_model(self) -> cp_model.CpModel:
        return cp_model.CpModel()

    def add(self, constraint: Any) -> None:
        self.model.add(constraint)

    def _integer(self, low: int, high: int, name: str) -> Any:
        if (low, high) == (0, 1):
            return self.model.new_bool_var(name)
        return self.model.new_int_var(low, high, name)

    def _coordinate(self, box: int, axis: int, most: int, name: str) -> Any:
        # The boxes of a sleigh may have to float.
        pushed = self._reduced and not (axis == 2 and self._data.problem.goal == "sleigh")
        sums = self._data.sums_without(box, axis) if pushed else None
        if sums is None or sums.bit_count() > _MOST_SUMS:
            return self.model.new_int_var(0, most, name)
        values = [k for k, bit in enumerate(reversed(f"{sums:b}")) if bit == "1"]
        return self.model.new_int_var_from_domain(cp_model.Domain.from_values(values), name)

    def _one_of(self, lengths: list[int], picks: list[Any]) -> Any:
        if len(set(lengths)) == 1:
            return lengths[0]
        length = self.model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
        self.model.add(length == super()._one_of(lengths, picks))
        return length

    def _at_most_zero(self, excess: Any, most: int, when: Any, value: int = 1) -> None:
        self.model.add(excess <= 0).only_enforce_if(when if value else ~when)

    def _add_extras(self) -> None:
        """Redundant: the boxes that a plane cuts cover no more than the container's section."""
        data, model = self._data, self.model
        if len(data.slots) > 1 or max(data.extent) > 2**18:
            return
        for axis, extent in enumerate(data.extent):
            spans, sections = [], []
            for box, turns in zip(self.boxes, data.turns, strict=True):
                end = model.new_int_var(0, extent, "")
                span = box.start[axis], box.size[axis], end
                spans.append(model.new_optional_interval_var(*span, box.inside[0], ""))
                areas = [turn[axis - 1] * turn[axis - 2] for turn in turns]
                sections.append(self._one_of(areas, list(box.turned)))
            model.add_cumulative(spans, sections, data.extent[axis - 1] * data.extent[axis - 2])

    def _optimise(self, objective: Any, maximise: bool) -> None:
        (self.model.maximize if maximise else self.model.minimize)(objective)

    def _run(self, run: Run, **options: Any) -> Answer:
        settings = {
            "subsolvers": _SEARCHES,
            "num_full_subsolvers": min(run.workers, len(_SEARCHES)),
        }
        settings = settings if run.workers > 1 else {"linearization_level": 0}
        self._solver, answer = run_cpsat(
            self.model, run.budget, run.workers, run.seed, **settings | options
        )
        return answer

    def _value(self, variable: Any) -> int:
        return int(self._solver.value(variable))
