"""The three parts of a gather from a memory. The misses go from the first to the last on wires of their own."""

from __future__ import annotations

from collections.abc import Iterator

from archsim.hw.cache_shape import CacheShape
from archsim.hw.components import TagLookup, TileBuffer, TileStore
from archsim.hw.netlist import Netlist
from archsim.integers import Range, address_bits, bits_for
from archsim.rtl.adapters.base import RtlAdapter
from archsim.rtl.adapters.dma import StoreRtl, heading, reader_lines, ring_parameters, ring_pins, writer_lines
from archsim.rtl.pins import ClockCrossing, domain_pins
from archsim.rtl.text import concatenation, identifier, instance, literal, ram_parameters, vector


class TagLookupRtl(RtlAdapter[TagLookup]):
    section = 2

    def body(self, component: TagLookup, netlist: Netlist) -> Iterator[str]:
        shape, store = component.shape, netlist.store_of(component)
        asked, lookups = identifier(component.reads[0].fifo), identifier(store.lookups_fifo)
        x_range, y_range = component.coordinates
        pins = {
            **domain_pins(netlist, component.clock),
            **_read_pins(asked),
            **_write_pins(lookups),
            "lookup": f"{lookups}_in",
        }
        pins["x"] = _coordinate(f"{asked}_out", 0, x_range, shape.place_bits)
        pins["y"] = _coordinate(f"{asked}_out", bits_for(*x_range), y_range, shape.place_bits)
        parameters = {
            "PICTURE_WIDTH": shape.width,
            "PICTURE_HEIGHT": shape.height,
            "PIXELS": store.output_pixels,
            "SKIPPED": component.skipped,
            **_lookup_parameters(shape),
            "SETS": shape.sets,
            "WAYS": shape.ways,
            "SPREAD": shape.spread,
            "BAND": store.band_factors[0],
            "PLACE_BITS": shape.place_bits,
            "COLUMN_BITS": shape.column_bits,
            "ROW_BITS": shape.row_bits,
            "BAND_BITS": store.band_bits,
            "MISS_BITS": store.miss_bits,
            **{key: value for key, value in ram_parameters(component.ram).items() if key != "DEPTH"},
        }
        yield ""
        yield f"// A cache of {shape.tiles} tiles of {shape.tile_rows} rows x {shape.tile_columns} columns"
        yield f"wire {lookups}_misses;"
        yield f"wire {vector(store.miss_bits)}{lookups}_miss;"
        pins |= {"miss_write": f"{lookups}_misses", "miss": f"{lookups}_miss"}
        yield instance("archsim_tile_tags", f"u_{identifier(component.name)}", parameters, pins)


class TileBufferRtl(RtlAdapter[TileBuffer]):
    section = 2

    def body(self, component: TileBuffer, netlist: Netlist) -> Iterator[str]:
        shape, bits = component.shape, component.pixel_bits
        lookups, words, found = map(identifier, (*component.input_fifos, *component.output_fifos))
        pins = {**domain_pins(netlist, component.clock), **_read_pins(lookups), "lookup": f"{lookups}_out"}
        pins |= {"word_valid": f"{words}_valid", "word_pop": f"{words}_pop", "word": f"{words}_out"}
        pins |= {**_write_pins(found), "window": f"{found}_taps"}
        parameters = {
            **_lookup_parameters(shape),
            "WORD_BITS": 8 * shape.word_bytes,
            "WORD_PIXELS": shape.word_bytes // shape.pixel_bytes,
            "PIXEL_BITS": bits,
            "FILL": literal(component.fill, bits),
            **ram_parameters(component.ram),
        }
        starts = ((tap.dy * shape.window_columns + tap.dx) * bits + tap.offset for tap in component.fields)
        fields = [f"{found}_taps[{start}+:{tap.bits}]" for start, tap in zip(starts, component.fields, strict=True)]
        yield ""
        yield f"wire [{shape.banks * bits - 1}:0] {found}_taps;"
        yield instance("archsim_tile_buffer", f"u_{identifier(component.name)}", parameters, pins)
        yield f"assign {found}_in = {concatenation(fields)};"


class TileStoreRtl(StoreRtl[TileStore]):
    def body(self, component: TileStore, netlist: Netlist) -> Iterator[str]:
        shape, queue = component.shape, netlist.fifos[component.lookups_fifo]
        writer, reader, lookups = map(identifier, (component.writer.name, component.reader.name, queue.name))
        yield from heading(component)
        yield f"wire {writer}_raise, {reader}_space;"
        pins = {"raise": f"{writer}_raise", "space": f"{reader}_space"}
        yield from writer_lines(component, netlist, pins, TILE_ROWS=shape.tile_rows if shape.is_tiled else 1)
        ring = ring_parameters(component, component.reader, netlist)
        parameters = {
            **{key: ring[key] for key in ("WORD_BYTES", "BASE", "STRIDE", "PITCH", "BUFFERS", "AW", "PW")},
            "WRITER_BURSTS": component.writer_bursts,
            "COLUMNS": shape.window_columns,
            "ROWS": shape.window_rows,
            "BURST": shape.burst_words,
            "TILE_BURSTS": shape.tile_bursts,
            "X_BITS": shape.column_bits + address_bits(shape.window_columns),
            "BAND_BITS": component.band_bits,
            "BAND_SHIFT": component.band_factors[1],
            "ASYNC": int(queue.write_clock != component.clock),
            **ram_parameters(component.miss_queue(queue, netlist.device.family)),
        }
        pins = {**domain_pins(netlist, queue.write_clock, "miss_"), **ring_pins(component.writer, component.reader)}
        pins |= {"miss_write": f"{lookups}_misses", "miss_in": f"{lookups}_miss"}
        yield from reader_lines("archsim_tile_reader", component, component.reader, netlist, parameters, pins)

    def crossings(self, component: TileStore, netlist: Netlist) -> Iterator[ClockCrossing]:
        lookups = netlist.fifos[component.lookups_fifo]
        yield ClockCrossing(lookups.write_clock, component.clock, f"{identifier(component.reader.name)}_dma")


def _lookup_parameters(shape: CacheShape) -> dict[str, int]:
    return {
        "COLUMNS": shape.window_columns,
        "ROWS": shape.window_rows,
        "TILE_X_BITS": address_bits(shape.tile_columns),
        "TILE_Y_BITS": address_bits(shape.tile_rows),
        "SLOT_BITS": shape.slot_bits,
        "LOOKUP_BITS": shape.lookup_bits,
    }


def _read_pins(fifo: str) -> dict[str, str]:
    return {pin: f"{fifo}_{pin}" for pin in ("valid", "pop")}


def _write_pins(fifo: str) -> dict[str, str]:
    return {pin: f"{fifo}_{pin}" for pin in ("room", "claim", "write")}


def _coordinate(beat: str, offset: int, span: Range, wanted: int) -> str:
    """A field of a beat, in two's complement of the `wanted` width."""
    bits = bits_for(*span)
    field, sign = f"{beat}[{offset}+:{bits}]", f"{beat}[{offset + bits - 1}]" if span[0] < 0 else "1'b0"
    return f"{{{{{wanted - bits}{{{sign}}}}}, {field}}}" if bits < wanted else field
