"""Runs Yosys on Verilog, and counts what it made."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from functools import cache

from archsim.cost.tools.programs import CachedOutput, Files, find_program, run_program
from archsim.frozen import record
from archsim.ip.sources import INCLUDED
from archsim.platform.devices import GATES

_XILINX = "synth_xilinx -top top -flatten -noiopad -noclkbuf -family"
TO_GENERIC_GATES = (
    "synth -flatten -top top -run :fine; memory_map -rom-only; opt -full; techmap; opt -fast;"
    " async2sync; dfflegalize -cell $_DFF_P_ 01"
)
SCRIPTS = {
    "xc4v": f"{_XILINX} xc4v",
    "xc7": f"{_XILINX} xc7 -abc9",
    "xcup": f"{_XILINX} xcup",
    "ecp5": "synth_ecp5 -top top -abc9",
    GATES: f"{TO_GENERIC_GATES}; abc -g cmos2; opt_clean",
}
# What one cell of each type takes. A block RAM is 18 kbit; a NAND2 gate is four transistors.
_RESOURCES_OF_CELL: Mapping[str, Mapping[str, float]] = {
    r"LUT[1-6]|INV|SRL16E?|SRLC(16|32)E?|RAM(16|32|64)X1S": {"lut": 1},
    r"CCU2C|RAM(16|32|64)X1D|RAM128X1S": {"lut": 2},
    r"RAM(32|64)M|RAM128X1D|RAM256X1S": {"lut": 4},
    r"TRELLIS_DPR16X4": {"lut": 6},
    r"RAM32M16|RAM64M8|RAM256X1D|RAM512X1S|RAM32X16DR8|RAM64X8SW": {"lut": 8},
    r"FD[RSCP]E(_1)?|FDRSE|TRELLIS_FF": {"ff": 1},
    r"RAMB16|RAMB18E[12]|DP16KD|PDPW16KD": {"bram": 1},
    r"RAMB36E[12]": {"bram": 2},
    r"DSP48(E[12])?|MULT18X18D": {"dsp": 1},
    r"\$_DFF_P_": {"ff": 1, "gates": 4},
    r"\$_(NAND|NOR)_": {"gates": 1},
    r"\$_NOT_": {"gates": 0.5},
}


@record
class Synthesis:
    family: str
    cells: Mapping[str, int]  # by type

    @property
    def counts(self) -> dict[str, int]:
        totals = dict.fromkeys(("ff", "gates") if self.family == GATES else ("lut", "ff", "bram", "dsp"), 0.0)
        for kind, count in self.cells.items():
            takes = next((takes for pattern, takes in _RESOURCES_OF_CELL.items() if re.fullmatch(pattern, kind)), {})
            for key, amount in takes.items():
                totals[key] += count * amount
        return {key: round(total) for key, total in totals.items()}


def yosys() -> str:
    return find_program(["yosys"], "install it, as with `apt install yosys` or `brew install yosys`")


def yosys_version() -> str:
    return _version(yosys())


@cache
def _version(program: str) -> str:
    return " ".join(run_program([program, "-V"], {}, [])["log"].split()[:2])


def synthesise(files: Files, family: str) -> Synthesis:
    """`files` are Verilog, with the top module `top`."""
    answer = CachedOutput(yosys_version(), SCRIPTS[family], files)
    return Synthesis(family, answer.value or answer.keep(_cells(files, f"{_read(files)}; {SCRIPTS[family]}")["top"]))


def synthesise_together(designs: Sequence[Files], family: str) -> list[Synthesis]:
    """Maps small designs separately but in one run, as Yosys takes longer to start than to map one of them."""
    answers = [CachedOutput(yosys_version(), f"together: {SCRIPTS[family]}", design) for design in designs]
    wanted = {f"circuit{index}": index for index, answer in enumerate(answers) if answer.value is None}
    if wanted:
        instances = " ".join(f"(* keep *) {name} u_{name} ();" for name in wanted)
        files, steps = {"all.v": f"module top; {instances} endmodule\n"}, []
        for name, index in wanted.items():
            own = {f"{name}_{file}": text for file, text in designs[index].items()}
            files |= own
            steps.append(f"{_read(own)}; hierarchy -top top; proc; flatten; rename top {name}; design -stash {name}")
        steps += [f"design -copy-from {name} {name}" for name in wanted]
        steps += ["setattr -mod -unset top", "setattr -mod -set keep_hierarchy 1", "read_verilog all.v"]
        cells = _cells(files, "; ".join([*steps, SCRIPTS[family]]))
        for name, index in wanted.items():
            answers[index].keep(cells[name])
    return [Synthesis(family, answer.value or {}) for answer in answers]


def written_memories(files: Files) -> list[tuple[int, int]]:
    """The depth and width of each RAM."""
    script = "hierarchy -top top; proc; flatten; opt_clean; memory_collect"
    answer = CachedOutput(yosys_version(), script, files)
    if (found := answer.value) is None:
        cells = json.loads(json_netlist(files, script, {}))["modules"]["top"]["cells"].values()
        shapes = (cell["parameters"] for cell in cells if cell["type"].startswith("$mem"))
        rams = [[int(each[key], 2) for key in ("SIZE", "WIDTH")] for each in shapes if int(each["WR_PORTS"], 2)]
        found = answer.keep({"rams": rams})
    return [(depth, bits) for depth, bits in found["rams"]]


def mapped_netlist(files: Files, family: str) -> str:
    """As JSON, for place and route."""
    return _run(files, f"{_read(files)}; {SCRIPTS[family]} -json output")


def json_netlist(files: Files, script: str, others: Files) -> str:
    """What `script` makes of the Verilog `files`. It may read the `others`."""
    return _run({**files, **others}, f"{_read(files)}; {script}; write_json output")


def _read(files: Files) -> str:
    """In their order, as a user's file may need the packages and macros of those before it."""
    return f"read_verilog -sv {' '.join(name for name in files if not name.endswith(INCLUDED))}"


def _run(files: Files, script: str) -> str:
    return run_program([yosys(), "-q", "-s", "script"], {**files, "script": script}, ["output"])["output"]


def _cells(files: Files, script: str) -> dict[str, dict[str, int]]:
    """By module and type. Later versions of Yosys put the count before the type."""
    report, modules = _run(files, f"{script}; tee -q -o output stat"), {}
    for name, section in re.findall(r"^=== (\S+) ===$(.*?)(?=^===|\Z)", report, re.MULTILINE | re.DOTALL):
        pairs = re.findall(r"^ +(\S+) +(\S+)$", section.split("cells", 1)[-1], re.MULTILINE)
        modules[name] = {a: int(b) for pair in pairs for a, b in (pair, pair[::-1]) if b.isdigit() and not a.isdigit()}
    return modules
