"""Teaches Numba the stepper's state as bare pointers, through its extension interface.

Numba's own arrays test every index for being negative, and LLVM must assume that a store to one may change any other.
Here a table is an address and a length, a row is an address, and LLVM is told that no two fields overlap.
"""

from __future__ import annotations

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature

from archsim.timing.kernel.instructions import high_product, in_full, prefetch
from archsim.timing.kernel.state import RECORDS, State, dtype_of

_WORD = ir.IntType(64)


class _Row(types.Type):
    dtype = numba.int64

    def __init__(self, record: type) -> None:
        layout = dtype_of(record)
        self.fields = {
            name: numba.float64 if layout[name] == np.float64 else numba.int64 for name in layout.names or ()
        }
        super().__init__(record.__name__)


class _Table(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item  # a number, or a row
        super().__init__(f"Table of {item}")


class _State(types.Type):
    """One pointer, to each table's address and length. That makes it cheap to pass."""

    dtype = numba.int64

    def __init__(self) -> None:
        items = [numba.int64, numba.int64, *map(_Row, RECORDS)]
        self.fields = dict(zip(State._fields, map(_Table, items), strict=True))
        super().__init__("State")


STATE = _State()
extending.register_model(_Row)(extending.models.PointerModel)
extending.register_model(_State)(extending.models.PointerModel)


@extending.register_model(_Table)
class _TableModel(extending.models.StructModel):
    def __init__(self, manager: Any, table: _Table) -> None:
        super().__init__(manager, table, [("start", types.CPointer(numba.int64)), ("length", numba.int64)])


for _kind in (_Row, _State):
    _typing = {"key": _kind, "generic_resolve": lambda _, owner, name: owner.fields.get(name)}
    extending.infer_getattr(type("Attributes", (AttributeTemplate,), _typing))


def _typed(function: Any, generic: Any) -> None:
    """`generic` gives the signature for a table and the other arguments' types."""

    def typing(_: Any, arguments: Any, __: Any) -> Any:
        return generic(*arguments) if isinstance(arguments[0], _Table) else None

    infer_global(function)(type("Template", (AbstractTemplate,), {"generic": typing}))


def _item_or_slice(table: _Table, index: Any) -> Any:
    if isinstance(index, types.SliceType):
        return signature(table, table, types.slice2_type)
    return signature(table.item, table, numba.int64)


_typed(len, lambda table: signature(numba.int64, table))
_typed(prefetch, lambda table, _: signature(types.none, table, numba.int64))
extending.type_callable(high_product)(lambda _: lambda one, other: numba.int64)
_typed(operator.getitem, _item_or_slice)
_typed(operator.setitem, lambda table, _, __: signature(types.none, table, numba.int64, numba.int64))


def _tagged(builder: Any, access: Any, name: str) -> Any:
    """Marks a load or store as touching only what has this name, for LLVM's type-based alias analysis."""
    module = builder.module
    kind = module.add_metadata([name, module.add_metadata(["stepper"]), _WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, _WORD(0)]))
    return access


def _table(context: Any, builder: Any, kind: _Table, start: Any, length: Any) -> Any:
    table = cgutils.create_struct_proxy(kind)(context, builder)
    table.start, table.length = start, length
    return table._getvalue()


def _address(builder: Any, kind: _Table, table: Any, index: Any) -> Any:
    words = len(kind.item.fields) if isinstance(kind.item, _Row) else 1
    return builder.gep(builder.extract_value(table, 0), [builder.mul(index, _WORD(words))])


@extending.lower_getattr_generic(_State)
def _get_table(context: Any, builder: Any, state: _State, words: Any, name: str) -> Any:
    at = 2 * State._fields.index(name)
    start, length = (builder.load(builder.gep(words, [_WORD(at + each)])) for each in (0, 1))
    for word in (start, length):
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return _table(context, builder, state.fields[name], builder.inttoptr(start, _WORD.as_pointer()), length)


def _field(context: Any, builder: Any, row: _Row, start: Any, name: str) -> Any:
    address = builder.gep(start, [_WORD(list(row.fields).index(name))], inbounds=True)
    return builder.bitcast(address, context.get_value_type(row.fields[name]).as_pointer())


@extending.lower_getattr_generic(_Row)
def _get_field(context: Any, builder: Any, row: _Row, start: Any, name: str) -> Any:
    return _tagged(builder, builder.load(_field(context, builder, row, start, name)), f"{row}.{name}")


@extending.lower_setattr_generic(_Row)
def _set_field(context: Any, builder: Any, call: Any, arguments: Any, name: str) -> None:
    (row, given), (start, value) = call.args, arguments
    value = context.cast(builder, value, given, row.fields[name])
    _tagged(builder, builder.store(value, _field(context, builder, row, start, name)), f"{row}.{name}")


@extending.lower_builtin(len, _Table)
def _length(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@extending.lower_builtin(operator.getitem, _Table, types.Integer)
def _get_item(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    address = _address(builder, call.args[0], *arguments)
    return address if isinstance(call.return_type, _Row) else _tagged(builder, builder.load(address), "number")


@extending.lower_builtin(operator.setitem, _Table, types.Integer, types.Integer)
def _set_item(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    table, index, value = arguments
    _tagged(builder, builder.store(value, _address(builder, call.args[0], table, index)), "number")
    return context.get_dummy_value()


@extending.lower_builtin(operator.getitem, _Table, types.SliceType)
def _get_slice(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    table, bounds = arguments[0], context.make_helper(builder, call.args[1], arguments[1])
    stop = builder.select(
        builder.icmp_signed("==", bounds.stop, _WORD(2**63 - 1)), builder.extract_value(table, 1), bounds.stop
    )
    start = _address(builder, call.args[0], table, bounds.start)
    return _table(context, builder, call.args[0], start, builder.sub(stop, bounds.start))


@extending.lower_builtin(prefetch, _Table, types.Integer)
def _prefetch(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    address, flag = builder.bitcast(_address(builder, call.args[0], *arguments), cgutils.voidptr_t), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
    for_reading, into_nearest_cache, of_data = flag(0), flag(3), flag(1)
    instruction = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(instruction, [address, for_reading, into_nearest_cache, of_data])
    return context.get_dummy_value()


@extending.lower_builtin(high_product, types.Integer, types.Integer)
def _high_product(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(*(builder.sext(each, wide) for each in arguments))
    return builder.trunc(builder.ashr(product, wide(64)), _WORD)


def fix_in_full(value: bool) -> None:
    extending.type_callable(in_full)(lambda _: lambda: numba.boolean)
    extending.lower_builtin(in_full)(lambda context, *_: context.get_constant(numba.boolean, value))
