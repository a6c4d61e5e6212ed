"""The program that compilation.py runs: it compiles one routine with Numba, into the cache and to standard output."""

import importlib
import json
import operator
import os
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_jitable,
    register_model,
    type_callable,
)

from graphbounds.system.children import serve
from graphbounds.system.native import cache, language, linker, wide

_WORD, _DOUBLE_WORD, _INDEX = ir.IntType(64), ir.IntType(128), ir.IntType(32)
_ROW = ir.VectorType(ir.FloatType(), language.LANES)


class BitSet(types.Type):
    def __init__(self, words: int) -> None:
        self.words = words
        super().__init__(f"BitSet({words})")


@register_model(BitSet)
class _BitSetModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BitSet) -> None:
        super().__init__(manager, kind, ir.VectorType(_WORD, kind.words))


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _ROW)


class Wide(types.Type):
    def __init__(self) -> None:
        super().__init__("Wide")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.promote if isinstance(other, types.Integer) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Integer) else None


@register_model(Wide)
class _WideModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Wide) -> None:
        super().__init__(manager, kind, _DOUBLE_WORD)


def _define_wide(function: Callable[..., Any], result: Any, build: Callable[..., Any]) -> None:
    """On a wide integer, and perhaps any other integer."""

    def unary(a: Any) -> Any:
        return result if isinstance(a, Wide) else None

    def binary(a: Any, b: Any) -> Any:
        return (unary(a) or unary(b)) if all(isinstance(each, Wide | types.Integer) for each in (a, b)) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(
            builder, *(context.cast(builder, *each, Wide()) for each in zip(values, signature.args, strict=True))
        )

    is_unary = build.__code__.co_argcount == 2
    type_callable(function)(lambda context: unary if is_unary else binary)
    for kinds in [(Wide,)] if is_unary else [(Wide, Wide), (Wide, types.Integer), (types.Integer, Wide)]:
        lower_builtin(function, *kinds)(lower)


