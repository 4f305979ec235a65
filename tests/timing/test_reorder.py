"""`policy: reorder` against a model that visits every clock, and the promises that it makes to its ports."""

import math
from fractions import Fraction

import pytest
from timing.dram_rules import commands_of
from timing.reordering import Burst, ReorderingMemory
from timing.systems import reordering_system

from archsim.design import model
from archsim.timing.analysis.tracing import trace_of
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.records import BURST, HOLD
from archsim.timing.setup import Setup

PICTURES = 3
MOST_CLOCKS = 6000  # of a DRAM, for which the slow model follows a run


def logged_run(netlist, **fields):
    pictures, whole = {"camera": PICTURES, "display": PICTURES}, (Fraction(0), Fraction(1))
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
        snapshot = max(
            (each for each in run.snapshots if each.time * memory.part.clock <= MOST_CLOCKS), key=lambda each: each.time
        )
        seconds = min(run.snapshots[-1].time, MOST_CLOCKS / memory.part.clock)
        slow = ReorderingMemory(netlist, memory, requests).run(seconds)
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
            if len(latencies) == counters.completed:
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
