"""Tallies a box with AXI4-Stream ports: the logic that steps it, and what Yosys makes of a user's module."""

from __future__ import annotations

import re
from functools import lru_cache

from archsim.cost.library import fifo_tallies, line_tally, logic_tally, marks_tally, module_tally
from archsim.cost.tally import GATES_IN_A_FLIP_FLOP, Amounts, Tally, declared_tally
from archsim.errors import ArchsimError, Location
from archsim.hw.components import Fifo, StreamBox
from archsim.ip.module import VerilogModule
from archsim.ir.primitives import UserModule
from archsim.platform.devices import GATES, Family


def stepping_tally(box: StreamBox, written: Fifo, family: Family) -> Tally:
    """Of archsim_box.v. `written` is the FIFO after it."""
    offered, owed = box.lanes * sum(field.bits for field in box.arguments), max(2, written.pointer_bits)
    pause = box.initiation_interval.bit_length() if box.initiation_interval > 1 else 0
    count = box.steps.bit_length() if box.flush_steps else 0
    registers = {"offer_tdata": offered, "offer_tvalid": 1, "pause": pause, "owed": owed, "count": count}
    tally = module_tally({**registers, "is_reading_and_writing": 2 * bool(count)}, counter=pause + 2 * owed + count)
    tally.gates["enable"] += offered
    tally.add(logic_tally(6, 4, family)).add(logic_tally(4 * bool(count), count, family))
    if ram := box.delay_ram(family):
        filling = box.latency.bit_length()
        tally.add(line_tally(ram, family)).add(module_tally({"filling": filling}, counter=filling))
    else:
        tally.add(module_tally({"claims": box.latency}))
    if not isinstance(box.op, UserModule) or box.op.module.reads_marks:
        tally.add(marks_tally(box.columns, box.rows))
    ram = box.results_ram(family)
    for side in fifo_tallies(Fifo(box.name, box.block, ram.bits, ram.depth, box.clock, box.clock, ram), family):
        tally.add(side)
    return tally


def contents_tally(box: StreamBox, family: Family) -> Tally:
    """What is declared of it, or else what Yosys makes of its module."""
    if isinstance(box.op, UserModule) and not box.op.cost:
        return _synthesised(box.op.module, family.name)
    return declared_tally(dict(box.op.cost))


@lru_cache(maxsize=32)
def _synthesised(module: VerilogModule, family: str) -> Tally:
    from archsim.cost.tools import yosys

    files = {file.name: file.text for file in module.files} | {"top.v": module.wrapper("top")}
    try:
        counts = yosys.synthesise(files, GATES).counts
        own, rams = yosys.synthesise(files, family).counts, yosys.written_memories(files)
    except ArchsimError as error:
        found = re.search(r"([\w.-]+):(\d+)", error.message)
        places = (Location(file.path, int(found[2])) for file in module.files if found and file.name == found[1])
        fix = "declare the block's cost with 'lut', 'ff', 'bram', 'dsp' and 'gates'"
        fix += ", or correct the Verilog" if "failed" in error.message else f"; or {error.fix}"
        message = f"the cost of the module '{module.name}' is unknown: {error.message}"
        raise ArchsimError(message, next(places, module.where), fix) from error
    plain_gates = counts["gates"] - GATES_IN_A_FLIP_FLOP * counts["ff"]
    counted = Amounts(counts | own, plain_gates=plain_gates, ram_bits=sum(depth * bits for depth, bits in rams))
    return Tally(counted, macros=list(rams) if family == GATES else [])
