"""The program that native.py runs: it compiles one kernel with Numba, into the cache and to standard output."""

import importlib
import json
import operator
import os
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable

from graphbounds.system import native

_WORD = ir.IntType(64)


class BitSet(types.Type):
    def __init__(self, words: int) -> None:
        self.words = words
        super().__init__(f"BitSet({words})")


@register_model(BitSet)
class _BitSetModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BitSet) -> None:
        super().__init__(manager, kind, ir.VectorType(_WORD, kind.words))


def _define(function: Callable[..., Any], result: Any, build: Callable[..., Any]) -> None:
    """Give a Python function or operator its meaning on bit sets. A `result` of None is another set."""

    def unary(a: Any) -> Any:
        return (result or a) if isinstance(a, BitSet) else None

    def binary(a: Any, b: Any) -> Any:
        return unary(a) if a == b else None

    count = build.__code__.co_argcount - 1
    type_callable(function)(lambda context: unary if count == 1 else binary)
    lower_builtin(function, *[BitSet] * count)(lambda context, builder, signature, values: build(builder, *values))


def _used_words(builder: Any, vector: Any) -> Any:
    """One bit for each word that is not zero."""
    used = builder.icmp_unsigned("!=", vector, ir.Constant(vector.type, None))
    return builder.bitcast(used, ir.IntType(vector.type.count))


def _as_word(builder: Any, number: Any) -> Any:
    return builder.trunc(number, _WORD) if number.type.width > 64 else builder.zext(number, _WORD)


def _end(builder: Any, bits: Any, last: bool) -> Any:
    """The position of the first or last bit that is set."""
    if isinstance(bits.type, ir.VectorType):
        index = _end(builder, _used_words(builder, bits), last)
        return builder.add(builder.shl(index, _WORD(6)), _end(builder, builder.extract_element(bits, index), last))
    never_zero = ir.IntType(1)(1)
    if last:
        return builder.sub(_WORD(bits.type.width - 1), _as_word(builder, builder.ctlz(bits, never_zero)))
    return _as_word(builder, builder.cttz(bits, never_zero))


def _size(builder: Any, bits: Any) -> Any:
    return _as_word(builder, builder.ctpop(builder.bitcast(bits, ir.IntType(64 * bits.type.count))))


def _several(builder: Any, bits: Any) -> Any:
    """Two members lie in one word, or in two."""
    rest = builder.and_(bits, builder.sub(bits, ir.Constant(bits.type, [1] * bits.type.count)))
    used = _used_words(builder, bits)
    return builder.or_(_any(builder, rest), builder.icmp_unsigned(">", builder.ctpop(used), used.type(1)))


def _any(builder: Any, bits: Any) -> Any:
    used = _used_words(builder, bits)
    return builder.icmp_unsigned("!=", used, used.type(0))


def _define_bit_sets() -> None:
    for function in (operator.and_, operator.iand):
        _define(function, None, lambda builder, a, b: builder.and_(a, b))
    for function in (operator.or_, operator.ior):
        _define(function, None, lambda builder, a, b: builder.or_(a, b))
    for function in (operator.xor, operator.ixor):
        _define(function, None, lambda builder, a, b: builder.xor(a, b))
    _define(operator.invert, None, lambda builder, a: builder.not_(a))
    _define(bool, types.boolean, _any)
    _define(operator.not_, types.boolean, lambda builder, a: builder.not_(_any(builder, a)))
    _define(native.lowest, types.int64, lambda builder, a: _end(builder, a, last=False))
    _define(native.highest, types.int64, lambda builder, a: _end(builder, a, last=True))
    _define(native.several, types.boolean, _several)
    _define(native.size, types.int64, _size)


def machine_code(module_name: str, entry_name: str, state_name: str, kinds: list[str | int]) -> bytes:
    module = importlib.import_module(module_name)
    _define_bit_sets()
    # Under NumPy's error model, arithmetic raises nothing, so the code needs no interpreter.
    for function in native.KERNEL_FUNCTIONS:
        register_jitable(error_model="numpy", forceinline=True)(function)
    entry = getattr(module, entry_name)
    pointers = [types.CPointer(BitSet(kind) if isinstance(kind, int) else getattr(types, kind)) for kind in kinds]
    state = types.NamedTuple(pointers, getattr(module, state_name))

    @intrinsic
    def unpack(context: Any, table: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(builder.bitcast(values[0], context.get_value_type(state).as_pointer()))

        return state(table), generate

    @numba.cfunc(types.int64(types.voidptr, types.int64), error_model="numpy", forceinline=True)
    def outer(table: Any, argument: int) -> int:
        return entry(unpack(table), argument)

    return native.target_machine().emit_object(_alone(llvm.parse_assembly(outer.inspect_llvm()), outer.native_name))


def _alone(code: Any, name: str) -> Any:
    """The module with only what this function needs, which must be nothing of Numba's or Python's."""
    for value in (*code.functions, *code.global_variables):
        if value.name == name:
            value.name = native.ENTRY_NAME
        elif not value.is_declaration:
            value.linkage = "internal"
    passes = llvm.create_pass_builder(native.target_machine(), llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(code, passes)
    if outside := [f.name for f in code.functions if f.is_declaration and not f.name.startswith("llvm.")]:
        raise native.CompilerError(f"a kernel may neither allocate nor raise, and this one calls {outside}")
    return code


if __name__ == "__main__":
    if sys.argv[3:] and hasattr(os, "nice"):
        os.nice(10)
    compiled = machine_code(*json.loads(sys.argv[1]))
    native.store(sys.argv[2], compiled)
    sys.stdout.buffer.write(compiled)
