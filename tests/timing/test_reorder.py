"""`policy: reorder` against a model that visits every clock, and the promises that it makes to its ports."""

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import pytest
from timing.designs import shipped
from timing.dram_rules import broken_rules, commands_of
from timing.reordering import Burst, ReorderingMemory
from timing.systems import reordering_system

from archsim import ArchsimError
from archsim.compile.buffers.waits import longest_reordered_wait
from archsim.design import model
from archsim.timing.analysis.tracing import trace_of
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.records import BURST, HOLD, READ, WRITE
from archsim.timing.setup import Setup

PICTURES = 3
MOST_CLOCKS = 6000  # of a DRAM, for which the slow model follows a run


def logged_run(netlist, **fields):
    pictures, whole = {end.name: PICTURES for end in netlist.endpoints}, (Fraction(0), Fraction(1))
    period = 1 / netlist.mode.rate
    setup = Setup(pictures, PICTURES, period, rasters_wait=True, keep_transfers=True, command_span=whole, **fields)
    return run_netlist(netlist, setup)


def requests_of(run, store, port):
    """A deadline counts from when the FIFO was ready for the burst."""
    netlist, writing, bursts, words = run.netlist, port is store.writer, [], 0
    fifo, dma = netlist.fifos[port.name], run.dma(port.name)
    ring = run.state.rings[dma.awaits]
    ratio = netlist.clocks[store.clock] / netlist.clocks[fifo.write_clock if writing else fifo.read_clock]
    edges = (run.numbers(ring.start, ring.count) + ring.delay).tolist()
    for requested, _, address, size, _ in run.logged(BURST, run.index.dmas[port.name]).tolist():
        words += size // store.gearbox.word_bytes
        awaited = words - (0 if writing else fifo.depth)
        ready = math.floor(edges[awaited - 1] * ratio) + fifo.sync_stages + 2 if awaited > 0 else 0
        bursts.append(Burst(port.name, requested, writing, address, size, ready + int(dma.slack), is_dma=True))
    return bursts


def compare_with_the_model(netlist):
    """Returns the rules that made a difference."""
    run, used = logged_run(netlist), set()
    trace = trace_of(run, {})
    for name, memory in netlist.memories.items():
        if memory.policy != "reorder":
            continue
        ports = [(store, port) for store in netlist.stores if store.memory == name for port in store.ports]
        requests = {port.name: requests_of(run, store, port) for store, port in ports}
        seconds = min(run.snapshots[-1].time, MOST_CLOCKS / memory.part.clock)
        slow = ReorderingMemory(netlist, memory, requests).run(seconds)
        snapshot = [each for each in run.snapshots if each.time + 1 / memory.port_clock <= seconds][-1]
        used |= slow.used
        # The stepper leaves a refresh until an access comes after it.
        last = max((clock for clock, kind, *_ in slow.commands if kind in ("RD", "WR")), default=0)
        assert [each for each in commands_of(run, memory) if each[0] <= last] == [
            each for each in slow.commands if each[0] <= last
        ]
        assert run.logged(HOLD, run.index.memories[name])[: len(slow.holds), 0].tolist() == slow.holds
        for _, port in ports:
            ended, logged = slow.ended[port.name], run.logged(BURST, run.index.dmas[port.name])
            assert [[burst.granted, burst.done] for burst in ended] == logged[: len(ended), [1, 4]].tolist()
            beats = [edge for burst in ended for edge in burst.word_edges]
            assert beats == trace.ports[port.name].beats[: len(beats)].tolist()
        for master in slow.masters:
            counters = snapshot.dmas[run.index.masters[master]]
            latencies = [burst.done - burst.requested for burst in slow.ended[master][: counters.completed]]
            assert len(latencies) == counters.completed
            assert (sum(latencies), max(latencies, default=0)) == (counters.total_latency, counters.longest_latency)
    return used


def tighten(monkeypatch):
    """Limits that small systems reach."""
    for name, value in {"REORDER_WINDOW": 12, "READ_BUFFER": 32, "QUEUE_ACCESSES": 16, "BANK_ACCESSES": 4}.items():
        monkeypatch.setattr(model, name, value)


