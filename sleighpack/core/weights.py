"""The one meaning of a weight limit.

Weights are floats, so a third of 100 is not exact. A load keeps a limit if its exact sum passes the
limit by no more than one part in 10¹². The checker decides by `keeps`. Whatever proves something
(bounds, models) admits every such load, and whatever only searches stays well inside.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sleighpack.core.numbers import common_unit, exact
from sleighpack.runtime.arrays import Floats

_TOLERANCE = 1e-12
#: More than the rounding of any sum of floats here, as a share of the sum.
_ROUNDING = 1e-9


def capacity(limit: float) -> float:
    """The heaviest load that keeps a limit."""
    return limit * (1 + _TOLERANCE)


def keeps(weights: Floats, limit: float) -> bool:
    """Whether some weights together stay within a limit."""
    return limit == math.inf or math.fsum(weights.tolist()) <= capacity(limit)


def for_search(limit: Floats | float) -> Floats:
    """The limit for a kernel, which adds up floats: what passes this is sure to keep the limit."""
    return np.asarray(limit * (1 + _TOLERANCE / 10))


def for_proof(limit: float) -> float:
    """The limit for a bound, which adds up floats: what keeps the limit is sure to pass this."""
    return capacity(limit) * (1 + _ROUNDING)


def in_steps(weights: Sequence[float], limit: float, most: int) -> tuple[list[int], int]:
    """Weights and a limit as whole numbers of up to about `most`, for a solver.

    Every load that keeps the limit keeps the whole one. Where the weights have too many digits
    they are rounded down, so the reverse needs a check.
    """
    amounts, heaviest = [exact(weight) for weight in weights], Fraction(capacity(limit))
    step = max(common_unit(amounts), heaviest / most)
    whole = int(heaviest * (1 + Fraction(1, 2**51)) / step)
    return [min(int(amount / step), whole + 1) for amount in amounts], whole
