"""The stepper as machine code: in a plain form and a full one, each compiled on first use and kept on disk."""

from __future__ import annotations

import ctypes
import functools
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from archsim.native.compiler import Kernel, Target, compile_generated, current_target
from archsim.timing.kernel import loop
from archsim.timing.kernel.state import State

_compiling = threading.Lock()


def bind(tables: State) -> Callable[[], None]:
    """`loop.advance` for these tables. ARCHSIM_STEPPER=python leaves it uncompiled, for a debugger."""
    if os.environ.get("ARCHSIM_STEPPER") == "python":
        return functools.partial(np.errstate(over="ignore")(loop.advance), tables)
    with _compiling:
        kernel = _kernel(current_target(), "full" if _needs_all(tables) else "plain")
    arrays: Any = tables
    words = [word for table in arrays for word in (table.ctypes.data, len(table))]
    return functools.partial(kernel.call, (ctypes.c_int64 * len(words))(*words))


def _needs_all(tables: State) -> bool:
    """Whether it uses code behind `in_full()`. A memory end is a store with only one port."""
    has_memory_end = any(readers == 0 for readers in tables.stores["readers"])
    return bool(len(tables.schedulers) or len(tables.caches) or tables.control[0].has_gates or has_memory_end)


@functools.cache
def _kernel(target: Target, extent: str) -> Kernel:
    sources = [path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.rglob("*.py"))]
    return compile_generated("\n".join([extent, *sources]), functools.partial(_generate, extent), target)


def _generate(extent: str) -> str:
    """Numba runs in a process of its own: its optimiser, which would go over each function again for every caller,
    can only be turned off for a whole process."""
    if sys.__stderr__ and sys.__stderr__.isatty():
        print("Compiling the timing stepper, once only; this takes about ten seconds.", file=sys.stderr)
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    settings |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", f"{__package__}.translate", extent]
    done = subprocess.run(command, env=settings, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(f"Numba could not compile the stepper:\n{done.stderr[-4000:].decode(errors='replace')}")
    return done.stdout.decode()
