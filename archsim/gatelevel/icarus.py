"""Simulates a mapped design in Icarus Verilog, in its exported test bench, with each cell's delay from the library."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from archsim.cost.tools.programs import CachedOutput, find_program, run_in, run_program
from archsim.errors import ArchsimError
from archsim.gatelevel.energy import nets_on
from archsim.gatelevel.liberty import mean_at
from archsim.gatelevel.mapping import MappedRam, Net, wire_of
from archsim.gatelevel.opensta import TimedDesign
from archsim.gatelevel.vcd import NetToggles, count_toggles

_FLIP_FLOPS_AT_ONCE = 32  # in one vector, as Icarus takes as long for that as for one


class CountedSpan(NamedTuple):
    """Edges of one clock, from the end of the reset."""

    clock_pin: str
    start: int
    stop: int


def icarus() -> tuple[str, str]:
    """Its compiler and its simulator."""
    how = "install Icarus Verilog, as with `apt install iverilog`"
    return find_program(["iverilog"], how), find_program(["vvp"], how)


def icarus_version() -> str:
    return _version(icarus()[0])


@cache
def _version(program: str) -> str:
    number = re.search(r"\d+\.\d+", run_program([program, "-V"], {}, [])["log"])
    return f"Icarus {number[0] if number else 'of unknown version'}"


def simulate_gates(design: TimedDesign, clock_pins: Collection[str], export: Path, span: CountedSpan) -> NetToggles:
    """`export` is a folder that `archsim export` wrote. The clocks' own toggles are left out."""
    files = {"timescale.v": "`timescale 1us/1ps\n", "dump.v": _dump(span), "gates.v": _gates(design, clock_pins)}
    own = sorted(path for part in ("tb", "vectors") for path in (export / part).iterdir())
    hashes = {str(path.relative_to(export)): hashlib.sha256(path.read_bytes()).hexdigest() for path in own}
    answer = CachedOutput(icarus_version(), "toggles", {**files, **hashes})
    if (found := answer.value) is None:
        compiler, simulator = icarus()
        benches = [name for name in hashes if name.endswith(".v")]
        sources = ["timescale.v", *benches, "dump.v", "gates.v"]
        run_in(export, [compiler, "-g2012", "-s", "tb", "-s", "dump", "-o", "gates.vvp", *sources], files)
        if "COUNTED 0 0" not in (log := run_in(export, [simulator, "-n", "gates.vvp"], {})):
            said = next((line for line in log.splitlines() if "VCD" not in line), "it ended early")
            fix = "check the functions in the Liberty file, and that `archsim verify` passes"
            fix += "; a Verilog module of your own must not rely on initial values, as gates have none"
            raise ArchsimError(f"the gates do not do what was simulated: {said}", fix=fix)
        toggles = count_toggles(export / "gates.vcd", design.mapped.nets)
        found = answer.keep({key: counts.tolist() for key, counts in toggles._asdict().items()})
    counts = np.array([found[key] for key in NetToggles._fields])
    counts[:, [design.mapped.inputs[pin][0] for pin in clock_pins]] = 0
    return NetToggles(*counts)


def _dump(span: CountedSpan) -> str:
    edge = f"@(posedge tb.bench.dut.{span.clock_pin})"
    return f"""module dump;
  initial begin
    wait (tb.rst === 1'b0 && tb.setting_up === 1'b0);
    repeat ({span.start}) {edge};
    $dumpfile("gates.vcd");
    $dumpvars(1, tb.bench.dut);
    repeat ({span.stop - span.start}) {edge};
    $display("COUNTED %0d %0d", tb.bench.pixel_mismatches, tb.bench.cycle_mismatches);
    $finish;
  end
endmodule
"""


def _bus(nets: Sequence[Net]) -> str:
    return f"{{{', '.join(map(wire_of, reversed(nets)))}}}"


