"""Every transfer of a run in which rasters take back-pressure, in the form that a test bench replays."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from archsim.hw.components import DmaPort, DmaStore, Endpoint, FrameStore, StreamSource
from archsim.hw.trace import Edges, Requests, Trace, Transfers
from archsim.integers import ceil_div
from archsim.results.simulated import Screen
from archsim.timing.builder import random_waits
from archsim.timing.kernel.records import BURST, WAITS
from archsim.timing.port_lines import opening_beats
from archsim.timing.run import Run


def trace_of(run: Run, shown: Mapping[str, tuple[Screen, ...]]) -> Trace:
    netlist = run.netlist
    ports = {dma.name: _requests(run, store, dma) for store in netlist.stores for dma in store.ports}
    return Trace(
        endpoints={end.name: _transfers(run, end) for end in netlist.endpoints},
        ports=ports,
        handed_over={store.name: _handed_over(store, ports) for store in netlist.frame_buffers},
        torn_frames=sum(screen.torn for screens in shown.values() for screen in screens),
        unfinished=tuple(sink.name for sink in netlist.outputs if not run.finished(sink)),
    )


def _handed_over(store: FrameStore, ports: Mapping[str, Requests]) -> NDArray[np.int64]:
    """Bursts are served in the order of their grants, so a read gets the last write granted to its address."""
    writes, reads = ports[store.writer.name], ports[store.readers[0].name]
    bursts = sum(1 for _ in store.bursts())
    order = np.lexsort((np.append(writes.granted, reads.granted), np.append(writes.address, reads.address)))
    is_read = order >= len(writes.granted)
    last_write = order[np.maximum.accumulate(np.where(is_read, 0, np.arange(len(order))))]
    pictures = np.empty(len(reads.granted), np.int64)
    pictures[order[is_read] - len(writes.granted)] = last_write[is_read] // bursts
    # The run can end within a picture, whose other bursts then reach no sink.
    return np.append(pictures, pictures[-1:].repeat(-len(pictures) % bursts)).reshape(-1, bursts)


def _ring_edges(run: Run, index: int) -> Edges:
    ring = run.state.rings[index]
    return run.numbers(ring.start, ring.count) + int(ring.delay)


def _transfers(run: Run, endpoint: Endpoint) -> Transfers:
    process = run.process(endpoint)
    moved = run.numbers(process.step_edges, process.step).copy()
    previous = np.concatenate([[-process.interval], moved])[:-1]
    willing = previous + process.interval
    if endpoint.mode:
        lines = range(ceil_div(len(moved), endpoint.columns))
        starts = np.array([endpoint.line_edge(*divmod(line, endpoint.rows)) for line in lines], np.int64)
        willing = np.maximum(
            willing, (starts[:, None] + np.arange(endpoint.columns)).ravel()[: len(moved)] + process.shift
        )
    for step, edge, *_ in run.line_requests.get(endpoint.name, ()):
        willing[step : step + 1] = np.maximum(willing[step : step + 1], edge)
    if run.setup.stall_seed is not None:
        willing += random_waits(run.setup.stall_seed)[(np.arange(len(moved)) + process.jitter) % WAITS]
    if isinstance(endpoint, StreamSource):
        return Transfers(willing, moved)
    return Transfers(willing, moved, _offered(run, endpoint, np.maximum(previous + 1, 0)))


def _offered(run: Run, sink: Endpoint, earliest: Edges) -> Edges:
    """The first edge, from `earliest`, on which each beat is valid at a sink."""
    fifo, clocks = run.netlist.fifos[sink.fifo], run.netlist.clocks
    ratio = clocks[fifo.read_clock] / clocks[fifo.write_clock]
    rings = run.fifo(fifo.name)
    written = _ring_edges(run, rings.written)[: run.state.rings[rings.popped].count]
    fits = int(written.max(initial=0)) * ratio.numerator < 1 << 63
    edges = (written.astype(np.int64 if fits else object) * ratio.numerator // ratio.denominator).astype(np.int64)
    beats = np.arange(len(written))
    if fifo.gearbox:
        lines, words = np.divmod(beats, fifo.gearbox.line_words)
        beats = lines * fifo.gearbox.line_beats + opening_beats(fifo.gearbox)[words]
    earliest[beats] = np.maximum(earliest[beats], edges + fifo.sync_stages + 2)
    return earliest


def _requests(run: Run, store: DmaStore, dma: DmaPort) -> Requests:
    requested, granted, address, size, done = run.logged(BURST, run.index.dmas[dma.name]).T.copy()
    fifo, writing = run.fifo(dma.name), store.writes(dma)
    beats = _ring_edges(run, fifo.popped if writing else fifo.written)
    return Requests(requested, granted, address, size // store.gearbox.word_bytes, beats, done if writing else None)
