"""The stepper against a model that visits every edge, and against the rules of arbitration and of DRAM."""

import platform
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from timing.reference import Reference
from timing.systems import random_system, reordering_system

from archsim.timing.analysis.screens import late_pixels
from archsim.timing.analysis.tracing import trace_of
from archsim.timing.analysis.trials import with_depths
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.edges import divided, scale_all
from archsim.timing.kernel.tables import crossing
from archsim.timing.setup import Setup, due_edge

PICTURES = 4


def run_of(netlist, **fields):
    setup = Setup({"camera": PICTURES, "display": PICTURES}, PICTURES, 1 / netlist.mode.rate, rasters_wait=True)
    return run_netlist(netlist, replace(setup, **fields))


def waits_of(run):
    return {(part, fifo): port.stalled for (part, fifo, _), port in zip(run.index.ports, run.state.ports, strict=True)}


@pytest.mark.parametrize(
    ("system", "seed", "scale"),
    [
        *((random_system, seed, 1) for seed in range(40)),
        *((random_system, seed, 8) for seed in range(40, 52)),
        *((reordering_system, seed, 1) for seed in range(16)),
    ],
)
def test_every_edge_is_that_of_the_edge_by_edge_model(system, seed, scale):
    netlist = system(seed, scale)
    run = run_of(netlist, keep_transfers=True, stall_seed=seed if seed % 3 == 0 else None)
    trace = trace_of(run, {})
    assert all(run.finished(end) for end in netlist.endpoints)
    ends = [int(trace.endpoints[end.name].moved[-1]) / netlist.clocks[end.clock] for end in netlist.endpoints]
    model = Reference(netlist, trace).run(max(ends))
    for name, transfers in trace.endpoints.items():
        assert model.moved[name] == transfers.moved.tolist()
    assert model.offered["display"] == trace.endpoints["display"].offered.tolist()
    for store in netlist.stores:
        for dma in store.ports:
            port = trace.ports[dma.name]
            count = int(np.sum(port.requested <= int(max(ends) * netlist.clocks[store.clock])))
            assert count and model.requested[dma.name] == port.requested[:count].tolist()
            assert model.addresses[dma.name] == port.address[:count].tolist()
    source = netlist.sources[0].fifo
    assert run.peak(source) == model.queues[source].peak


@pytest.mark.parametrize(
    ("system", "seed"),
    [*((random_system, seed) for seed in range(40, 70)), *((reordering_system, seed) for seed in range(40, 50))],
)
def test_short_rings_and_sampling_change_nothing(system, seed, monkeypatch):
    monkeypatch.setattr("archsim.timing.builder._MOST_EXTRA_PICTURES", 10**6)  # as far as when every transfer is kept
    netlist = system(seed)
    edges = np.arange(0, 4000, 7)
    whole = run_of(netlist, keep_transfers=True)
    short = run_of(netlist, samples=dict.fromkeys(netlist.clocks, edges), stall_span=(Fraction(0), Fraction(1)))
    for part in netlist.islands + netlist.endpoints:
        assert whole.picture_edges(part).tolist() == short.picture_edges(part).tolist()
    assert waits_of(whole) == waits_of(short)
    assert short.state.ports.watched.tolist() == short.state.ports.stalled.tolist()
    for island in netlist.islands:
        process = whole.process(island)
        waits = whole.state.ports.stalled[process.first_port :][: process.ports].sum()
        assert waits + process.step == process.edge + 1
    for name in netlist.fifos:
        assert whole.peak(name) == short.peak(name)
        popped = whole.state.rings[whole.fifo(name).popped]
        expected = np.searchsorted(whole.numbers(popped.start, popped.count), edges, "right")
        assert short.sampled_counts(short.fifo(name).popped).tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(70, 110))
