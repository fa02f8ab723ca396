"""Crossovers and mutations of permutations.

A child takes the segment [a, b) from its first parent.
"""

import numpy as np

from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import kernel

PMX, RPMX, ORDER1 = range(3)
CROSSOVERS = {"pmx": PMX, "rpmx": RPMX, "order1": ORDER1}


@kernel
def cross(first: Ints, second: Ints, a: int, b: int, kind: int) -> Ints:
    """PMX sends a clashing value along the segment's mapping. RPMX keeps the second parent's values
    outside the segment and fills the gaps with those inside it, in order. Order-1 fills on from b.
    """
    count, child = len(first), first.copy()
    place = np.full(count, -1)
    for k in range(a, b):
        place[first[k]] = k
    source = a if kind == RPMX else b
    for step in range(count - (b - a)):
        k = (b + step) % count if kind == ORDER1 else step + (b - a if step >= a else 0)
        value = second[k]
        if kind == PMX:
            while place[value] >= 0:
                value = second[place[value]]
        elif kind == ORDER1 or place[value] >= 0:
            while place[second[source % count]] >= 0:
                source += 1
            value, source = second[source % count], source + 1
        child[k] = value
    return child


def swap(order: Ints, a: int, b: int, rng: np.random.Generator) -> None:
    """Exchange the boxes at two places."""
    order[[a, b]] = order[[b, a]]


def scramble(order: Ints, a: int, b: int, rng: np.random.Generator) -> None:
    """Shuffle the boxes between two places."""
    rng.shuffle(order[a : b + 1])


MUTATIONS = {"swap": swap, "scramble": scramble}
