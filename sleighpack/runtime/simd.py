"""Sixteen floats as one value inside kernels, so that vector code does not depend on luck.

`Lanes` take + - * and comparisons, with each other and with numbers; a comparison gives a `Mask`,
which takes & | ~. LLVM maps both onto whatever vector registers the processor has. What comes from
`load_half` has eight lanes, and mixes with numbers and with its like.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from sleighpack.runtime import fingerprint

LANES = 16
HALF = LANES // 2
Lanes = Any
Mask = Any

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_LANES, _MASK = "Lanes", "Mask"


class _Vector(types.Type):  # type: ignore[misc]
    """The numba type of `Lanes` and of `Mask`."""

    def __init__(self, sort: str, width: int) -> None:
        super().__init__(f"{sort}{width}")
        self.sort, self.width = sort, width


def _like(sort: str, *given: Any) -> _Vector:
    """As wide as the vectors among the given types."""
    widths = (argument.width for argument in given if isinstance(argument, _Vector))
    return _Vector(sort, next(widths, LANES))


def _model(manager: Any, kind: _Vector) -> Any:
    lane = ir.FloatType() if kind.sort == _LANES else ir.IntType(1)
    return models.PrimitiveModel(manager, kind, ir.VectorType(lane, kind.width))


register_model(_Vector)(_model)


def _spread(context: Any, builder: Any, value: Any, kind: Any, width: int = LANES) -> Any:
    """A number in every lane; vectors pass through."""
    if isinstance(kind, _Vector):
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), width)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs, width = zip(values, signature.args, strict=True), _like("", *signature.args).width
        return emit(builder, *(_spread(context, builder, *pair, width) for pair in pairs))

    return lower


def _operator(symbols: list[Any], sort: str, emit: Callable[..., Any]) -> None:
    def generic(_: Any, args: Any, __: Any) -> Any:
        return _like(sort, *args)(*args) if any(isinstance(arg, _Vector) for arg in args) else None

    for symbol in symbols:
        infer_global(symbol)(type("VectorOperator", (AbstractTemplate,), {"generic": generic}))
        for kinds in (
            (_Vector,),
            (_Vector, _Vector),
            (_Vector, types.Number),
            (types.Number, _Vector),
        ):
            lower_builtin(symbol, *kinds)(_lowering(emit))


def _call(builder: Any, name: str, result: Any, *values: Any, fast: bool = False) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, values, fastmath=("fast",) if fast else ())


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


_FUSE = ("contract",)
_operator([operator.add, operator.iadd], _LANES, lambda b, p, q: b.fadd(p, q, flags=_FUSE))
_operator([operator.sub, operator.isub], _LANES, lambda b, p, q: b.fsub(p, q, flags=_FUSE))
_operator([operator.mul, operator.imul], _LANES, lambda b, p, q: b.fmul(p, q, flags=_FUSE))
_operator([operator.and_, operator.iand], _MASK, lambda b, p, q: b.and_(p, q))
_operator([operator.or_, operator.ior], _MASK, lambda b, p, q: b.or_(p, q))
_operator([operator.invert], _MASK, lambda b, p: b.xor(p, p.type([1] * p.type.count)))
_operator([abs], _LANES, lambda b, p: _call(b, f"llvm.fabs.v{p.type.count}f32", p.type, p))
_operator([operator.lt], _MASK, _comparison("<"))
_operator([operator.le], _MASK, _comparison("<="))
_operator([operator.gt], _MASK, _comparison(">"))
_operator([operator.ge], _MASK, _comparison(">="))


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a: (result(a), _lowering(emit)))


def _choice(sign: str) -> Any:
    lower = _lowering(lambda b, p, q: b.select(b.fcmp_ordered(sign, p, q), p, q))
    return intrinsic(lambda _, a, b: (_like(_LANES, a, b)(a, b), lower))


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), ir.IntType(64))


def _lower_mask_of(_: Any, builder: Any, __: Any, values: Any) -> Any:
    word = builder.trunc(values[0], ir.IntType(LANES))
    return builder.bitcast(word, ir.VectorType(ir.IntType(1), LANES))


def _reduction(name: str, *start: Any) -> Any:
    full = f"llvm.vector.reduce.{name}.v16f32"
    return _unary(types.float32, lambda b, p: _call(b, full, ir.FloatType(), *start, p, fast=True))


_lanes = _Vector(_LANES, LANES)
splat = _unary(_lanes, lambda b, p: p)
half_zeros = intrinsic(
    lambda _: (_Vector(_LANES, HALF)(), lambda *_: ir.VectorType(ir.FloatType(), HALF)(None))
)
lesser, greater = _choice("<"), _choice(">")
where = intrinsic(
    lambda _, m, a, b: (_like(_LANES, m)(m, a, b), _lowering(lambda b, *v: b.select(*v)))
)
total = _reduction("fadd", ir.FloatType()(0))
least = _reduction("fmin")
greatest = _reduction("fmax")
#: A mask as an integer, with lane 0 in the lowest bit.
bits = _unary(types.int64, _bits)
mask_of = intrinsic(lambda _, word: (_Vector(_MASK, LANES)(word), _lower_mask_of))
count = _unary(types.int64, lambda b, m: b.ctpop(_bits(b, m)))
lane_numbers = intrinsic(lambda _: (_lanes(), lambda *_: _FLOATS([float(k) for k in range(LANES)])))


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Any = _FLOATS) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [start]), kind.as_pointer())


def _is_singles(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


def _loading(width: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.FloatType(), width)
        return builder.load(_address(context, builder, signature, values, kind), align=4)

    def typed(_: Any, array: Any, start: Any) -> Any:
        return (_Vector(_LANES, width)(array, start), lower) if _is_singles(array) else None

    return intrinsic(typed)


def _type_store(_: Any, array: Any, start: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _spread(context, builder, values[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature, values, vector.type), align=4)
        return context.get_dummy_value()

    return (types.none(array, start, value), lower) if _is_singles(array) else None


def _store_halves(builder: Any, address: Any, value: Any, mask: Any) -> None:
    """AVX2 has no compress, so each half is permuted by a table with a row for each mask."""
    word, half = ir.IntType(32), LANES // 2
    row = ir.VectorType(word, half)
    rows = [row(sorted(range(half), key=lambda k: -(m >> k & 1))) for m in range(1 << half)]
    table = builder.module.globals.get("lane_orders") or cgutils.global_constant(
        builder.module, "lane_orders", ir.ArrayType(row, len(rows))(rows), "linkonce_odr"
    )
    target = builder.bitcast(address, ir.FloatType().as_pointer())
    for first in range(0, value.type.count, half):
        lanes = row(list(range(first, first + half)))
        chosen = builder.bitcast(builder.shuffle_vector(mask, mask, lanes), ir.IntType(half))
        chosen = builder.zext(chosen, ir.IntType(64))
        part = builder.shuffle_vector(value, value, lanes)
        order = builder.load(builder.gep(table, [word(0), chosen]))
        packed = _call(builder, "llvm.x86.avx2.permps", part.type, part, order)
        builder.store(packed, builder.bitcast(target, part.type.as_pointer()), align=4)
        target = builder.gep(target, [builder.ctpop(chosen)])


def _type_store_chosen(_: Any, array: Any, start: Any, value: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        vector = _spread(context, builder, values[2], signature.args[2], values[3].type.count)
        features = context.codegen().magic_tuple()[2].split(",")
        if "+avx2" in features and "+avx512f" not in features:
            _store_halves(builder, address, vector, values[3])
        else:
            kind = vector.type
            name = f"llvm.experimental.vector.compress.v{kind.count}f32"
            packed = _call(builder, name, kind, vector, values[3], kind(ir.Undefined))
            builder.store(packed, builder.bitcast(address, kind.as_pointer()), align=4)
        return context.get_dummy_value()

    return (types.none(array, start, value, mask), lower) if _is_singles(array) else None


#: load(array, start) and store(array, start, value) count from the array's first element, whatever
#: its shape. They check no bounds: arrays are padded by a whole vector.
load, load_half = _loading(LANES), _loading(HALF)
store = intrinsic(_type_store)
#: store_chosen(array, start, value, mask) writes the chosen lanes in order, and junk after them.
store_chosen = intrinsic(_type_store_chosen)
lowest_bit = intrinsic(
    lambda _, word: (types.int64(word), lambda c, b, s, v: b.cttz(v[0], ir.IntType(1)(0)))
)
fingerprint.source_of(__name__)  # Now, while the file still says what was loaded.
