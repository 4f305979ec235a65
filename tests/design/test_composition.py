"""Settings, `extends`, sub-graphs, conditions and loops."""

import numpy as np
import pytest
from designing import chain, outputs, refusal, write

from archsim import ArchsimError
from archsim.design import elaborate, load_design
from archsim.ir.primitives import Delay


def test_settings_reach_parameters_top_level_keys_and_paths():
    settings = {
        "window": "3X3", "anchor": "center", "history": 1, "video": "720p50", "target": "XC7A35T",
        "clocks.core": "100MHz", "memories.sdram.burst": "128", "sdram.policy": "batch",
        "blocks.camera.depth": "4096 B", "blocks.luma_frame1.priority": "2", "fifos.display": 64,
    }  # fmt: skip
    design = load_design("adaptive-mean", settings)
    assert [design.params[name] for name in ("window", "anchor", "history")] == ["3x3", "centre", 1]
    assert (design.video.name, design.target, design.clocks["core"]) == ("720p50", "xc7a35t", 10**8)
    assert (design.memories["sdram"].burst, design.memories["sdram"].policy) == (128, "batch")
    depth = design.instances["camera"].placement.depth
    assert (depth.amount, depth.unit, design.fifos["display"].amount) == (4096, "bytes", 64)
    assert design.instances["luma_frame1"].placement.priority == 2
    assert "luma_frame2" not in design.instances


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("windw", "3x3", "did you mean 'window'"),
        ("window", "4x4", "must be one of 5x5, 3x3, 7x7"),
        ("sad_threshold", "many", "must be a number"),
        ("sad_threshold", "-1", "at least 0"),
        ("sad_threshold", "", "empty"),
        ("core", "90MHz", "did you mean 'clocks.core'"),
        ("clocks.cor", "90MHz", "did you mean 'core'"),
        ("clocks.core", "90", "add its unit"),
        ("clocks.core.x", "1", "has no keys"),
        ("memories.sdrm.burst", "64", "did you mean 'sdram'"),
        ("memories.sdram.brust", "64", "did you mean 'burst'"),
        ("blocks.camra.depth", "64", "did you mean 'camera'"),
        ("pixels_per_clock", "3", "one of 1, 2, 4, 8"),
        ("video", "input", "give --input"),
        ("video", "{size: 8x8", "not valid YAML"),
    ],
)
def test_a_bad_setting_is_named(key, value, words):
    error = refusal("adaptive-mean", {key: value})
    assert words in str(error)
    assert str(error.where) == f"--set {key}={value}"


def test_a_design_extends_another(tmp_path):
    text = """
        extends: adaptive-mean
        params: {window: 3x3, gain: 2}
        clocks: {fast: 200 MHz}
        memories: {sdram: {bandwidth: 1 GB/s}}
        blocks:
          to_rgb:   {clock: fast}
          chroma:   null
          filtered: {chroma: planes.chroma}
          display:  {type: video_out, in: filtered}
    """
    design = load_design(write(tmp_path, text))
    assert (design.params["window"], design.params["history"], design.params["gain"]) == ("3x3", 2, 2)
    assert set(design.clocks) == {"core", "fast"}
    assert (design.memories["sdram"].part, design.memories["sdram"].burst) == (None, 256)
    assert (design.instances["to_rgb"].placement.clock, design.instances["to_rgb"].inputs) == (
        "fast",
        {"in": "filtered"},
    )
    assert "chroma" not in design.instances
    assert elaborate(design).sinks["display"].format.model == "ycbcr"
    assert "must be one of" in refusal(design.path, {"window": "9x9"}).message
    assert [path.name for path in design.sources] == ["design.yaml", "adaptive-mean.yaml"]


GRAPHS = """
    params: {step: 5, twice: true}
    clocks: {core: 150 MHz, fast: 300 MHz}
    graphs:
      add:
        params: {amount: 1}
        outputs: {out: limit, wide: sum}
        blocks:
          sum:   {type: weighted_sum, in: in, bias: $amount}
          limit: {type: saturate, in: sum}
      add_twice:
        inputs: [video]
        outputs: second
        blocks:
          first:  {type: add, in: video, amount: $step}
          second: {type: add, in: first.wide, when: $twice, else: first}
"""


def test_sub_graphs_nest_and_inherit_their_mapping(tmp_path):
    path = chain(tmp_path, "type: add_twice, video: camera, clock: fast", top=GRAPHS)
    design = load_design(path)
    assert [*design.instances][1:-1] == ["b0_first_sum", "b0_first_limit", "b0_second_sum", "b0_second_limit"]
    assert design.instances["b0_second_sum"].placement.clock == "fast"
    assert outputs(design, [[[10, 252]]])["y"].tolist() == [[[16, 255]]]
    assert outputs(load_design(path, {"twice": "off", "step": 7}), [[[10]]])["y"].item() == 17


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("type: add", "needs its port 'in'"),
        ("type: add, in: camera, amuont: 2", "did you mean 'amount'"),
        ("type: fifo, in: camera, when: false", "reads only what is left out"),
        ("type: fifo, in: camera, when: false, else: b0", "only stand for each other"),
        ("type: fifo, in: camera, when: $step", "true or false"),
        ("type: sobel, in: camera", "names no output"),
    ],
)
def test_a_bad_use_is_refused(tmp_path, keys, words):
    assert words in str(refusal(chain(tmp_path, keys, top=GRAPHS)))


