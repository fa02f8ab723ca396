"""Expressions with maximum and holds in them: as recorded, and as whole numbers on a grid.

Each such call is a node, whose value follows from the boxes and from earlier nodes. So one
recording serves the check, the exact models and the search.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sleighpack.core.errors import InputError
from sleighpack.core.numbers import common_unit, exact
from sleighpack.core.problem import Problem
from sleighpack.expressions.clauses import PACKED
from sleighpack.expressions.linear import Inequality
from sleighpack.runtime.arrays import Ints

#: A box's variable is its number times this, plus its attribute. Node k is the variable ~k.
STRIDE = 1 << 32
#: The sorts of node. The first node is always the goal's cost.
COST, MAXIMUM, HOLDS = range(3)
Option = tuple[Inequality, ...]
#: Factors that have no common unit are rounded to so many steps of the largest.
_FINEST = 2**30
_MOST_STEPS = 2**44
#: Terms are written out into clauses if that gives no more options than this.
_MOST_OPTIONS = 400


class Node(NamedTuple):
    """For a maximum, the one option lists its expressions, each as `sum − bound`."""

    sort: int
    options: Sequence[Option]


class Formula(NamedTuple):
    """The recorded nodes of some expressions, and the node at which each ends."""

    nodes: list[Node]
    #: The expressions that are asked for, each as `sum − bound`.
    roots: list[Inequality]


class Program(NamedTuple):
    """A formula as arrays. A node has options, an option forms, and a form terms and a constant.

    A form of `holds` is met at 0 or less. The last nodes are the roots, each the maximum of one
    form. A term's `source` is a single box, or the number of boxes plus a node.
    """

    sort: Ints
    first_option: Ints
    first_form: Ints
    first_term: Ints
    constant: Ints
    source: Ints
    attribute: Ints
    factor: Ints
    #: The form of each term and the node of each form; and from `first_use[source]` on, its terms.
    form: Ints
    node: Ints
    first_use: Ints
    use: Ints
    boxes: int


class Measure(NamedTuple):
    """What a root's whole steps stand for."""

    unit: Fraction
    offset: Fraction

    def of(self, steps: int | Fraction) -> Fraction:
        """The value that a whole number of steps stands for."""
        return steps * self.unit + self.offset

    def steps(self, value: Fraction) -> Fraction:
        """The number of steps that a value stands for."""
        return (value - self.offset) / self.unit


def written_out(option: Option, nodes: list[Node]) -> list[Option] | None:
    """Options of plain inequalities, of which one holds if this does; None if they are too many."""
    done, waiting = list[Option](), [option]
    for _ in range(_MOST_OPTIONS):
        if not waiting:
            return done
        part = waiting.pop()
        place = next((k for k, row in enumerate(part) if min(row[0], default=0) < 0), None)
        if place is None:
            done.append(part)
            continue
        variables, factors, bound, strict = part[place]
        k = variables.index(min(variables))
        if (node := nodes[~variables[k]]).sort != MAXIMUM:
            return None
        rest, others, c = (
            variables[:k] + variables[k + 1 :],
            factors[:k] + factors[k + 1 :],
            factors[k],
        )
        rows = tuple(
            (
                rest + theirs,
                others + tuple(c * f for f in inner_factors),
                bound + c * inner_bound,
                strict,
            )
            for theirs, inner_factors, inner_bound, _ in node.options[0]
        )
        kept = part[:place] + part[place + 1 :]
        waiting += [kept + rows] if c >= 0 else [(*kept, row) for row in rows]
        if len(kept) + len(rows) > _MOST_OPTIONS * 25:
            return None
    return None


@functools.lru_cache(65_536)
def _meant(number: float) -> Fraction:
    """A float as the simple fraction that it stands for, if there is one."""
    for most in (10**6, 10**9):
        near = Fraction(number).limit_denominator(most)
        if abs(near - number) <= 4e-16 * abs(number) and near.denominator**2 * abs(number) < 1e14:
            return near
    return exact(number)


@functools.lru_cache(4096)
def _unit_of(amounts: frozenset[float]) -> Fraction:
    """The largest unit of which all amounts are whole multiples; failing that, a fine one."""
    if not (sizes := sorted({abs(amount) for amount in amounts} - {0})):
        return Fraction(1)
    if not all(map(math.isfinite, sizes)):
        raise InputError("it holds a factor or a constant that is not a number")
    for base in (1.0, sizes[0]):
        unit = _meant(sizes[0] / base)
        for size in sizes:
            near = Fraction(size / base).limit_denominator(10**6)
            near = near if abs(near - size / base) <= 1e-14 * size / base else _meant(size / base)
            if sizes[-1] / base > (unit := common_unit([unit, near])) * _MOST_STEPS:
                break
        else:
            return unit * _meant(base)
    return Fraction(sizes[-1]) / _FINEST


