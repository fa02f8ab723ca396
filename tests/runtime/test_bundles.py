"""A kernel reads from a bundle what Python put there."""

import copy
import pickle
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import hot


class Pair(NamedTuple):
    flag: bool
    ratio: np.float32


class Inner(Bundle):
    records: np.ndarray
    pair: Pair


class Outer(Bundle):
    table: np.ndarray
    inners: tuple[Inner, Inner]
    count: int
    share: float


@hot
def read_and_mark(outer, k):
    inner = outer.inners[k]
    inner.records[-1].mark += 1
    return (
        outer.table[2, 1],
        outer.table.size,
        outer.count,
        outer.share,
        inner.pair.ratio,
        (inner.pair.flag),
    )


def outer_with(table):
    inners = (
        Inner(np.zeros(3, [("other", "f4"), ("mark", "i8")]), Pair(bool(k), np.float32(k + 0.5)))
        for k in range(2)
    )
    return Outer(table, tuple(inners), -(2**62), -0.1)


NUMBERS = np.arange(24).reshape(4, 6)


@pytest.mark.parametrize("table", [NUMBERS, NUMBERS.T, NUMBERS[::-1, ::2], NUMBERS / 4])
def test_every_sort_of_field_arrives(table):
    outer = outer_with(table)
    assert read_and_mark(outer, 1) == (table[2, 1], table.size, -(2**62), -0.1, 1.5, True)
    assert read_and_mark(outer, 0)[4:] == (0.5, False)
    assert [inner.records["mark"].tolist() for inner in outer.inners] == [[0, 0, 1]] * 2


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda outer: pickle.loads(pickle.dumps(outer))])
def test_a_copy_has_arrays_of_its_own(copied):
    read_and_mark(outer := outer_with(NUMBERS), 0)
    read_and_mark(other := replace(copied(outer), count=7), 0)
    assert read_and_mark(other, 0)[2] == 7
    assert [one.inners[0].records["mark"][-1] for one in (outer, other)] == [1, 3]
