"""What power needs of a run: how often each part works, how its steps are spaced, and the DRAM's commands."""

from __future__ import annotations

from archsim.design.model import Memory
from archsim.hw.components import Component, Endpoint, SteppedLogic
from archsim.results.power import DramCommands, Duty, StepPace
from archsim.timing.analysis.contention import dma_ports
from archsim.timing.builder import ProcessPort
from archsim.timing.memory.geometry import bus_bytes
from archsim.timing.run import Run
from archsim.timing.topology import Topology


def duty_of(run: Run, topology: Topology, fps: float, max_fps: float | None) -> Duty | None:
    """`fps` is the rate that is needed. None if the design stops."""
    netlist = run.netlist
    if run.is_stuck():
        return None
    speed = max_fps / fps if max_fps else 1.0
    kept = min(1.0, speed)
    rates = {fifo: float(topology.rate(fifo)) * kept for fifo in netlist.fifos}
    with_parts = [memory for memory in netlist.memories.values() if memory.part]
    # With no raster, the run went flat out. The design's own commands are then thinned to the video's rate.
    thinning = 1.0 if netlist.rasters else kept / speed
    return Duty(
        kept,
        rates,
        {stage.name: _pace(run, topology, stage) for stage in netlist.stepped},
        {memory.name: _commands(run, memory, thinning) for memory in with_parts},
        {
            port.name: float(bus_bytes(store, port, memory)) * rates[port.name] / _access_bytes(memory)
            for memory in with_parts
            for store, port in dma_ports(netlist, memory)
        },
    )


def _access_bytes(memory: Memory) -> int:
    assert memory.part
    return memory.bus_bits // 8 * memory.part.burst_length


def _commands(run: Run, memory: Memory, thinning: float) -> DramCommands:
    assert memory.part
    (start, stop), row = run.steady_snapshots(), run.index.memories[memory.name]
    before, after, seconds = start.memories[row], stop.memories[row], float(stop.time - start.time)
    accesses, writes = int(after.accesses - before.accesses), int(after.writes - before.writes)
    others = (each for each in run.netlist.masters if each.memory == memory.name and not each.is_process_block)
    rows = [run.index.masters[each.name] for each in others]
    theirs = sum(int(stop.dmas[row].bytes - start.dmas[row].bytes) for row in rows) / _access_bytes(memory)
    own_share = max(0.0, 1 - theirs / accesses) if accesses else 1.0
    per_second = (1 - own_share * (1 - thinning)) / seconds
    open_seconds = int(after.open_clocks - before.open_clocks) / float(memory.part.clock)
    return DramCommands(
        activates_per_s=int(after.activates - before.activates) * per_second,
        reads_per_s=(accesses - writes) * per_second,
        writes_per_s=writes * per_second,
        refreshes_per_s=float(memory.part.clock / memory.part.tREFI),
        bank_open=min(1.0, open_seconds * per_second),
    )


def _awaited(run: Run, stage: SteppedLogic) -> ProcessPort | None:
    port, record = max(run.ports(stage), key=lambda pair: int(pair[1].stalled))
    return port if record.stalled else None


def _pace(run: Run, topology: Topology, stage: SteppedLogic) -> StepPace:
    clocks = _step_seconds(run, topology, stage, ()) * float(run.netlist.clocks[stage.clock])
    port = _awaited(run, stage)
    return StepPace(round(min(1.0, max(0.0, clocks - stage.initiation_interval)), 3), port.fifo if port else None)


def _step_seconds(run: Run, topology: Topology, component: Component, waiting: tuple[Component, ...]) -> float:
    """Between two steps within a line. It keeps the pace of what it waits for most; a memory's bursts set none."""
    if not isinstance(component, Endpoint | SteppedLogic):
        return 0.0
    period = float(1 / run.netlist.clocks[component.clock]) * component.initiation_interval
    if isinstance(component, Endpoint):
        return period
    port = _awaited(run, component)
    if port is None or any(each is component for each in waiting):
        return period
    other = topology.waited_for(port.fifo, full=port.writes)
    theirs = _step_seconds(run, topology, other, (*waiting, component))
    beat_seconds = theirs / _beats_a_step(other, port.fifo, writes=not port.writes)
    return max(period, beat_seconds * _beats_a_step(component, port.fifo, writes=port.writes))


def _beats_a_step(component: Component, fifo: str, *, writes: bool) -> float:
    """Through one of its ports, on the lines on which that moves any."""
    if not isinstance(component, SteppedLogic):
        return 1.0
    ports = (port for port in (component.writes if writes else component.reads) if port.fifo == fifo)
    return next((len(port.across.positions) / (port.across.stop - port.across.start) for port in ports), 1.0)
