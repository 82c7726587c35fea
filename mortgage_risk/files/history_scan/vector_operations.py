"""For compiled loops: compares 64 bytes at once, and gives a bit for each, the first lowest.

These are LLVM's own vector operations, which it turns into those of any x86 or Arm processor.
None checks its bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

VECTOR_BYTES = 64

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(ir.IntType(8), VECTOR_BYTES)
_intrinsic: Callable[[Any], Any] = intrinsic


def inlined(function: Callable[..., Any]) -> Any:
    """A step of a compiled loop. It makes no arrays, so it need not count references to them."""
    return register_jitable(forceinline=True, _nrt=False)(function)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, place: Any, to: Any) -> Any:
    first = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(first, [place]), to.as_pointer())


def _load(context: Any, builder: Any, kind: Any, array: Any, place: Any, of: Any = _VECTOR) -> Any:
    return builder.load(_pointer(context, builder, kind, array, place, of), align=1, typ=of)


@_intrinsic
def bits_of_letter(_: Any, text: Any, place: Any, letter: Any) -> Any:
    """Where the bytes from `place` on are the letter."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), given[2], _WORD(0))
        everywhere = ir.VectorType(ir.IntType(32), VECTOR_BYTES)(None)
        letters = builder.shuffle_vector(first, first, everywhere)
        octets = _load(context, builder, text, given[0], given[1])
        return builder.bitcast(builder.icmp_unsigned("==", octets, letters), _WORD)

    return types.int64(text, types.int64, types.uint8), generate


@_intrinsic
def bits_that_differ(_: Any, text: Any, place: Any, other_place: Any) -> Any:
    """Where the bytes from one place on are not those from the other."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        these, those = (_load(context, builder, text, given[0], at) for at in given[1:])
        return builder.bitcast(builder.icmp_unsigned("!=", these, those), _WORD)

    return types.int64(text, types.int64, types.int64), generate


@_intrinsic
def copy_vector(_: Any, text: Any, place: Any, target: Any, target_place: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> None:
        octets = _load(context, builder, text, given[0], given[1])
        builder.store(
            octets, _pointer(context, builder, target, given[2], given[3], _VECTOR), align=1
        )

    return types.void(text, types.int64, target, types.int64), generate


@_intrinsic
def word_at(_: Any, text: Any, place: Any) -> Any:
    """Eight bytes as one number."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return _load(context, builder, text, given[0], given[1], _WORD)

    return types.int64(text, types.int64), generate


@_intrinsic
def bit_count(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, given: builder.ctpop(given[0])


@_intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Its place, or 64 if none is set."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate
