"""The choices of containers for some boxes, cheapest first, and quick proofs that one is too small.

A rule only makes packing harder, so the proofs hold under all rules.
"""

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core.numbers import exact
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.core.weights import for_proof
from sleighpack.runtime.arrays import Floats

#: More than the rounding in a sum of shares.
_ROUNDING = 1e-9
_STEPS = np.arange(1, 5).reshape(-1, 1, 1, 1)


class Choice(NamedTuple):
    """Choices compare by cost, and then by volume. The cost is in whole steps."""

    cost: int
    volume: int
    types: tuple[int, ...]


class Chooser:
    """Lists the choices of containers for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, boxes = problem, problem.boxes
        costs = [exact(container.cost) for container in problem.containers]
        self.step = Fraction(1, math.lcm(*(cost.denominator for cost in costs)))
        self.costs = [cost.numerator * self.step.denominator // cost.denominator for cost in costs]
        self.volumes = [math.prod(room) for room in problem.rooms.tolist()]
        self.limits = [for_proof(container.max_weight) for container in problem.containers]
        rows = np.flatnonzero(boxes.quantity)
        self._quantity, self._sizes = boxes.quantity[rows], boxes.sides[rows][:, TURNS]
        #: By type of container, box and turn.
        self._fitting: Any = (self._sizes <= problem.rooms[:, None, None]).all(axis=3)
        self._fitting &= allowed_turns(boxes.turns[rows])
        self._fitting &= (boxes.weight[rows] <= np.array(self.limits)[:, None])[..., None]
        #: For each box: the types that take it as bits, and the volume and weight of its copies.
        self._needs = [
            (sum(1 << k for k, fits in enumerate(types) if fits), math.prod(sides) * n, weight * n)
            for types, sides, weight, n in zip(
                self._fitting.any(axis=2).T.tolist(), boxes.sides[rows].tolist(),
                boxes.weight[rows].tolist(), self._quantity.tolist(), strict=True,
            )
        ]  # fmt: skip
        self._shares: dict[int, Floats] = {}

    @property
    def fewest(self) -> float:
        """No fewer containers will do; infinite if some box fits none."""
        if not all(types for types, _, _ in self._needs):
            return math.inf
        weight = sum(fitting for _, _, fitting in self._needs)
        return max(self.problem.volume / max(self.volumes), weight and weight / max(self.limits))

    def of(self, types: list[int]) -> Choice:
        """The choice of these types, with its cost and volume."""
        sums = (sum(amounts[k] for k in types) for amounts in (self.costs, self.volumes))
        return Choice(next(sums), next(sums), tuple(types))

    def __iter__(self) -> Iterator[Choice]:
        """Each leads to two: with its last container again, and with the next in its place."""
        useful = np.flatnonzero(self._fitting.any(axis=(1, 2))).tolist()
        order = sorted(useful, key=lambda k: (self.costs[k], self.volumes[k]))
        following = dict(pairwise(order))
        available, waiting = self.problem.available, [self.of(order[:1])]
        while waiting:
            cost, volume, types = choice = heapq.heappop(waiting)
            last = types[-1]
            if (k := following.get(last)) is not None:
                more = self.costs[k] - self.costs[last], self.volumes[k] - self.volumes[last]
                heapq.heappush(waiting, Choice(cost + more[0], volume + more[1], (*types[:-1], k)))
            if types.count(last) <= available[last]:
                if len(types) < self.problem.count:
                    sums = cost + self.costs[last], volume + self.volumes[last]
                    heapq.heappush(waiting, Choice(*sums, (*types, last)))
                yield choice

    def is_too_small(self, choice: Choice) -> bool:
        """The boxes that fit only some of its types need their volume and weight in those."""
        if choice.volume < self.problem.volume:
            return True
        chosen = sum(1 << k for k in set(choice.types))
        for some in sorted({types & chosen for types, _, _ in self._needs} | {chosen}):
            inside = [need for need in self._needs if not need[0] & chosen & ~some]
            suitable = [k for k in choice.types if some >> k & 1]
            for column, offers in ((1, self.volumes), (2, self.limits)):
                if sum(need[column] for need in inside) > sum(offers[k] for k in suitable):
                    return True
        return False

    def _shares_in(self, k: int) -> Floats:
        """Each box's least share of a container, under each triple of dual feasible functions."""
        if k not in self._shares:
            room = self.problem.rooms[k]
            many = self._sizes * (_STEPS + 1)
            plain = self._sizes / room
            scaled = np.where(many % room == 0, plain, many // room / _STEPS)
            x, y, z = np.moveaxis(np.concatenate([plain[None], scaled]), 3, 0)
            shares = np.where(self._fitting[k], x[:, None, None] * y[:, None] * z, np.inf)
            self._shares[k] = shares.min(axis=4).reshape(-1, len(self._sizes))
        return self._shares[k]

    def is_too_narrow(self, choice: Choice) -> bool:
        """Whether the shares add up to more than its containers. It must not be too small."""
        least = np.min([self._shares_in(k) for k in set(choice.types)], axis=0)
        return bool((least @ self._quantity).max() > len(choice.types) + _ROUNDING)
