"""Islands, sources and sinks. Each takes a span of steps at once: as many as its FIFOs' other sides have decided."""

from __future__ import annotations

from archsim.timing.stepper.edges import floor_ratio, place, random_wait, seen, unbroken
from archsim.timing.stepper.state import ISLAND, NONE, RASTER, SPAN, Numbers, Record, State

_SPANS_A_TURN = 64
_DENSE_CHUNK = 256
_SPARSE_CHUNK = 16


def run_process(state: State, process: Record) -> bool:
    """Steps until it is blocked, or has had its turn. Returns whether it moved."""
    before, process.wake = process.step, 0
    for _ in range(_SPANS_A_TURN):
        count = _decided_steps(state, process)
        if count == 0:
            break
        start = state.control[0].times
        times = state.pool[start : start + count]
        first = _earliest(state, process)
        pace = process.pace
        for k in range(len(times)):
            times[k] = first + k * pace
        if process.kind != RASTER:
            _wait_for_ports(state, process, times)
        _commit(state, process, times)
    return bool(process.step > before)


def _last(times: Numbers) -> int:
    return int(times[len(times) - 1])


def _rank(pool: Numbers, port: Record, ranks: int, step: int) -> int:
    return int(pool[ranks + min(max(step - port.line_start, 0), port.width)])


def _decided_steps(state: State, process: Record) -> int:
    """A span stays within one picture, and within one line of each port."""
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


def _earliest(state: State, process: Record) -> int:
    """The edge of the next step if no FIFO holds it up."""
    edge = process.edge + process.pace
    if process.total_width:
        line, x = divmod(process.step, process.columns)
        picture, row = divmod(line, process.rows)
        line = (picture + 1) * process.total_height // process.fields - process.rows + row
        edge = max(edge, process.shift - (-line * process.total_width // process.lanes) + x)
    if process.jitter:
        edge += random_wait(state, process.step + process.jitter)
    return int(edge)


def _wait_for_ports(state: State, process: Record, times: Numbers) -> None:
    """Puts steps off until their ports are ready. A stall is blamed on the first port that was the last to be."""
    owners = state.pool[state.control[0].owners :][: len(times)]
    culprits, free = 0, times[0]
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        entry = state.rings[port.moves].count - port.behind
        port.culprit = port.line_start < process.step + len(times) and _wait_for(
            state.pool, port, state.rings[port.awaits], entry, process.step, times, owners, index
        )
        if port.culprit:
            culprits += 1
            _keep_apart(times, process.pace)
    if culprits == 0:
        return
    unblamed = _last(times) - free - (len(times) - 1) * process.pace
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        if port.culprit:
            culprits -= 1
            stalls = _stalls(times, owners, index, free, process.pace) if culprits else unblamed
            port.stalled += stalls
            unblamed -= stalls
    if free < process.watch_to and _last(times) > process.watch_from:
        _watch(state, process, times, owners, free)


def _watch(state: State, process: Record, times: Numbers, owners: Numbers, first: int) -> None:
    for k in range(len(times)):
        free = times[k - 1] + process.pace if k else first
        watched = min(times[k], process.watch_to) - max(free, process.watch_from)
        if watched > 0:
            state.ports[owners[k]].watched += watched


def _stalls(times: Numbers, owners: Numbers, index: int, free: int, pace: int) -> int:
    stalls = times[0] - free if owners[0] == index else 0
    later, later_owners = times[1:], owners[1:]
    for k in range(len(later)):
        stalls += (later[k] - times[k] - pace) * (later_owners[k] == index)
    return int(stalls)


def _wait_for(
    pool: Numbers, port: Record, ring: Record, entry: int, step: int, times: Numbers, owners: Numbers, index: int
) -> bool:
    """Returns whether the port put any step off; it is then that step's owner."""
    first, stop = port.first, _rank(pool, port, port.ranks, step + len(times))
    if entry < 0:  # these claims find the FIFO still unused
        first, entry = first - entry, 0
    places, offset = pool[port.places :], port.line_start - step
    if first >= stop or seen(pool, ring, entry + stop - first - 1) <= times[places[first] + offset]:
        return False
    delayed = False
    while first < stop:
        count = unbroken(ring, entry, min(stop - first, _DENSE_CHUNK if port.dense else _SPARSE_CHUNK))
        at = places[first] + offset
        # Edges only rise, so if the chunk's last entry is in time for its first step, all are.
        if seen(pool, ring, entry + count - 1) > times[at]:
            if port.dense:
                delayed |= _put_off(times[at : at + count], owners[at:], index, ring, pool[place(ring, entry) :])
            else:
                for k in range(count):
                    at, ready = places[first + k] + offset, seen(pool, ring, entry + k)
                    if ready > times[at]:
                        times[at], owners[at], delayed = ready, index, True
        first += count
        entry += count
    return delayed


def _put_off(times: Numbers, owners: Numbers, index: int, ring: Record, awaited: Numbers) -> bool:
    p, q, scale, delay, wait = ring.p, ring.q, ring.scale, ring.delay, ring.wait + 1
    signs = 0
    for k in range(len(times)):
        ready = (awaited[k] + delay if p == q else floor_ratio(awaited[k] + delay, p, q, scale)) + wait
        time, owner = times[k], owners[k]
        signs |= time - ready
        times[k], owners[k] = max(time, ready), index if ready > time else owner
    return signs < 0


def _keep_apart(times: Numbers, pace: int) -> None:
    later, signs = times[1:], 0
    for k in range(len(later)):
        signs |= later[k] - times[k] - pace
    if signs < 0:
        lead = times[0]
        for k in range(len(times)):
            lead = max(lead, times[k] - k * pace)
            times[k] = lead + k * pace


def _commit(state: State, process: Record, times: Numbers) -> None:
    pool, step = state.pool, process.step
    stop = step + len(times)
    for index in range(process.first_port, process.first_port + process.ports):
        port = state.ports[index]
        if stop <= port.line_start:
            continue
        moves, first = state.rings[port.moves], port.first
        port.first = _rank(pool, port, port.ranks, stop)
        _stamp(pool, port, moves, port.places + first, port.first - first, step, times)
        if port.writes != NONE:
            writes = state.rings[port.writes]
            if port.ends == NONE:
                writes.count = moves.count  # the two rings share their edges
            else:
                first = _rank(pool, port, port.end_ranks, step)
                _stamp(
                    pool, port, writes, port.ends + first, _rank(pool, port, port.end_ranks, stop) - first, step, times
                )
                if stop >= port.line_start + port.width:
                    pool[place(writes, writes.count - 1)] += port.spill
        if stop >= port.line_start + port.width:
            _next_line(pool, port, process.steps)
    picture, done = divmod(step, process.steps)
    if done == 0:
        pool[process.times + 2 * picture] = times[0]
    pool[process.times + 2 * picture + 1] = _last(times)
    if process.history != NONE:
        history = pool[process.history + step :]
        for k in range(len(times)):
            history[k] = times[k]
    process.step, process.edge = stop, _last(times)


def _stamp(pool: Numbers, port: Record, ring: Record, places: int, count: int, step: int, times: Numbers) -> None:
    """Adds to a ring the edges of `count` steps, which are listed from `places`."""
    offset = port.line_start - step
    while count:
        edges = pool[place(ring, ring.count) :][: unbroken(ring, ring.count, count)]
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


def _next_line(pool: Numbers, port: Record, steps: int) -> None:
    port.line_start, port.first = port.next_start, 0
    port.line += 1
    if port.line == port.line_count:
        port.line = 0
        port.picture_start += steps
    port.next_start = port.picture_start + pool[port.lines + port.line]
