"""Names for the array types that the package passes around, and a quick product."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


def volumes_of(sides: Ints | Floats) -> Floats:
    """numpy's `prod` takes five times as long over such short rows."""
    return np.asarray(sides[:, 0].astype(float) * sides[:, 1] * sides[:, 2])
