"""Edges of one clock as another sees them, and the rings that hold them."""

from __future__ import annotations

from numpy import int64, uint64

from archsim.timing.kernel.records import LOG_COLUMNS, WAITS, CrossingRecord, Numbers, RingRecord
from archsim.timing.kernel.state import State

SCALE_DOWN = 1 - 2.0**-50  # keeps an estimate from being too high; below 2**48 edges it is too low by at most one


def floor_ratio(edge: int, p: int, q: int, scale: float) -> int:
    """`edge * p // q`, with no division. The products may wrap round, but their small difference is exact."""
    estimate = int64(edge * scale)
    rest = uint64(edge) * uint64(p) - uint64(estimate) * uint64(q)
    return estimate + (1 if rest >= uint64(q) else 0)  # type: ignore[return-value]


def after(crossing: CrossingRecord | RingRecord, edge: int) -> int:
    """The first edge of the other clock that is strictly later than `edge`."""
    if crossing.p == crossing.q:
        return edge + 1
    return floor_ratio(edge, crossing.p, crossing.q, crossing.scale) + 1


def ring_position(ring: RingRecord, entry: int) -> int:
    return int(ring.start + (entry & ring.mask))


def edge_of(pool: Numbers, ring: RingRecord, entry: int) -> int:
    return int(pool[ring_position(ring, entry)] + ring.delay)


def seen(pool: Numbers, ring: RingRecord, entry: int) -> int:
    """The first edge on which a FIFO's other side can act on an entry."""
    return int(after(ring, edge_of(pool, ring, entry)) + ring.wait)


def contiguous(ring: RingRecord, entry: int, count: int) -> int:
    """How many of `count` entries come before the ring wraps round."""
    return int(min(count, ring.mask + 1 - (entry & ring.mask)))


def append_run(pool: Numbers, ring: RingRecord, edge: int, apart: int, count: int) -> None:
    """Records `count` entries, from `edge` on and `apart` edges apart."""
    while count:
        run = pool[ring_position(ring, ring.count) :][: contiguous(ring, ring.count, count)]
        for k in range(len(run)):
            run[k] = edge + k * apart
        edge += len(run) * apart
        count -= len(run)
        ring.count += len(run)


def any_early(edges: Numbers, ring: RingRecord, awaited: Numbers) -> bool:
    """Whether any of `edges` comes before the matching entry of a ring is seen."""
    p, q, scale, delay, wait = ring.p, ring.q, ring.scale, ring.delay, ring.wait + 1
    signs = 0  # negative once any difference is; with no branch, the loop can be vectorised
    if p == q:
        for k in range(len(edges)):
            signs |= edges[k] - awaited[k] - delay - wait
    else:
        for k in range(len(edges)):
            signs |= edges[k] - floor_ratio(awaited[k] + delay, p, q, scale) - wait
    return signs < 0


def random_wait(state: State, draw: int) -> int:
    return int(state.pool[state.control[0].waits + draw % WAITS])


def log_row(state: State, kind: int, who: int, a: int, b: int, c: int, d: int, e: int) -> None:
    """`records` lists what the columns mean for each kind of row."""
    control = state.control[0]
    row = state.log[control.logged * LOG_COLUMNS :]
    row[0], row[1], row[2], row[3], row[4], row[5], row[6] = kind, who, a, b, c, d, e
    control.logged += 1
