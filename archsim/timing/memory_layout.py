"""Turns a netlist's memories, stores and other masters into the stepper's tables."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from archsim.design.model import Master, Memory
from archsim.hw.components import AXI_PAGE, FrameStore
from archsim.hw.netlist import Netlist
from archsim.timing.geometry import REGION, burst_table, bus_clock, geometry, master_base
from archsim.timing.setup import Setup
from archsim.timing.stepper import state as table
from archsim.timing.stepper.state import NEVER, NONE
from archsim.timing.tables import Tables, crossing, ring_size

_ARBITRATION = {"round_robin": table.ROUND_ROBIN, "priority": table.PRIORITY, "urgency": table.URGENCY}
_LOG_ROWS_A_REQUEST = 8


@dataclass
class MemoryRows:
    rows: dict[str, int] = field(default_factory=dict)
    dmas: dict[str, int] = field(default_factory=dict)
    masters: dict[str, int] = field(default_factory=dict)
    log_rows: int = 64  # that one grant can write


def lay_out_memories(
    tables: Tables, netlist: Netlist, setup: Setup, fifos: Mapping[str, int], peers: Mapping[str, int]
) -> MemoryRows:
    laid = MemoryRows()
    stores = {store.name: _add_store(tables, store) for store in netlist.stores}
    for memory in netlist.memories.values():
        first = tables.count(table.DMA)
        for store in netlist.stores:
            if store.memory == memory.name:
                tables.rows[table.STORE][stores[store.name]]["writer"] = tables.count(table.DMA)
                laid.dmas |= _add_ports(tables, netlist, store, stores[store.name], fifos, peers)
        masters = [master for master in netlist.masters if master.memory == memory.name]
        laid.masters |= {master.name: _add_master(tables, netlist, master) for master in masters}
        laid.rows[memory.name] = _add_memory(tables, memory, setup, first)
        if setup.commands:
            longest = max([AXI_PAGE, memory.burst, *(master.burst or 0 for master in masters)])
            laid.log_rows += _LOG_ROWS_A_REQUEST * (longest // geometry(memory).request_bytes + 2)
    return laid


def _add_store(tables: Tables, store: FrameStore) -> int:
    bursts = burst_table(store)
    return tables.add(
        table.STORE,
        readers=len(store.readers),
        bursts=tables.keep(bursts),
        burst_count=len(bursts),
        buffers=store.buffers,
        pitch=store.buffer_pitch,
        mask=0 if store.hand_over else ring_size(store.buffers * len(bursts) + 1) - 1,
        hand_over=store.hand_over,
        holds=tables.reserve(store.buffers),
        first_ack=NEVER,
        newest_ack=-1,
    )


def _add_ports(
    tables: Tables, netlist: Netlist, store: FrameStore, row: int, fifos: Mapping[str, int], peers: Mapping[str, int]
) -> dict[str, int]:
    edges_a_line = netlist.clocks[store.clock] / netlist.mode.rate / store.rows
    added = {}
    for dma in store.ports:
        fifo, writing = tables.rows[table.FIFO][fifos[dma.name]], dma is store.writer
        if writing:
            rings = {"awaits": fifo["written"], "moves": fifo["popped"]}
        else:
            rings = {"awaits": fifo["popped"], "moves": fifo["claimed"], "writes": fifo["written"]}
        added[dma.name] = tables.add(
            table.DMA,
            kind=table.WRITER if writing else table.READER,
            store=row,
            writing=writing,
            priority=dma.priority,
            behind=0 if writing else fifo["depth"],
            process=peers[dma.name],
            raised=NEVER,
            patience=math.floor(max(0, fifo["depth"] - store.burst_words) * edges_a_line / store.gearbox.line_words),
            word_tokens=store.gearbox.line_beats / store.gearbox.line_words,
            settled=writing,
            finished=tables.reserve(tables.rows[table.STORE][row]["mask"] + 1),
            **rings,
        )
    return added


def _add_master(tables: Tables, netlist: Netlist, master: Master) -> int:
    return tables.add(
        table.DMA,
        kind=table.MASTER,
        priority=master.priority,
        raised=NEVER,
        wanted=NEVER,
        deadline=NEVER - 1,
        base=master_base(netlist, master),
        extent=REGION,
        burst_bytes=master.burst or netlist.memories[master.memory].burst,
        done=NONE,
    )


def _add_memory(tables: Tables, memory: Memory, setup: Setup, first_dma: int) -> int:
    clock = bus_clock(memory)
    log_from, log_to = (min(NEVER, math.floor(time * clock)) for time in setup.commands or (0, 0))
    return tables.add(
        table.MEMORY,
        first_dma=first_dma,
        dmas=tables.count(table.DMA) - first_dma,
        arbitration=_ARBITRATION[memory.arbitration],
        batch=memory.policy == "batch",
        word_bytes=memory.port_bits // 8,
        word_shift=_log2(memory.port_bits // 8),
        latency=math.ceil(memory.read_latency * memory.port_clock),
        to_bus=tables.add(table.CROSSING, **crossing(memory.port_clock, clock)),
        to_port=tables.add(table.CROSSING, **crossing(clock, memory.port_clock)),
        period=float(1 / memory.port_clock),
        log_from=log_from,
        log_to=log_to,
        **_dram_fields(tables, memory, setup),
    )


def _dram_fields(tables: Tables, memory: Memory, setup: Setup) -> dict[str, Any]:
    part, shape = memory.part, geometry(memory)
    if part is None:
        return {"ideal": True, "burst": 1, "gap": 1}
    first_bank = tables.count(table.BANK)
    for _ in range(part.banks):
        tables.add(table.BANK, row=NONE)
    timings = {name: value for name, value in dataclasses.asdict(part).items() if name in (table.MEMORY.names or ())}
    return {name: value for name, value in timings.items() if name != "rows"} | {
        "request_shift": _log2(shape.request_bytes),
        "page_shift": _log2(shape.page_requests),
        "way_shift": _log2(shape.ways),
        "bank_shift": _log2(shape.bank_requests),
        "row_shift": _log2(shape.row_requests),
        "first_bank": first_bank,
        "groups": part.bank_groups,
        "row_mask": part.rows - 1,
        "burst": part.burst_length // part.transfers_per_clock,
        "gap": part.tCCD_S if shape.ways > 1 else part.tCCD_L,
        "activations": tables.reserve(4),
        "refresh_due": part.tREFI - math.floor(setup.refresh_phase * part.tREFI),
    }


def _log2(power: int) -> int:
    return power.bit_length() - 1
