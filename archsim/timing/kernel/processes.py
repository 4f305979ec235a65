"""The stepper's processes: islands, sources and sinks. They are rows of a table, and not SimPy processes.

Each takes a *span* of steps at once: all those for which the other sides of its FIFOs have already recorded the edges
that it must wait for. `times` holds the span's edges, which start as early as possible and are then delayed by ports.
"""

from __future__ import annotations

from archsim.timing.kernel.edges import contiguous, floor_ratio, random_wait, ring_position, seen
from archsim.timing.kernel.records import ISLAND, NONE, RASTER, SPAN, Numbers, PortRecord, ProcessRecord, RingRecord
from archsim.timing.kernel.state import State

_SPANS_A_TURN = 64
_DENSE_CHUNK = 256
_SPARSE_CHUNK = 16


def run_process(state: State, process: ProcessRecord) -> bool:
    """Steps until it is blocked, or has had its turn. Returns whether it moved."""
    before, process.wake = process.step, 0
    for _ in range(_SPANS_A_TURN):
        count = _decided_steps(state, process)
        if count == 0:
            break
        start = state.control[0].span_edges
        times = state.pool[start : start + count]
        first = _earliest(state, process)
        interval = process.interval
        for k in range(len(times)):
            times[k] = first + k * interval
        if process.kind != RASTER:
            _wait_for_ports(state, process, times)
        _commit(state, process, times)
    return bool(process.step > before)


def _last(times: Numbers) -> int:
    return int(times[len(times) - 1])


def _rank(pool: Numbers, port: PortRecord, ranks: int, step: int) -> int:
    """How many of the current line's entries move before `step`."""
    return int(pool[ranks + min(max(step - port.line_start, 0), port.width)])


