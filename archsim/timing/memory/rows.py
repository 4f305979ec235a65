"""Builds the kernel's rows for stores, memories and other masters."""

from __future__ import annotations

import math
from dataclasses import fields, replace

from archsim.design import model
from archsim.design.model import BATCH_BURSTS, Master, Memory
from archsim.hw.components import AXI_PAGE, DmaPort, DmaStore
from archsim.hw.netlist import Netlist
from archsim.platform.dram import DramPart
from archsim.timing.builder import TableBuilder
from archsim.timing.kernel.records import (
    FLIGHTS,
    MASTER,
    NEVER,
    NONE,
    PRIORITY,
    READER,
    ROUND_ROBIN,
    SCHEDULED_CLOCKS,
    URGENCY,
    WRITER,
    BankQueueRecord,
    BankRecord,
    DmaRecord,
    MemoryRecord,
    SchedulerRecord,
    StoreRecord,
)
from archsim.timing.kernel.tables import Tables, ring_size
from archsim.timing.memory.geometry import MASTER_REGION, burst_table, bus_clock, geometry, master_base

_ARBITRATION = {"round_robin": ROUND_ROBIN, "priority": PRIORITY, "urgency": URGENCY}
_LOG_ROWS_A_GRANT = 64  # by which one grant can take the log past its limit, if DRAM commands are not logged
_LOG_ROWS_AN_ACCESS = 8  # more, if they are
_FAW_ACTIVATES = 4
_UNHURRIED = NEVER // 2  # edges of slack, which put a port after those with a deadline and before the other masters
_FROM_DATASHEET = {field.name for field in fields(DramPart)} & {field.name for field in fields(MemoryRecord)}


def add_store(builder: TableBuilder, store: DmaStore) -> StoreRecord:
    tables, bursts, hand_over = builder.tables, burst_table(store), not store.locks_rates
    finished_ring = 1 if hand_over or len(store.ports) == 1 else ring_size(store.buffers * len(bursts) + 1)
    record = StoreRecord(
        readers=len(store.ports) - 1,
        bursts=tables.keep(bursts),
        burst_count=len(bursts),
        buffers=store.buffers,
        pitch=store.buffer_pitch,
        mask=finished_ring - 1,
        hand_over=hand_over,
        holds=tables.reserve(store.buffers),
    )
    builder.index.stores[store.name] = tables.add(record)
    for port in store.ports:
        builder.dma_ports[store.memory][port.name] = _dma_record(builder, store, port, finished_ring)
    return record


def _dma_record(builder: TableBuilder, store: DmaStore, port: DmaPort, finished_ring: int) -> DmaRecord:
    netlist, fifo, gearbox = builder.netlist, builder.fifo_record(port.name), store.gearbox
    if store.writes(port):
        dma = DmaRecord(WRITER, writing=True, awaits=fifo.written, moves=fifo.popped, settled=True)
    else:
        dma = DmaRecord(READER, awaits=fifo.popped, behind=fifo.depth, moves=fifo.claimed, writes=fifo.written)
    dma.store, dma.fifo = builder.index.stores[store.name], builder.index.fifos[port.name]
    dma.priority = port.priority
    _, dma.address, dma.words = burst_table(store)[0].tolist()
    dma.wanted = dma.words - dma.behind
    dma.process = next(other.process for other in builder.index.ports if other.fifo == port.name)
    rate, dma.slack = builder.setup.port_rates.get(port.name, netlist.mode.rate), _UNHURRIED
    if rate:
        edges_a_word = netlist.clocks[store.clock] / rate / store.words_of(port)
        dma.slack = math.floor(max(0, fifo.depth - store.burst_words_of(port)) * edges_a_word)
    dma.beats_per_word = gearbox.line_beats / gearbox.line_words
    if builder.setup.longest_waits:
        wait = store.longest_wait - (netlist.memories[store.memory].read_latency if dma.writing else 0)
        dma.least_wait = math.ceil(wait * netlist.clocks[store.clock])
    dma.finished = builder.tables.reserve(finished_ring)
    return dma


