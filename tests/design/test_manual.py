"""The manual's examples run, and its tables name every parameter."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from designing import chain, outputs, write

import archsim
from archsim.design import elaborate, load_design, shipped_designs
from archsim.design.authoring.describe import describe
from archsim.design.authoring.templates import template

DOCS = Path(__file__).resolve().parents[2] / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("text", examples("design-files.md", "yaml"), ids=lambda text: text[:24])
def test_a_design_example_elaborates(tmp_path, text):
    assert elaborate(load_design(write(tmp_path, text))).sinks


def test_the_examples_of_currents_and_sram_give_their_power(tmp_path):
    design, device = examples("power.md", "yaml")
    settings = {"target": str(write(tmp_path, device, "mine.yaml")), "video": "64x24p1000"}
    result = archsim.run(write(tmp_path, design), settings=settings, only="timing,cost", power=True)
    assert result["power.unknown"] == [] and result["cost.area_mm2"] > result["cost.logic_mm2"]


def test_the_tutorial_shows_the_template():
    assert examples("writing-blocks.md", "python")[0] == template("block", "unsharp")["unsharp.py"]


@pytest.mark.parametrize(("name", "expected"), [("afterglow", [255, 247, 239]), ("tone_map", [255, 0, 64])])
def test_a_block_example_runs(tmp_path, name, expected):
    write(tmp_path, next(code for code in examples("writing-blocks.md", "python") if f"def {name}" in code), "mine.py")
    design = load_design(chain(tmp_path, f"type: {name}, in: camera", top="import: mine.py"))
    assert outputs(design, np.reshape([255, 0, 3], (3, 1, 1)))["y"].ravel().tolist() == expected


@pytest.mark.parametrize(("name", "expected"), [("distance", [255, 0, 1, 2] * 2), ("ranked", [0] * 4 + [2, 4, 3, 2])])
def test_a_scan_example_runs(tmp_path, name, expected):
    write(tmp_path, next(code for code in examples("scans-and-tables.md", "python") if name in code), "mine.py")
    design = load_design(chain(tmp_path, f"type: {name}, in: camera", top="import: mine.py"))
    assert outputs(design, [[[3, 200, 9, 3]]] * 2)["y"].ravel().tolist() == expected


@pytest.mark.parametrize("name", shipped_designs())
def test_every_parameter_of_a_shipped_design_is_described(name):
    sections = (DOCS / "designs.md").read_text("utf-8").split("\n## ")
    (section,) = [text for text in sections if text.startswith(name)]
    assert [param for param in describe(name)["params"] if not re.search(f"`{param}[`:]", section)] == []


def test_the_tutorial_s_commands_run(tmp_path, tool):
    tool("verilator")
    (session,) = examples("writing-blocks.md", "console")
    for line in session.splitlines():
        command = [sys.executable, "-c", "from archsim.cli import main; main()", *shlex.split(line)[2:]]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
    assert (tmp_path / "review.html").stat().st_size
    assert "module top" in "".join(path.read_text() for path in tmp_path.glob("verilog/rtl/*.v"))


def test_the_example_primitive_works_in_every_back_end(tmp_path):
    """In a process of its own, as it adds to the handler tables."""
    user = "from archsim import block\n@block\ndef ones(in_: Stream) -> Stream:\n    return parity(in_ * 3)\n"
    write(tmp_path, examples("extending.md", "python")[0] + user, "mine.py")
    chain(tmp_path, "type: ones, in: camera", top="import: mine.py\nvideo: 32x8p1000\npixels_per_clock: 2")
    check = """
        import numpy as np
        from archsim.commands.back_ends import hardware
        from archsim.design import load_design
        from archsim.hw.simulator.run import simulate_cells
        from archsim.pixels.evaluate import evaluate

        graph, netlist = hardware(load_design("design.yaml"))
        inputs, node = [{("camera", "y"): np.arange(256).reshape(8, 32)}], graph.sinks["display"].nodes["y"]
        pictures = [next(evaluate(graph, inputs, [node], engine))[node] for engine in ("numpy", "compiled")]
        for picture in (*pictures, simulate_cells(netlist, inputs).pictures["display"]["y"]):
            print(*picture.ravel())
    """
    ran = subprocess.run(
        [sys.executable, write(tmp_path, check, "check.py")], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.stdout.splitlines() == [" ".join(str((3 * n).bit_count() % 2) for n in range(256))] * 3, ran.stderr


@pytest.mark.parametrize("page", ["warps.md", "processes.md"])
def test_the_design_of_a_page_passes(tmp_path, page):
    write(tmp_path, examples(page, "python")[0], "encoder.py")
    assert archsim.run(write(tmp_path, examples(page, "yaml")[0]), only=("timing", "cost"))["problems"] == []


def test_the_gather_example_runs(tmp_path):
    write(tmp_path, examples("warps.md", "python")[0], "mine.py")
    design = load_design(chain(tmp_path, "type: shear, in: camera", top="import: mine.py"))
    rows = np.arange(1, 4)[:, None].repeat(7, axis=1)
    assert outputs(design, [rows])["y"][0, 0].tolist() == [1, 1, 2, 2, 3, 3, 0]


def test_a_hand_written_filter_goes_through_run_synth_and_verify(tmp_path, tool):
    tool("verilator"), tool("yosys")
    write(tmp_path, examples("own-verilog.md", "verilog")[0], "smooth.v")
    design = write(tmp_path, examples("own-verilog.md", "yaml")[0], "smooth.yaml")
    commands = [shlex.split(line, comments=True)[1:] for line in examples("own-verilog.md", "sh")[0].splitlines()]
    assert [command[0] for command in commands] == ["run", "synth", "verify"]
    for command in commands:
        done = subprocess.run([sys.executable, "-m", "archsim", *command], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0 and "PASS" in done.stdout, done.stdout + done.stderr
    assert outputs(load_design(design), [[[8, 0, 0, 100, 0, 0]]])["y"].ravel().tolist() == [8, 6, 2, 25, 50, 25]


def test_the_board_example_is_verified(tmp_path, tool):
    tool("verilator")
    design = write(tmp_path, examples("board.md", "yaml")[0])
    result = archsim.verify(design, source=archsim.Source(input_size="32x12"), bad_frames=True)
    assert result["problems"] == [] and (result["frames"], result["host_writes"]) == (5, 7)
