"""A function of the user's as a rule: its check, its constraints and its reductions."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from sleighpack.core.names import name_of
from sleighpack.core.problem import Problem
from sleighpack.rules.own import clauses
from sleighpack.rules.own.clauses import CONTAINER, INSIDE, PACKED, SIZE, TURNED, Clauses
from sleighpack.rules.own.recorder import record
from sleighpack.rules.rule import MIRRORS, SUMS, Builder, Reduction, Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.runtime.arrays import Ints

_MOST_NAMED = 4


class OwnRule(Rule):
    def __init__(self, problem: Problem, function: Callable[[Any], object], name: str) -> None:
        super().__init__(problem)
        self.function, self.name = function, name

    @property
    def in_force(self) -> bool:
        return True

    @cached_property
    def _recorded(self) -> tuple[Clauses, bool]:
        return record(self.problem, self.function, self.name)

    @property
    def table(self) -> Clauses:
        return self._recorded[0]

    @property
    def is_idle(self) -> bool:
        """It never called add or add_any, which is likelier a slip than meant."""
        return not self._recorded[1]

    @property
    def is_contradictory(self) -> bool:
        """It demanded a plain False."""
        return bool((np.diff(self.table.first_option) == 0).any())

    @cached_property
    def allows(self) -> Reduction:  # type: ignore[override]
        """What the rule never mentions, it cannot mind."""
        mentioned = np.bincount(self.table.attribute, minlength=INSIDE) > 0
        allows = Reduction.DROP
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
        return allows if Reduction.ORDER_COPIES in allows else allows & ~Reduction.DROP

    def _treats_copies_alike(self) -> bool:
        """A rule must. This makes sure that copies at least stand in like terms of like rows."""
        table = self.table
        marks = (
            table.attribute * 7919 + np.repeat(table.bound, np.diff(table.first_term))
        ) * 104_729
        marks = (marks + table.factor) * 0x2545F4914F6CDD1D
        sums = np.zeros(self.problem.count, np.int64)
        np.add.at(sums, table.box, marks ^ (marks >> 29))
        firsts = np.repeat(clauses.first_copies(self.problem)[:-1], self.problem.boxes.quantity)
        return bool((sums == sums[firsts]).all())

    def most_lift(self) -> tuple[int, bool]:
        """By how much the rule can make one box stand above another, and whether that is sure.

        It is if each row only caps heights, or compares one z with one other.
        """
        table, starts = self.table, self.table.first_term[:-1]
        is_z = table.attribute == 2
        if not is_z.any():
            return 0, True
        longest = max(int(self.problem.rooms[0, :2].max()), int(self.problem.boxes.sides.max()))
        others = abs(table.factor) * np.where(table.attribute < PACKED, longest, 1) * ~is_z
        up, down = (
            np.add.reduceat(np.maximum(sign * table.factor, 0) * is_z, starts) for sign in (1, -1)
        )
        count = np.add.reduceat(is_z.astype(int), starts)
        lifts = (np.add.reduceat(others, starts) + np.maximum(-table.bound, 0)) // np.maximum(
            down, 1
        ) + 1
        sure = (down == 0) | (up == 0) | ((count == 2) & (up == down))
        return int(lifts[down > 0].max(initial=0)), bool(sure.all())

    def broken(self, stowage: Stowage) -> Iterator[Ints]:
        """The single boxes of each clause that does not hold."""
        table = self.table
        values = clauses.values_of(self.problem, stowage.packing, table)
        for clause in np.flatnonzero(~table.hold(table.rows_hold(values, values))).tolist():
            yield np.unique(table.box[table.terms_of(clause)])

    def faults(self, stowage: Stowage) -> Iterator[str]:
        firsts = clauses.first_copies(self.problem)
        for singles in self.broken(stowage):
            ids = self.goods.ids[np.unique(np.searchsorted(firsts, singles, "right") - 1)]
            more = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
            names = ", ".join(f"box {name}" for name in ids[:_MOST_NAMED])
            yield f"the rule {self.name} is broken" + (f" by {names}{more}" if names else "")

    def state(self, model: Builder) -> None:
        """Only what the boxes' ranges leave open goes to the solver."""
        table = self.table
        boxes, (low, high) = {box.single: box for box in model.boxes}, self._ranges(model)
        possible, certain = table.rows_hold(low, high), table.rows_hold(high, low)
        open_options = table.options_hold(possible)
        known: dict[tuple[int, int], Any] = {}

        def inequality(row: int) -> Any:
            terms = slice(*table.first_term[row : row + 2].tolist())
            total: Any = 0
            for single, attribute, factor in zip(
                *(own[terms].tolist() for own in table[4:]), strict=True
            ):
                if low[single, attribute] == high[single, attribute]:
                    total += factor * int(low[single, attribute])
                    continue
                if (single, attribute) not in known:
                    known[single, attribute] = _variable(model, boxes[single], attribute)
                total = total + factor * known[single, attribute]
            return total <= int(table.bound[row])

        for clause in np.flatnonzero(~table.hold(certain)).tolist():
            options = range(*table.first_option[clause : clause + 2].tolist())
            rows = (range(*table.first_row[k : k + 2].tolist()) for k in options if open_options[k])
            model.add_any(*([inequality(row) for row in own if not certain[row]] for own in rows))

    def _ranges(self, model: Builder) -> tuple[Ints, Ints]:
        """The least and the most of each attribute. A box that the model lacks is left out."""
        width = max(
            self.table.attributes,
            INSIDE + max((n for box in model.boxes for n in box.numbers), default=0) + 1,
        )
        low, high = np.zeros((2, self.problem.count, width), np.int64)
        turns = clauses.turns_of(self.problem)
        for box in model.boxes:
            if not (numbers := box.numbers):
                continue
            least, most = low[box.single], high[box.single]
            least[:TURNED] = *box.least, *np.min(box.turns, axis=0), 1, min(numbers)
            most[:TURNED] = *box.most, *np.max(box.turns, axis=0), 1, max(numbers)
            own = [TURNED + t for t, turn in enumerate(turns[box.row]) if turn in box.turns]
            for binaries in (own, [INSIDE + number for number in numbers]):
                most[binaries], least[binaries] = 1, len(binaries) == 1
            least *= not box.optional
        return low, high


def _variable(model: Builder, box: Any, attribute: int) -> Any:
    if attribute >= INSIDE:
        return box.inside[list(model.numbers).index(attribute - INSIDE)]
    if attribute in (PACKED, CONTAINER):
        return box.packed if attribute == PACKED else box.container
    if attribute >= TURNED:
        turn = clauses.turns_of(model.problem)[box.row][attribute - TURNED]
        own, most = box.turned[box.turns.index(turn)], 1
    else:
        own, most = (*box.start, *box.size)[attribute], max(box.reach)
    return model.product(box.packed, 1, own, most) if box.optional else own


def own_rules(problem: Problem) -> list[OwnRule]:
    """A rule is named after its function; of two with one name, the later gets a number."""
    rules: list[OwnRule] = []
    for number, function in enumerate(problem.constraints, 1):
        name = name_of(function)
        taken = any(rule.name == name for rule in rules)
        rules.append(OwnRule(problem, function, f"{name} ({number})" if taken else name))
    return rules
