"""Compiles the stepper, once for all designs. The machine code is cached, so a warm start does not import Numba."""

from __future__ import annotations

import ctypes
import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from archsim.native.compiler import Kernel, compile_generated
from archsim.timing.stepper import audit, controller, dram, edges, loop, processes, requests, state
from archsim.timing.stepper.state import State

_MODULES = (state, edges, processes, audit, dram, requests, controller, loop)
_OPTIONS = {"_nrt": False, "error_model": "numpy"}  # the stepper allocates nothing and raises nothing


def bind(tables: State) -> Callable[[], None]:
    """`loop.advance` for these tables. ARCHSIM_STEPPER=python leaves it uncompiled, for a debugger."""
    if os.environ.get("ARCHSIM_STEPPER") == "python":
        return functools.partial(np.errstate(over="ignore")(loop.advance), tables)
    words = [word for table in tables for word in (table.ctypes.data, len(table))]
    return functools.partial(_kernel().call, (ctypes.c_int64 * len(words))(*words))


@functools.cache
def _kernel() -> Kernel:
    sources = [Path(file).read_text(encoding="utf-8") for file in (__file__, *map(inspect.getfile, _MODULES))]
    return compile_generated("\n".join(sources), _generate)


def _generate() -> str:
    import numba
    from numba.extending import intrinsic, register_jitable

    for module in _MODULES[1:]:
        for function in vars(module).values():
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                register_jitable(forceinline=True, **_OPTIONS)(function)

    rows = [numba.int64, numba.int64, *map(numba.from_dtype, state.TABLES)]
    state_type = numba.types.NamedTuple([numba.types.Array(row, 1, "C") for row in rows], State)

    def lower_tables(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def word(index: int) -> Any:
            return builder.load(builder.gep(arguments[0], [context.get_constant(numba.intp, index)]))

        arrays = []
        for index, array_type in enumerate(state_type):
            array = context.make_array(array_type)(context, builder)
            size = context.get_abi_sizeof(context.get_data_type(array_type.dtype))
            data = builder.inttoptr(word(2 * index), array.data.type)
            strides = [context.get_constant(numba.intp, size)]
            shape = [word(2 * index + 1)]
            context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
            arrays.append(array._getvalue())
        return context.make_tuple(builder, state_type, arrays)

    @intrinsic
    def tables_at(_: Any, words: Any) -> Any:
        """The State whose tables' addresses and lengths are in `words`."""
        return state_type(words), lower_tables

    def entry(words: Any) -> None:
        loop.advance(tables_at(words))

    compiled = numba.cfunc(numba.void(numba.types.CPointer(numba.int64)), **_OPTIONS)(entry)
    return str(compiled.inspect_llvm()).replace(f"@{compiled.native_name}(", "@kernel(")
