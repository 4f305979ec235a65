"""What each kind of component does in a second, by block. A new kind needs one handler in `ACTIVITY`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from archsim.cost import tile_cache
from archsim.cost.tally import Tally
from archsim.handlers import Handlers
from archsim.hw.components import (
    Component,
    DmaStore,
    Endpoint,
    Fifo,
    FrameStore,
    Island,
    MemoryEnd,
    RegisterFile,
    SteppedLogic,
    StreamBox,
    StreamSink,
    StreamSource,
    TagLookup,
    TileBuffer,
    TileStore,
)
from archsim.hw.netlist import Netlist
from archsim.power.cells import CELL_ACTIVITY, ToggleRates
from archsim.power.features import Activity
from archsim.power.sample import ToggleSample
from archsim.results.power import Duty


def steps_per_s(stage: SteppedLogic, netlist: Netlist, duty: Duty) -> float:
    fifo = next(iter((*stage.input_fifos, *stage.output_fifos)))
    return min(stage.steps * duty.pictures_per_s[fifo], float(netlist.clocks[stage.clock]) / stage.initiation_interval)


def activity_by_block(netlist: Netlist, duty: Duty, sample: ToggleSample) -> Mapping[str, Activity]:
    survey = _ActivitySurvey(netlist, duty, sample)
    for component in netlist.components:
        ACTIVITY[component](survey, component)
    return survey.blocks


class _ActivitySurvey:
    def __init__(self, netlist: Netlist, duty: Duty, sample: ToggleSample) -> None:
        self.netlist, self.duty, self.sample = netlist, duty, sample
        self.blocks: dict[str, Activity] = defaultdict(Activity)
        self.writer, self.reader = netlist.writer_of, netlist.reader_of

    def entries(self, fifo: str) -> float:
        """That pass through a FIFO in a second."""
        for side in (self.writer[fifo], self.reader[fifo]):
            if isinstance(side, DmaStore):
                port = next(port for port in side.ports if port.name == fifo)
                return float(side.words_of(port)) * self.duty.pictures_per_s[fifo]
        return self.beats(fifo)

    def beats(self, fifo: str) -> float:
        """The same, on the far side of any gearbox."""
        ports = (*self.reader[fifo].read_ports, *self.writer[fifo].write_ports)
        return next(port.beats for port in ports if port.fifo == fifo) * self.duty.pictures_per_s[fifo]

    def idle_share(self, component: Component) -> float:
        if isinstance(component, SteppedLogic):
            return 1.0 if component.initiation_interval > 1 else self.duty.paces[component.name].idle_share
        return float(isinstance(component, Endpoint) and component.initiation_interval > 1)

    def idle_clocks(self, stage: SteppedLogic) -> float:
        return float(self.netlist.clocks[stage.clock]) - steps_per_s(stage, self.netlist, self.duty)


ACTIVITY: Handlers[Callable[[_ActivitySurvey, Any], None]] = Handlers("power", Component)
handles = ACTIVITY.handles


@handles(Island)
def _island(survey: _ActivitySurvey, island: Island) -> None:
    steps = steps_per_s(island, survey.netlist, survey.duty)
    rates = ToggleRates(survey.sample.islands[island.name], steps, survey.idle_clocks(island))
    for cell in island.logic.cells:
        if not cell.is_const:
            CELL_ACTIVITY[cell.op](survey.blocks[cell.block], rates, cell, cell.op)


@handles(Fifo)
def _fifo(survey: _ActivitySurvey, fifo: Fifo) -> None:
    activity, entries, data = survey.blocks[fifo.block], survey.entries(fifo.name), survey.sample.fifos[fifo.name]
    pauses = [survey.idle_share(side[fifo.name]) for side in (survey.writer, survey.reader)]
    if (gearbox := fifo.gearbox) and gearbox.beat_bytes < gearbox.word_bytes:
        pauses[not fifo.packs] = 1.0
    activity.add(
        fifo_entry=entries,
        fifo_strobe=entries * sum(pauses) * fifo.pointer_bits,
        crossing_entry=entries * bool(fifo.sync_stages),
        count=2 * entries * bool(fifo.depth & (fifo.depth - 1)),
    )
    activity.add_ram(fifo.ram, reads=entries, writes=entries, toggles=2 * entries * data.entry)
    if not gearbox:
        return
    beats, places = survey.beats(fifo.name), gearbox.places
    activity.add(register=entries * data.entry, held_input=entries * data.entry)
    if fifo.packs:
        activity.add(gear_beat=2 * beats, pack_fanout=beats * data.beat * places, enable=2 * beats * fifo.beat_bits)
    else:
        activity.add(gear_beat=beats, unpack_mux=beats * data.beat * (places - 1), enable=2 * entries * fifo.bits)


@handles(StreamSource)
def _source(survey: _ActivitySurvey, source: StreamSource) -> None:
    """Without `resync` it is only wires to its FIFO."""
    if source.resync:
        survey.blocks[source.name].add(count=survey.beats(source.fifo))


@handles(RegisterFile)
def _register_file(survey: _ActivitySurvey, registers: RegisterFile) -> None:
    """It changes so seldom that only its clock counts."""


@handles(StreamBox)
def _box(survey: _ActivitySurvey, box: StreamBox) -> None:
    """Of the logic round the module."""
    activity, beats = survey.blocks[box.block], survey.beats(box.writes[0].fifo)
    taken, given = (sum(survey.sample.fifos[port.fifo].beat for port in side) for side in (box.reads, box.writes))
    activity.add(count=2 * beats, fifo_entry=beats, register=beats * taken)
    activity.add_ram(
        box.results_ram(survey.netlist.device.family), reads=beats, writes=beats, toggles=2 * beats * given
    )


@handles(StreamSink)
def _sink(survey: _ActivitySurvey, sink: StreamSink) -> None:
    survey.blocks[sink.name].add(count=survey.beats(sink.fifo))


@handles(FrameStore, MemoryEnd)
def _store(survey: _ActivitySurvey, store: DmaStore) -> None:
    for port in store.ports:
        words = survey.entries(port.name)
        bursts = words / min(store.burst_words_of(port), store.gearbox.line_words)
        survey.blocks[port.block].add(dma_word=words, dma_burst=bursts * store.address_bits)


@handles(TileStore)
def _tile_store(survey: _ActivitySurvey, store: TileStore) -> None:
    _store(survey, store)
    misses = survey.entries(store.reader.name) / store.shape.tile_words
    queue = store.miss_queue(survey.netlist.fifos[store.lookups_fifo], survey.netlist.device.family)
    survey.blocks[store.block].add_ram(queue, reads=misses, writes=misses, toggles=misses * store.miss_bits / 2)


def _cache_stage(
    survey: _ActivitySurvey, stage: TagLookup | TileBuffer, tally: Tally, fifo: Fifo, writes: float, idle_reads: float
) -> None:
    """Its cells are not simulated. Each of its bits is taken to toggle as often as a bit of that FIFO's beats."""
    activity, steps = survey.blocks[stage.blocks[0]], steps_per_s(stage, survey.netlist, survey.duty)
    toggles = steps * survey.sample.fifos[fifo.name].beat / fifo.bits
    adders, muxes = toggles * tally.gates["counter"], toggles * (tally.gates["bank_mux"] + tally.gates["unpack_mux"])
    activity.add(register=toggles * tally.counted["ff"], adder_input=adders, sum=adders, mux_input=muxes, count=steps)
    for _ in range(stage.shape.banks):
        own, data = writes / stage.shape.banks, toggles * stage.ram.bits
        activity.add_ram(stage.ram, reads=steps, idle_reads=idle_reads, writes=own, toggles=data)


@handles(TagLookup)
def _tag_lookup(survey: _ActivitySurvey, lookup: TagLookup) -> None:
    netlist, store = survey.netlist, survey.netlist.store_of(lookup)
    misses = survey.entries(store.reader.name) / store.shape.tile_words
    tally = tile_cache.tags_tally(lookup, store, netlist.device.family)
    _cache_stage(survey, lookup, tally, netlist.fifos[lookup.reads[0].fifo], misses, survey.idle_clocks(lookup))


@handles(TileBuffer)
def _tile_buffer(survey: _ActivitySurvey, buffer: TileBuffer) -> None:
    netlist = survey.netlist
    tally = tile_cache.buffer_tally(buffer, netlist.device.family)
    _cache_stage(survey, buffer, tally, netlist.fifos[buffer.writes[0].fifo], survey.entries(buffer.words_fifo), 0.0)
