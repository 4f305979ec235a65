"""Edges held as arithmetic runs, against edges worked out and listed one by one."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from timing.designs import shipped
from timing.systems import CLOCKS, random_system

from archsim.timing.analysis.series import levels_of
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.fifos import runs
from archsim.timing.kernel.fifos.bounds import bounds_of, seen_bounds, surely_no_later
from archsim.timing.kernel.processes import leaps, spans
from archsim.timing.kernel.records import EVEN, RUNS, ControlRecord, RingRecord
from archsim.timing.kernel.tables import Tables
from archsim.timing.setup import Setup

ALWAYS = (Fraction(0), Fraction(1))  # a watched span is taken step by step
SAMPLES = np.arange(0, 400_000, 997)


def run_of(netlist, pictures=6, **fields):
    setup = Setup(dict.fromkeys((end.name for end in netlist.endpoints), pictures), pictures, 1 / netlist.mode.rate)
    return run_netlist(netlist, replace(setup, **fields))


def outcome(run):
    netlist, state = run.netlist, run.state
    return {
        "stalls": state.ports.stalled.tolist(),
        "peaks": [run.peak(name) for name in netlist.fifos],
        "pictures": [run.picture_edges(part).tolist() for part in netlist.islands + netlist.endpoints],
        "late": [run.late_lines(end).tolist() for end in netlist.endpoints],
        "levels": [run.sampled_counts(ring).tolist() for ring in range(len(state.rings))],
        "memories": [state.memories[name].tolist() for name in ("turns", "data_end", "lost_idle", "lost_rows")],
    }


@pytest.mark.parametrize("seed", range(120))
def test_pieces_and_leaps_give_the_edges_of_single_steps(seed):
    netlist = random_system(seed, scale=(4, 30, 100)[seed % 3])
    fields = {"rasters_wait": seed % 2 == 0, "shifts": {"display": seed * 37}}
    fields["samples"] = dict.fromkeys(netlist.clocks, SAMPLES)
    stepwise, quick = run_of(netlist, stall_span=ALWAYS, **fields), run_of(netlist, **fields)
    assert outcome(quick) == outcome(stepwise)
    assert stepwise.state.ports.watched.tolist() == quick.state.ports.stalled.tolist()


@pytest.mark.parametrize("seed", range(60))
def test_the_levels_over_time_are_the_least_and_greatest_of_the_listed_edges(seed):
    netlist = random_system(seed, scale=(20, 100)[seed % 2])
    fields = {"shifts": {"display": seed * 61}, "samples": dict.fromkeys(netlist.clocks, SAMPLES[1:])}
    listed, quick = (run_of(netlist, 3, keep_transfers=keep, finds_extremes=True, **fields) for keep in (True, False))
    plain = run_of(netlist, 3, **fields)

    def edges(row):
        ring = listed.state.rings[row]
        return listed.numbers(ring.start, ring.count) + int(ring.delay)

    def seen_by(row, moments):
        ring = listed.state.rings[row]
        crossing = listed.state.crossings[ring.crossing]
        seen = edges(row).astype(object) * int(crossing.p) // int(crossing.q) + 1 + int(ring.wait)
        return np.searchsorted(seen.astype(np.int64), moments, "right")

    def extremes(pick, moved, levels, entering):
        """Of the levels as entries move, and at the two ends of each bin."""
        ends = [-1, *SAMPLES[1:-1], 1 << 62]
        held = np.searchsorted(entering, ends, "right") - np.searchsorted(pops, ends, "right")
        found = pick(held[:-1], held[1:])
        pick.at(found, np.searchsorted(SAMPLES[1:-1], moved), levels)
        return np.clip(found, 0, listed.peak(name)).tolist()

    for name in netlist.fifos:
        fifo = listed.fifo(name)
        claims, writes, pops = map(edges, (fifo.claimed, fifo.written, fifo.popped))
        most = extremes(np.maximum, claims, np.arange(len(claims)) + 1 - seen_by(fifo.popped, claims), claims)
        least = extremes(np.minimum, pops, seen_by(fifo.written, pops) - np.arange(len(pops)) - 1, writes)
        assert (levels_of(quick, name).low, levels_of(quick, name).high) == (least, most), name
        assert max(most) == quick.peak(name) == plain.peak(name)
    assert outcome(quick)["late"] == outcome(plain)["late"]


@pytest.mark.parametrize("seed", range(30))
def test_the_audit_finds_what_the_listed_edges_show(seed):
    netlist = random_system(seed, scale=20)
    run = run_of(netlist, 3, keep_transfers=True, shifts={"display": seed * 61})

    def edges(row):
        return run.numbers(run.state.rings[row].start, run.state.rings[row].count).astype(object)

    def seen(row):
        ring = run.state.rings[row]
        crossing = run.state.crossings[ring.crossing]
        return (edges(row) + int(ring.delay)) * int(crossing.p) // int(crossing.q) + 1 + int(ring.wait)

    def lateness(moved, ready):
        count = min(len(moved), len(ready))
        return (ready[:count] - moved[:count]).astype(np.int64)

    fetching = {reader.name for store in netlist.stores for reader in store.readers}
    for name in netlist.fifos:
        fifo = run.fifo(name)
        claims, room = edges(fifo.claimed), seen(fifo.popped)
        if name in fetching and fifo.peak == fifo.depth:  # its claims' edges are then no longer kept
            continue
        assert fifo.peak == fifo.depth or lateness(claims[fifo.peak :], room).max(initial=0) == 0
        assert fifo.peak == 0 or lateness(claims[fifo.peak - 1 :], room).max() > 0
    for end in netlist.rasters:
        fifo = run.fifo(end.fifo)
        if fifo.can_overflow:
            late = np.append(np.zeros(fifo.depth), lateness(edges(fifo.claimed)[fifo.depth :], seen(fifo.popped)))
        else:
            late = lateness(edges(fifo.popped), seen(fifo.written))
        for line, found in enumerate(run.late_lines(end)):
            lost = np.flatnonzero((own := late[line * fifo.line_entries :][: fifo.line_entries]) > 0)
            assert found.tolist() == ([lost[0], lost[-1] + 1, len(lost), own.max()] if len(lost) else [0] * 4)


def ring_on(tables, source, target, size=1024):
    return tables.add(
        RingRecord(tables.reserve_runs(), tables.reserve(size), size - 1, crossing=tables.crossing(source, target))
    )


@pytest.mark.parametrize("seed", range(40))
@np.errstate(over="ignore")
def test_bounds_never_vouch_for_an_entry_that_is_out_of_order(seed):
    rng, tables = random.Random(seed), Tables()
    pace, writer, reader = (rng.choice(CLOCKS) for _ in range(3))
    ring_on(tables, writer, reader)
    uneven = np.arange(200) * 8 // 3
    places, to_writer, to_reader = tables.keep(uneven), tables.crossing(pace, writer), tables.crossing(pace, reader)
    state = tables.new_state()
    ring = state.rings[0]
    ring.spacing, ring.wobble = 8 / 3, 2 / 3
    origin, stride, table = rng.choice([5, 2**44]), rng.randint(1, 3), rng.choice([EVEN, places])
    written, popped = (
        runs.Formula(origin, stride, to_writer, 0, table),
        runs.Formula(origin, stride, to_reader, 0, table),
    )
    gaps = [
        runs.edge_by(state, popped, k) - runs.as_seen(state, ring, runs.edge_by(state, written, k)) for k in range(200)
    ]

    def sure(lead):
        return surely_no_later(seen_bounds(state, ring, written, 0), bounds_of(state, ring, popped, 0), lead, 200)

    assert all(min(gaps[: sure(lead)], default=lead) >= lead for lead in range(min(gaps) - 3, max(gaps) + 3))
    assert sure(min(gaps) - 20) == 200


def test_a_ring_with_more_runs_than_slots_loses_no_edge():
    rng, tables = random.Random(0), Tables()
    ring_on(tables, CLOCKS[0], CLOCKS[0])
    tables.add(ControlRecord())
    state, edges = tables.new_state(), [0]
    ring = state.rings[0]
    runs.append_listed(state, ring, 1)[0] = 0
    for turn in range(5 * RUNS):
        first, apart, count = edges[-1] + rng.randint(1, 9), rng.randint(0, 2), rng.choice([1, 1, 2, 9])
        if turn % 7:
            runs.append_run(state, ring, runs.evenly(ring.count, first, apart), count)
        else:
            count = len(place := runs.append_listed(state, ring, count))
            place[:] = first + apart * np.arange(count)
        edges += [first + apart * k for k in range(count)]
        if turn % 100 == 0:
            wanted = range(max(0, len(edges) - 1024), len(edges), 13)
            assert [runs.edge_of(state, ring, entry) for entry in wanted] == [edges[entry] for entry in wanted]


@pytest.mark.parametrize("design", ["adaptive-mean", "order-statistic", "camera-isp"])
def test_work_goes_by_the_burst_and_the_line(design, monkeypatch):
    """Uncompiled, so that the pieces can be counted. The second design has a shallow FIFO between two islands."""
    netlist = shipped(design, video="1280x8p2000", **{"clocks.core": "200MHz"})
    compiled, pieces = run_of(netlist, 4, rasters_wait=True), []
    for module, name in ((spans, "take_piece"), (spans, "take_steps"), (leaps, "take_piece")):
        taken = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *args, taken=taken: (pieces.append(taken.__name__), taken(*args)))
    monkeypatch.setenv("ARCHSIM_STEPPER", "python")
    plain = run_of(netlist, 4, rasters_wait=True)
    assert outcome(plain) == outcome(compiled)
    assert plain.state.processes.step.sum() > 64 * len(pieces)
