"""Checks that a netlist keeps the rules that every back end relies on. A failure is a fault in archsim."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from archsim.errors import InvariantError
from archsim.handlers import kinds_of
from archsim.hw import cell_ops as c
from archsim.hw.cells import Cell, Logic
from archsim.hw.components import Island
from archsim.hw.netlist import Netlist


def verify_logic(logic: Logic) -> None:
    """It need not be pipelined yet."""
    if faults := list(_logic_faults(logic)):
        raise InvariantError("logic", faults)


def verify_netlist(netlist: Netlist) -> None:
    faults = list(_connection_faults(netlist))
    for island in () if faults else netlist.islands:
        faults += (f"island '{island.name}': {fault}" for fault in _island_faults(netlist, island))
    if faults:
        raise InvariantError("netlist", faults)


def _connection_faults(netlist: Netlist) -> Iterator[str]:
    for (kind, name), count in Counter((type(each).__name__, each.name) for each in netlist.components).items():
        if count > 1:
            yield f"{count} of kind {kind} are named '{name}'"
    for component in netlist.components:
        if unknown := set(component.clocks) - set(netlist.clocks):
            yield f"'{component.name}' is on unknown clocks: {sorted(unknown)}"
    writers = [(name, each) for each in netlist.components for name in each.output_fifos]
    readers = [(name, each) for each in netlist.components for name in each.input_fifos]
    for side, users in (("writer", writers), ("reader", readers)):
        counts = Counter(name for name, _ in users)
        for name in sorted({*counts, *netlist.fifos}):
            if counts[name] != 1 or name not in netlist.fifos:
                yield f"'{name}' must be a FIFO with one {side}, and has {counts[name]}"
        for name, user in users:
            fifo = netlist.fifos.get(name)
            if fifo and (fifo.write_clock if side == "writer" else fifo.read_clock) not in user.clocks:
                yield f"FIFO '{name}' and its {side} are on different clocks"
    for fifo in netlist.fifos.values():
        if fifo.depth < fifo.min_depth or (fifo.ram.depth, fifo.ram.bits) != (fifo.depth, fifo.bits):
            yield f"FIFO '{fifo.name}' is too shallow, or its RAM is not of its shape"
    ports = [port for island in netlist.stepped for port in (*island.reads, *island.writes)]
    beats: dict[str, int] = {}
    for port in (*ports, *(end.port for end in netlist.endpoints)):
        if beats.setdefault(port.fifo, port.beats) != port.beats:
            yield f"the two sides of FIFO '{port.fifo}' move different numbers of beats in a picture"


def _logic_faults(logic: Logic) -> Iterator[str]:
    present = set(logic.cells)
    made: set[Cell] = set()
    for cell in logic.cells:
        op = cell.op
        if op.arguments not in (None, len(cell.args)) or (op.arguments is None and not cell.args):
            yield f"{cell} has {len(cell.args)} arguments"
        elif any(control.bits > 1 for control in _controls(cell)):
            yield f"{cell} has an enable or a condition of more than one bit"
        if not (present if op.closes_loops else made).issuperset(cell.args):
            yield f"{cell} has an argument that is missing, or that makes a combinational loop"
        if cell.lo > cell.hi or (cell.is_const and cell.lo != cell.hi):
            yield f"{cell} has an impossible range"
        made.add(cell)
    if not present.issuperset(logic.outputs):
        yield "a port is driven by a cell that is missing"


def _controls(cell: Cell) -> tuple[Cell, ...]:
    if isinstance(cell.op, c.FlipFlops):
        return cell.args[1:]
    if cell.op.moves_with_steps or isinstance(cell.op, c.Mux | c.LineMemory | c.AddressedMemory):
        return cell.args[:1]
    return ()


def _island_faults(netlist: Netlist, island: Island) -> Iterator[str]:
    logic, buildable = island.logic, set(kinds_of(c.CellOp))
    yield from _logic_faults(logic)
    if (len(logic.pops), len(logic.writes)) != (len(island.reads), len(island.writes)):
        yield "its logic does not drive each of its ports"
        return
    for port in (*island.reads, *island.writes):
        last_step = port.lag + port.down.positions[-1] * island.columns + port.across.positions[-1]
        leaves_line = port.across.positions[-1] >= island.columns and not port.is_burst
        if port.lag < 0 or leaves_line or last_step >= island.steps:
            yield f"its port on '{port.fifo}' is due on a step that it never takes"
    for port, write in zip(island.writes, logic.writes, strict=True):
        bits = Counter(bit for field in write.fields for bit in range(field.offset, field.offset + field.bits))
        if max(bits.values()) > 1 or max(bits) >= netlist.fifos[port.fifo].beat_bits:
            yield f"the fields that it writes to '{port.fifo}' overlap, or do not fit a beat"
        strobe, clocks = write.write, 0
        while strobe is not write.claim and isinstance(strobe.op, c.FlipFlops) and clocks <= port.latency:
            strobe, clocks = strobe.args[0], clocks + 1
        if strobe is not write.claim or clocks != port.latency:
            yield f"its write to '{port.fifo}' does not follow its claim by {port.latency} clocks"
    for cell in logic.cells:
        op = cell.op
        if type(op) not in buildable:
            yield f"{cell} is not pipelined"
        if isinstance(op, c.PortData) and op.offset + cell.bits > netlist.fifos[island.reads[op.port].fifo].beat_bits:
            yield f"{cell} reads beyond its beat"
        if isinstance(op, c.LineMemory) and not op.ram.bits == cell.bits == sum(arg.bits for arg in cell.args[1:]):
            yield f"{cell} is not as wide as what it stores"
        if isinstance(op, c.AddressedMemory) and op.ram.bits != cell.bits:
            yield f"{cell} is not as wide as its RAM"
        if isinstance(op, c.HostPin) and op.table not in netlist.tables:
            yield f"{cell} has no entries"
        if isinstance(op, c.Setting) and op.name not in netlist.registers:
            yield f"{cell} has no value"
