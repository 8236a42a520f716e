"""Handing many arrays to the kernel as one pointer.

Numba passes a tuple of arrays word by word: Python pays for that on every call, and so does each kernel function
that calls another. A `Struct` notes the addresses and shapes of its arrays once, and the kernel reads them there.
"""

import array
import struct
from collections.abc import Iterator
from typing import Any, ClassVar, Self, dataclass_transform, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox
from numba.np.arrayobj import populate_array

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_WORD = ir.IntType(64)


@dataclass_transform(frozen_default=True)
class Struct:
    """Annotated members: C-contiguous arrays, ints, floats and other bundles. They are set once, in their order."""

    _members: ClassVar[tuple[tuple[str, Any], ...]]

    def __init_subclass__(cls) -> None:
        cls._members = _members_of(cls)

    def __init__(self, *members: Any) -> None:
        self._fill({}, {name: member for (name, _), member in zip(self._members, members, strict=True)})

    def _fill(self, known_words: dict[str, bytes], members: dict[str, Any]) -> None:
        words = known_words | {name: _as_words(member) for name, member in members.items()}
        table = array.array("q", b"".join(words.values()))
        self.__dict__.update(members, words=words, table_of_words=table, address=table.buffer_info()[0])

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"the kernel would not see a new {name}; use replace")

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has other addresses."""
        return type(self), tuple(self.members())

    def members(self) -> Iterator[Any]:
        return (getattr(self, name) for name, _ in self._members)

    def replace(self, **changes: Any) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        twin._fill(self.__dict__["words"], changes)
        return twin


def numba_type(hint: Any) -> Any:
    """For an annotation in the kernel."""
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    if issubclass(hint, Struct):
        return _Pointer(hint.__name__, _members_of(hint))
    if hasattr(hint, "_fields"):
        members = [numba_type(member) for member in get_type_hints(hint, include_extras=True).values()]
        return numba.types.BaseTuple.from_types(members, hint)
    return _SCALARS[hint]


def _members_of(bundle: type[Struct]) -> tuple[tuple[str, Any], ...]:
    return tuple((name, numba_type(hint)) for name, hint in bundle.__annotations__.items())


def _as_words(member: Any) -> bytes:
    if isinstance(member, np.ndarray):
        return struct.pack(f"{1 + member.ndim}q", member.ctypes.data, *member.shape)
    if isinstance(member, Struct):
        return struct.pack("q", member.__dict__["address"])
    return struct.pack("d" if isinstance(member, float) else "q", member)


class _Pointer(types.Type):
    """A bundle inside the kernel: the address of its words."""

    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        super().__init__(name)
        self.kinds, self.positions = dict(members), {}
        position = 0
        for member, kind in members:
            self.positions[member] = position
            position += 1 + kind.ndim if isinstance(kind, types.Array) else 1


@register_model(_Pointer)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Pointer) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _MemberTypes(AttributeTemplate):  # type: ignore[misc]
    key = _Pointer

    def generic_resolve(self, kind: _Pointer, name: str) -> Any:
        return kind.kinds.get(name)


@unbox(_Pointer)  # type: ignore[untyped-decorator]
def _from_python(_: _Pointer, bundle: Any, boxing: Any) -> Any:
    address = boxing.pyapi.object_getattr_string(bundle, "address")
    pointer = boxing.builder.bitcast(boxing.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    boxing.pyapi.decref(address)
    return NativeValue(pointer, is_error=boxing.pyapi.c_api_error())


@lower_getattr_generic(_Pointer)  # type: ignore[untyped-decorator]
def _read_member(context: Any, builder: Any, bundle: _Pointer, pointer: Any, name: str) -> Any:
    def word(offset: int) -> Any:
        value = builder.load(builder.gep(pointer, [_WORD(bundle.positions[name] + offset)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that loops read it once
        return value

    kind = bundle.kinds[name]
    if isinstance(kind, _Pointer):
        return builder.inttoptr(word(0), _WORD.as_pointer())
    if not isinstance(kind, types.Array):
        return builder.bitcast(word(0), context.get_value_type(kind))
    made = context.make_array(kind)(context, builder)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(0), made.data.type)
    populate_array(made, data, cgutils.pack_array(builder, shape), strides, strides[-1], None)
    return made._getvalue()  # noqa: SLF001
