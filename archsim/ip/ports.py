"""Finds a module's clock, reset and two AXI4-Stream ports by their names and directions, and connects them."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from archsim.digest import digest
from archsim.errors import ArchsimError, Location, suggest
from archsim.ip.module import StreamFormat, VerilogModule
from archsim.ip.sources import SourceFile, place_of_module, read_sources
from archsim.ip.verilator import tools_key, translate
from archsim.storage import cache_folder, keep_cached, read_cached, scratch_folder

_CLOCK = re.compile(r"(\w*_)?a?(clk|clock)(_i|_in)?", re.IGNORECASE)
_RESET = re.compile(r"(\w*?_)??[as]?(?P<low>n_?)?(rst|reset)(?P<also_low>_?[nbl]i?)?(_i|_in)?", re.IGNORECASE)
_STREAM_SIGNAL = re.compile(r"(\w*?)t(data|valid|ready|user|last|keep|strb|id|dest)", re.IGNORECASE)
_TIED_INPUTS = {"keep": -1, "strb": -1, "id": 0, "dest": 0}
_LARGEST_PARAMETER = (1 << 31) - 1


class ModulePort(NamedTuple):
    name: str
    is_input: bool
    bits: int


def connected_module(
    paths: Sequence[Path],
    name: str,
    parameters: Mapping[str, int],
    ties: Mapping[str, int],
    takes: StreamFormat,
    gives: StreamFormat,
) -> VerilogModule:
    """`ties` holds other inputs at constant values."""
    files = read_sources(paths)
    where = place_of_module(files, name)
    for key, value in parameters.items():
        if not re.fullmatch(r"[A-Za-z_]\w*", key, re.ASCII) or abs(value) > _LARGEST_PARAMETER:
            raise ArchsimError(f"a module cannot be given {key} = {value}", fix="give a name, and a 32-bit integer")
    wiring = _Wiring(name, _ports(files, name, parameters, where), where)
    wiring.tie(ties)
    wiring.stream("s_axis", takes, is_input=True)
    wiring.stream("m_axis", gives, is_input=False)
    wiring.clock_and_reset()
    connections = tuple((port, wiring.wires.get(port, "")) for port in wiring.ports)
    return VerilogModule(
        name, files, tuple(parameters.items()), takes, gives, connections, tuple(wiring.unused_outputs), where
    )


def _ports(files: Sequence[SourceFile], name: str, parameters: Mapping[str, int], where: Location) -> list[ModulePort]:
    """As Verilator declares them in C++, which is the same in all its versions."""
    kept = cache_folder() / "modules" / digest("ports", tools_key(), files, name, parameters)
    if (saved := read_cached(kept)) is None:
        with scratch_folder() as folder:
            translate(folder, files, name, *(f"-G{key}={value}" for key, value in parameters.items()))
            header = (folder / "build" / "Vmodule.h").read_text(encoding="utf-8")
        saved = json.dumps(re.findall(r"VL_(INOUT|IN|OUT)(?:\d*|W)\(&?(\w+),(-?\d+),(-?\d+)", header)).encode()
        keep_cached(kept, saved)
    ports = []
    for direction, spelt, high, low in json.loads(saved):
        port = re.sub(r"__0([0-9A-F]{2})", lambda code: chr(int(code[1], 16)), spelt.removeprefix("__SYM__"))
        if direction == "INOUT":
            raise ArchsimError(f"'{port}' of '{name}' is an inout", where, "wrap the module in one that has none")
        ports.append(ModulePort(port, direction == "IN", abs(int(high) - int(low)) + 1))
    return sorted(ports, key=lambda port: (not _CLOCK.fullmatch(port.name), not _RESET.fullmatch(port.name), port.name))


def _literal(value: int, bits: int) -> str:
    return f"{bits}'d{value & ((1 << bits) - 1)}"


class _Wiring:
    def __init__(self, module: str, ports: Sequence[ModulePort], where: Location) -> None:
        self.ports = {port.name: port for port in ports}
        self.wires: dict[str, str] = {}
        self.unused_outputs: list[str] = []
        self._module, self._where = module, where

    def _error(self, fault: str, fix: str) -> ArchsimError:
        return ArchsimError(f"the module '{self._module}' {fault}", self._where, fix)

    def tie(self, ties: Mapping[str, int]) -> None:
        inputs = [port.name for port in self.ports.values() if port.is_input]
        for name, value in ties.items():
            if name not in inputs:
                raise self._error(f"has no input '{name}' to tie", suggest(name, inputs))
            bits = self.ports[name].bits
            if not -(1 << bits - 1) <= value < 1 << bits:
                raise self._error(f"cannot take {value} on the {bits} bits of '{name}'", "tie it to a value that fits")
            self.wires[name] = _literal(value, bits)

    def stream(self, prefix: str, beats: StreamFormat, *, is_input: bool) -> None:
        signals, side = self._signals(is_input), "input" if is_input else "output"
        for signal in ("valid", "ready"):
            if signal not in signals or signals[signal].is_input != (is_input == (signal == "valid")):
                raise self._error(f"has no t{signal} for its {side}", "give it the whole AXI4-Stream handshake")
        data = signals["data"]
        if not beats.used_bits <= data.bits <= beats.bits:
            fields = "+".join(map(str, beats.widths))
            fault = f"has {data.bits} bits in '{data.name}', for {beats.lanes} pixel(s) of {fields} bits"
            cause = "what feeds the block" if is_input else "the block's 'format'"
            raise self._error(fault, f"make it {beats.bits} bits wide, or change {cause}, its 'lanes' or its 'packing'")
        self.wires[data.name] = f"{prefix}_tdata" + (f"[{data.bits - 1}:0]" if data.bits < beats.bits else "")
        self.wires |= {signals[signal].name: f"{prefix}_t{signal}" for signal in ("valid", "ready")}
        if not is_input:  # its marks are not used, as pictures have a fixed size
            padding = [f"m_axis_tdata[{beats.bits - 1}:{data.bits}]"] if data.bits < beats.bits else []
            self.unused_outputs += [*padding, "m_axis_tuser", "m_axis_tlast"]
            return
        for signal, port in signals.items():
            if port.is_input and signal in ("user", "last"):
                wire = f"s_axis_t{signal}"
                self.wires.setdefault(port.name, wire if port.bits == 1 else f"{{{port.bits - 1}'d0, {wire}}}")
            elif port.is_input and signal in _TIED_INPUTS:
                self.wires.setdefault(port.name, _literal(_TIED_INPUTS[signal], port.bits))

    def _signals(self, is_input: bool) -> dict[str, ModulePort]:
        """Those that have the prefix of the only `tdata` in that direction."""
        streams: dict[str, dict[str, ModulePort]] = {}
        for port in self.ports.values():
            if found := _STREAM_SIGNAL.fullmatch(port.name):
                streams.setdefault(found[1], {})[found[2].lower()] = port
        data = ((signals, signals["data"]) for signals in streams.values() if "data" in signals)
        own = [signals for signals, port in data if port.is_input == is_input and port.name not in self.wires]
        if len(own) != 1:
            fix = "give it one, with names that end in tdata, tvalid and tready; several streams share one tdata"
            raise self._error(f"has {len(own)} AXI4-Stream {'inputs' if is_input else 'outputs'}", fix)
        return own[0]

    def clock_and_reset(self) -> None:
        """Any input that is left must be one of the two."""
        for name, port in self.ports.items():
            if not port.is_input or name in self.wires:
                continue
            if port.bits == 1 and _CLOCK.fullmatch(name):
                self.wires[name] = "clk"
            elif port.bits == 1 and (reset := _RESET.fullmatch(name)):
                self.wires[name] = "!rst" if reset["low"] or reset["also_low"] else "rst"
            else:
                fix = f"add 'ties: {{{name}: 0}}'; a clock is named as clk or aclk is, and a reset as rst or aresetn"
                raise self._error(f"has an input '{name}' that nothing drives", fix)
