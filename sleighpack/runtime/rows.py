"""A row of eight whole numbers, compared or copied in one go. Cuboids are kept as such rows."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sleighpack.runtime import fingerprint

COLUMNS = 8
_ROW = ir.VectorType(ir.IntType(64), COLUMNS)


def _address(context: Any, builder: Any, kind: Any, row: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, row).data, _ROW.as_pointer())


def _load(context: Any, builder: Any, kind: Any, row: Any) -> Any:
    if isinstance(kind, types.Array):
        return builder.load(_address(context, builder, kind, row), align=8)
    vector = _ROW(None)
    for k in range(len(kind)):
        vector = builder.insert_element(vector, builder.extract_value(row, k), ir.IntType(32)(k))
    return vector


@intrinsic  # type: ignore[untyped-decorator]
def less(_: Any, first: Any, second: Any) -> Any:
    """A bit for each column in which the first row is less. A tuple may stand for a row."""

    def emit(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        a, b = (_load(context, builder, *pair) for pair in zip(signature.args, rows, strict=True))
        bits = builder.bitcast(builder.icmp_signed("<", a, b), ir.IntType(COLUMNS))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(first, second), emit


@intrinsic  # type: ignore[untyped-decorator]
def swap(_: Any, first: Any, second: Any) -> Any:
    """Exchange the contents of two rows."""

    def emit(context: Any, builder: Any, signature: Any, rows: Any) -> None:
        a, b = (_load(context, builder, first, row) for row in rows)
        builder.store(b, _address(context, builder, first, rows[0]), align=8)
        builder.store(a, _address(context, builder, first, rows[1]), align=8)

    return types.none(first, first), emit


@intrinsic  # type: ignore[untyped-decorator]
def copy(_: Any, source: Any, target: Any) -> Any:
    """Copy one row over another."""

    def emit(context: Any, builder: Any, signature: Any, rows: Any) -> None:
        row = _load(context, builder, source, rows[0])
        builder.store(row, _address(context, builder, target, rows[1]), align=8)

    return types.none(source, target), emit


fingerprint.source_of(__name__)
