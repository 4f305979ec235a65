"""External memories, and the other masters on their buses."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from archsim import limits
from archsim.design.model import Master, Memory
from archsim.errors import ArchsimError, Location, suggest
from archsim.platform.dram import DramCatalogue, power_of_two
from archsim.syntax import fields
from archsim.syntax.document import Table, YamlNode, as_table
from archsim.syntax.fields import KeySpec, Kind, Unfit, read_fields
from archsim.syntax.values import Scope, Value, show, value_of

ON_CHIP = "onchip"
_FASTEST_DEFAULT_PORT = 300_000_000
_DEFAULT_BURST = 256
_DEFAULT_READ_LATENCY = Fraction(100, 10**9)
_WIDTH = power_of_two(8, 1024)

ALLOWANCE_FIELDS = {
    key: KeySpec(fields.integer(0, 10**9), "kept for the controller") for key in ("lut", "ff", "bram", "dsp", "gates")
}
MEMORY_FIELDS = {
    "part": KeySpec(None, "a DRAM part, as a name or a set of keys"),
    "bandwidth": KeySpec(
        fields.measure("a bandwidth", "1 kB/s", "10000 GB/s", "340 MB/s", bare_from=100_000),
        "in place of `part`: an ideal memory with this constant bandwidth",
    ),
    "clock": KeySpec(None, "the DRAM clock, as a clock's name or a frequency; the part's rated clock by default"),
    "bus_bits": KeySpec(_WIDTH, "the data bus's width over all devices; one device's by default"),
    "port_clock": KeySpec(None, "the AXI ports' clock; by default the DRAM clock, halved until at most 300 MHz"),
    "port_bits": KeySpec(
        _WIDTH, "the AXI data width; by default enough for the peak bandwidth, and for 32 bits a lane"
    ),
    "burst": KeySpec(fields.BURST, "the burst size of DMA ports that state none; 256 B by default"),
    "read_latency": KeySpec(
        fields.TIME, "the read latency of the controller and PHY; 100 ns by default, or 0 if ideal"
    ),
    "mapping": KeySpec(
        fields.choice("rbc", "rbcg", "brc"), "the address mapping; by default `rbcg` with bank groups, else `rbc`"
    ),
    "policy": KeySpec(
        fields.choice("inorder", "batch", "reorder"),
        "the scheduling policy; `batch` groups reads and writes, and `reorder` queues them and serves row hits first",
    ),
    "arbitration": KeySpec(
        fields.choice("round_robin", "priority", "urgency"), "how the arbiter chooses between ports"
    ),
    "allowance": KeySpec(None, "`lut`, `ff`, `bram`, `dsp` and `gates` to count for the controller"),
}


def _order(value: Value) -> str:
    if not re.fullmatch(f"[RW]{{1,{limits.MASTERS}}}", order := show(value).upper()):
        raise Unfit
    return order


_ORDER = Kind(f"up to {limits.MASTERS} letters, each R or W", _order, {"type": "string"}, "RRW")
_EVERY_MASTER = {
    "when": KeySpec(fields.FLAG, "the master is left out unless this holds"),
    "kind": KeySpec(fields.choice("stream", "share", "block", "process"), "stream, share, block or process", True),
    "memory": KeySpec(fields.WORD, "the memory that it uses; needed if there are several"),
    "priority": KeySpec(fields.PRIORITY, "its priority in arbitration; higher wins"),
}
_TRAFFIC = {
    "direction": KeySpec(fields.choice("read", "write"), "the direction of its bursts; read by default"),
    "burst": KeySpec(fields.BURST, "its burst size; the memory's by default"),
    "base": KeySpec(fields.ADDRESS, "its first address"),
}
MASTER_FIELDS = {
    "stream": {
        **_EVERY_MASTER,
        **_TRAFFIC,
        "order": KeySpec(_ORDER, "instead of `direction`: a stream for each letter, named NAME_0, NAME_1, ..."),
        "placement": KeySpec(fields.choice("diff", "same"), "whether those streams start in different banks"),
    },
    "share": {
        **_EVERY_MASTER,
        **_TRAFFIC,
        "share": KeySpec(fields.number(0, 1), "of the peak bandwidth, as 20%", True),
    },
    "block": {
        **_EVERY_MASTER,
        "duration": KeySpec(fields.TIME, "how long it holds the bus", required=True),
        "start": KeySpec(fields.TIME, "when it first takes the bus"),
        "period": KeySpec(fields.TIME, "the time from one hold to the next; without it, there is one hold"),
    },
    "process": {
        **_EVERY_MASTER,
        **_TRAFFIC,
        "process": KeySpec(fields.WORD, "a SimPy generator function `(env, bus)` in an imported Python file", True),
    },
}


def read_memory(
    name: str, node: YamlNode, scope: Scope, clocks: Mapping[str, Fraction], parts: DramCatalogue, lanes: int
) -> Memory:
    what = f"the memory '{name}'"
    table = as_table(node, what)
    given = read_fields(table, MEMORY_FIELDS, scope, what)
    if name == ON_CHIP:
        raise ArchsimError(f"'{ON_CHIP}' means on-chip storage, so it cannot name a memory", node.where, "rename it")
    if ("part" in given) == ("bandwidth" in given):
        raise ArchsimError(f"{what} needs either 'part' or 'bandwidth'", node.where, "write as in 'part: mt41k256m16'")
    if given.get("policy") == "reorder" and "part" not in given:
        fix = "give it a 'part' in place of 'bandwidth', or use 'policy: inorder'"
        raise ArchsimError(f"{what} is ideal, so it has no rows for 'policy: reorder'", table.place("policy"), fix)
    clock, port_clock = (_clock(table, key, scope, clocks) for key in ("clock", "port_clock"))
    part = parts.read(given["part"], clock) if "part" in given else None
    if part:
        bus_bits = given.get("bus_bits", max(8, part.bits))
        if bus_bits < part.bits:
            fix = f"use a multiple of {part.bits}"
            raise ArchsimError(f"{what} has a bus narrower than one {part.name}", table.place("bus_bits"), fix)
        bandwidth = part.clock * part.transfers_per_clock * bus_bits / 8
        usual_clock = part.clock / _next_power_of_two(part.clock / _FASTEST_DEFAULT_PORT)
    else:
        bandwidth, usual_clock = given["bandwidth"], clock or clocks["core"]
    port_bits = given.get("port_bits") or _port_bits(
        bandwidth * 8 / (port_clock or usual_clock), 32 * lanes, given.get("burst"), port_clock is None
    )
    memory = Memory(
        name=name,
        part=part,
        bandwidth=bandwidth,
        bus_bits=bus_bits if part else port_bits,
        port_clock=port_clock or max(usual_clock, bandwidth * 8 / port_bits),
        port_bits=port_bits,
        burst=given.get("burst", _DEFAULT_BURST),
        read_latency=given.get("read_latency", _DEFAULT_READ_LATENCY if part else Fraction(0)),
        mapping=given.get("mapping", "rbcg" if part and part.bank_groups > 1 else "rbc"),
        allowance=read_fields(table.section("allowance"), ALLOWANCE_FIELDS, scope, "an allowance"),
        where=node.where,
        **{key: given[key] for key in ("policy", "arbitration") if key in given},
    )
    check_burst(memory.burst, memory, table.place("burst") if "burst" in given else node.where)
    return memory


def _port_bits(for_peak: Fraction, for_pixels: int, burst: int | None, clock_is_free: bool) -> int:
    """The default width of a memory's ports: enough for the peak bandwidth, and for one beat of pixels.

    A burst shorter than that narrows the port, provided that its clock is not stated and so can rise to make up.
    """
    bits = min(1024, max(for_pixels, _next_power_of_two(for_peak)))
    return 8 * burst if burst and clock_is_free and 8 * burst < bits and burst & (burst - 1) == 0 else bits


def check_burst(burst: int, memory: Memory, where: Location) -> None:
    beat = memory.port_bits // 8
    if burst % beat:
        message = f"a burst of {burst} B is no whole number of the {beat}-byte beats of '{memory.name}'"
        raise ArchsimError(message, where, f"use {math.ceil(burst / beat) * beat} B, or narrow 'port_bits'")


def find_memory(name: str, memories: Mapping[str, Memory], where: Location) -> Memory:
    if name not in memories:
        fix = suggest(name, memories) if memories else "declare it under 'memories'"
        raise ArchsimError(f"there is no memory '{name}'", where, fix)
    return memories[name]


def read_masters(
    table: Table, scope: Scope, memories: Mapping[str, Memory], function: Callable[[str, Location], Any]
) -> tuple[Master, ...]:
    masters: dict[str, Master] = {}
    for name, node in table.present():
        fields.check_name(name, table.place(name), "a master")
        for master in _read_master(name, as_table(node, f"the master '{name}'"), scope, memories, function):
            if masters.setdefault(master.name, master) is not master:
                raise ArchsimError(f"two masters are named '{master.name}'", node.where, "rename one")
        if len(masters) > limits.MASTERS:
            raise ArchsimError(f"more masters than the limit of {limits.MASTERS}", node.where, "merge some as a share")
    return tuple(masters.values())


def _read_master(
    name: str, table: Table, scope: Scope, memories: Mapping[str, Memory], function: Callable[[str, Location], Any]
) -> Iterator[Master]:
    what = f"the master '{name}'"
    known = {key: KeySpec(field.kind, field.doc) for group in MASTER_FIELDS.values() for key, field in group.items()}
    kind = read_fields(table, known | _EVERY_MASTER, scope, what)["kind"]
    given = read_fields(table, MASTER_FIELDS[kind], scope, f"{what}, of kind {kind},")
    if not given.pop("when", True):
        return
    if "memory" not in given and len(memories) != 1:
        raise ArchsimError(f"{what} needs 'memory'", table.where, "name one of the design's 'memories'")
    memory = find_memory(given.setdefault("memory", next(iter(memories), "")), memories, table.where)
    if "burst" in given:
        check_burst(given["burst"], memory, table.place("burst"))
    if "period" in given and given["period"] <= given["duration"]:
        raise ArchsimError(f"{what} never frees the bus", table.place("period"), "make 'period' longer than 'duration'")
    if kind == "process":
        given["process"] = function(given["process"], table.place("process"))
    apart = given.pop("placement", "diff") == "diff"
    if "order" not in given:
        yield Master(name, where=table.where, **given)
        return
    if "direction" in given or "base" in given:
        raise ArchsimError(f"{what} has 'order' beside 'direction' or 'base'", table.place("order"), "keep one")
    for index, letter in enumerate(given.pop("order")):
        given["direction"] = "read" if letter == "R" else "write"
        yield Master(f"{name}_{index}", bank_offset=index if apart else 0, where=table.where, **given)


def _clock(table: Table, key: str, scope: Scope, clocks: Mapping[str, Fraction]) -> Fraction | None:
    if (node := table.get(key)) is None:
        return None
    name = value_of(node, scope)
    if not isinstance(name, str) or not name.isidentifier():
        return Fraction(fields.CLOCK.read(node, scope, key))
    if name not in clocks:
        raise ArchsimError(f"there is no clock '{name}'", node.where, suggest(name, clocks))
    return clocks[name]


def _next_power_of_two(ratio: Fraction) -> int:
    return 1 << (math.ceil(ratio) - 1).bit_length()
