"""Prints the stepper as unoptimised LLVM text: `full` or `plain`, as its argument says."""

from __future__ import annotations

import gc
import inspect
import re
import sys
from typing import Any

import numba
from numba import extending

from archsim.timing.kernel import instructions, loop
from archsim.timing.kernel.pointers import STATE, fix_in_full
from archsim.timing.kernel.state import SELDOM, State

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}  # the stepper allocates nothing and raises nothing


def llvm_text() -> str:
    modules = [module for name, module in sys.modules.items() if name.startswith(f"{__package__}.")]
    modules.remove(instructions)
    for module in modules:
        for function in vars(module).values():
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                extending.register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)

    def entry(tables: State) -> None:
        loop.advance(tables)

    compiled = numba.cfunc(numba.void(STATE), **_OPTIONS)(entry)
    text = str(compiled.inspect_llvm()).replace(f"@{compiled.native_name}(", "@kernel(")
    names = "|".join(f"{len(name)}{name}B" for name in SELDOM)  # as Numba mangles them
    return re.sub(
        rf"^define .*(?:{names}).*?\(.*\)(?: (?:local_)?unnamed_addr)?",
        r"\g<0> cold noinline",
        text,
        flags=re.MULTILINE,
    )


if __name__ == "__main__":
    gc.disable()
    fix_in_full(sys.argv[1:] != ["plain"])
    print(llvm_text())
