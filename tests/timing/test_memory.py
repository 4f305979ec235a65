"""On random systems no DRAM rule is broken, the arbiter keeps its word, and beats, bytes and cycles add up."""

import math
import random
from collections import defaultdict
from dataclasses import fields, replace
from fractions import Fraction

import numpy as np
import pytest
from timing.dram_rules import broken_rules, commands_of
from timing.systems import random_part, random_system, reordering_system

from archsim.results.simulated import BusLosses
from archsim.timing.analysis.tracing import trace_of
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.records import HOLD, READ, WRITE
from archsim.timing.memory.geometry import bus_bytes
from archsim.timing.setup import Setup

PICTURES = 4
LOSSES = [f"lost_{field.name}" for field in fields(BusLosses)]


def logged_run(netlist):
    pictures = {"camera": PICTURES, "display": PICTURES}
    setup = Setup(pictures, PICTURES, 1 / netlist.mode.rate, rasters_wait=True, keep_transfers=True)
    return run_netlist(netlist, replace(setup, command_span=(Fraction(0), Fraction(1))))


def clocks_with_a_bank_open(commands):
    """Up to the last time that all were closed."""
    banks, since, total = set(), 0, 0
    for clock, name, bank, _ in sorted(commands, key=lambda command: command[0]):
        if name == "ACT":
            banks, since = banks | {bank}, since if banks else clock
        elif name in ("PRE", "PREA"):
            banks = banks - {bank} if name == "PRE" else set()
            total += 0 if banks else clock - since
    return total


@pytest.mark.parametrize(
    ("system", "seed"),
    [*((random_system, seed) for seed in range(100, 160)), *((reordering_system, seed) for seed in range(100, 120))],
)
def test_no_dram_rule_is_broken_and_nothing_is_lost(system, seed):
    netlist = system(seed)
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
            assert sum(name == "WR" for _, name, *_ in commands) == counters.writes
            assert clocks_with_a_bank_open(commands) == counters.open_clocks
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
                assert carried == PICTURES * sum(bus_bytes(store, store.writer, memory) for store in stores)


def test_nothing_moves_while_another_master_holds_the_bus():
    netlist = next(n for n in map(random_system, range(99)) if any(m.kind == "block" for m in n.masters) and n.stores)
    run = logged_run(netlist)
    log = run.log[run.log[:, 1] == run.index.memories[netlist.masters[0].memory]]
    holds, accesses = log[log[:, 0] == HOLD], log[np.isin(log[:, 0], (READ, WRITE))]
    assert len(holds) > 1 and len(accesses)
    for _, _, start, clocks, *_ in holds.tolist():
        assert not np.any((accesses[:, 2] >= start) & (accesses[:, 2] < start + clocks))
