"""Each word length that is exact by default stays near that when it is narrowed, and makes less hardware."""

import numpy as np
import pytest
from designing import chain, outputs

import archsim
from archsim.design import load_design
from archsim.design.library import known_blocks
from archsim.video.scenes import natural_scene

SIGMA = "type: register, value: 18"
WINDOW = "type: line_buffer, in: camera, size: 3x3"
BEFORE = ("type: frame_store, in: camera, start: camera", "type: line_buffer, in: b0, size: 3x3", WINDOW)
# The blocks before it, its keys, and those after it.
USES = {
    "adaptive_mean": ((WINDOW,), "window: b0, threshold: 30, divider: rom", ()),
    "similar_taps": (
        (WINDOW,),
        "window: b0, threshold: 30",
        ("type: divider, numerator: b1.sum, denominator: b1.count",),
    ),
    "adaptive_cwm": ((WINDOW,), "window: b0, sigma: 10", ()),
    "directional_cwm": (BEFORE, "before: b1, now: b2, after: b1, sigma: 10", ()),
    "path_average": (BEFORE, "before: b1, after: b2, centre: camera, spatial: camera, sigma: 10", ()),
    "lmmse_blend": ((WINDOW, "type: box, in: camera", SIGMA), "window: b0, mean: b1, sigma: b2", ()),
    "motion_weight": (
        (*BEFORE[:2], SIGMA),
        "current: camera, previous: b1, sigma: b2",
        ("type: mix, a: camera, b: b0, weight: b3",),
    ),
    "noise_estimator": ((), "in: camera", ("type: weighted_sum, in: [camera, b0], shift: 1",)),
    "multiply": (BEFORE[:1], "a: camera, b: b0, shift: 8", ()),
    "divider": (
        ("type: weighted_sum, in: [camera], bias: 60, shift: 4",),
        "numerator: camera, denominator: b0, structure: rom",
        (),
    ),
    "tile_mean": ((), "in: camera, tile: 4x4", ("type: spread_tiles, in: b0, like: camera, tile: 4x4",)),
    "previous_mean": ((), "in: camera", ("type: weighted_sum, in: [camera, b0], shift: 1",)),
    "block_match": (BEFORE[:2], "current: camera, search: b1, tile: 8x8", ()),
    "magnitude": (("type: sobel, in: camera",), "x: b0.x, y: b0.y, norm: l2", ()),
    "harris": ((), "in: camera", ()),
    "rgb_to_ycbcr": ((), "in: camera", ()),
    "ycbcr_to_rgb": (("type: rgb_to_ycbcr, in: camera",), "in: b0", ()),
    "auto_white_balance": ((), "in: camera", ()),
}
CASES = [
    (name, key)
    for name, block in known_blocks().items()
    for key in block.marks.precisions
    if block.params[key].default is None
]


@pytest.fixture(scope="module")
def clip():
    frames = np.stack([frame[0] for frame in natural_scene(48, 32, 3).frames()])
    return np.clip(frames + np.random.default_rng(0).normal(0, 10, frames.shape), 0, 255).astype(int)


@pytest.mark.parametrize(("name", "key"), CASES)
def test_a_narrower_word_costs_less_and_stays_near(tmp_path, clip, name, key):
    before, keys, after = USES[name]
    source = "format: rgb24" if "rgb" in name or "balance" in name else "format: y8"
    top = "video: 48x32p60\ntarget: asic-350nm"
    blocks = [*before, f"type: {name}, {keys}", *after]
    path = chain(tmp_path, *blocks, f"type: saturate, in: b{len(blocks) - 1}", source=source, top=top)
    narrow, narrowest = ({f"b{len(before)}.{key}": bits} for bits in (7, 4))
    planes = {"y": clip, "r": clip * 3 // 4, "g": clip[:, ::-1], "b": clip[:, :, ::-1] // 2}
    exact, near, coarse = (outputs(load_design(path, each), planes) for each in ({}, narrow, narrowest))
    for component in exact:
        assert np.abs(near[component] - exact[component]).mean() < 8
    assert any((coarse[part] != exact[part]).any() for part in exact)
    plain, smaller = (archsim.run(path, settings=each, only="cost")["cost.gates"] for each in ({}, narrowest))
    assert smaller < plain
