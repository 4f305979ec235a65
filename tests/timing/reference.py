"""The netlist's contract, one clock edge at a time, as hardware would do it.

Like a test bench, it takes from a trace only what comes from outside: when sources and sinks are willing, and the
memories' grants, beats and acks. All that the design itself decides, it works out for itself.
"""

import heapq
from collections import defaultdict
from fractions import Fraction


class Queue:
    def __init__(self, fifo, clocks):
        self.fifo, self.clocks = fifo, clocks
        self.claims, self.writes, self.pops = [], [], []
        self.beats_moved = self.peak = 0

    def _seen(self, edges, index, theirs, mine, edge, wait):
        return index < len(edges) and edges[index] / self.clocks[theirs] < (edge - wait) / self.clocks[mine]

    def freed(self, index, edge):
        fifo = self.fifo
        return index < 0 or self._seen(self.pops, index, fifo.read_clock, fifo.write_clock, edge, fifo.sync_stages + 1)

    def filled(self, index, edge, wait):
        fifo = self.fifo
        return self._seen(self.writes, index, fifo.write_clock, fifo.read_clock, edge, fifo.sync_stages + wait)

    def claim(self, edge):
        while not self.freed(len(self.claims) - self.peak, edge):
            self.peak += 1
        self.claims.append(edge)

    def _bytes(self):
        gearbox = self.fifo.gearbox
        start = self.beats_moved % gearbox.line_beats * gearbox.beat_bytes
        return range(start, start + gearbox.beat_bytes)

    def _opens(self):
        return not self.fifo.gearbox or any(byte % self.fifo.gearbox.word_bytes == 0 for byte in self._bytes())

    def ready(self, writing, edge):
        if not self._opens():
            return True
        return self.freed(len(self.claims) - self.fifo.depth, edge) if writing else self.filled(len(self.pops), edge, 1)

    def move(self, writing, edge, latency=0):
        gearbox = self.fifo.gearbox
        if self._opens():
            self.claim(edge) if writing else self.pops.append(edge)
        if writing and gearbox:
            fills = any((byte + 1) % gearbox.word_bytes == 0 for byte in self._bytes())
            leaves_part = (
                self.beats_moved + 1
            ) % gearbox.line_beats == 0 and self._bytes().stop % gearbox.word_bytes != 0
            self.writes += [edge + latency + 1 + k for k in range(fills + leaves_part)]
        elif writing:
            self.writes.append(edge + latency)
        self.beats_moved += 1


class Reference:
    def __init__(self, netlist, trace):
        self.netlist, self.trace = netlist, trace
        self.queues = {name: Queue(fifo, netlist.clocks) for name, fifo in netlist.fifos.items()}
        self.moved, self.offered = defaultdict(list), defaultdict(list)
        self.requested, self.addresses, self.buffers = defaultdict(list), defaultdict(list), defaultdict(list)
        self.steps, self.stalls = defaultdict(int), defaultdict(int)
        self.bursts = {store.name: list(store.bursts()) for store in netlist.stores}
        self.last_beats = {name: port.beats[port.words.cumsum() - 1] for name, port in trace.ports.items()}

    def run(self, seconds):
        clocks = self.netlist.clocks
        coming = [(Fraction(0), name, 0) for name in sorted(clocks)]
        while coming[0][0] <= seconds:
            _, clock, edge = coming[0]
            heapq.heapreplace(coming, ((edge + 1) / clocks[clock], clock, edge + 1))
            for endpoint in self.netlist.endpoints:
                if endpoint.clock == clock:
                    self._endpoint(endpoint, edge)
            for island in self.netlist.islands:
                if island.clock == clock:
                    self._island(island, edge)
            for store in self.netlist.stores:
                if store.clock == clock:
                    for dma in store.ports:  # the writer first, so that it sees the old buffer
                        self._dma(store, dma.name, edge)
        return self

    def _endpoint(self, endpoint, edge):
        queue, moved, writing = self.queues[endpoint.fifo], self.moved[endpoint.name], endpoint in self.netlist.sources
        willing = self.trace.endpoints[endpoint.name].willing
        if len(moved) < len(willing) and queue.ready(writing, edge):
            if len(self.offered[endpoint.name]) == len(moved):
                self.offered[endpoint.name].append(edge)
            if edge >= willing[len(moved)]:
                queue.move(writing, edge)
                moved.append(edge)

    def _island(self, island, edge):
        picture, step = divmod(self.steps[island.name], island.steps)
        due = []
        for port, writing in [(port, False) for port in island.reads] + [(port, True) for port in island.writes]:
            y, x = divmod(step - port.lag, island.columns)
            if picture >= port.first_picture and y in port.down.positions and x in port.across.positions:
                due.append((port, writing))
        if all(self.queues[port.fifo].ready(writing, edge) for port, writing in due):
            for port, writing in due:
                self.queues[port.fifo].move(writing, edge, port.latency)
            self.stalls[island.name] = edge - self.steps[island.name]
            self.steps[island.name] += 1

    def _dma(self, store, name, edge):
        queue, answers, writing = self.queues[name], self.trace.ports[name], name == store.writer.name
        beats = queue.pops if writing else queue.writes
        if len(beats) < len(answers.beats) and answers.beats[len(beats)] == edge:
            assert not writing or queue.filled(len(beats), edge, 1), "a beat of a word that cannot be popped"
            beats.append(edge)
        serial, bursts = len(self.requested[name]), self.bursts[store.name]
        _, address, words = bursts[serial % len(bursts)]
        if not _past(self.last_beats[name] if writing else answers.granted, serial - 1, edge - 1):
            return
        if writing and not queue.filled(len(queue.pops) + words - 1, edge - 1, 1):
            return
        if not writing and not queue.freed(len(queue.claims) + words - 1 - queue.fifo.depth, edge - 1):
            return
        if (buffer := self._buffer(store, name, serial, edge)) is None:
            return
        self.requested[name].append(edge)
        self.buffers[name].append(buffer)
        self.addresses[name].append(address + buffer * store.buffer_pitch)
        for _ in range(0 if writing else words):
            queue.claim(edge)

    def _buffer(self, store, name, serial, edge):
        """None while the store's other ports forbid the request."""
        count, acks, writing = (
            len(self.bursts[store.name]),
            self.trace.ports[store.writer.name].acked,
            name == store.writer.name,
        )
        if not store.hand_over:
            overwritten = serial - store.buffers * count
            is_read = all(_past(self.last_beats[reader.name], overwritten, edge) for reader in store.readers)
            return serial // count % store.buffers if (is_read if writing else _past(acks, serial, edge)) else None
        if serial % count:
            return self.buffers[name][-1]
        if not writing:
            whole = sum(ack < edge for ack in acks) // count
            return self.buffers[store.writer.name][whole * count - 1] if whole else None
        if serial == 0:
            return 0
        if not _past(acks, serial - 1, edge):
            return None
        following = (self.buffers[name][-1] + 1) % store.buffers
        in_use = (self.buffers[store.readers[0].name] or [0])[-1]
        return (following + 1) % store.buffers if store.buffers >= 3 and following == in_use else following


def _past(edges, index, edge):
    return index < 0 or (index < len(edges) and edges[index] < edge)
