"""A function of the user's as a rule: its check, its constraints and its reductions."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.errors import UnsupportedError
from sleighpack.core.names import distinct_names
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import MIRRORS, SUMS, Reduction
from sleighpack.expressions import clauses, rounding
from sleighpack.expressions.clauses import CONTAINER, INSIDE, PACKED, SIZE, TURNED, Clauses
from sleighpack.expressions.expression import Expressions
from sleighpack.expressions.recorder import record
from sleighpack.expressions.rounding import OnGrid, Recording
from sleighpack.expressions.variables import ranges_in, variable_of
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Ints

_MOST_NAMED = 4
#: The exact models take so many boxes, and see every rule.
_MOST_UNGUIDED = 12


class UsersRule(Rule):
    """One function of `constraints`, recorded once."""

    def __init__(self, problem: Problem, function: Callable[[Any], object], name: str) -> None:
        super().__init__(problem)
        self.function, self.name = function, name

    @property
    @override
    def in_force(self) -> bool:
        return True

    @cached_property
    def recording(self) -> Recording:
        """The function is called once for each set of boxes and containers that it is shown."""
        problem = self.problem
        key = self.name, problem.boxes.quantity.tobytes(), clauses.first_numbers(problem).tobytes()
        if key not in problem.recordings:
            problem.recordings[key] = record(problem, self.function, self.name)
        return problem.recordings[key]  # type: ignore[no-any-return]

    @cached_property
    def grid(self) -> OnGrid:
        """The recorded clauses on the problem's grid."""
        recording = self.recording
        try:
            return rounding.on_grid(recording, self.problem)
        except UnsupportedError as error:
            raise UnsupportedError(f"the rule {self.name}: {error}") from None

    @cached_property
    def rest(self) -> Expressions | None:
        """Counts the broken conditions that are not in the table."""
        if self.recording.rest is None:
            return None
        (rest := Expressions(self.recording.rest, self.problem)).require_copies_alike(
            f"the rule {self.name}"
        )
        return rest

    @property
    def table(self) -> Clauses:
        """The clauses in whole numbers."""
        return self.grid.table

    @property
    @override
    def scale(self) -> int:
        return self.problem.scale * self.grid.parts

    @override
    def cautions(self) -> Iterator[str]:
        if self.recording.is_idle and self.problem.count:
            yield (f"The rule {self.name} demands nothing of these boxes; do its ids match theirs?")
        if self.rest and self.problem.count > _MOST_UNGUIDED:
            yield f"The search sees the rule {self.name} only in a finished load, and may miss it."
        if sum(self.problem.available) > 1 and self._names_containers():
            firsts = clauses.first_numbers(self.problem).tolist()
            yield f"The rule {self.name} names containers by number. " + numbering(
                self.problem, [range(*span) for span in pairwise(firsts)]
            )

    def _names_containers(self) -> bool:
        """Whether it does more than compare boxes' containers, or say the same of each."""
        table = self.table
        if not len(table.factor):
            return False
        numbers = table.factor * (table.attribute == CONTAINER)
        if np.add.reduceat(numbers, table.first_term[:-1]).any():
            return True
        firsts, inside = clauses.first_numbers(self.problem), table.attribute >= INSIDE
        sums = np.zeros(firsts[-1], np.int64)
        np.add.at(sums, table.attribute[inside] - INSIDE, self._marks(table.box)[inside])
        return bool((sums != np.repeat(sums[firsts[:-1]], np.diff(firsts))).any())

    @property
    def is_contradictory(self) -> bool:
        """It demanded a plain False."""
        return bool((np.diff(self.table.first_option) == 0).any())

    @cached_property
    def allows(self) -> Reduction:  # type: ignore[override]
        """What the rule never mentions, it cannot mind."""
        mentioned = np.bincount(self.table.attribute, minlength=INSIDE) > 0
        allows = Reduction.DROP | Reduction.WHOLE_STEPS.only_if(not self.grid.delicate.any())
        if self._treats_copies_alike():
            allows |= Reduction.ORDER_COPIES
        if not (mentioned[CONTAINER] or mentioned[INSIDE:].any()):
            allows |= Reduction.RENUMBER
        for axis in np.flatnonzero(~mentioned[:SIZE]):
            allows |= MIRRORS[axis] | SUMS[axis]
        if not mentioned[2]:
            allows |= Reduction.SETTLE
        if not mentioned[:2].any():
            allows |= Reduction.SHIFT
        allows &= self.rest.allows if self.rest else Reduction.ALL
        return allows if Reduction.ORDER_COPIES in allows else allows & ~Reduction.DROP

    def _marks(self, of_terms: np.ndarray) -> Ints:
        """A hash for each term: of its factor, its row's bound, and the number given for it."""
        table = self.table
        marks = (of_terms * 7919 + np.repeat(table.bound, np.diff(table.first_term))) * 104_729
        marks = (marks + table.factor) * 0x2545F4914F6CDD1D
        return np.asarray(marks ^ (marks >> 29))

    def _treats_copies_alike(self) -> bool:
        """A rule must. This makes sure that copies at least stand in like terms of like rows."""
        sums = np.zeros(self.problem.count, np.int64)
        np.add.at(sums, self.table.box, self._marks(self.table.attribute))
        firsts = np.repeat(clauses.first_copies(self.problem)[:-1], self.problem.boxes.quantity)
        return bool((sums == sums[firsts]).all())

    @override
    def most_lift(self, axes: Sequence[int]) -> tuple[int, bool]:
        table, problem, starts = self.table, self.problem, self.table.first_term[:-1]
        is_open = np.isin(table.attribute, axes)
        if self.rest and not self.rest.is_monotone(axes):
            return 0, False
        if not is_open.any():
            return 0, True
        most = [*problem.rooms[0], *[problem.boxes.sides.max()] * 3, 1]
        others = np.array(most, float)[table.attribute.clip(max=PACKED)] * ~is_open
        rest = np.add.reduceat(abs(table.factor) * others, starts) + np.maximum(-table.bound, 0)
        lift, is_sure = rounding.widest_gap(table.factor, is_open, rest, starts)
        lowest, highest = (
            pick.reduceat(np.where(is_open, table.attribute, other), starts)
            for pick, other in ((np.minimum, SIZE), (np.maximum, -1))
        )
        caps = np.minimum.reduceat(table.factor * is_open, starts) >= 0
        return lift, is_sure and bool((caps | (lowest >= highest)).all())

    def broken(self, stowage: Stowage) -> Iterator[Ints]:
        """The single boxes of each clause that does not hold."""
        table = self.table
        with_turns = bool(((table.attribute >= TURNED) & (table.attribute < INSIDE)).any())
        values = clauses.values_of(self.problem, stowage.packing, table.attributes, with_turns)
        for clause in np.flatnonzero(~table.hold(table.rows_hold(values, values))).tolist():
            yield np.unique(table.box[table.terms_of(clause)])

    def teach(self, terms: Terms) -> None:
        """The constrained search reads the `table` of clauses."""

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        firsts = clauses.first_copies(self.problem)
        for singles in self.broken(stowage):
            ids = self.goods.ids[np.unique(np.searchsorted(firsts, singles, "right") - 1)]
            more = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
            names = ", ".join(f"box {name}" for name in ids[:_MOST_NAMED])
            yield f"the rule {self.name} is broken" + (f" by {names}{more}" if names else "")
        if self.rest and self.rest.values(stowage.packing)[0] > 0:
            yield f"the rule {self.name} is broken"

    def state(self, model: Builder) -> None:
        """Only what the boxes' ranges leave open goes to the solver."""
        table = self.table
        boxes, (low, high) = (
            {box.single: box for box in model.boxes},
            ranges_in(model, table.attributes),
        )
        possible, certain = table.rows_hold(low, high), table.rows_hold(high, low)
        open_options = table.options_hold(possible)
        known: dict[tuple[int, int], Any] = {}

        def inequality(row: int) -> Any:
            terms = slice(*table.first_term[row : row + 2].tolist())
            total: Any = 0
            for single, attribute, factor in zip(
                *(column[terms].tolist() for column in table[4:]), strict=True
            ):
                if low[single, attribute] == high[single, attribute]:
                    total += factor * int(low[single, attribute])
                    continue
                if (single, attribute) not in known:
                    known[single, attribute] = variable_of(model, boxes[single], attribute)
                total = total + factor * known[single, attribute]
            return total <= int(table.bound[row])

        for clause in np.flatnonzero(~table.hold(certain)).tolist():
            options = range(*table.first_option[clause : clause + 2].tolist())
            rows = (range(*table.first_row[k : k + 2].tolist()) for k in options if open_options[k])
            model.add_any(
                *(
                    [inequality(row) for row in option_rows if not certain[row]]
                    for option_rows in rows
                )
            )


def numbering(problem: Problem, numbers: Sequence[Sequence[int]]) -> str:
    """Say which numbers each type of container has."""
    types = "; ".join(
        (f"{span[0]} to {span[-1]}" if len(span) > 1 else f"{span[0]}")
        + f" for {container.name or container}"
        for span, container in zip(numbers, problem.containers, strict=True)
        if span
    )
    return (
        f"A type has no more numbers than there are boxes ({types}), and its containers in use "
        "take the first ones; the status and the bound hold for that numbering."
    )


def users_rules(problem: Problem) -> list[UsersRule]:
    """A rule for each of a problem's `constraints`, under distinct names."""
    named = distinct_names(problem.constraints)
    return [UsersRule(problem, function, name) for name, function in named.items()]
