"""A netlist as text, for reading and for comparing two versions."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.dumping import call_text
from archsim.hw.cells import Logic
from archsim.hw.components import Island
from archsim.hw.netlist import Netlist


def netlist_text(netlist: Netlist) -> str:
    lines = [f"netlist {netlist.name} on {netlist.device.name}, {netlist.mode.name}"]
    lines += [f"clock {name} = {float(hertz) / 1e6:.9g} MHz" for name, hertz in netlist.clocks.items()]
    lines += [f"register {name} = {value}" for name, value in netlist.registers.items()]
    lines += [call_text(each) for each in (*netlist.memories.values(), *netlist.masters)]
    for component in netlist.components:
        lines.append(call_text(component, skip={"logic"}))
        if isinstance(component, Island):
            lines += (f"  {line}" for line in logic_lines(component.logic))
    return "".join(f"{line}\n" for line in lines)


def logic_lines(logic: Logic) -> Iterator[str]:
    """A line for each cell, as in `%12 = Adder(%3, %7): 0..510  # blur`, and one for each port."""
    name = {cell: f"%{number}" for number, cell in enumerate(logic.cells)}
    for cell in logic.cells:
        call = call_text(cell.op, [name.get(arg, "%?") for arg in cell.args])
        yield f"{name[cell]} = {call}: {cell.lo}..{cell.hi}  # {f'{cell.block} {cell.role}'.strip()}"
    for index, pop in enumerate(logic.pops):
        yield f"read port {index}: pop {name[pop]}"
    for index, port in enumerate(logic.writes):
        fields = ", ".join(f"[{f.offset + f.bits - 1}:{f.offset}] {name[f.cell]}" for f in port.fields)
        yield f"write port {index}: claim {name[port.claim]}, write {name[port.write]}, {fields}"
