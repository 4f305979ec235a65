"""Small random netlists with every kind of port, FIFO and memory, built without the block language."""

import random
from dataclasses import replace
from fractions import Fraction

from archsim.design.model import Master, Memory
from archsim.hw.cells import Logic
from archsim.hw.components import (
    DmaPort,
    Fifo,
    FrameStore,
    Gearbox,
    Island,
    PeriodicPattern,
    Port,
    StreamSink,
    StreamSource,
)
from archsim.hw.netlist import Netlist
from archsim.hw.ram import Ram
from archsim.platform.devices import load_device
from archsim.platform.dram import DramPart
from archsim.platform.modes import VideoMode

MHZ = Fraction(10**6)
CLOCKS = [50 * MHZ, 75 * MHZ, 100 * MHZ, 100 * MHZ, Fraction(133_333_333), Fraction(148_500_000_000, 1001)]


def random_part(rng):
    burst_length, per_clock = rng.choice([(4, 1), (8, 2), (8, 2), (2, 2)])
    burst, groups = burst_length // per_clock, rng.choice([1, 2, 4])
    ccd, rrd, wtr = burst + rng.choice([0, 0, 1]), rng.randint(1, 6), rng.randint(0, 4)
    longer = lambda short: short + (rng.choice([0, 2, 5]) if groups > 1 else 0)  # noqa: E731
    return DramPart(
        "random", rng.choice([200, 333, 400]) * MHZ, per_clock, 16, groups, rng.choice([4, 8]), 1024, 32, burst_length,
        CL=rng.randint(4, 9), CWL=rng.randint(0, 4), tRCD=rng.randint(2, 8), tRP=rng.randint(2, 8),
        tRAS=rng.randint(8, 20), tWR=rng.randint(2, 9), tWTR_S=wtr, tWTR_L=longer(wtr), tRTP=burst + rng.randint(0, 3),
        tRRD_S=rrd, tRRD_L=longer(rrd), tFAW=rng.choice([0, 30, 70]), tCCD_S=ccd, tCCD_L=longer(ccd),
        tRFC=rng.randint(10, 50), tREFI=rng.randint(200, 600),
    )  # fmt: skip


def random_memory(rng, name):
    part = random_part(rng) if rng.random() < 0.8 else None
    bandwidth = part.clock * part.transfers_per_clock * 2 if part else rng.choice([340, 900]) * MHZ
    return Memory(
        name, part, bandwidth, 16, rng.choice(CLOCKS), rng.choice([32, 64, 256]), 64,
        Fraction(rng.randint(0, 60), 10**9),
        mapping=rng.choice(["rbc", "rbcg", "brc"]),
        policy=rng.choice(["inorder", "batch"]),
        arbitration=rng.choice(["round_robin", "priority", "urgency"]),
    )  # fmt: skip


