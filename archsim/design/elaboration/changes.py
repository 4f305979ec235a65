"""Checks a design's `changes` against the registers and tables that its blocks have made."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.design.model import Change
from archsim.errors import ArchsimError, suggest
from archsim.ir.graph import Graph, HostWrite
from archsim.ir.primitives import HostTableRead, Register
from archsim.syntax.document import brief


def host_writes(changes: Sequence[Change], graph: Graph) -> tuple[HostWrite, ...]:
    if not changes:
        return ()
    held = {(type(n.op), n.op.name): n for n in graph.nodes if isinstance(n.op, Register | HostTableRead)}
    for change in changes:
        name, value, where = change.name, change.value, change.where
        if name not in graph.registers and name not in graph.tables:
            known = [*graph.registers, *graph.tables]
            fix = suggest(name, known) if known else "the design has none; add a block of type 'register'"
            raise ArchsimError(f"there is no register or table '{brief(name)}'", where, fix)
        if isinstance(value, int) and name not in graph.registers:
            raise ArchsimError(f"'{name}' is a table", where, f"list its {len(graph.tables[name]):,} entries")
        if isinstance(value, tuple) and name not in graph.tables:
            raise ArchsimError(f"'{name}' is a register, and not a table", where, "give it one number")
        if isinstance(value, tuple) and len(value) != len(graph.tables[name]):
            message = f"the table '{name}' has {len(graph.tables[name]):,} entries, and gets {len(value):,}"
            raise ArchsimError(message, where, "list them all")
        kind, entries = (Register, (value,)) if isinstance(value, int) else (HostTableRead, value)
        if (node := held.get((kind, name))) and (unfit := [each for each in entries if not node.lo <= each <= node.hi]):
            message = f"'{name}' cannot become {unfit[0]}, as it holds {node.lo}..{node.hi}"
            raise ArchsimError(message, where, "use a value in that range")
    return tuple(HostWrite(change.frame, change.name, change.value) for change in changes)