def test_a_sub_graph_cannot_hold_itself(tmp_path):
    top = "graphs: {g: {outputs: a, blocks: {a: {type: g, in: in}}}}"
    assert "holds itself: g -> g" in refusal(chain(tmp_path, "type: g, in: camera", top=top)).message


def test_the_diagram_has_every_connection():
    graph = elaborate(load_design("joint-nr"))
    wires = {(each.source, each.output, each.target, each.port): len(each.nodes) for each in graph.connections}
    assert wires["temporal", "out", "previous", "in"] == 1
    assert wires["spatial", "weight", "motion", "at_least"] == 1
    assert wires["lines", "out", "spatial", "window"] == 9
    assert wires["camera", "out", "planes", "in"] == 2


ACCUMULATOR = [
    "type: frame_store, in: b2",
    "type: weighted_sum, in: [camera.y, b0]",
    "type: saturate, in: b1, bits: 10",
]


def test_a_loop_stores_the_width_that_comes_round(tmp_path):
    design = load_design(chain(tmp_path, *ACCUMULATOR))
    assert outputs(design, np.full((6, 1, 1), 250))["y"].ravel().tolist() == [250, 500, 750, 1000, 1023, 1023]
    assert [node.bits for node in elaborate(design).nodes if isinstance(node.op, Delay)] == [10]


def test_a_loop_that_grows_for_ever_is_refused(tmp_path):
    error = refusal(chain(tmp_path, *ACCUMULATOR), {"b0.in": "b1"})
    assert "can grow with every frame" in error.message
    assert "'b1'" in error.fix


def test_a_loop_of_one_value_a_frame(tmp_path):
    blocks = [
        "type: frame_statistics, in: camera",
        "type: frame_store, in: b2, like: b0.mean",
        "type: blend, a: b0.mean, b: b1",
        "type: abs_difference, a: camera, b: b2",
    ]
    design = load_design(chain(tmp_path, *blocks))
    assert outputs(design, np.full((3, 2, 2), 80))["y"][:, 0, 0].tolist() == [40, 20, 10]
    assert [str(node.grid) for node in elaborate(design).nodes if isinstance(node.op, Delay)] == ["1x1"]


OWN_STORE = """
    from archsim import Stream, block, delay

    @block(feedback="in"{marks})
    def previous(in_: Stream, {port}: Stream) -> Stream:
        return delay(in_)
"""


def own_loop(folder, port, marks, entering):
    """The size of a loop whose block has a port of that name, connected to the frame's mean."""
    write(folder, OWN_STORE.format(port=port, marks=marks), "mine.py")
    blocks = [
        "type: frame_statistics, in: camera",
        f"type: previous, in: b2, {port}: b0.mean",
        f"type: blend, a: {entering}, b: b1",
        "type: abs_difference, a: camera, b: b2",
    ]
    graph = elaborate(load_design(chain(folder, *blocks, top="import: [mine.py]")))
    return [str(node.grid) for node in graph.nodes if isinstance(node.op, Delay)]


@pytest.mark.parametrize("port", ["like", "shape"])
def test_a_block_says_which_port_gives_its_loop_s_size(tmp_path, port):
    assert own_loop(tmp_path, port, f', loop_size="{port}"', "b0.mean") == ["1x1"]
    with pytest.raises(ArchsimError, match="no port or parameter 'missing'"):
        own_loop(tmp_path, port, ', loop_size="missing"', "b0.mean")


@pytest.mark.parametrize("port", ["like", "shape"])
def test_a_block_that_does_not_say_has_its_ports_tried_if_no_picture_enters(tmp_path, port):
    assert own_loop(tmp_path, port, "", "7") == ["1x1"]
    assert own_loop(tmp_path, port, "", "camera") == ["1920x1080"]


def test_a_loop_of_video(tmp_path):
    blocks = "type: frame_store, in: b1, start: camera", "type: blend, a: camera, b: b0"
    clip = {"y": [[[0, 0]], [[100, 50]]], "c": [[[200, 100]], [[100, 100]]]}
    found = outputs(load_design(chain(tmp_path, *blocks, source="format: ycbcr422")), clip)
    assert (found["y"][1].tolist(), found["c"][1].tolist()) == ([[50, 25]], [[150, 100]])


def test_a_loop_cannot_change_its_size(tmp_path):
    blocks = "type: frame_store, in: b2", "type: blend, a: camera, b: b0", "type: crop, in: b1, left: 2"
    assert "different sizes" in refusal(chain(tmp_path, *blocks)).message


def test_a_loop_of_luma_in_colour_video_stores_luma_alone():
    assert sum(isinstance(node.op, Delay) for node in elaborate(load_design("joint-nr")).nodes) == 1


def test_a_loop_after_a_loop_sees_what_that_one_gives(tmp_path):
    blocks = [
        "type: frame_store, in: b4",
        "type: frame_store, in: b2",
        "type: blend, a: camera, b: b1",
        "type: crop, in: b2, left: 2",
        "type: blend, a: b3.g, b: b0",
    ]
    graph = elaborate(load_design(chain(tmp_path, *blocks, source="format: rgb24")))
    stored = [(node.block, node.grid.width) for node in graph.nodes if isinstance(node.op, Delay)]
    assert stored == [("b1", 1920)] * 3 + [("b0", 1918)]
