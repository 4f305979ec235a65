"""The mapping keys that any block can take, and FIFO depths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from archsim.design.memories import ON_CHIP, check_burst, find_memory
from archsim.design.model import Depth, Memory, Placement
from archsim.errors import ArchsimError, suggest
from archsim.frozen import record
from archsim.integers import is_power_of_two
from archsim.ir.types import AUTO, MOST_INTERVAL
from archsim.limits import FIFO_ENTRIES
from archsim.platform.dram import power_of_two
from archsim.platform.modes import ModeCatalogue, VideoMode, pair
from archsim.syntax import fields
from archsim.syntax.document import Table
from archsim.syntax.fields import KeySpec, Kind, Unfit, read_fields
from archsim.syntax.units import Dimension, Quantity
from archsim.syntax.values import Scope, Value, same


def _depth(value: Value) -> Depth | None:
    if same(value, "auto"):
        return None
    if same(value, "unlimited"):
        return Depth(0, "unlimited")
    in_bytes = isinstance(value, Quantity) and value.dimension is Dimension.BYTES
    amount = value.amount if in_bytes and isinstance(value, Quantity) else value
    if not isinstance(amount, Fraction) or amount.denominator != 1 or not 1 <= amount <= FIFO_ENTRIES:
        raise Unfit
    return Depth(int(amount), "bytes" if in_bytes else "entries")


def _tile(value: Value) -> tuple[int, int]:
    rows, columns = pair(value)
    if not all(is_power_of_two(side) and side <= _LONGEST_TILE_SIDE for side in (rows, columns)):
        raise Unfit(f"make each side a power of two, from 1 to {_LONGEST_TILE_SIDE:,}")
    return rows, columns


_LONGEST_TILE_SIDE = 1024
_TILE = Kind("rows x columns, in powers of two", _tile, {"type": "string"}, "4x16", verbatim=True)
DEPTH = Kind(
    f"1 to {FIFO_ENTRIES:,} entries or bytes, `auto` or `unlimited`",
    _depth,
    {"type": ["integer", "string"]},
    "512",
    True,
)
LANES = fields.choice(1, 2, 4, 8)
_NUMBER_OR_AUTO = fields.either(fields.integer(1, MOST_INTERVAL), fields.choice("auto"))


def _interval(value: Value) -> int:
    clocks = _NUMBER_OR_AUTO.convert(value)
    return AUTO if clocks == "auto" else int(clocks)


INTERVAL = replace(_NUMBER_OR_AUTO, convert=_interval)
PLACEMENT_FIELDS = {
    "clock": KeySpec(fields.WORD, "the block's clock domain; `core` by default"),
    "pixels_per_clock": KeySpec(
        LANES, "its own pixels in each beat; gearboxes join it to blocks that have another number"
    ),
    "clocks_per_pixel": KeySpec(INTERVAL, "its own clocks for each beat, over which its operators are shared"),
    "memory": KeySpec(fields.WORD, f"where its frames are kept: a memory's name, or `{ON_CHIP}`, the default"),
    "depth": KeySpec(DEPTH, "the depth of every FIFO that the block makes"),
    "burst": KeySpec(fields.BURST, "the burst size of its DMA ports; the memory's by default"),
    "priority": KeySpec(fields.PRIORITY, "the priority of its DMA ports in arbitration; higher wins"),
    "write_priority": KeySpec(fields.PRIORITY, "the priority of its DMA writer; `priority` by default"),
    "base": KeySpec(fields.ADDRESS, "the address of its first buffer"),
    "stride": KeySpec(fields.BYTES, "the bytes from one line's start to the next"),
    "align": KeySpec(fields.BYTES, "lines start on a multiple of this power of two"),
    "buffers": KeySpec(fields.integer(1, 4), "the number of frames in a frame buffer, a `memory_in` or a `memory_out`"),
    "video": KeySpec(
        None, "a source's or display's own mode; omitted keys are the design's, but a new size inherits only the rate"
    ),
    "offset": KeySpec(
        fields.either(fields.TIME, fields.choice("auto")),
        "the time from the first source's first pixel to that of this display or other source",
    ),
    "pace": KeySpec(
        fields.integer(1, 1 << 16),
        "makes a source or sink obey back-pressure, with this initiation interval in clocks a beat",
    ),
    "cache": KeySpec(
        fields.either(fields.measure("a size", "16 B", "4 MiB", "32 KiB", bare_from=0), fields.choice("auto")),
        "the most that a gather's tile cache holds; `auto`, the default, is the least that seldom reads a tile twice",
    ),
    "cache_ways": KeySpec(fields.integer(1, 16), "the tiles in each set of that cache; 4 to 7 by default"),
    "cache_tile": KeySpec(_TILE, "the pixels that a miss fetches; by default 4 rows of at least 32 bytes"),
    "layout": KeySpec(
        fields.choice("raster", "tiled"), "how a gather's picture lies in memory: line by line, or tile by tile"
    ),
}
_ALIGNMENT = power_of_two(1, 1 << 20)


@record
class Platform:
    """What mapping keys can refer to."""

    clocks: Mapping[str, Fraction]
    memories: Mapping[str, Memory]
    modes: ModeCatalogue
    video: VideoMode

    @property
    def key(self) -> tuple[object, ...]:
        """All that `place` reads, apart from the design's own `modes`."""
        ports = tuple((name, memory.port_bits) for name, memory in self.memories.items())
        return tuple(self.clocks), ports, self.modes.clip, self.video

    def place(self, table: Table, scope: Scope, inherited: Placement) -> Placement:
        """`table` holds mapping keys only."""
        if not table.entries:
            return inherited
        given = read_fields(table, PLACEMENT_FIELDS, scope, "a block")
        if "clock" in given and given["clock"] not in self.clocks:
            name = given["clock"]
            fix = suggest(name, self.clocks) if name.isidentifier() else "declare it under 'clocks', and name it here"
            raise ArchsimError(f"there is no clock '{name}'", table.place("clock"), fix)
        if given.get("memory") == ON_CHIP:
            given["memory"] = None
        elif "memory" in given:
            find_memory(given["memory"], self.memories, table.place("memory"))
        if given.get("depth"):
            given["depth"] = replace(given["depth"], where=table.place("depth"))
        given |= {key: None for key in ("offset", "cache") if given.get(key) == "auto"}
        if "align" in given:
            _ALIGNMENT.take(Fraction(given["align"]), table.place("align"), "align")
        if "video" in given:
            given["video"] = self.modes.read(given["video"], scope, self.video)
        placement = replace(inherited, **given)
        if placement.burst and placement.memory:
            where = table.place("burst") if "burst" in given else table.where
            check_burst(placement.burst, self.memories[placement.memory], where)
        return placement


def read_fifos(table: Table, scope: Scope) -> dict[str, Depth | None]:
    """Takes `name: 512` and, as the result's JSON spells it, `name: {depth: 512}`. None stands for `auto`."""
    depths = {}
    for name, node in table.present():
        if isinstance(node, Table):
            depth = read_fields(node, {"depth": KeySpec(DEPTH, "its depth", True)}, scope, f"the FIFO '{name}'")[
                "depth"
            ]
        else:
            depth = DEPTH.read(node, scope, name)
        depths[name] = depth and replace(depth, where=table.place(name))
    return depths