@pytest.mark.parametrize("seed", range(30))
def test_every_grant_command_and_word_is_that_of_the_clock_by_clock_model(seed, monkeypatch):
    if seed % 3 == 0:
        tighten(monkeypatch)
    compare_with_the_model(reordering_system(seed, scale=1 + 3 * (seed % 2)))


def test_those_systems_put_every_rule_to_use(monkeypatch):
    tighten(monkeypatch)
    used = set().union(*(compare_with_the_model(reordering_system(seed, scale=4)) for seed in (3, 9, 15, 21, 27)))
    assert used == {"window", "same bytes", "read buffer", "hit first", "port order"}


@pytest.mark.parametrize(
    "settings",
    [
        {"order": "RRRWW", "burst": 64, "placement": "same"},
        {"order": "RRRWW", "burst": 4096, "part": "mt40a512m16", "bus_bits": 32, "mapping": "rbcg"},
    ],
)
def test_real_parts_with_full_queues_match_the_model_too(settings):
    netlist = shipped("memory-traffic", video="{size: 8x8, rate: 200000}", policy="reorder", **settings)
    netlist = replace(netlist, masters=tuple(replace(each, burst=settings["burst"]) for each in netlist.masters))
    assert compare_with_the_model(netlist)
    memory = netlist.memories["sdram"]
    assert list(broken_rules(memory.part, commands_of(logged_run(netlist), memory))) == []


def test_the_dram_sees_a_frame_buffer_s_reads_and_writes_in_the_order_of_their_grants():
    """A trace and the log of tears rest on that. One buffer makes the reader and the writer meet."""
    close_calls = 0
    for seed in range(200, 300):
        netlist = replace(reordering_system(seed, scale=2), masters=())
        store = next((each for each in netlist.stores if each.hand_over), None)
        if store is None or (memory := netlist.memories[store.memory]).policy != "reorder":
            continue
        size = memory.bus_bits // 8 * memory.part.burst_length
        if store.gearbox.word_bytes % size:  # bursts could then share an access, though not a byte
            continue
        stores = [replace(each, buffers=1) if each is store else each for each in netlist.components]
        run = logged_run(replace(netlist, components=tuple(stores)), stall_seed=seed if seed % 2 else None)
        granted, issued = defaultdict(list), defaultdict(list)
        for port, kind in ((store.writer, WRITE), (store.readers[0], READ)):
            for _, edge, address, length, done in run.logged(BURST, run.index.dmas[port.name]).tolist():
                for access in range(address // size, (address + length) // size):
                    granted[access].append((edge, done, kind))
            for clock, first, count, apart, _ in run.logged(kind, run.index.memories[memory.name]).tolist():
                for k in range(count):
                    issued[first + k].append((clock + k * apart, kind))
        for access, bursts in granted.items():
            bursts.sort()
            assert [kind for *_, kind in bursts] == [kind for _, kind in sorted(issued[access])]
            close_calls += sum(one[1] > other[0] and one[2] != other[2] for one, other in pairwise(bursts))
    assert close_calls > 10


@pytest.mark.parametrize("seed", range(300, 330))
def test_no_burst_takes_longer_than_automatic_depths_allow_for(seed):
    netlist = reordering_system(seed, scale=4)
    memories = {name: replace(each, arbitration="round_robin") for name, each in netlist.memories.items()}
    netlist = replace(netlist, memories=memories)
    run = logged_run(netlist)
    assert not run.is_stuck()
    for memory in (each for each in memories.values() if each.policy == "reorder"):
        stores = [each for each in netlist.stores if each.memory == memory.name]
        masters = [each for each in netlist.masters if each.memory == memory.name]
        waits = [run.state.dmas[run.index.masters[each.name]].longest_latency for each in masters]
        for port in (port for store in stores for port in store.ports):
            bursts = run.logged(BURST, run.index.dmas[port.name])
            waits.append((bursts[:, 4] - bursts[:, 0]).max())
        bound = longest_reordered_wait(memory, memory.part, stores, masters)
        assert int(max(waits, default=0)) / memory.port_clock <= bound


def test_an_ideal_memory_is_refused():
    settings = {"memories.sdram": "{bandwidth: 1 GB/s, policy: reorder}"}
    with pytest.raises(ArchsimError, match="is ideal, so it has no rows for 'policy: reorder'") as caught:
        shipped("denoise-1080p", **settings)
    assert "part" in caught.value.fix and caught.value.where
