"""Exports under an AXI client that is not archsim's: cocotb and cocotbext-axi, in Icarus, with no wrapper."""

from pathlib import Path

import pytest
from cocotb_tools.runner import get_results, get_runner
from rtl.board_design import board_design

import archsim

WITH_BUS = [
    "bad_frames_are_mended_and_counted",
    "writes_in_mid_frame_wait_for_a_frame_s_start",
    "flags_stay_until_cleared_and_raise_the_interrupt",
    "a_commit_for_a_wrong_frame_can_be_released",
]
EXPORTS = {
    "padded": ({}, "padded", WITH_BUS),
    "amd": ({"interface.video": "amd"}, "amd", WITH_BUS[:2]),
    "plain": ({"interface": "{resync: true, video: amd}"}, "amd", ["with_plain_ports_the_counts_are_outputs"]),
}


@pytest.mark.parametrize("top", EXPORTS)
def test_an_export_works_on_a_board_beside_the_others(tmp_path, tool, monkeypatch, top):
    tool("iverilog")
    for name, (settings, _, _) in EXPORTS.items():
        archsim.export(board_design(tmp_path), tmp_path / name, settings=settings, top=name)
    _, packing, cases = EXPORTS[top]
    monkeypatch.syspath_prepend(Path(__file__).parent)
    runner, sources = get_runner("icarus"), sorted(tmp_path.glob("*/rtl/*.v"))
    runner.build(sources=sources, hdl_toplevel=top, build_dir=tmp_path / "build", timescale=("1ns", "1ps"))
    environment = {"EXPORT": str(tmp_path / top), "PACKING": packing, "COCOTB_LOG_LEVEL": "WARNING"}
    results = runner.test("board_bench", top, testcase=cases, extra_env=environment)
    assert get_results(results) == (len(cases), 0)
