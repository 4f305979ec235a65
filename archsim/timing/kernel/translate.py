"""Prints the stepper as unoptimised LLVM text. The only module that uses Numba."""

from __future__ import annotations

import gc
import inspect
from typing import Any

import numba
from numba import extending
from numba.core.typing.templates import AttributeTemplate
from numba.cpython import slicing

from archsim.timing.kernel import audit, controller, dram, edges, loop, processes, requests
from archsim.timing.kernel.state import RECORDS, State, dtype_of

_MODULES = (edges, processes, audit, dram, requests, controller, loop)
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}  # the stepper allocates nothing and raises nothing


def llvm_text() -> str:
    _drop_negative_indices()
    for module in _MODULES:
        for function in vars(module).values():
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                extending.register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)

    def entry(tables: State) -> None:
        loop.advance(tables)

    compiled = numba.cfunc(numba.void(_state_type()), **_OPTIONS)(entry)
    return str(compiled.inspect_llvm()).replace(f"@{compiled.native_name}(", "@kernel(")


def _drop_negative_indices() -> None:
    """The stepper never counts from an array's end, and Numba's tests for that take a good part of its time."""

    def fix_slice(builder: Any, bounds: Any, size: Any) -> None:
        bounds.stop = builder.select(builder.icmp_signed("<", bounds.stop, size), bounds.stop, size)

    slicing.fix_index = lambda builder, idx, size: idx
    slicing.fix_slice = fix_slice


def _state_type() -> Any:
    """To Numba a State is one pointer, to each table's address and length. That makes it cheap to pass."""
    rows = [numba.int64, numba.int64, *(numba.from_dtype(dtype_of(record)) for record in RECORDS)]
    arrays = {name: numba.types.Array(row, 1, "C") for name, row in zip(State._fields, rows, strict=True)}
    state_class = type("StateType", (numba.types.Type,), {"dtype": numba.int64})
    extending.register_model(state_class)(extending.models.PointerModel)
    typing = {"key": state_class, "generic_resolve": lambda _, __, name: arrays.get(name)}
    extending.infer_getattr(type("StateAttributes", (AttributeTemplate,), typing))

    @extending.lower_getattr_generic(state_class)
    def table(context: Any, builder: Any, _: Any, words: Any, name: str) -> Any:
        def word(index: int) -> Any:
            loaded = builder.load(builder.gep(words, [context.get_constant(numba.intp, index)]))
            loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
            return loaded

        array, at = context.make_array(arrays[name])(context, builder), 2 * State._fields.index(name)
        size = context.get_abi_sizeof(context.get_data_type(arrays[name].dtype))
        data, strides = builder.inttoptr(word(at), array.data.type), [context.get_constant(numba.intp, size)]
        context.populate_array(array, data=data, shape=[word(at + 1)], strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return state_class("State")


if __name__ == "__main__":
    gc.disable()
    print(llvm_text())