def cost_unit(problem: Problem) -> Fraction:
    """Every objective of the goal is a whole multiple of this."""
    if problem.goal.maximises:
        return problem.worth_unit
    if problem.goal.pays:
        return common_unit(exact(container.cost) for container in problem.containers)
    return Fraction(1, problem.scale ** len(problem.goal.open_axes))


def _needed(formula: Formula) -> Iterator[int]:
    """The nodes that the roots depend on, the last first."""
    wanted = {~v for variables, *_ in formula.roots for v in variables if v < 0}
    for k in range(len(formula.nodes) - 1, 0, -1):
        if k in wanted:
            rows = (row for option in formula.nodes[k].options for row in option)
            wanted.update(~v for row in rows for v in row[0] if v < 0)
            yield k


class _Compiler:
    def __init__(self, problem: Problem) -> None:
        self.count, self.step = problem.count, 1 / problem.scale
        #: By the recorded node: its source, and the size of its steps.
        self.nodes = {0: (self.count, float(cost_unit(problem)))}
        self.sorts, self.options, self.forms, self.terms = [COST], [0, 0], [0], [0]
        self.constants, self.variables, self.factors = list[int](), list[int](), list[int]()

    def amounts(self, row: Inequality) -> dict[int, float]:
        """What one step of each variable adds."""
        found: dict[int, float] = {}
        for variable, factor in zip(row[0], row[1], strict=True):
            if variable < 0:
                source, size = self.nodes[~variable]
                variable = source * STRIDE
            else:
                size = self.step if variable % STRIDE < PACKED else 1
            found[variable] = found.get(variable, 0) + factor * size
        return found

    def form(self, amounts: dict[int, float], unit: float, constant: int) -> None:
        for variable, amount in amounts.items():
            if factor := round(amount / unit):
                self.variables.append(variable)
                self.factors.append(factor)
        self.terms.append(len(self.factors))
        self.constants.append(max(min(constant, 2**60), -(2**60)))

    def maximum(self, rows: Option) -> Fraction:
        every = list(map(self.amounts, rows))
        sizes = frozenset(
            [*(a for condition in every for a in condition.values()), *(row[2] for row in rows)]
        )
        size = float(unit := _unit_of(sizes))
        for amounts, row in zip(every, rows, strict=True):
            self.form(amounts, size, -round(row[2] / size))
        self.forms.append(len(self.constants))
        self.end_node(MAXIMUM)
        return unit

    def holds(self, options: Sequence[Option]) -> Fraction:
        for option in options:
            for row in option:
                size = float(_unit_of(frozenset((amounts := self.amounts(row)).values())))
                bound = max(min(row[2] / size, 2.0**60), -(2.0**60))
                noise = 1e-9 + 1e-13 * abs(bound)
                most = math.ceil(bound - noise) - 1 if row[3] else math.floor(bound + noise)
                self.form(amounts, size, -most)
            self.forms.append(len(self.constants))
        self.end_node(HOLDS)
        return Fraction(1)

    def end_node(self, sort: int) -> None:
        self.sorts.append(sort)
        self.options.append(len(self.forms) - 1)

    def program(self) -> Program:
        lists = self.sorts, self.options, self.forms, self.terms, self.constants, self.factors
        sort, options, forms, terms, constant, factor = (
            np.array(numbers, np.int64) for numbers in lists
        )
        source, attribute = np.divmod(np.array(self.variables, np.int64), STRIDE)
        use = np.argsort(source, kind="stable")
        first_use = np.searchsorted(source[use], np.arange(self.count + len(sort) + 1))
        form = np.repeat(np.arange(len(constant)), np.diff(terms))
        node = np.repeat(np.arange(len(sort)), np.diff(forms[options]))
        arrays = sort, options, forms, terms, constant, source, attribute, factor
        return Program(*arrays, form, node, first_use, use, self.count)


def compiled(formula: Formula, problem: Problem) -> tuple[Program, list[Measure]]:
    """Put a formula on the problem's grid."""
    compiler, measures = _Compiler(problem), []
    for k in reversed(list(_needed(formula))):
        sort, options = formula.nodes[k]
        unit = compiler.maximum(options[0]) if sort == MAXIMUM else compiler.holds(options)
        compiler.nodes[k] = compiler.count + len(compiler.sorts) - 1, float(unit)
    for variables, factors, bound, _ in formula.roots:
        if not math.isfinite(bound):
            raise InputError("it holds a constant that is not a number")
        measures.append(
            Measure(compiler.maximum(((variables, factors, 0, False),)), _meant(-bound))
        )
    return compiler.program(), measures
