"""The SDC in OpenSTA, on the export's own gates. The XDC is held to the same paths, as Vivado cannot be run."""

import itertools
import re
import subprocess

import pytest
from designing import write
from rtl.board_design import board_design

import archsim
from archsim.commands.back_ends import hardware
from archsim.design import load_design

LIBERTY = "/usr/share/qflow/tech/osu035/osu035_stdcells.lib"
# The host has no way back from `other`, and the cache's misses cross from the core to the memory.
CACHED = """
video: 8x4p2000
clocks: {core: 37 MHz, other: 23 MHz, host: 11 MHz}
memories: {sdram: {part: mt41k256m16, port_bits: 32}}
interface: {registers: axi_lite, clock: host}
blocks:
  camera:  {type: video_in, format: y8}
  turned:  {type: rotate, in: camera, degrees: 90, cache: 64 B, cache_tile: 2x4}
  less:    {type: weighted_sum, in: [turned], weights: [1], bias: 1, shift: 1, clock: other}
  display: {type: video_out, in: less, pace: 1}
"""


def in_opensta(tool, folder, commands):
    script = [f"read_liberty {LIBERTY}", "read_verilog gates.v", "link_design chip", *commands]
    write(folder, "\n".join(script), "script.tcl")
    command = [tool("sta"), "-no_init", "-no_splash", "-exit", "script.tcl"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("make_design", [board_design, lambda folder: write(folder, CACHED)], ids=["board", "cache"])
def test_the_constraints_cover_every_clock_port_and_crossing(tmp_path, tool, make_design):
    design, folder = make_design(tmp_path), tmp_path / "out"
    fifos = hardware(load_design(design))[1].fifos
    shallow = {"sdram.burst": "8 B", **{f"fifos.{name}": 4 for name in fifos}}  # every RAM becomes flip-flops
    clocks = archsim.export(design, folder, settings={"target": "asic-350nm", **shallow}, top="chip")["clocks"]
    mapping = (
        f"read_verilog rtl/*.v; synth -flatten -top chip -noabc; dfflibmap -liberty {tool(LIBERTY)};"
        f" abc -fast -liberty {LIBERTY}; setundef -zero; splitnets; opt_clean -purge;"
        " write_verilog -simple-lhs -noattr gates.v"
    )
    subprocess.run([tool("yosys"), "-q", "-p", mapping], cwd=folder, check=True)
    pairs = list(itertools.permutations(clocks, 2))
    commands = [
        "read_sdc constraints/chip.sdc",
        "check_setup -verbose -no_clock -no_input_delay -no_output_delay -loops",
    ]
    for (source, target), kind in itertools.product(pairs, ("max", "min")):
        paths = f"-from [get_clocks {source}] -to [get_clocks {target}]"
        commands += [f'puts "PAIR {source} {target} {kind}"', f"report_checks -path_delay {kind} {paths} -digits 3"]
    complaints, *reports = in_opensta(tool, folder, commands).split("PAIR ")
    assert complaints.strip() == ""

    timed = {tuple(text.split()[:3]): text for text in reports if "No paths found" not in text}
    assert {kind for *_, kind in timed} == {"max"}
    for (source, target, _), text in timed.items():
        limit = float(re.search(r"([\d.]+) +max_delay", text)[1])
        assert limit == pytest.approx(1e9 / max(clocks[source], clocks[target]), abs=1e-3)
    sdc, xdc = ((folder / "constraints" / name).read_text() for name in ("chip.sdc", "chip_crossings.xdc"))
    stated = [re.findall(r"^set_max_delay .*?(clk_\w+).*?(clk_\w+).* ([\d.]+)$", text, re.M) for text in (sdc, xdc)]
    assert stated[0] == stated[1]
    assert {(source, target, "max") for source, target, _ in stated[0]} == set(timed)
    assert 0 < len(timed) < len(pairs)
    own_clocks = (folder / "constraints" / "chip_clocks.xdc").read_text()
    assert re.findall("create_clock.*", own_clocks) == re.findall("create_clock.*", sdc)
