"""A box with AXI4-Stream ports in the top module: the user's module in its wrapper, or a black box's stub."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from archsim.hw.components import StreamBox
from archsim.hw.netlist import Netlist
from archsim.ip.module import stream_ports
from archsim.ir.primitives import UserModule
from archsim.rtl.adapters.base import RtlAdapter
from archsim.rtl.pins import domain_pins
from archsim.rtl.text import STUB_MARK, Pin, assembled, identifier, instance, module, part_of, ram_parameters, vector


def box_module_name(box: StreamBox) -> str:
    return f"{'wrapped' if isinstance(box.op, UserModule) else 'declared'}_{identifier(box.name)}"


def box_pins(box: StreamBox) -> list[Pin]:
    return [Pin(*port) for port in stream_ports(box.takes, box.gives)]


class BoxRtl(RtlAdapter[StreamBox]):
    section = 2

    def body(self, component: StreamBox, netlist: Netlist) -> Iterator[str]:
        name, domain, bits = (
            f"box_{identifier(component.name)}",
            domain_pins(netlist, component.clock),
            component.op.bits,
        )
        reads, written = list(map(identifier, component.input_fifos)), identifier(component.output_fifos[0])
        wires = {pin.name: f"{name}_{pin.name}" for pin in box_pins(component) if pin.name not in domain}
        results = [
            (
                lane * bits,
                bits,
                part_of(wires["m_axis_tdata"], component.gives.bits, component.gives.offset(lane, 0), bits),
            )
            for lane in range(component.lanes)
        ]
        pins = {**domain, "valid": " && ".join(f"{fifo}_valid" for fifo in reads), "pop": f"{name}_pop"}
        pins["beat"] = assembled(_arguments(component, netlist), component.takes.bits)
        pins |= {f"offer_t{pin}": wires[f"s_axis_t{pin}"] for pin in ("data", "valid", "user", "last", "ready")}
        pins["result_tdata"] = assembled(results, component.lanes * bits)
        pins |= {f"result_t{pin}": wires[f"m_axis_t{pin}"] for pin in ("valid", "ready")}
        pins |= {pin: f"{written}_{pin}" for pin in ("room", "claim", "write")} | {"result": f"{written}_in"}
        yield ""
        yield f"wire {name}_pop;"
        yield from (f"wire {vector(pin.bits)}{wires[pin.name]};" for pin in box_pins(component) if pin.name in wires)
        yield from (f"assign {fifo}_pop = {name}_pop;" for fifo in reads)
        yield instance("archsim_box", f"{name}_steps", _parameters(component, netlist), pins)
        yield instance(box_module_name(component), f"u_{name}", {}, domain | wires)

    def modules(self, component: StreamBox, netlist: Netlist) -> Mapping[str, str]:
        name, op = box_module_name(component), component.op
        timing = (
            f"// It takes a beat within {component.initiation_interval} clock(s). Result i comes at most {op.latency}"
            f" clock(s) after beat i + {component.lag} is offered.\n"
        )
        if isinstance(op, UserModule):
            return {f"{name}.v": timing + op.module.wrapper(name)}
        stub = f"// Ports only: declared, not designed.\n{timing}{STUB_MARK}{module(name, box_pins(component), [])}"
        return {f"{name}.v": stub}


def _arguments(box: StreamBox, netlist: Netlist) -> Iterator[tuple[int, int, str]]:
    """Each lane's, as fields of `tdata`. A stream whose range is narrow has fewer bits in its FIFO."""
    for lane in range(box.lanes):
        for index, (field, width) in enumerate(zip(box.arguments, box.takes.widths, strict=True)):
            fifo = netlist.fifos[box.reads[field.port].fifo]
            low = lane * (fifo.beat_bits // box.lanes) + field.offset
            assert field.bits == width or not field.is_signed
            value = part_of(f"{identifier(fifo.name)}_out", fifo.beat_bits, low, field.bits)
            yield box.takes.offset(lane, index), field.bits, value


def _parameters(box: StreamBox, netlist: Netlist) -> dict[str, object]:
    family = netlist.device.family
    delay = ram_parameters(ram) if (ram := box.delay_ram(family)) else {}
    return {
        "IN_WIDTH": box.takes.bits,
        "COLUMNS": box.columns,
        "ROWS": box.rows,
        "LAG": box.lag,
        "STEPS": box.steps,
        "INTERVAL": box.initiation_interval,
        "LATENCY": box.latency,
        "OW": max(2, netlist.fifos[box.writes[0].fifo].pointer_bits),
        **{f"DELAY_{key}": value for key, value in delay.items() if key not in ("WIDTH", "DEPTH")},
        **ram_parameters(box.results_ram(family)),
    }