class _System:
    """A chain of islands from a camera to a display. Each may keep a delayed picture or a reduced one on the side."""

    def __init__(self, seed, scale):
        rng = self.rng = random.Random(seed)
        self.scale, self.width, self.rows = scale, rng.randint(1, 40 * scale), rng.randint(1, 5)
        total = (self.width + rng.randint(1, 30 * scale), self.rows + rng.randint(1, 4))
        self.mode = VideoMode("tiny", self.width, self.rows, *total, rng.choice(CLOCKS[:3]))
        self.memories = {name: random_memory(rng, name) for name in ["first", "second"][: rng.choice([1, 1, 2])]}
        self.clocks = {"core": rng.choice(CLOCKS), "other": rng.choice(CLOCKS), "pixel": self.mode.pixel_clock}
        self.clocks |= {name: memory.port_clock for name, memory in self.memories.items()}
        self.fifos, self.stores, self.islands = {}, [], []

    def fifo(self, name, writer, reader, depth, gearbox=None, least=1, packs=False):
        ram = Ram(depth, 8, "registers")
        self.fifos[name] = Fifo(name, name, 8, depth, writer, reader, ram, gearbox, packs, min_depth=least)
        return name

    def port(self, fifo, **fields):
        return Port(fifo, PeriodicPattern(0, self.width), PeriodicPattern(0, self.rows), **fields)

    def store(self, name, writer, readers, buffers, hand_over=False):
        rng = self.rng
        memory = rng.choice(list(self.memories.values()))
        gearbox, burst = Gearbox(rng.randint(1, 4), memory.port_bits // 8, self.width), rng.choice([1, 2, 4, 8])
        burst, spare = burst * min(self.scale, 4), 20 * self.scale
        dmas = [DmaPort(f"{name}_{index}", name, rng.randint(0, 2)) for index in range(len(readers) + 1)]
        self.fifo(dmas[0].name, writer, memory.name, burst + rng.randint(1, spare), gearbox, burst, packs=True)
        for dma, clock in zip(dmas[1:], readers, strict=True):
            self.fifo(dma.name, memory.name, clock, burst + rng.randint(0, spare), gearbox, burst)
        base = 32768 * self.scale * len(self.stores) + rng.choice([0, 4096 - 64])
        stride = (gearbox.line_words + rng.randint(0, 3)) * gearbox.word_bytes
        payload = self.width * self.rows * gearbox.beat_bytes
        shape = (gearbox, self.rows, payload, base, stride, buffers, burst, hand_over)
        self.stores.append(FrameStore(name, memory.name, memory.name, *shape, dmas[0], tuple(dmas[1:])))
        return [dma.name for dma in dmas]

    def island(self, index, clock, source, target):
        rng, flush = self.rng, self.rng.choice([0, 0, 3, self.width + 1])
        reads, writes = [self.port(source)], [self.port(target, lag=flush, latency=rng.randint(0, 9))]
        if rng.random() < 0.6:
            delays = rng.randint(1, 2)
            writer, *readers = self.store(f"delay{index}", clock, [clock] * delays, delays + 1)
            writes.append(self.port(writer, lag=rng.randint(0, flush), latency=rng.randint(0, 5)))
            reads += [self.port(name, lag=rng.randint(0, flush), first_picture=k + 1) for k, name in enumerate(readers)]
        if rng.random() < 0.5:
            across = PeriodicPattern(
                0, self.width, rng.randint(1, 2), rng.randint(0, 4), rng.randint(2, 5), includes_last=True
            )
            down = PeriodicPattern(0, self.rows, 1, 1, 2, includes_last=True)
            tiles = self.fifo(f"tiles{index}", clock, clock, 2 * self.width * self.rows)
            writes.append(Port(tiles, across, down, lag=flush, latency=rng.randint(0, 30)))
            reads.append(Port(tiles, across, down, first_picture=1))
        shape = (self.width, self.rows, 1, flush, tuple(reads), tuple(writes), Logic((), (), ()))
        self.islands.append(Island(f"stage{index}", clock, (f"block{index}",), *shape))

    def endpoint(self, kind, name, clock, fifo, **fields):
        mode = self.mode if clock == "pixel" else None
        interval = 1 if mode else self.rng.choice([1, 1, 2, 3])
        return kind(name, clock, fifo, self.width, self.rows, 1, ("y",), 8, mode, interval, **fields)

    def masters(self):
        rng, memory = self.rng, self.rng.choice(list(self.memories))
        block = {"start": Fraction(1, 10**6), "duration": Fraction(3, 10**7), "period": Fraction(2, 10**6)}
        choices = [
            Master("cpu", memory, "share", rng.choice(["read", "write"]), 48, share=Fraction(1, 10), priority=1),
            Master("hog", memory, "block", **block),
        ]
        return tuple(rng.sample(choices, rng.choice([0, 0, 1, 2])))

    def build(self):
        rng = self.rng
        inner = [rng.choice(["core", "other"]) for _ in range(rng.randint(1, 3))]
        chain = [rng.choice(["pixel", "core"]), *inner, rng.choice(["pixel", "other"])]
        buffered = rng.randrange(len(chain) - 1) if rng.random() < 0.35 else None
        links = []
        for index in range(len(chain) - 1):
            if index == buffered:
                links.append(self.store("buffer", chain[index], [chain[index + 1]], rng.randint(1, 4), hand_over=True))
            else:
                depth = rng.choice([1, 2, 5, 16, 200]) * self.scale
                links.append([self.fifo(f"link{index}", *chain[index : index + 2], depth)] * 2)
        for index, clock in enumerate(inner):
            self.island(index, clock, links[index][1], links[index + 1][0])
        source = self.endpoint(StreamSource, "camera", chain[0], links[0][0])
        sink = self.endpoint(StreamSink, "display", chain[-1], links[-1][1], free_running=buffered is not None)
        parts = ((*self.islands, *self.fifos.values(), source, sink, *self.stores), self.memories, self.masters())
        device = load_device("xc7a100t")
        return Netlist("random", device, self.mode, self.clocks, "core", *parts, 2, 0, (), {})


def random_system(seed, scale=1):
    """`scale` lengthens its lines, bursts and FIFOs."""
    return _System(seed, scale).build()


def reordering_system(seed, scale=1):
    """The same with `reorder`, though a second memory may stay ideal. Most get greedy masters too, which may walk
    through the stores."""
    netlist, rng = random_system(seed, scale), random.Random(-seed)
    memories, masters = dict(netlist.memories), list(netlist.masters)
    for name, memory in netlist.memories.items():
        if memory.part or name == "first":
            part = memory.part or random_part(rng)
            bandwidth = part.clock * part.transfers_per_clock * 2
            memories[name] = replace(memory, part=part, bandwidth=bandwidth, policy="reorder")
            for base in rng.sample([None, 0, 40], rng.choice([0, 1, 1, 2])):
                direction, burst = rng.choice(["read", "write"]), rng.choice([16, 96, 512])
                masters.append(Master(f"greedy{len(masters)}", name, "stream", direction, burst, base))
    return replace(netlist, memories=memories, masters=tuple(masters))
