"""What a user has added to a model, as far as it bears on what a proof covers."""

from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from sleighpack.expressions.rounding import widest_gap


class Term(NamedTuple):
    """A factor times a variable, which is known by a key and never passes `most`."""

    key: Hashable
    factor: float
    most: float


#: Terms whose sum is at most a bound.
Row = tuple[Sequence[Term], float]


class Additions:
    """The constraints that a user has added to one model."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        #: Something was added that is no linear row, and so may say anything.
        self.is_opaque = False

    def __bool__(self) -> bool:
        return self.is_opaque or bool(self.rows)

    def mention(self, keys: Collection[Hashable]) -> bool:
        """Whether any of them may involve one of these variables."""
        return self.is_opaque or any(term.key in keys for terms, _ in self.rows for term in terms)

    def most_lift(self, by_axis: Sequence[Collection[Hashable]]) -> tuple[int, bool]:
        """The widest empty gap that they can demand between these positions, and if it is sure."""
        keys = set[Hashable]().union(*by_axis)
        rows = [row for row in self.rows if any(term.key in keys for term in row[0])]
        if self.is_opaque or not rows:
            return 0, not self.is_opaque
        terms = [term for terms, _ in rows for term in terms]
        rest = [
            sum(abs(t.factor) * t.most for t in terms if t.key not in keys) + max(-bound, 0)
            for terms, bound in rows
        ]
        lift, is_sure = widest_gap(
            np.array([term.factor for term in terms], float),
            np.array([term.key in keys for term in terms]),
            np.array(rest, float),
            np.cumsum([0, *(len(bound) for bound, _ in rows)])[:-1],
        )
        return lift, is_sure and sum(map(self.mention, by_axis)) == 1
