"""Self-checking test benches: for the whole design against its trace, and for one block against its vectors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources

from archsim.hw.netlist import Netlist
from archsim.hw.trace import Trace
from archsim.ip.sources import COMPILED
from archsim.ir.graph import HostWrite
from archsim.rtl.adapters import RTL
from archsim.rtl.bad_frames import script_file
from archsim.rtl.checkers import PATIENCE, BenchModule
from archsim.rtl.design import top_pins
from archsim.rtl.islands.pins import register_pins, table_pins
from archsim.rtl.naming import prefixed
from archsim.rtl.pins import clock_pins, stream_pins
from archsim.rtl.registers.host import SCRIPT_FILE, add_host
from archsim.rtl.text import Pin, identifier, instance, literal, module, with_library
from archsim.rtl.users_files import users_files
from archsim.rtl.vectors import BeatFormat

_RESET_EDGES = 16


def _rendered(template: str, **values: object) -> str:
    import jinja2

    text = resources.files("archsim.rtl").joinpath("bench", f"{template}.j2").read_text(encoding="utf-8")
    return str(jinja2.Template(text, trim_blocks=True, keep_trailing_newline=True).render(values))


def edge_files(netlist: Netlist, trace: Trace) -> Iterator[tuple[str, bytes]]:
    for component in netlist.components:
        yield from RTL[component].vectors(component, netlist, trace)
    for name, pins in table_pins(netlist.islands).items():
        mask = (1 << pins["data"].bits) - 1
        yield table_file(name), "".join(f"{entry & mask:x}\n" for entry in netlist.tables[name]).encode()


def table_file(name: str) -> str:
    return f"vectors/{identifier(name)}.table.hex"


def _load_tables(netlist: Netlist, bench: BenchModule) -> int:
    """Plays the host, which writes each table while the reset is held. Gives the edges that the longest takes."""
    tables = table_pins(netlist.islands)
    for name, pins in tables.items():
        settings = {"ENTRIES": len(netlist.tables[name]), "BITS": pins["data"].bits, "DATA": f'"{table_file(name)}"'}
        wires = {"clk": clock_pins(netlist.core_clock)["clk"], **{signal: pin.name for signal, pin in pins.items()}}
        bench.body.append(instance("archsim_bench_table", f"{identifier(name)}_table", settings, wires))
    return max((len(netlist.tables[name]) for name in tables), default=0)


def design_bench(
    netlist: Netlist,
    trace: Trace,
    writes: Sequence[HostWrite],
    top: str,
    stand_ins: Mapping[str, str],
    *,
    bad_frames: bool,
) -> dict[str, str | bytes]:
    """`stand_ins` has those of the black boxes, by file. Bad frames move the edges, which are then not checked."""
    bench, scripts, reset_edges = BenchModule(list(netlist.clocks), bad_frames=bad_frames), {}, _RESET_EDGES
    given = {pins["clk"]: pins["clk"] for pins in map(clock_pins, netlist.clocks)}
    given |= {pins["rst"]: "rst" for pins in map(clock_pins, netlist.clocks)}
    for name, pin in register_pins(netlist.islands).items():
        given[pin.name] = literal(netlist.registers[name], pin.bits)
    bench.dut("top", top_pins(netlist), given)
    for component in netlist.components:
        RTL[component].add_checkers(component, netlist, trace, bench)
    if netlist.register_file:
        scripts[SCRIPT_FILE] = add_host(bench, netlist, trace, writes)
    else:
        reset_edges += _load_tables(netlist, bench)
    scripts.update(script_file(source, netlist, trace) for source in netlist.sources if bad_frames)
    seconds = max(trace.last_edge(sink) / netlist.clocks[sink.clock] for sink in netlist.outputs)
    clock = netlist.outputs[0].clock
    driving = {"periods": list(netlist.clock_periods.values()), "timed": not bad_frames, "reset_edges": reset_edges}
    files = {
        "bench.v": bench.module("bench", clock, math.ceil(seconds * netlist.clocks[clock])),
        "tb.v": _rendered("tb.v", name="tb", bench="bench", **driving),
        "main.cpp": _rendered("main.cpp", **driving),
        **stand_ins,
    }
    first = [f"rtl/{prefixed(name, top)}" for name in users_files(netlist) if name.endswith(COMPILED)]
    benches = {f"tb/{name}": text for name, text in with_library(files, "bench").items()}
    return {"Makefile": _rendered("Makefile", top=top, first=first), **benches, **scripts}


def block_bench(
    block: str,
    inputs: Mapping[str, BeatFormat],
    outputs: Mapping[str, BeatFormat],
    steady: Mapping[Pin, int],
    pictures: int,
) -> dict[str, str]:
    """For a module `block_NAME` that has a stream for each port and may take any time."""
    name, bench = identifier(block), BenchModule(["block"])
    pins = [Pin("input", "clk"), Pin("input", "rst"), *steady]
    streams = [(f"s_axis_{identifier(port)}", beats, True) for port, beats in inputs.items()]
    streams += [(f"m_axis_{identifier(port)}", beats, False) for port, beats in outputs.items()]
    pins += [pin for prefix, beats, is_source in streams for pin in stream_pins(prefix, beats.bits, is_source)]
    bench.dut(f"block_{name}", pins, {**clock_pins("block"), **{p.name: literal(v, p.bits) for p, v in steady.items()}})
    counts = [pictures * beats.rows * beats.columns for _, beats, _ in streams]
    for (prefix, beats, is_source), count in zip(streams, counts, strict=True):
        bench.stream(beats, prefix, "block", count, is_source)
    files = {
        f"bench_{name}.v": bench.module(f"bench_{name}", "block", PATIENCE * max(counts)),
        f"tb_{name}.v": _rendered(
            "tb.v", name=f"tb_{name}", bench=f"bench_{name}", periods=[1], timed=False, reset_edges=_RESET_EDGES
        ),
        f"block_{name}.v.template": module(f"block_{name}", pins, []),
    }
    return {f"tb/{name}": text for name, text in with_library(files, "bench").items()}
