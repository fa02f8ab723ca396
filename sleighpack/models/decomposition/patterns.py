"""What is known about each pattern: so many boxes of each of a few kinds, in one container."""

import math

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_search
from sleighpack.models.decomposition.cells import Cells
from sleighpack.models.decomposition.orthogonal import A_NODE, MOST_BOXES, NO, UNDECIDED, YES, fits
from sleighpack.models.decomposition.pricing import new_oracle
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import spend

_RESCALINGS = 20
#: Shares are floats, which add up to 1 give or take this.
_NOISE = 1e-9
#: The relaxation may take so many seconds for each unit of effort, and earns more with each cut.
_CREDIT = 0.6
_EARNED = 0.2


def count_of_patterns(problem: Problem, container: int) -> float:
    """No container of a type can hold more patterns than this, by their volume."""
    volumes = problem.boxes.sides.prod(axis=1, dtype=float)
    most = np.minimum(problem.rooms[container].prod(dtype=float) // volumes, problem.boxes.quantity)
    return float(math.prod((most + 1).tolist()))


def _from(pattern: Ints) -> tuple[slice, ...]:
    return tuple(slice(n, None) for n in pattern.tolist())


def fullest(among: Bools) -> Ints:
    """The patterns to which no box can be added."""
    kept = among.copy()
    for axis in range(among.ndim):
        np.moveaxis(kept, axis, 0)[:-1] &= ~np.moveaxis(among, axis, 0)[1:]
    return np.argwhere(kept)


class Patterns:
    """For one type of container. Its arrays have an axis for each kind and an entry a pattern."""

    def __init__(self, problem: Problem, container: int, budget: Budget) -> None:
        self._oracle = oracle = new_oracle(
            problem, container, np.arange(len(problem.boxes)), _RESCALINGS, budget
        )
        self._by_size = np.argsort(-problem.boxes.sides.prod(axis=1, dtype=float), kind="stable")
        self.grid = Cells(oracle.shapes, oracle.most)
        #: The patterns that are not proved too much, and of those the ones not given up on.
        self.possible = np.ones(oracle.most + 1, bool)
        limit = for_search(problem.containers[container].max_weight)
        self._light = self.worth(problem.boxes.weight) <= limit
        self.likely = self._light.copy()
        #: The number in `loads` of one that holds the pattern, or -1.
        self._load = np.full(self.possible.shape, -1, np.int32)
        self.loads: list[Ints] = []
        self._credit = _CREDIT
        for shares in oracle.shares:
            self._cut(shares)

    def worth(self, prices: Floats) -> Floats:
        """The worth of every pattern at these prices."""
        counts = np.indices(self.possible.shape, sparse=True)
        return np.asarray(sum(price * count for price, count in zip(prices, counts, strict=True)))

    def _cut(self, shares: Floats) -> None:
        self.possible &= self.worth(shares) <= 1 + _NOISE
        self.likely &= self.possible

    def _refute(self, pattern: Ints) -> None:
        self.possible[_from(pattern)] = self.likely[_from(pattern)] = False

    def hope_anew(self, effort: int) -> None:
        """Count every pattern that is not refuted as likely again, and grant time to test them."""
        self.likely, self._credit = self.possible & self._light, _CREDIT * effort

    def give_up(self, pattern: Ints) -> None:
        """Stop counting a pattern, and all that contain it, as likely."""
        self.likely[_from(pattern)] = False

    def add(self, table: Ints) -> None:
        """A load, as rows of kind, corner and size."""
        pattern = np.bincount(table[:, 0], minlength=self.possible.ndim)
        if self.load_of(pattern) is None:
            parts = tuple(slice(n + 1) for n in pattern.tolist())
            self._load[parts], self.likely[parts] = len(self.loads), True
            self.loads.append(table)

    def load_of(self, pattern: Ints) -> Ints | None:
        """It may hold more than the pattern."""
        number = int(self._load[tuple(pattern)])
        return self.loads[number] if number >= 0 else None

    def is_open(self, pattern: Ints) -> bool:
        """Whether a pattern is likely to fit, but has no packing yet."""
        return bool(self.likely[tuple(pattern)] and self._load[tuple(pattern)] < 0)

    def relax(self, pattern: Ints, budget: Budget) -> None:
        """Cut off the pattern, and many like it, if its boxes do not fit even in parts."""
        if self._credit <= 0:
            return
        on_credit = budget.within(self._credit)
        allowed, shares = on_credit.left, self.grid.shares(pattern, on_credit)
        self._credit -= allowed - on_credit.left
        if shares @ pattern > 1 + _NOISE:
            self._cut(shares)
            self._credit += _EARNED

    def _verdict(self, pattern: Ints, nodes: int, budget: Budget) -> int:
        if not self.possible[tuple(pattern)]:
            return NO
        if self._load[tuple(pattern)] >= 0:
            return YES
        if pattern.sum() > MOST_BOXES or budget.spent:
            return UNDECIDED
        boxes, fitter = np.repeat(self._by_size, pattern[self._by_size]), self._oracle.fitter
        verdict = int(fits(fitter, self._oracle.shapes, boxes, nodes))
        spend(A_NODE * int(fitter.nodes[0]))
        if verdict == YES:
            self.add(
                np.column_stack([boxes, fitter.corner[: len(boxes)], fitter.size[: len(boxes)]])
            )
        elif verdict == NO:
            self._refute(pattern)
        return verdict

    def search(self, pattern: Ints, nodes: int, budget: Budget) -> None:
        """The exact test, on ever more of the largest boxes, and then on less of what fails."""
        part = np.zeros_like(pattern)
        for kind in np.repeat(self._by_size, pattern[self._by_size]).tolist():
            part[kind] += 1
            if (verdict := self._verdict(part, nodes, budget)) != YES:
                break
        if verdict == UNDECIDED and (part != pattern).any():
            verdict = self._verdict(part := pattern.copy(), nodes, budget)
        for kind in self._by_size[::-1].tolist() if verdict == NO else ():
            one = np.arange(len(pattern)) == kind
            while part[kind] and self._verdict(part - one, nodes, budget) == NO:
                part[kind] -= 1

    def solve(self, pattern: Ints, budget: Budget) -> None:
        """Test a pattern exactly, and note the answer."""
        verdict, table = self.grid.tested(pattern, budget)
        if verdict == YES:
            self.add(table)
        elif verdict == NO:
            self._refute(pattern)
