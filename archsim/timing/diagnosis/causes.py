"""Follows the stalls back from a late pixel to what caused them."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from archsim.design.model import Memory
from archsim.frozen import record
from archsim.hw.components import Component, DmaStore, Endpoint, SteppedLogic, TileStore
from archsim.results.problems import duration, megabytes_a_second, megahertz
from archsim.timing.adapters import TIMING, FifoWait
from archsim.timing.analysis.measured import bus_figures, longest_wait
from archsim.timing.analysis.rates import Rates, memory_figures
from archsim.timing.analysis.risks import entries_in_flight
from archsim.timing.diagnosis.late import LatePixel
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.records import HOLD
from archsim.timing.memory.geometry import bus_clock
from archsim.timing.run import Run
from archsim.timing.setup import beats_held

_NOTABLE_STALLS = 0.01  # of the time before a failure
_MOSTLY_IDLE = 0.8
_NOTABLE_LOSS = 0.001  # of a bus's time
_PIPELINE_EDGES = 64  # by which a stall may come before its effect
_LOSS_WORDS = {
    "refresh": "refresh",
    "rows": "opening rows",
    "turnaround": "turning between reads and writes",
    "bank_group": "staying in one bank group",
    "port": "waiting for write data",
    "held": "another master holding it",
}


@record
class Cause:
    text: str
    fifos: list[str]  # on the way from the raster to the cause


def trace_cause(rates: Rates, run: Run, late: LatePixel) -> Cause:
    """Runs up to the failure again, and follows the longest stalls just before it."""
    netlist, topology, lead_up = run.netlist, rates.topology, _run_up_to(run, late)
    wait = FifoWait(late.raster.fifo, full=late.overflows)
    fifos, steps, slow_memory = [wait.fifo], [], None
    while True:
        fifo, component = netlist.fifos[wait.fifo], topology.waited_for(*wait)
        name = TIMING[component].describe(component)
        if isinstance(component, TileStore) and wait.full and _waited_for_its_buffer(lead_up, component, fifo.name):
            wait = FifoWait(component.reader.name, full=True)
            fifos.append(wait.fifo)
            steps.append(f"{name} had no free buffer, an earlier picture being still unread")
            continue
        if isinstance(component, DmaStore):
            memory = netlist.memories[component.memory]
            if len(holds := lead_up.logged(HOLD, lead_up.index.memories[memory.name])):
                steps.append(
                    f"another master held '{memory.name}' for {duration(int(holds[-1, 1]) / bus_clock(memory))}"
                )
            else:
                slow_memory = memory.name
                steps.append(_memory_fell_behind(rates, run, memory, fifo.name, is_reader=not wait.full))
        elif isinstance(component, Endpoint) and component.process:
            steps.append(
                f"the process of {name} {'had not yet read' if wait.full else 'had not yet written'} the lines"
            )
        elif isinstance(component, Endpoint):
            steps.append(f"{name} {'had not yet taken' if wait.full else 'had not yet given'} the pixels")
        elif not fifo.gearbox and fifo.depth < entries_in_flight(topology, fifo.name):
            steps.append(f"the FIFO '{fifo.name}' is too shallow to pass an entry on every clock")
        elif stall := _longest_stall(lead_up, component, fifos):
            wait = stall
            fifos.append(wait.fifo)
            steps.append(f"{name} waited for {'room in' if wait.full else 'data from'} '{wait.fifo}'")
            continue
        else:
            clock = netlist.clocks[component.clocks[0]]
            interval = component.initiation_interval if isinstance(component, SteppedLogic) else 1
            pace = "a step a clock" if interval == 1 else f"a step in {interval} clocks"
            steps.append(f"{name} could go no faster than {pace} at {megahertz(clock)}")
        break
    text = ", as ".join(steps)
    # The stalls can lead away from what is too slow, to a display that is waiting for it.
    slow = rates.slowest_over_a_line(late.raster.fifo)
    if slow and not (slow.limited_by_bus and slow.name == slow_memory):
        text = f"{slow.subject} is too slow: a line needs {slow.line_need}; meanwhile {text}"
    return Cause(text, fifos)


def _run_up_to(run: Run, late: LatePixel) -> Run:
    """Counts stalls, and logs DRAM commands, for about as long before the failure as the FIFO could have bridged."""
    netlist, raster = run.netlist, late.raster
    seconds = (2 * beats_held(netlist.fifos[raster.fifo]) + _PIPELINE_EDGES) / netlist.clocks[raster.clock]
    span = (max(Fraction(0), late.time - seconds), late.time)
    setup = replace(run.setup, stall_span=span, command_span=span, stop=late.time + seconds)
    return run_netlist(netlist, replace(setup, samples={}, keep_transfers=False))


def _waited_for_its_buffer(run: Run, store: TileStore, port: str) -> bool:
    """Whether its writer's picture had to wait for the cache, within the span before the failure."""
    assert run.setup.stall_span
    record, reader = run.state.stores[run.index.stores[store.name]], run.dma(store.reader.name)
    overwritten = run.dma(store.writer.name).picture - store.buffers
    if port != store.writer.name or overwritten < 0:
        return False
    if overwritten >= run.state.caches[record.cache].pictures_read:
        return True
    read_on = int(run.state.pool[reader.finished + (overwritten & record.mask)])
    return read_on >= run.setup.stall_span[0] * run.netlist.clocks[store.clock]


def _longest_stall(run: Run, component: Component, visited: list[str]) -> FifoWait | None:
    """Waiting for a raster source is what an island does when all is well, so any other stall comes first."""
    on_time = [source.fifo for source in run.netlist.sources if source.mode]
    process, stalls = run.process(component), []
    unfinished = max(0, process.watch_to - max(process.edge, process.watch_from))  # the run stopped during this stall
    for row, (port, state) in enumerate(run.ports(component), process.first_port):
        edges = int(state.watched + (unfinished if row == process.blocked else 0))
        if port.fifo not in visited and edges > _NOTABLE_STALLS * (process.watch_to - process.watch_from):
            stalls.append((port.fifo not in on_time, edges, FifoWait(port.fifo, port.writes)))
    return max(stalls)[-1] if stalls else None


def _memory_fell_behind(rates: Rates, run: Run, memory: Memory, port: str, is_reader: bool) -> str:
    needed = memory_figures(rates, memory).line_load * memory.bandwidth
    bus, wait = bus_figures(run, memory), longest_wait(run, memory, port)
    text = (
        f"'{memory.name}' fell behind: a line needs {megabytes_a_second(needed)} of its "
        f"{megabytes_a_second(memory.bandwidth)}, and '{port}' waited up to {duration(wait)} for a grant"
    )
    if memory.policy == "reorder":
        text += f" and up to {duration(int(run.dma(port).longest_latency) / memory.port_clock)} for a whole burst"
    elif is_reader and memory.read_latency > wait:
        text += f" and then {duration(memory.read_latency)}, its read_latency, for the data"
    if others := sum(master.bytes_per_s for master in bus.masters.values()):
        text += f", while other masters took {megabytes_a_second(others)}"
    if bus.lost.idle > _MOSTLY_IDLE:
        text += f"; its bus was {bus.lost.idle:.0%} idle, so its latency is the limit, not its bandwidth"
    share, loss = max((getattr(bus.lost, loss), loss) for loss in _LOSS_WORDS)
    return f"{text} ({share:.1%} of the bus went on {_LOSS_WORDS[loss]})" if share >= _NOTABLE_LOSS else text