def test_a_raster_first_fails_where_one_that_can_wait_first_does(seed):
    netlist = random_system(seed)
    netlist = with_depths(netlist, dict.fromkeys(netlist.fifos, 300)) if seed % 2 else netlist
    shifts = {"display": seed * 37 % 2000}
    waiting, rigid = (
        run_of(netlist, keep_transfers=True, shifts=shifts),
        run_of(netlist, rasters_wait=False, shifts=shifts),
    )
    waited, failed = [], []
    for end in (end for end in netlist.endpoints if end.mode):
        lines = range(PICTURES * end.rows)
        due = np.add.outer([due_edge(end, shifts, *divmod(line, end.rows)) for line in lines], np.arange(end.columns))
        late = np.flatnonzero(trace_of(waiting, {}).endpoints[end.name].moved > due.ravel())
        waited += [(int(due.flat[beat]) / netlist.clocks[end.clock], end.name) for beat in late[:1]]
        late = [
            (picture * end.rows + row, x)
            for picture in range(PICTURES)
            for row, x, _ in late_pixels(rigid, end, picture)
        ]
        failed += [(int(due[place]) / netlist.clocks[end.clock], end.name) for place in late[:1]]
    assert sorted(waited)[:1] == sorted(failed)[:1]


@pytest.mark.parametrize(("system", "seed"), [*((random_system, seed) for seed in (3, 5, 7)), (reordering_system, 3)])
def test_uncompiled_it_gives_the_same(system, seed, monkeypatch):
    netlist = system(seed)
    short = {"pictures": {"camera": 2, "display": 2}, "periods": 2, "keep_transfers": True}
    compiled = run_of(netlist, **short)
    monkeypatch.setenv("ARCHSIM_STEPPER", "python")
    plain = run_of(netlist, **short)
    assert len(compiled.log) and np.array_equal(plain.log, compiled.log)
    assert np.array_equal(plain.state.pool[:-8], compiled.state.pool[: len(plain.state.pool) - 8])


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86-64 processor")
def test_compiled_for_the_oldest_processor_it_gives_the_same(monkeypatch):
    def outcomes():
        runs = [
            run_of(random_system(seed), keep_transfers=True, command_span=(Fraction(0), Fraction(1)))
            for seed in range(20)
        ]
        return [(run.log.tolist(), waits_of(run), run.state.fifos.peak.tolist()) for run in runs]

    native = outcomes()
    monkeypatch.setenv("ARCHSIM_CPU", "x86-64")
    assert outcomes() == native


def test_clock_ratios_are_exact_where_64_bits_overflow():
    ratio = crossing(Fraction(133_333_333), Fraction(593_406_593_407, 1001))
    p, q = ratio.p, ratio.q
    edges = [k * q + near for k in (0, 1, 2, 50) for near in (0, 1, q - 1)] + [3**k for k in range(28)]
    assert max(edges) * p > 2**64
    with np.errstate(over="ignore"):
        assert [divided(ratio, edge) for edge in edges] == [divmod(edge * p, q) for edge in edges]


@pytest.mark.parametrize("seed", range(30))
@np.errstate(over="ignore")
def test_many_edges_cross_at_once_as_each_would_alone(seed):
    choose = random.Random(seed)
    ratio = crossing(*(Fraction(choose.randrange(1, 10 ** choose.randint(1, 13))) for _ in range(2)))
    p, q = ratio.p, ratio.q
    just_short = -pow(p, -1, q) % q  # of an edge of the other clock, which is where rounding up could go wrong
    for reach in {0, 1, 300, max(0, ratio.near), max(0, ratio.near) + 1, 1000 * max(0, ratio.near)}:
        for last in (just_short, q, choose.randrange(2**40)):
            last += q * -(-reach // q)
            if max(last, last * p // q) < 2**48:
                edges = sorted([last - reach, last, *(last - choose.randint(0, reach) for _ in range(20))])
                crossed = np.array(edges)
                scale_all(ratio, crossed, 5)
                assert crossed.tolist() == [edge * p // q + 5 for edge in edges]