def add_memories(builder: TableBuilder) -> None:
    """Adds each memory after the ports of its arbiter: the design's DMA ports, and then the other masters."""
    netlist, tables, index = builder.netlist, builder.tables, builder.index
    tables.log_rows += _LOG_ROWS_A_GRANT
    for memory in netlist.memories.values():
        first_dma = len(tables.rows(DmaRecord))
        for name, dma in builder.dma_ports[memory.name].items():
            index.dmas[name] = tables.add(dma)
        for store in netlist.stores:
            if store.memory == memory.name:
                tables.rows(StoreRecord)[index.stores[store.name]].writer = index.dmas[store.ports[0].name]
        masters = [master for master in netlist.masters if master.memory == memory.name]
        for master in masters:
            index.masters[master.name] = tables.add(_master_record(netlist, master))
        index.memories[memory.name] = tables.add(_memory_record(builder, memory, first_dma))
        if builder.setup.command_span:
            longest = max([AXI_PAGE, memory.burst, *(master.burst or 0 for master in masters)])
            tables.log_rows += _LOG_ROWS_AN_ACCESS * (longest // geometry(memory).access_bytes + 2)


def _master_record(netlist: Netlist, master: Master) -> DmaRecord:
    return DmaRecord(
        MASTER,
        priority=master.priority,
        held_back=True,  # its requests come from SimPy
        deadline=NEVER - 1,  # never urgent, but still a candidate
        region=master_base(netlist, master),
        extent=MASTER_REGION,
        burst_bytes=master.burst or netlist.memories[master.memory].burst,
    )


def _memory_record(builder: TableBuilder, memory: Memory, first_dma: int) -> MemoryRecord:
    tables, clock = builder.tables, bus_clock(memory)
    log_from, log_to = (min(NEVER, math.floor(time * clock)) for time in builder.setup.command_span or (0, 0))
    word_bytes, access_bytes = memory.port_bits // 8, geometry(memory).access_bytes if memory.part else 1
    record = MemoryRecord(
        first_dma=first_dma,
        dmas=len(tables.rows(DmaRecord)) - first_dma,
        arbitration=_ARBITRATION[memory.arbitration],
        hands_over=any(store.memory == memory.name for store in builder.netlist.frame_buffers),
        batch=BATCH_BURSTS if memory.policy == "batch" else 0,
        word_bytes=word_bytes,
        word_shift=_log2(word_bytes),
        access_words=max(1, access_bytes // word_bytes),
        word_accesses=max(1, word_bytes // access_bytes),
        latency=math.ceil(memory.read_latency * memory.port_clock),
        to_bus=tables.crossing(memory.port_clock, clock),
        to_port=tables.crossing(clock, memory.port_clock),
        ideal=memory.part is None,
        period=float(1 / memory.port_clock),
        log_from=log_from,
        log_to=log_to,
    )
    return _with_dram(builder, record, memory, memory.part) if memory.part else record


def _with_dram(builder: TableBuilder, controller: MemoryRecord, memory: Memory, part: DramPart) -> MemoryRecord:
    tables, shape = builder.tables, geometry(memory)
    banks = [tables.add(BankRecord()) for _ in range(part.banks)]
    gap = part.tCCD_S if shape.ways > 1 else part.tCCD_L
    return replace(
        controller,
        scheduler=_add_scheduler(tables, memory, part) if memory.policy == "reorder" else NONE,
        access_shift=_log2(shape.access_bytes),
        page_shift=_log2(shape.page_accesses),
        ways=shape.ways,
        can_stream=part.tCCD_L <= shape.ways * gap,
        way_shift=_log2(shape.ways),
        bank_shift=_log2(shape.bank_accesses),
        row_shift=_log2(shape.row_accesses),
        first_bank=banks[0],
        groups=part.bank_groups,
        row_mask=part.rows - 1,
        burst=part.burst_length // part.transfers_per_clock,
        gap=gap,
        activations=tables.reserve(_FAW_ACTIVATES),
        refresh_due=part.tREFI - math.floor(builder.setup.refresh_phase * part.tREFI),
        **{name: getattr(part, name) for name in _FROM_DATASHEET},
    )


def _add_scheduler(tables: Tables, memory: Memory, part: DramPart) -> int:
    queues = [
        BankQueueRecord(entries=tables.reserve(model.BANK_ACCESSES), waiting=tables.reserve(2 * model.QUEUE_ACCESSES))
        for _ in range(part.banks)
    ]
    scheduler = SchedulerRecord(
        queue_size=model.QUEUE_ACCESSES,
        bank_size=model.BANK_ACCESSES,
        few_writes=model.FEW_WRITES,
        row_hits=model.ROW_HITS,
        window=model.REORDER_WINDOW,
        read_buffer=model.READ_BUFFER * 8 // memory.port_bits,
        first_flight=tables.reserve_flights(),
        first_queue=len(tables.rows(BankQueueRecord)),
        active=tables.reserve(part.banks),
        rate=float(part.clock),
        period=float(1 / part.clock),
    )
    tables.rows(BankQueueRecord).extend(queues)
    tables.log_rows += FLIGHTS + _LOG_ROWS_AN_ACCESS * SCHEDULED_CLOCKS  # one command can end many bursts
    return tables.add(scheduler)


def _log2(power: int) -> int:
    return power.bit_length() - 1
