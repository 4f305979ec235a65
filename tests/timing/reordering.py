"""The rules of `policy: reorder` in docs/timing.md, one port edge and one DRAM clock at a time, with plain lists.

It is given the edges of the DMA ports' requests, which `reference.py` checks. It makes the other masters' requests
itself, and works out every grant, command, word and ack.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from timing.dram_rules import LONG_AGO, least_gaps, locate

from archsim.design import model
from archsim.limits import TICKS
from archsim.timing.memory.geometry import MASTER_REGION, master_base


@dataclass(eq=False)
class Burst:
    port: str
    requested: int
    writing: bool = False
    address: int = 0
    size: int = 0
    deadline: float = math.inf
    is_dma: bool = False
    hold: int = 0
    granted: int = 0
    word_edges: range = range(0)
    unaccepted: list = field(default_factory=list)
    unissued: int = 0
    accepted_after: int = 0  # accesses of later bursts
    done: int = 0


@dataclass(eq=False)
class Access:
    burst: Burst
    number: int
    bank: int
    row: int


class ReorderingMemory:
    def __init__(self, netlist, memory, requests):
        """`requests` has each DMA port's bursts, in order."""
        self.netlist, self.memory, self.part = netlist, memory, memory.part
        self.access_bytes, self.word_bytes = memory.bus_bits // 8 * memory.part.burst_length, memory.port_bits // 8
        self.latency = math.ceil(memory.read_latency * memory.port_clock)
        self.masters = {each.name: each for each in netlist.masters if each.memory == memory.name}
        self.priority = {port.name: port.priority for store in netlist.stores for port in store.ports}
        self.priority |= {name: each.priority for name, each in self.masters.items()}
        self.coming = {name: list(bursts) for name, bursts in requests.items()}
        self.due, self.hold_tick = defaultdict(float), {}
        for master in self.masters.values():
            self.coming[master.name] = []
            if master.kind == "block":
                self._ask_for_hold(master, round(master.start * TICKS))
            else:
                self._ask_for_burst(master, 0, 0)
        self.last_turn, self.turns = dict.fromkeys(self.coming, 0), 0
        self.intake, self.incomplete, self.undelivered = [], [], defaultdict(list)
        self.reads, self.writes, self.draining = [], [], 0
        self.queues = [[] for _ in range(self.part.banks)]
        self.open_rows, self.served, self.poll_from = {}, {}, 0
        self.gaps, self.not_before, self.activations = least_gaps(self.part), defaultdict(int), [LONG_AGO] * 4
        self.refresh_due, self.data_end, self.held_until = self.part.tREFI, 0, 0
        self.read_channel = self.write_channel = self.last_ack = 0
        self.commands, self.ended, self.holds = [], defaultdict(list), []
        self.used = set()  # the rules that made a difference

    def run(self, seconds):
        """A clock that falls on an edge goes first, and neither sees what the other does."""
        edge, clock, ratio = 0, 0, self.part.clock / self.memory.port_clock
        for edge in range(math.floor(seconds * self.memory.port_clock) + 1):
            while clock * ratio.denominator <= edge * ratio.numerator:
                self._command(clock)
                self._accept(clock)
                self._move()
                clock += 1
            self._grant(edge)
        self.clocks = clock
        return self

    def _edge_after(self, clock):
        return math.floor(clock * self.memory.port_clock / self.part.clock) + 1

    def _clock_after(self, edge):
        return math.floor(edge * self.part.clock / self.memory.port_clock) + 1

    def _ask_for_hold(self, master, tick):
        self.hold_tick[master.name], clocks = tick, round(master.duration * self.part.clock)
        edge = math.ceil(Fraction(tick, TICKS) * self.memory.port_clock)
        self.coming[master.name].append(Burst(master.name, edge, hold=clocks))

    def _ask_for_burst(self, master, edge, offset):
        size = min(master.burst, MASTER_REGION - offset)
        address = master_base(self.netlist, master) + offset
        self.coming[master.name].append(Burst(master.name, edge, master.direction == "write", address, size))

    def _rank(self, burst):
        arbitration = self.memory.arbitration
        priority = self.priority[burst.port] if arbitration == "priority" else 0
        return not burst.hold, -priority, burst.deadline if arbitration == "urgency" else 0, self.last_turn[burst.port]

    def _grant(self, edge):
        self.intake = [(burst, left) for burst, left in self.intake if left is None or left > edge]
        asking = [bursts[0] for bursts in self.coming.values() if bursts and bursts[0].requested < edge]
        if not asking or len(self.intake) == 2:
            return
        burst = self.coming[min(asking, key=self._rank).port].pop(0)
        self.turns += 1
        burst.granted, self.last_turn[burst.port] = edge, self.turns
        self.intake.append((burst, None))
        if burst.hold:
            return
        numbers = range(burst.address // self.access_bytes, (burst.address + burst.size - 1) // self.access_bytes + 1)
        burst.unaccepted = [Access(burst, number, *locate(self.memory, number)) for number in numbers]
        burst.unissued = len(numbers)
        self.undelivered[burst.port].append(burst)
        if burst.is_dma and burst.writing:
            first = max(edge + 1, self.write_channel)
            self.write_channel = first + burst.size // self.word_bytes
            burst.word_edges = range(first, self.write_channel)
        if master := self.masters.get(burst.port):
            if master.share:
                rate = master.share * self.memory.bandwidth
                self.due[master.name] += float(master.burst * self.memory.port_clock / rate)
            offset = (burst.address + burst.size - master_base(self.netlist, master)) % MASTER_REGION
            self._ask_for_burst(master, max(edge + 1, int(self.due[master.name])), offset)

    def _splitting(self):
        return next((burst for burst, left in self.intake if left is None), None)

    def _waits_for_earlier(self, burst):
        earlier = [each for each in self.incomplete if each is not burst]
        if burst.hold:
            return bool(earlier)
        if any(each.accepted_after >= model.REORDER_WINDOW for each in earlier):
            self.used.add("window")
            return True
        for each in earlier:
            shared = min(each.address + each.size, burst.address + burst.size) - max(each.address, burst.address)
            if shared > 0 and each.writing != burst.writing:
                self.used.add("same bytes")
                return True
        return False

    def _accept(self, clock):
        burst = self._splitting()
        if burst is None or self._waits_for_earlier(burst):
            return
        if burst.hold:
            self._hold(burst, clock)
        else:
            queue = self.writes if burst.writing else self.reads
            if len(queue) == model.QUEUE_ACCESSES or not self._has_data_or_room(burst, clock):
                return
            queue.append(burst.unaccepted.pop(0))
            if burst not in self.incomplete:
                self.incomplete.append(burst)
            for earlier in self.incomplete[:-1]:
                earlier.accepted_after += 1
        if not burst.unaccepted:
            self.intake[self.intake.index((burst, None))] = (burst, self._edge_after(clock))

    def _has_data_or_room(self, burst, clock):
        if not burst.is_dma:
            return True
        if burst.writing:
            last_byte = min((burst.unaccepted[0].number + 1) * self.access_bytes - burst.address, burst.size) - 1
            return clock >= self._clock_after(burst.word_edges[last_byte // self.word_bytes])
        has_room = clock >= self._clock_after(self.read_channel - self.latency - model.READ_BUFFER // self.word_bytes)
        if not has_room:
            self.used.add("read buffer")
        return has_room

    def _hold(self, burst, clock):
        start, master = max(clock, self.data_end, self.held_until), self.masters[burst.port]
        self.held_until = self.data_end = start + burst.hold
        self.holds.append(start)
        ended = math.floor(self._edge_after(self.held_until) * TICKS / self.memory.port_clock)
        self._ask_for_hold(master, max(ended, self.hold_tick[master.name] + round(master.period * TICKS)))

    def _move(self):
        if self.writes and not self.draining:
            burst, idle = self._splitting(), not any(self.queues)
            nothing_else = not self.reads and (burst is None or self._waits_for_earlier(burst))
            if len(self.writes) == model.QUEUE_ACCESSES or (
                idle and (len(self.writes) > model.FEW_WRITES or nothing_else)
            ):
                self.draining = len(self.writes)
        queue = self.writes if self.draining else self.reads
        for access in queue:
            if len(self.queues[access.bank]) < model.BANK_ACCESSES:
                queue.remove(access)
                self.queues[access.bank].append(access)
                self.draining -= access.burst.writing
                return

    def _is_allowed(self, name, bank, clock):
        return clock >= self.not_before[name, bank] and (
            name != "ACT" or clock >= self.activations[-4] + self.part.tFAW
        )

    def _note(self, name, bank, clock):
        for (earlier, later), gaps in self.gaps.items():
            for other in range(self.part.banks if earlier == name else 0):
                nearness = 0 if other == bank else 1 if (other - bank) % self.part.bank_groups == 0 else 2
                self.not_before[later, other] = max(self.not_before[later, other], clock + gaps[nearness])

    def _refresh(self, clock):
        if self.open_rows:
            if all(self._is_allowed("PRE", bank, clock) for bank in self.open_rows):
                self.commands.append((clock, "PREA", None, None))
                self._note("PRE", 0, clock)
                self.open_rows.clear()
        elif self._is_allowed("REF", 0, clock):
            self.commands.append((clock, "REF", None, None))
            self._note("REF", 0, clock)
            self.refresh_due += self.part.tREFI

    def _wanted(self, bank, access):
        """The command that an access needs next, or None if it must leave the row open."""
        queue, row = self.queues[bank], self.open_rows.get(bank)
        if row == access.row:
            return "WR" if access.burst.writing else "RD"
        if access is not queue[0]:
            return None
        if row is None:
            return "ACT"
        return "PRE" if self.served[bank] >= model.ROW_HITS or all(each.row != row for each in queue) else None

    def _command(self, clock):
        if clock >= self.refresh_due:
            self._refresh(clock)
            return
        for turn in range(self.part.banks if clock >= self.held_until else 0):
            bank = (self.poll_from + turn) % self.part.banks
            for access in self.queues[bank]:
                if (name := self._wanted(bank, access)) and self._is_allowed(name, bank, clock):
                    self._issue(name, access, clock)
                    return

    def _issue(self, name, access, clock):
        bank, burst = access.bank, access.burst
        self.commands.append((clock, name, bank, 0 if name == "PRE" else access.row))
        self._note(name, bank, clock)
        self.poll_from = bank + 1
        if name == "PRE":
            del self.open_rows[bank]
        elif name == "ACT":
            self.open_rows[bank], self.served[bank] = access.row, 0
            self.activations.append(clock)
        else:
            if access is not self.queues[bank][0]:
                self.used.add("hit first")
            self.queues[bank].remove(access)
            self.served[bank] += 1
            data = self.part.CWL if burst.writing else self.part.CL
            self.data_end = clock + data + self.part.burst_length // self.part.transfers_per_clock
            burst.unissued -= 1
            if not burst.unissued:
                self.incomplete.remove(burst)
            waiting = self.undelivered[burst.port]
            if not burst.unissued and burst is not waiting[0]:
                self.used.add("port order")
            while waiting and not waiting[0].unissued:
                self._end(waiting.pop(0), self._edge_after(self.data_end))

    def _end(self, burst, served):
        if not burst.is_dma:
            burst.done = served + (0 if burst.writing else self.latency)
        elif burst.writing:
            burst.done = self.last_ack = max(served, self.last_ack + 1)
        else:
            first = max(served + self.latency, self.read_channel)
            self.read_channel = first + burst.size // self.word_bytes
            burst.word_edges, burst.done = range(first, self.read_channel), self.read_channel - 1
        self.ended[burst.port].append(burst)
