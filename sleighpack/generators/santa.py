"""A twin of the competition's presents: four kinds, of which two stop partway through the ids."""

import numpy as np

from sleighpack.runtime.arrays import Ints

# Tiny, medium, large and rod.
_LEAST = np.array([[2, 2, 2], [5, 5, 5], [65, 65, 65], [5, 5, 2]], np.int16)
_MOST = np.array([[10, 10, 10], [70, 70, 70], [250, 250, 250], [45, 45, 100]], np.int16)
#: The shares of the ids after which the real file has no more large presents, and no more rods.
_LARGE_UNTIL = 0.6989
_RODS_UNTIL = 0.3995


def presents(n: int, seed: int) -> Ints:
    """The sides of so many random presents."""
    rng = np.random.default_rng(seed)
    place = np.arange(n)
    kind = rng.integers(2 + (place < round(_LARGE_UNTIL * n)) + (place < round(_RODS_UNTIL * n)))
    return np.asarray(rng.integers(_LEAST[kind], _MOST[kind], endpoint=True))
