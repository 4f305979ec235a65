"""A user's Verilog module, as it is connected. Every tool sees it through one wrapper with archsim's own port names."""

from __future__ import annotations

from dataclasses import field

from archsim.errors import Location
from archsim.frozen import record
from archsim.integers import round_up
from archsim.ip.sources import SourceFile


@record
class StreamFormat:
    """How pixels lie in the beats of an AXI4-Stream: fields from bit 0 up, and lane 0 lowest."""

    widths: tuple[int, ...]
    lanes: int = 1
    is_dense: bool = False  # only the whole beat is padded to bytes, and not each pixel

    @property
    def pixel_bits(self) -> int:
        return sum(self.widths) if self.is_dense else round_up(sum(self.widths), 8)

    @property
    def bits(self) -> int:
        """Of `tdata`."""
        return round_up(self.lanes * self.pixel_bits, 8)

    @property
    def used_bits(self) -> int:
        """Up to the end of the last lane's last field."""
        return self.offset(self.lanes - 1, len(self.widths))

    def offset(self, lane: int, index: int) -> int:
        return lane * self.pixel_bits + sum(self.widths[:index])


def stream_ports(takes: StreamFormat, gives: StreamFormat) -> list[tuple[str, str, int]]:
    """The direction, name and width of each port of a wrapper, or of a black box's stub."""
    ports = [("input", "clk", 1), ("input", "rst", 1)]
    for prefix, beats, along, against in (("s_axis", takes, "input", "output"), ("m_axis", gives, "output", "input")):
        ports.append((along, f"{prefix}_tdata", beats.bits))
        ports += [(along, f"{prefix}_{flag}", 1) for flag in ("tvalid", "tuser", "tlast")]
        ports.append((against, f"{prefix}_tready", 1))
    return ports


@record
class VerilogModule:
    name: str
    files: tuple[SourceFile, ...]
    parameters: tuple[tuple[str, int], ...]
    takes: StreamFormat
    gives: StreamFormat
    connections: tuple[tuple[str, str], ...]  # each of its ports, and what the wrapper puts there
    unused_outputs: tuple[str, ...]  # the bits of the wrapper's outputs that it does not drive
    where: Location = field(compare=False, repr=False)

    @property
    def reads_marks(self) -> bool:
        return any(mark in wire for _, wire in self.connections for mark in ("s_axis_tuser", "s_axis_tlast"))

    def wrapper(self, name: str) -> str:
        ports = ",\n".join(
            f"    {direction:6} wire {f'[{bits - 1}:0] ' if bits > 1 else ''}{port}"
            for direction, port, bits in stream_ports(self.takes, self.gives)
        )
        settings = ", ".join(f".{key}({value})" for key, value in self.parameters)
        pins = ",\n".join(f"      .{port}({wire})" for port, wire in self.connections)
        tied = "".join(f"  assign {wire} = 0;\n" for wire in self.unused_outputs)
        instance = f"  {self.name}{f' #({settings})' if settings else ''} wrapped (\n{pins});\n"
        return f"module {name} (\n{ports}\n);\n{instance}{tied}endmodule\n"