def _define_wides() -> None:
    def comparison(symbol: str) -> Callable[..., Any]:
        return lambda builder, a, b: builder.icmp_signed(symbol, a, b)

    lower_cast(types.Integer, Wide)(lambda context, builder, old, new, value: builder.sext(value, _DOUBLE_WORD))
    lower_cast(Wide, types.Boolean)(
        lambda context, builder, old, new, value: builder.icmp_signed("!=", value, value.type(0))
    )
    for function in (operator.add, operator.iadd):
        _define_wide(function, Wide(), lambda builder, a, b: builder.add(a, b))
    for function in (operator.sub, operator.isub):
        _define_wide(function, Wide(), lambda builder, a, b: builder.sub(a, b))
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _define_wide(getattr(operator, name), types.boolean, comparison(symbol))
    _define_wide(min, Wide(), lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
    _define_wide(operator.neg, Wide(), lambda builder, a: builder.neg(a))
    _define_wide(bool, types.boolean, lambda builder, a: builder.icmp_signed("!=", a, a.type(0)))
    _define_wide(operator.not_, types.boolean, lambda builder, a: builder.icmp_signed("==", a, a.type(0)))


def _define(function: Callable[..., Any], result: Any, build: Callable[..., Any]) -> None:
    """Give a Python function or operator its meaning on bit sets. A `result` of None is another set."""

    def unary(a: Any) -> Any:
        return (result or a) if isinstance(a, BitSet) else None

    def binary(a: Any, b: Any) -> Any:
        return unary(a) if a == b else None

    count = build.__code__.co_argcount - 1
    type_callable(function)(lambda context: unary if count == 1 else binary)
    lower_builtin(function, *[BitSet] * count)(lambda context, builder, signature, values: build(builder, *values))


def _used_parts(builder: Any, vector: Any) -> Any:
    """One bit for each part that is not zero."""
    used = builder.icmp_unsigned("!=", vector, ir.Constant(vector.type, None))
    return builder.bitcast(used, ir.IntType(vector.type.count))


def _in_parts(builder: Any, bits: Any) -> Any:
    """As bytes if one word can say which are used, since the processor finds that out sooner than for words."""
    count = 8 * bits.type.count
    return builder.bitcast(bits, ir.VectorType(ir.IntType(8), count)) if count <= _WORD.width else bits


def _as_word(builder: Any, number: Any) -> Any:
    return builder.trunc(number, _WORD) if number.type.width > 64 else builder.zext(number, _WORD)


def _end(builder: Any, bits: Any, last: bool) -> Any:
    """The position of the first or last bit that is set."""
    if isinstance(bits.type, ir.VectorType):
        parts = _in_parts(builder, bits)
        index = _end(builder, _used_parts(builder, parts), last)
        within = _end(builder, builder.extract_element(parts, index), last)
        return builder.add(builder.mul(index, _WORD(parts.type.element.width)), within)
    never_zero = ir.IntType(1)(1)
    if last:
        return builder.sub(_WORD(bits.type.width - 1), _as_word(builder, builder.ctlz(bits, never_zero)))
    return _as_word(builder, builder.cttz(bits, never_zero))


def _size(builder: Any, bits: Any) -> Any:
    return _as_word(builder, builder.ctpop(builder.bitcast(bits, ir.IntType(64 * bits.type.count))))


def _several(builder: Any, bits: Any) -> Any:
    """Two members lie in one part, or in two."""
    bits = _in_parts(builder, bits)
    rest = builder.and_(bits, builder.sub(bits, ir.Constant(bits.type, [1] * bits.type.count)))
    used = _used_parts(builder, bits)
    return builder.or_(_any(builder, rest), builder.icmp_unsigned(">", builder.ctpop(used), used.type(1)))


def _any(builder: Any, bits: Any) -> Any:
    used = _used_parts(builder, bits)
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
    _define(language.lowest, types.int64, lambda builder, a: _end(builder, a, last=False))
    _define(language.highest, types.int64, lambda builder, a: _end(builder, a, last=True))
    _define(language.several, types.boolean, _several)
    _define(language.size, types.int64, _size)


def _shuffled(builder: Any, row: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(row, row, ir.Constant(ir.VectorType(_INDEX, len(places)), places))


def _define_arithmetic(function: Callable[..., Any], instruction: str) -> None:
    """On two rows, or a row and then a number. Products may be fused with sums."""

    def typed(a: Any, b: Any) -> Any:
        return a if isinstance(a, Lanes) and isinstance(b, Lanes | types.Float) else None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = values
        if b.type != _ROW:
            number = context.cast(builder, b, signature.args[1], types.float32)
            b = _shuffled(builder, builder.insert_element(_ROW(None), number, _INDEX(0)), [0] * language.LANES)
        return getattr(builder, instruction)(a, b, flags=["contract"])

    type_callable(function)(lambda context: typed)
    lower_builtin(function, Lanes, Lanes)(build)
    lower_builtin(function, Lanes, types.Float)(build)


def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (row,) = values
    while half := row.type.count // 2:
        row = builder.fadd(*(_shuffled(builder, row, list(range(start, start + half))) for start in (0, half)))
    return builder.extract_element(row, _INDEX(0))


def _root(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [values[0].type]), values)


def _define_floats() -> None:
    for function, instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
        _define_arithmetic(function, instruction)
    type_callable(language.total)(lambda context: lambda row: types.float32 if isinstance(row, Lanes) else None)
    lower_builtin(language.total, Lanes)(_total)
    type_callable(language.root)(lambda context: lambda number: number if isinstance(number, types.Float) else None)
    lower_builtin(language.root, types.Float)(_root)


def _element(kind: str | int) -> Any:
    if isinstance(kind, str):
        return Wide() if kind == wide.WIDE.name else getattr(types, kind)
    return BitSet(kind) if kind else Lanes()


def machine_code(module_name: str, entry_name: str, state_name: str, kinds: list[str | int]) -> bytes:
    module = importlib.import_module(module_name)
    _define_bit_sets()
    _define_floats()
    _define_wides()
    # Under NumPy's error model, arithmetic raises nothing, so the code needs no interpreter.
    for function in language.FUNCTIONS:
        register_jitable(error_model="numpy", forceinline=True)(function)
    entry = getattr(module, entry_name)
    pointers = [types.CPointer(_element(kind)) for kind in kinds]
    state = types.NamedTuple(pointers, getattr(module, state_name))

    @intrinsic
    def unpack(context: Any, table: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(builder.bitcast(values[0], context.get_value_type(state).as_pointer()))

        return state(table), generate

    @numba.cfunc(types.int64(types.voidptr, types.int64), error_model="numpy", forceinline=True)
    def outer(table: Any, argument: int) -> int:
        return entry(unpack(table), argument)

    return linker.target_machine().emit_object(_alone(llvm.parse_assembly(outer.inspect_llvm()), outer.native_name))


def _alone(code: Any, name: str) -> Any:
    """The module with only what this function needs, which must be nothing of Numba's or Python's."""
    for value in (*code.functions, *code.global_variables):
        if value.name == name:
            value.name = linker.ENTRY_NAME
        elif not value.is_declaration:
            value.linkage = "internal"
    passes = llvm.create_pass_builder(linker.target_machine(), llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(code, passes)
    if outside := [f.name for f in code.functions if f.is_declaration and not f.name.startswith("llvm.")]:
        raise TypeError(f"a routine may neither allocate nor raise, and this one calls {outside}")
    return code


def _compile(request: str, name: str, aside: bool) -> bytes:
    if aside and hasattr(os, "nice"):
        os.nice(10)
    try:
        code = machine_code(*json.loads(request))
    except Exception as error:  # Numba's own errors could not be unpickled without it.
        raise linker.NoMachineCode(f"the compiler failed ({' '.join(str(error).split())[:400]})") from None
    cache.store(name, code)
    return code


if __name__ == "__main__":
    serve(_compile, outlives=True)
