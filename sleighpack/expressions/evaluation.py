"""Kernels on a program: the ranges of its nodes, which way each pulls, and moving one box."""

from typing import NamedTuple

import numpy as np

from sleighpack.core.errors import UnsupportedError
from sleighpack.expressions.clauses import CONTAINER, INSIDE, PACKED
from sleighpack.expressions.formula import HOLDS, Program
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.jit import helper, hot, inline

#: Flags: a root may be lower where something is lower, or where it is higher.
WANTED_LOW, WANTED_HIGH = 1, 2


class Ranges(NamedTuple):
    """The least and the most, in two rows, of each term's product, each form and each node."""

    terms: Ints
    forms: Ints
    nodes: Ints


class Tally(NamedTuple):
    """A program's state for one packing, which `move_box` keeps up to date."""

    boxes: Ints
    forms: Ints
    nodes: Ints
    #: A ring of the nodes that are out of date, and which of them are in it.
    ring: Ints
    is_stale: Bools


@inline
def _value_of(program: Program, node: int, forms: Ints) -> int:
    options = program.first_option[node], program.first_option[node + 1]
    if program.sort[node] != HOLDS:
        greatest = forms[program.first_form[options[0]]]
        for form in range(program.first_form[options[0]], program.first_form[options[1]]):
            greatest = max(greatest, forms[form])
        return int(greatest)
    for option in range(options[0], options[1]):
        form = program.first_form[option]
        while form < program.first_form[option + 1] and forms[form] <= 0:
            form += 1
        if form == program.first_form[option + 1]:
            return 1
    return 0


@inline
def _term_range(program: Program, term: int, low: Ints, high: Ints, nodes: Ints) -> tuple[int, int]:
    box, attribute = program.source[term], program.attribute[term]
    if box >= program.boxes:
        return nodes[0, box - program.boxes], nodes[1, box - program.boxes]
    if attribute < INSIDE:
        return low[box, attribute], high[box, attribute]
    first, last, number = low[box, CONTAINER], high[box, CONTAINER], attribute - INSIDE
    return low[box, PACKED] * (first == last == number), high[box, PACKED] * (
        first <= number <= last
    )


@hot
def _find_ranges(program: Program, low: Ints, high: Ints, found: Ranges) -> float:
    """Returns the largest size that any sum may reach."""
    largest = 0.0
    for node in range(1, len(program.sort)):
        options = program.first_option[node], program.first_option[node + 1]
        for form in range(program.first_form[options[0]], program.first_form[options[1]]):
            found.forms[0, form] = found.forms[1, form] = program.constant[form]
            size = 0.0
            for term in range(program.first_term[form], program.first_term[form + 1]):
                (least, most), factor = (
                    _term_range(program, term, low, high, found.nodes),
                    program.factor[term],
                )
                size += abs(float(factor)) * max(abs(least), abs(most))
                found.terms[0, term] = min(factor * least, factor * most)
                found.terms[1, term] = max(factor * least, factor * most)
                found.forms[0, form] += found.terms[0, term]
                found.forms[1, form] += found.terms[1, term]
            largest = max(largest, size)
        falls = int(program.sort[node] == HOLDS)
        for side in range(2):
            found.nodes[side, node] = _value_of(program, node, found.forms[side ^ falls])
    return largest


def ranges_of(program: Program, low: Ints, high: Ints, cost: tuple[int, int]) -> Ranges:
    """Work out the ranges from those of the boxes' attributes and of the cost."""
    sizes = len(program.factor), len(program.constant), len(program.sort)
    found = Ranges._make(np.zeros((2, size), np.int64) for size in sizes)
    found.nodes[:, 0] = np.clip(cost, -(2**60), 2**60)
    if _find_ranges(program, np.ascontiguousarray(low), np.ascontiguousarray(high), found) > 2**61:
        raise UnsupportedError("an expression's factors are too large to be summed exactly")
    return found


@hot
def _find_wishes(program: Program, nodes: Ints, terms: Ints) -> None:
    for term in range(len(terms) - 1, -1, -1):
        node = program.node[program.form[term]]
        is_reversed = (program.sort[node] == HOLDS) != (program.factor[term] < 0)
        terms[term] = (nodes[node] >> 1 | nodes[node] << 1 & 2) if is_reversed else nodes[node]
        if program.source[term] >= program.boxes:
            nodes[program.source[term] - program.boxes] |= terms[term]


def wishes_of(program: Program, roots: int) -> tuple[Ints, Ints]:
    """Find the flags of each node, and those of each term's variable."""
    nodes, terms = np.zeros(len(program.sort), np.int64), np.zeros(len(program.factor), np.int64)
    nodes[-roots:] = WANTED_LOW
    _find_wishes(program, nodes, terms)
    return nodes, terms


def tally_of(program: Program, boxes: Ints, cost: int) -> Tally:
    """Work out every node of a program for a packing, with room to follow moves."""
    found, count = ranges_of(program, boxes, boxes, (cost, cost)), len(program.sort)
    spare = np.zeros(count, np.int64), np.zeros(count, bool)
    return Tally(boxes, found.forms[0].copy(), found.nodes[0].copy(), *spare)


@inline
def _add(program: Program, tally: Tally, term: int, change: int, end: int) -> int:
    """Change a term's variable, and put its node into the ring. Returns the ring's new end."""
    form = program.form[term]
    tally.forms[form] += program.factor[term] * change
    if change and not tally.is_stale[program.node[form]]:
        tally.is_stale[program.node[form]], tally.ring[end % len(tally.ring)] = (
            True,
            program.node[form],
        )
        end += 1
    return end


@inline
def _set_node(program: Program, tally: Tally, node: int, value: int, end: int) -> int:
    change, tally.nodes[node], source = value - tally.nodes[node], value, program.boxes + node
    for k in (
        range(program.first_use[source], program.first_use[source + 1]) if change else range(0)
    ):
        end = _add(program, tally, program.use[k], change, end)
    return end


@inline
def _attribute(values: Ints, attribute: int) -> int:
    if attribute < INSIDE:
        return int(values[attribute])
    return int(values[PACKED] * (values[CONTAINER] == attribute - INSIDE))


@helper
def move_box(program: Program, tally: Tally, box: int, values: Ints, cost: int) -> None:
    """Give a box other attributes and the goal another cost, and update all that they reach."""
    done, end, old = 0, _set_node(program, tally, 0, cost, 0), tally.boxes[box]
    for k in range(program.first_use[box], program.first_use[box + 1]):
        attribute = program.attribute[program.use[k]]
        change = _attribute(values, attribute) - _attribute(old, attribute)
        end = _add(program, tally, program.use[k], change, end)
    for attribute in range(INSIDE):
        old[attribute] = values[attribute]
    while done < end:
        node = tally.ring[done % len(tally.ring)]
        done, tally.is_stale[node] = done + 1, False
        end = _set_node(program, tally, node, _value_of(program, node, tally.forms), end)
