"""What a cache's misses say of it, whatever the timing: its figures, and whether it thrashes."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.hw.components import TileStore
from archsim.hw.netlist import Netlist
from archsim.results.problems import DesignWarning, Problem, Settings
from archsim.results.timing import CacheFigures
from archsim.timing.changes import block_key

_SLOWNESS = ("overflow", "underflow", "backlog", "starvation")  # the failures that needless misses can cause
_GROWTHS = (2, 4, 8, 16, 32, 64)
_MANY_WAYS = 8


def cache_figures(store: TileStore) -> CacheFigures:
    """Over all of the clip's pictures, if its coordinates follow them."""
    shape, misses = store.shape, store.misses
    known = not store.is_assumed
    used = sum(each.pixels_used for each in misses) * shape.pixel_bytes
    return CacheFigures(
        block=store.block,
        size_bytes=shape.size_bytes,
        ways=shape.ways,
        tile=f"{shape.tile_rows}x{shape.tile_columns}",
        layout="tiled" if shape.is_tiled else "raster",
        hit_rate=1 - sum(each.missed_pixels for each in misses) / len(misses) / store.output_pixels if known else None,
        read_over_used=sum(map(len, misses)) * shape.tile_bytes / used if known and used else None,
        fetches_per_tile=sum(map(len, misses)) / sum(each.tiles_used for each in misses) if known else None,
    )


def thrashing(store: TileStore) -> Problem | None:
    """Told of its worst picture."""
    worst = max(store.misses, key=lambda each: len(each) / each.tiles_used)
    if store.is_assumed or not worst.thrashes:
        return None
    shape, block = store.shape, store.block
    frame = store.misses.index(worst) if store.follows_pixels else None
    message = (
        f"the cache of '{block}' thrashes{'' if frame is None else f' in frame {frame}'}: its {shape.size_bytes:,}"
        f" bytes do not keep a tile until its last use, so each is fetched {len(worst) / worst.tiles_used:.1f} times,"
        f" and {len(worst) * shape.tile_bytes:,} bytes are read for {worst.pixels_used * shape.pixel_bytes:,} used"
    )
    larger: list[Settings] = [{block_key(block, "cache"): shape.size_bytes * growth} for growth in _GROWTHS]
    more_ways = [
        {**each, block_key(block, "cache_ways"): _MANY_WAYS} for each in larger[1::2] if shape.ways < _MANY_WAYS
    ]
    fix = f"give '{block}' a larger 'cache' or more 'cache_ways', or a 'cache_tile' that lies along its path"
    return Problem("thrashing", block, message, fix, frame, changes=[*larger, *more_ways])


def with_thrashing(netlist: Netlist, problems: Sequence[Problem]) -> list[Problem]:
    """If the design is too slow, a cache that thrashes is the first thing to put right."""
    others = [each for each in problems if each.kind != "thrashing"]
    if not any(each.kind in _SLOWNESS for each in others):
        return others
    return [*filter(None, map(thrashing, netlist.caches)), *others]


def thrashing_warnings(netlist: Netlist, problems: Sequence[Problem]) -> list[DesignWarning]:
    """For the caches that waste the bus, although no failure is put down to that."""
    found = filter(None, map(thrashing, netlist.caches))
    unblamed = (each for each in found if all(problem.kind != "thrashing" for problem in problems))
    return [DesignWarning(each.kind, f"{each.message}; {each.fix}", where=each.where) for each in unblamed]
