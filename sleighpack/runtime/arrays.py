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


def record_type(
    ints: str = "", floats: str = "", flags: str = "", also: np.dtype | None = None
) -> np.dtype:
    """The type of a record with these named fields, and with those of another."""
    sorts = ((ints, np.int64), (floats, np.float64), (flags, np.bool_))
    fields: list[tuple[str, object]] = [
        (name, sort) for names, sort in sorts for name in names.split()
    ]
    if also is not None:
        fields += [(name, also[name]) for name in also.names or ()]
    return np.dtype(fields, align=True)
