"""On random systems no DRAM rule is broken, the arbiter keeps its word, and beats, bytes and cycles add up."""

import math
import random
from collections import defaultdict
from dataclasses import fields, replace
from fractions import Fraction

import numpy as np
import pytest
from timing.systems import random_part, random_system

from archsim.results.simulated import BusLosses
from archsim.timing.analysis.tracing import trace_of
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.records import ACTIVATE, HOLD, NONE, PRECHARGE, READ, REFRESH, WRITE
from archsim.timing.memory.geometry import bus_bytes
from archsim.timing.setup import Setup

PICTURES = 4
LOSSES = [f"lost_{field.name}" for field in fields(BusLosses)]
LONG_AGO = -(10**9)


def logged_run(netlist):
    pictures = {"camera": PICTURES, "display": PICTURES}
    setup = Setup(pictures, PICTURES, 1 / netlist.mode.rate, rasters_wait=True, keep_transfers=True)
    return run_netlist(netlist, replace(setup, command_span=(Fraction(0), Fraction(1))))


def locate(memory, request):
    """The bank and row of a request. A bank's group is its lowest bits."""
    part = memory.part
    in_row = part.columns // part.burst_length
    if memory.mapping == "brc":
        bank, row = divmod(request // in_row, part.rows)
    elif memory.mapping == "rbc":
        row, bank = divmod(request // in_row, part.banks)
    else:
        rest, group = divmod(request, part.bank_groups)
        row, within = divmod(rest // in_row, part.banks // part.bank_groups)
        bank = within * part.bank_groups + group
    return bank % part.banks, row % part.rows


def commands_of(run, memory):
    commands = []
    for kind, who, a, b, c, d, _ in run.log.tolist():
        if who != run.index.memories[memory.name]:
            continue
        if kind in (READ, WRITE):
            commands += [(a + k * d, "RD" if kind == READ else "WR", *locate(memory, b + k)) for k in range(c)]
        elif kind in (ACTIVATE, PRECHARGE):
            commands.append((a, "ACT" if kind == ACTIVATE else "PRE", b, c))
        elif kind == REFRESH:
            commands += [(a, "PREA", None, None)] * (a != NONE)
            commands += [(b + k * memory.part.tREFI, "REF", None, None) for k in range(c)]
    return commands


def least_gaps(part):
    """From one command to another: the least clocks within a bank, within a bank group, and otherwise."""
    burst = part.burst_length // part.transfers_per_clock
    written, turn = part.CWL + burst, part.CL + burst + 2 - part.CWL
    same = (part.tCCD_L, part.tCCD_L, part.tCCD_S)
    return {
        ("ACT", "RD"): (part.tRCD, 0, 0),
        ("ACT", "WR"): (part.tRCD, 0, 0),
        ("ACT", "PRE"): (part.tRAS, 0, 0),
        ("ACT", "ACT"): (part.tRAS + part.tRP, part.tRRD_L, part.tRRD_S),
        ("PRE", "ACT"): (part.tRP, 0, 0),
        ("PRE", "REF"): (part.tRP,) * 3,
        ("RD", "PRE"): (part.tRTP, 0, 0),
        ("WR", "PRE"): (written + part.tWR, 0, 0),
        ("RD", "RD"): same,
        ("WR", "WR"): same,
        ("RD", "WR"): (turn,) * 3,
        ("WR", "RD"): (written + part.tWTR_L, written + part.tWTR_L, written + part.tWTR_S),
        ("REF", "ACT"): (part.tRFC,) * 3,
        ("REF", "REF"): (part.tRFC,) * 3,
    }


def broken_rules(part, commands):
    gaps, last, rows, activations = least_gaps(part), {}, {}, [LONG_AGO] * 4
    previous, refreshes = LONG_AGO, 0
    for clock, name, bank, row in commands:
        if clock <= previous:
            yield "one command a clock, in order"
        previous = clock
        for each in {"PREA": list(rows), "REF": [0]}.get(name, [bank]):
            kind = "PRE" if name == "PREA" else name
            for (earlier, other), time in last.items():
                nearness = 0 if other == each else 1 if (other - each) % part.bank_groups == 0 else 2
                if clock - time < gaps.get((earlier, kind), (0, 0, 0))[nearness]:
                    yield f"{earlier} to {kind}"
            last[kind, each] = clock
            if kind == "PRE" and rows.pop(each, None) is None:
                yield "precharge of a closed bank"
        if name == "ACT":
            if bank in rows or clock - activations[-4] < part.tFAW:
                yield "activate of an open bank, or a fifth in tFAW"
            rows[bank] = row
            activations.append(clock)
        elif name == "REF":
            refreshes += 1
            if rows or clock < refreshes * part.tREFI:
                yield "refresh with a row open, or before it is due"
        elif name in ("RD", "WR") and (rows.get(bank) != row or clock >= (refreshes + 1) * part.tREFI):
            yield "access to a row that is not open, or with a refresh overdue"


@pytest.mark.parametrize("seed", range(100, 160))
def test_no_dram_rule_is_broken_and_nothing_is_lost(seed):
    netlist = random_system(seed)
    run = logged_run(netlist)
    trace = trace_of(run, {})
    for name, memory in netlist.memories.items():
        counters = run.state.memories[run.index.memories[name]]
        assert all(counters[cause] >= 0 for cause in LOSSES)
        assert counters.busy + sum(counters[cause] for cause in LOSSES) == counters.data_end
        if memory.part:
            commands = commands_of(run, memory)
            assert list(broken_rules(memory.part, commands)) == []
            assert sum(name in ("RD", "WR") for _, name, *_ in commands) == counters.accesses
    for store in netlist.stores:
        for dma in store.ports:
            port = trace.ports[dma.name]
            assert port.words.sum() == len(port.beats) and np.all(np.diff(port.beats) > 0)
            assert np.all(port.requested < port.granted)
            assert np.all(port.granted < port.beats[port.words.cumsum() - port.words])
        written = trace.ports[store.writer.name]
        assert np.all(written.acked > written.beats[written.words.cumsum() - 1])
        if not netlist.sinks[0].free_running:
            assert written.words.sum() == PICTURES * store.rows * store.gearbox.line_words
    for name, fifo in netlist.fifos.items():
        claimed, written, popped = (
            run.state.rings[run.fifo(name)[side]].count for side in ("claimed", "written", "popped")
        )
        assert popped <= written <= claimed <= popped + fifo.depth
    beats = PICTURES * netlist.mode.width * netlist.mode.height
    assert [len(transfers.moved) for transfers in trace.endpoints.values()] == [beats, beats]


def test_the_rule_checker_sees_a_command_that_is_one_clock_early():
    part = random_part(random.Random(0))
    for gap, expected in ((part.tRCD, []), (part.tRCD - 1, ["ACT to WR"])):
        assert list(broken_rules(part, [(0, "ACT", 1, 7), (gap, "WR", 1, 7)])) == expected


def after(edge, source, target):
    return math.floor(edge * target / source) + 1


@pytest.mark.parametrize("seed", range(160, 200))
def test_each_grant_is_the_earliest_and_goes_to_the_right_port(seed):
    """The stepper decides without running every island up to the moment, so it must not miss a request."""
    netlist = random_system(seed)
    memories = {
        name: replace(memory, policy="inorder", arbitration=["priority", "round_robin"][seed % 2])
        for name, memory in netlist.memories.items()
    }
    netlist = replace(netlist, memories=memories, masters=())
    run = logged_run(netlist)
    trace = trace_of(run, {})
    for name, memory in memories.items():
        ports = [dma for store in netlist.stores if store.memory == name for dma in store.ports]
        grants = sorted((edge, dma.name) for dma in ports for edge in trace.ports[dma.name].granted.tolist())
        runs = run.log[np.isin(run.log[:, 0], (READ, WRITE)) & (run.log[:, 1] == run.index.memories[name])]
        columns = [start + k * apart for _, _, start, _, count, apart, _ in runs.tolist() for k in range(count)]
        size = memory.bus_bits // 8 * memory.part.burst_length if memory.part else 1
        clock = memory.part.clock if memory.part else memory.bandwidth
        served, turns, slot, requests = defaultdict(int), defaultdict(int), 0, 0
        for turn, (edge, winner) in enumerate(grants, 1):
            left = [dma for dma in ports if served[dma.name] < len(trace.ports[dma.name].requested)]
            requested = {dma: trace.ports[dma.name].requested[served[dma.name]] for dma in left}
            assert edge == max(slot, min(requested.values()) + 1)
            waiting = [dma for dma in left if requested[dma] < edge]
            by_priority = memory.arbitration == "priority"
            assert winner == min(waiting, key=lambda dma: (-dma.priority * by_priority, turns[dma.name])).name
            in_service = max(after(edge, memory.port_clock, clock), columns[requests - 1] if requests else 0)
            slot = max(edge + 1, after(in_service, clock, memory.port_clock))
            port, index = trace.ports[winner], served[winner]
            stop = port.address[index] + port.words[index] * memory.port_bits // 8
            requests += -(-stop // size) - port.address[index] // size
            served[winner], turns[winner] = index + 1, turn
        assert requests == len(columns)


def test_bus_bytes_are_what_the_bus_carries():
    for seed in range(200, 215):
        netlist = replace(random_system(seed), masters=())
        run = logged_run(netlist)
        for name, memory in netlist.memories.items():
            stores = [store for store in netlist.stores if store.memory == name]
            if memory.part and not netlist.sinks[0].free_running:
                log = run.log[(run.log[:, 0] == WRITE) & (run.log[:, 1] == run.index.memories[name])]
                carried = log[:, 4].sum() * memory.bus_bits // 8 * memory.part.burst_length
                assert carried == PICTURES * sum(bus_bytes(store, memory) for store in stores)


def test_nothing_moves_while_another_master_holds_the_bus():
    netlist = next(n for n in map(random_system, range(99)) if any(m.kind == "block" for m in n.masters) and n.stores)
    run = logged_run(netlist)
    log = run.log[run.log[:, 1] == run.index.memories[netlist.masters[0].memory]]
    holds, accesses = log[log[:, 0] == HOLD], log[np.isin(log[:, 0], (READ, WRITE))]
    assert len(holds) > 1 and len(accesses)
    for _, _, start, clocks, *_ in holds.tolist():
        assert not np.any((accesses[:, 2] >= start) & (accesses[:, 2] < start + clocks))
