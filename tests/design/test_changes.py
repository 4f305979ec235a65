"""The keys `interface` and `changes`."""

import numpy as np
import pytest
from designing import outputs, refusal
from rtl.board_design import board_design

import archsim
from archsim.design import load_design


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_value_holds_from_its_frame_on(tmp_path, engine):
    changes = "{sum_offset: {3: -2, 1: 40}, sum_steps: {2: [[100, 0, 0, 0], [0, 0, 0, 0]]}}"
    design = load_design(board_design(tmp_path), {"changes": changes})
    assert outputs(design, np.zeros((5, 6, 9)), engine=engine)["g"][:, 3, 4].tolist() == [5, 40, 140, 98, 98]


def test_a_sweep_tells_changes_and_interfaces_apart(tmp_path):
    vary = {"changes.sigma.2": ["10", "0"], "interface.resync": ["false", "true"]}
    swept = archsim.sweep("joint-nr", tmp_path, vary=vary, settings={"video": "32x16p2000"})
    seen = [(point["quality.psnr_out"], point["cost.ff"]) for point in swept.points]
    assert len(set(seen)) == 4 and [len(set(column)) for column in zip(*seen, strict=True)] == [2, 2]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("changes", "{sum_ofset: {1: 2}}", "did you mean 'sum_offset'"),
        ("changes", "{sum_offset: 2}", "need frames and values"),
        ("changes", "{sum_offset: {0: 2}}", "frame 0 has the block's own value"),
        ("changes", "{sum_offset: {30001: 2}}", "from 1 to 30,000"),
        ("changes", "{sum_offset: {soon: 2}}", "cannot change at frame 'soon'"),
        ("changes", "{sum_offset: {1: 128}}", "holds -128..127"),
        ("changes", "{sum_offset: {1: 0.5}}", "must be a whole number"),
        ("changes", "{sum_offset: {1: [2]}}", "is a register"),
        ("changes", "{sum_steps: {1: 2}}", "list its 8 entries"),
        ("changes", "{sum_steps: {1: [1, 2]}}", "has 8 entries, and gets 2"),
        ("changes", "{sum_steps: {1: [0, 0, 0, 0, 0, 0, 0, 256]}}", "cannot become 256"),
        ("interface", "true", "the interface"),
        ("interface.resink", "true", "did you mean 'resync'"),
        ("interface.registers", "apb", "one of ports, axi_lite"),
        ("interface.clock", "hots", "did you mean 'host'"),
        ("interface.registers", "ports", "no bus to have this clock"),
    ],
)
def test_a_mistake_is_refused_at_its_place(tmp_path, key, value, words):
    error = refusal(board_design(tmp_path), {key: value})
    assert words in str(error) and error.where