def _decided_steps(state: State, process: ProcessRecord) -> int:
    """The length of the next span, which stays within one picture and within one line of each port."""
    pool, step = state.pool, process.step
    stop = min(step + SPAN, process.limit)
    if stop == step:
        return 0
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        known = state.rings[port.awaits].count + port.behind - state.rings[port.moves].count
        unknown = port.first + known
        if unknown < pool[port.ranks + port.width]:
            stop = min(stop, port.line_start + pool[port.places + unknown])
        else:
            stop = min(stop, port.next_start + pool[port.places])
        if stop == step:
            process.blocked = index
            # A raster is far ahead of its FIFO's other side, so it holds nobody up by waiting for a long span.
            process.wake = state.rings[port.awaits].count + (SPAN // 2 if process.kind == RASTER else 1)
            return 0
    length = process.steps if process.kind == ISLAND else process.columns
    return int(min(stop - step, 1 if process.jitter else length - step % length))


def _earliest(state: State, process: ProcessRecord) -> int:
    """The edge of the next step if no FIFO holds it up."""
    edge = process.edge + process.interval
    if process.total_width:
        line, x = divmod(process.step, process.columns)
        picture, row = divmod(line, process.rows)
        line = (picture + 1) * process.total_height // process.fields - process.rows + row
        line_edge = (line * process.total_width + process.lanes - 1) // process.lanes  # as `Endpoint.line_edge`
        edge = max(edge, process.shift + line_edge + x)
    if process.jitter:
        edge += random_wait(state, process.step + process.jitter)
    return int(edge)


def _wait_for_ports(state: State, process: ProcessRecord, times: Numbers) -> None:
    """Delays steps until their ports are ready. A stall is blamed on the port that is ready last."""
    blamed = state.pool[state.control[0].span_blame :][: len(times)]
    culprits, free = 0, times[0]
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        entry = state.rings[port.moves].count - port.behind
        port.culprit = port.line_start < process.step + len(times) and _wait_for(
            state.pool, port, state.rings[port.awaits], entry, process.step, times, blamed, index
        )
        if port.culprit:
            culprits += 1
            _keep_interval(times, process.interval)
    if culprits == 0:
        return
    unblamed = _last(times) - free - (len(times) - 1) * process.interval
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        if port.culprit:
            culprits -= 1
            stalls = _stalls(times, blamed, index, free, process.interval) if culprits else unblamed
            port.stalled += stalls
            unblamed -= stalls
    if free < process.watch_to and _last(times) > process.watch_from:
        _watch(state, process, times, blamed, free)


def _watch(state: State, process: ProcessRecord, times: Numbers, blamed: Numbers, first: int) -> None:
    """Counts the stalls that fall between `watch_from` and `watch_to`."""
    for k in range(len(times)):
        free = times[k - 1] + process.interval if k else first
        watched = min(times[k], process.watch_to) - max(free, process.watch_from)
        if watched > 0:
            state.ports[blamed[k]].watched += watched


def _stalls(times: Numbers, blamed: Numbers, index: int, free: int, interval: int) -> int:
    stalls = times[0] - free if blamed[0] == index else 0
    later, later_blamed = times[1:], blamed[1:]
    for k in range(len(later)):
        stalls += (later[k] - times[k] - interval) * (later_blamed[k] == index)
    return int(stalls)


def _wait_for(
    pool: Numbers,
    port: PortRecord,
    ring: RingRecord,
    entry: int,
    step: int,
    times: Numbers,
    blamed: Numbers,
    index: int,
) -> bool:
    """Delays steps until this port is ready, and blames it for those. Returns whether it delayed any."""
    first, stop = port.first, _rank(pool, port, port.ranks, step + len(times))
    if entry < 0:  # these claims find the FIFO still unused
        first, entry = first - entry, 0
    places, offset = pool[port.places :], port.line_start - step
    if first >= stop or seen(pool, ring, entry + stop - first - 1) <= times[places[first] + offset]:
        return False
    delayed = False
    while first < stop:
        count = contiguous(ring, entry, min(stop - first, _DENSE_CHUNK if port.dense else _SPARSE_CHUNK))
        at = places[first] + offset
        # Edges only rise, so if the chunk's last entry is in time for its first step, all are.
        if seen(pool, ring, entry + count - 1) > times[at]:
            if port.dense:
                delayed |= _delay_steps(
                    times[at : at + count], blamed[at:], index, ring, pool[ring_position(ring, entry) :]
                )
            else:
                for k in range(count):
                    at, ready = places[first + k] + offset, seen(pool, ring, entry + k)
                    if ready > times[at]:
                        times[at], blamed[at], delayed = ready, index, True
        first += count
        entry += count
    return delayed


def _delay_steps(times: Numbers, blamed: Numbers, index: int, ring: RingRecord, awaited: Numbers) -> bool:
    p, q, scale, delay, wait = ring.p, ring.q, ring.scale, ring.delay, ring.wait + 1
    signs = 0
    for k in range(len(times)):
        ready = (awaited[k] + delay if p == q else floor_ratio(awaited[k] + delay, p, q, scale)) + wait
        time, blame = times[k], blamed[k]
        signs |= time - ready
        times[k], blamed[k] = max(time, ready), index if ready > time else blame
    return signs < 0


def _keep_interval(times: Numbers, interval: int) -> None:
    """Passes each delay on to the steps after it, so that they stay an initiation interval apart."""
    later, signs = times[1:], 0
    for k in range(len(later)):
        signs |= later[k] - times[k] - interval
    if signs < 0:
        lead = times[0]
        for k in range(len(times)):
            lead = max(lead, times[k] - k * interval)
            times[k] = lead + k * interval


def _commit(state: State, process: ProcessRecord, times: Numbers) -> None:
    """Records a span's edges in its ports' rings, and moves the process on."""
    pool, step = state.pool, process.step
    stop = step + len(times)
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        if stop <= port.line_start:
            continue
        moves, first = state.rings[port.moves], port.first
        port.first = _rank(pool, port, port.ranks, stop)
        _record_edges(pool, port, moves, port.places + first, port.first - first, step, times)
        if port.writes != NONE:
            writes = state.rings[port.writes]
            if port.ends == NONE:
                writes.count = moves.count  # the two rings share their edges
            else:
                first = _rank(pool, port, port.end_ranks, step)
                _record_edges(
                    pool, port, writes, port.ends + first, _rank(pool, port, port.end_ranks, stop) - first, step, times
                )
                if stop >= port.line_start + port.width:
                    pool[ring_position(writes, writes.count - 1)] += port.spill
        if stop >= port.line_start + port.width:
            _next_line(pool, port, process.steps)
    picture, done = divmod(step, process.steps)
    if done == 0:
        pool[process.picture_edges + 2 * picture] = times[0]
    pool[process.picture_edges + 2 * picture + 1] = _last(times)
    if process.step_edges != NONE:
        history = pool[process.step_edges + step :]
        for k in range(len(times)):
            history[k] = times[k]
    process.step, process.edge = stop, _last(times)


def _record_edges(
    pool: Numbers, port: PortRecord, ring: RingRecord, places: int, count: int, step: int, times: Numbers
) -> None:
    """Adds to a ring the edges of `count` steps, which are listed from `places`."""
    offset = port.line_start - step
    while count:
        edges = pool[ring_position(ring, ring.count) :][: contiguous(ring, ring.count, count)]
        steps = pool[places:]
        if port.dense:
            source = times[steps[0] + offset :]
            for k in range(len(edges)):
                edges[k] = source[k]
        else:
            for k in range(len(edges)):
                edges[k] = times[steps[k] + offset]
        places, count = places + len(edges), count - len(edges)
        ring.count += len(edges)


def _next_line(pool: Numbers, port: PortRecord, steps: int) -> None:
    port.line_start, port.first = port.next_start, 0
    port.line += 1
    if port.line == port.line_count:
        port.line = 0
        port.picture_start += steps
    port.next_start = port.picture_start + pool[port.lines + port.line]
