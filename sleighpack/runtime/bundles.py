"""Many arrays that reach a kernel as one address.

numba passes a named tuple word by word, seven for each array, through every call. For the large
tables of a search, that was most of the code to compile, and much of the time of a short call. A
bundle writes those words down once, and a kernel reads only the ones that it uses.
"""

import functools
import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from sleighpack.runtime.fingerprint import of_type, source_of

_WORD = ir.IntType(64)
_array_types: dict[tuple[object, ...], Any] = {}


@dataclass_transform(frozen_default=True)
class Bundle:
    """A subclass is a frozen dataclass of arrays, numbers, tuples and other bundles.

    A kernel reads its fields and passes it on, but cannot make or return one.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A copy has other addresses."""
        return type(self), self._values()

    def _values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self.__dataclass_fields__)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        names, members = tuple(self.__dataclass_fields__), tuple(map(_type_of, self._values()))
        return _bundle_type(type(self).__name__, names, members)

    @functools.cached_property
    def _words(self) -> list[int]:
        return list(_words_of(self._values()))

    @functools.cached_property
    def _table(self) -> tuple[int, np.ndarray]:
        """The address of the words, and the array that keeps them there."""
        words = np.array(self._words, np.int64)
        return words.ctypes.data, words


def _type_of(value: Any) -> Any:
    """`numba.typeof` is slow for arrays, so each kind is looked up once."""
    if not isinstance(value, np.ndarray):
        return getattr(value, "_numba_type_", None) or numba.typeof(value)
    kind = value.dtype, value.ndim, value.flags.num
    if kind not in _array_types:
        _array_types[kind] = numba.typeof(value)
    return _array_types[kind]


def _words_of(value: Any) -> Iterator[int]:
    if isinstance(value, np.ndarray):
        yield from (value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, Bundle):
        yield from value._words
    elif isinstance(value, tuple):
        for part in value:
            yield from _words_of(part)
    elif isinstance(value, float | np.floating):
        yield from struct.unpack("q", struct.pack("d", value))
    else:
        yield int(value)


def _length(numba_type: Any) -> int:
    """The number of words that `_words_of` gives for a value of this type."""
    if isinstance(numba_type, types.Array):
        return int(1 + 2 * numba_type.ndim)
    if isinstance(numba_type, _BundleType | types.BaseTuple):
        return sum(map(_length, numba_type.types))
    return 1


class _BundleType(types.Type):  # type: ignore[misc]
    def __init__(self, title: str, names: tuple[str, ...], members: tuple[Any, ...]) -> None:
        self.names, self.types = names, members
        layout = repr((source_of(__name__), names, list(map(of_type, members))))
        super().__init__(f"{title}_{hashlib.sha256(layout.encode()).hexdigest()[:16]}")


_bundle_type = functools.cache(_BundleType)


@extending.register_model(_BundleType)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORD.as_pointer())


@extending.unbox(_BundleType)  # type: ignore[untyped-decorator]
def _unbox(_: Any, bundle: Any, c: Any) -> Any:
    table = c.pyapi.object_getattr_string(bundle, "_table")
    address = c.pyapi.long_as_voidptr(c.pyapi.tuple_getitem(table, 0))
    c.pyapi.decref(table)
    return extending.NativeValue(c.builder.bitcast(address, _WORD.as_pointer()))


@extending.infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _BundleType

    def generic_resolve(self, bundle: Any, name: str) -> Any:
        return bundle.types[bundle.names.index(name)] if name in bundle.names else None


@extending.lower_getattr_generic(_BundleType)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, bundle: Any, words: Any, name: str) -> Any:
    return _part(context, builder, bundle.types, bundle.names.index(name), words)


def _part(context: Any, builder: Any, members: tuple[Any, ...], place: int, words: Any) -> Any:
    """Emit the code that reads one of some values which lie end to end."""
    wanted = members[place]
    start = builder.gep(words, [_WORD(sum(map(_length, members[:place])))], inbounds=True)

    def word(k: int) -> Any:
        loaded = builder.load(builder.gep(start, [_WORD(k)], inbounds=True))
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if isinstance(wanted, _BundleType):
        return start
    if isinstance(wanted, types.BaseTuple):
        parts = [_part(context, builder, wanted.types, k, start) for k in range(len(wanted))]
        return context.make_tuple(builder, wanted, parts)
    if isinstance(wanted, types.Float):
        return context.cast(
            builder, builder.bitcast(word(0), ir.DoubleType()), types.double, wanted
        )
    if not isinstance(wanted, types.Array):
        return context.cast(builder, word(0), types.int64, wanted)
    shape = [word(1 + k) for k in range(wanted.ndim)]
    strides = [word(1 + wanted.ndim + k) for k in range(wanted.ndim)]
    element = context.get_data_type(wanted.dtype)
    array = {
        "data": builder.inttoptr(word(0), element.as_pointer()),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
        "itemsize": _WORD(context.get_abi_sizeof(element)),
        "nitems": functools.reduce(builder.mul, shape),
    }
    model = context.data_model_manager[wanted]
    value = cgutils.get_null_value(model.get_value_type())
    for name, member in array.items():
        value = model.set(builder, value, member, name)
    return value