def _gates(design: TimedDesign, clock_pins: Collection[str]) -> str:
    """The module `top`. Only its nets are in its own scope, so only they are dumped. All state starts at 0."""
    mapped = design.mapped
    ports = [
        f"{side} wire [{len(nets) - 1}:0] {name}"
        for side, named in (("input", mapped.inputs), ("output", mapped.outputs))
        for name, nets in named.items()
    ]
    lines = ["`timescale 1ps/1ps", f"module top({', '.join(ports)});", *(f"wire n{n};" for n in range(2, mapped.nets))]
    for name, nets in mapped.inputs.items():
        delay = "" if name in clock_pins else "#1 "
        lines += [f"assign {delay}n{net} = {name}[{bit}] === 1'b1;" for bit, net in enumerate(nets)]
    lines += [f"assign {name} = {_bus(nets)};" for name, nets in mapped.outputs.items()]
    rams = (line for number, ram in enumerate(mapped.rams) for line in _ram(f"ram{number}", ram))
    return "\n".join([*lines, "if (1) begin : cells", *_cells(design), *rams, "end", "endmodule\n"])


def _cells(design: TimedDesign) -> Iterator[str]:
    next_states: dict[Net, list[str]] = {}  # by clock
    assignments = []
    for kind, instances in design.mapped.cells.items():
        cell = design.mapped.library.cells[kind]
        delays = {output: _delays_ps(design, kind, output) for output in cell.outputs}
        for index, pins in enumerate(instances):
            wires = {pin: wire_of(pins.get(pin, 0)) for pin in cell.inputs}
            if flip_flop := cell.flip_flop:
                own = next_states.setdefault(pins[flip_flop.clock], [])
                vector, bit = divmod(len(own), _FLIP_FLOPS_AT_ONCE)
                own.append(flip_flop.next_state.format_map(wires))
                state = f"q{pins[flip_flop.clock]}_{vector}[{bit}]"
                wires |= zip(flip_flop.states, (state, f"(~{state})"), strict=False)
            for output in (output for output in cell.outputs if output in pins):
                value = cell.pins[output].function.format_map(wires)
                assignments.append(f"assign #{delays[output][index]} n{pins[output]} = {value};")
    for clock, values in next_states.items():
        for vector, start in enumerate(range(0, len(values), _FLIP_FLOPS_AT_ONCE)):
            name, bits = f"{clock}_{vector}", values[start : start + _FLIP_FLOPS_AT_ONCE]
            yield f"reg [{len(bits) - 1}:0] q{name} = 0;"
            yield f"wire [{len(bits) - 1}:0] d{name} = {{{', '.join(reversed(bits))}}};"
            yield f"always @(posedge n{clock}) q{name} <= d{name};"
    yield from assignments


def _delays_ps(design: TimedDesign, kind: str, output: str) -> list[int]:
    """Of each instance, as the mean over its arcs. A pulse that is shorter than this does not pass."""
    cell, instances = design.mapped.library.cells[kind], design.mapped.cells[kind]
    load, arcs = design.loads[nets_on(instances, output)], cell.pins[output].delays
    causes = [cell.flip_flop.clock] if cell.flip_flop else list(arcs)
    delays = [mean_at(arcs.get(cause, ()), design.slews[nets_on(instances, cause)], load) for cause in causes]
    mean = sum(delays, np.zeros(len(instances))) / max(1, len(delays))
    return list(np.maximum(1, np.round(1000 * mean)).astype(int).tolist())


def _ram(name: str, ram: MappedRam) -> Iterator[str]:
    bits, words = len(ram.read_data), 1 << max(len(ram.read_address), len(ram.write_address))
    word, enables = f"{name}[{_bus(ram.write_address)}]", _bus(ram.write)
    yield f"reg [{bits - 1}:0] {name}[0:{words - 1}];"
    yield f"reg [{bits - 1}:0] {name}_out = 0;"
    yield f"initial for (integer i = 0; i < {words}; i = i + 1) {name}[i] = 0;"
    yield f"wire [{bits - 1}:0] {name}_write = {enables};"
    written = f"{word} & ~{name}_write | {_bus(ram.write_data)} & {name}_write"
    yield f"always @(posedge n{ram.write_clock}) if (|{name}_write) {word} <= {written};"
    read = f"{name}[{_bus(ram.read_address)}]"
    yield f"always @(posedge n{ram.read_clock}) if ({wire_of(ram.read)}) {name}_out <= {read};"
    yield from (f"assign #1 n{net} = {name}_out[{bit}];" for bit, net in enumerate(ram.read_data))
