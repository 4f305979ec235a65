"""What `manifest.json` says of an exported folder."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.commands.verilog.simulated import SimulatedDesign
from archsim.commands.verilog.vectors import VectorStream
from archsim.hw.netlist import Netlist
from archsim.results.verilog import ExportInput, Manifest, RegisterMap
from archsim.rtl.islands.pins import register_pins, table_pins, table_prefix
from archsim.rtl.pins import axi_prefix, clock_pins, stream_prefix
from archsim.rtl.registers.map import header_file, map_words, word_name
from archsim.rtl.registers.wires import BUS
from archsim.rtl.testbench import table_file


def manifest_of(
    simulated: SimulatedDesign, streams: Sequence[VectorStream], files: Sequence[str], top: str
) -> Manifest:
    netlist, point = simulated.netlist, simulated.point
    with_ports = () if netlist.register_file else netlist.islands
    played: ExportInput = {"clip": point.clip.name, "noise": point.noise.level, "seed": point.noise.seed}
    if point.clips.others:
        played["others"] = {name: clip.name for name, clip in point.clips.others.items()}
    return Manifest(
        design=point.design.name,
        params=dict(point.design.params),
        video=netlist.mode.name,
        target=netlist.device.name,
        input=played,
        frames=simulated.pictures,
        verdict="fail" if simulated.problems else "pass",
        problems=simulated.problems,
        top=top,
        clocks={clock_pins(name)["clk"]: float(hz) for name, hz in netlist.clocks.items()},
        registers={
            pin.name: {"bits": pin.bits, "value": netlist.registers[name]}
            for name, pin in register_pins(with_ports).items()
        },
        tables={
            table_prefix(name): {
                "clock": clock_pins(island.clock)["clk"],
                "entries": len(netlist.tables[name]),
                "bits": pins["data"].bits,
                "vector": table_file(name),
            }
            for island in with_ports
            for name, pins in table_pins([island]).items()
        },
        register_map=_register_map(netlist, top),
        streams={
            stream_prefix(end): {
                "clock": clock_pins(end.clock)["clk"],
                "components": list(end.port_components),
                "sample_bits": max(end.component_bits),
                "component_bits": list(end.format.widths),
                "pixels_per_clock": end.lanes,
                "pixel_bits": end.format.pixel_bits,
                "beat_bits": end.format.bits,
            }
            for end in netlist.endpoints
        },
        memory_ports={
            axi_prefix(port): {
                "memory": store.memory,
                "clock": clock_pins(store.clock)["clk"],
                "base": store.base,
                "bytes": store.buffers * store.buffer_pitch,
                "stride": store.stride,
                "priority": port.priority,
            }
            for store in netlist.stores
            for port in store.ports
        },
        not_included=[f"the controller of memory '{name}'" for name in netlist.memories],
        vectors={
            stream.beats.data_file: {
                "width": stream.beats.width,
                "rows": stream.beats.rows,
                "pictures": stream.pictures,
                "lanes": stream.beats.lanes,
                "pixel_bits": stream.beats.pixel_bits,
                "fields": [
                    {"bits": bits, "signed": n.lo < 0}
                    for bits, n in zip(stream.beats.widths, stream.nodes, strict=True)
                ],
            }
            for stream in streams
        },
        files=files,
    )


def _register_map(netlist: Netlist, top: str) -> RegisterMap | None:
    if (registers := netlist.register_file) is None:
        return None
    words, clock = map_words(registers, netlist), clock_pins(registers.clock)["clk"]
    for table in registers.of_kind("table"):
        words[word_name(table)]["vector"] = table_file(table.name)
    return RegisterMap(port=BUS, clock=clock, address_bits=registers.address_bits, header=header_file(top), words=words)
