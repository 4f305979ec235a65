"""Design files as people write and save them, and what is refused."""

import textwrap
from dataclasses import replace
from fractions import Fraction

import pytest
from designing import chain, refusal, write

from archsim import limits
from archsim.design import elaborate, load_design, shipped_designs
from archsim.design.authoring.saving import design_text
from archsim.design.authoring.templates import template

PLAIN = template("design", "plain")["plain.yaml"]


def essence(design):
    """All but the places in files."""
    instances = {name: replace(instance, where=None) for name, instance in design.instances.items()}
    requirements = [each.text for each in design.requirements]
    metrics = [(each.name, each.function) for each in design.metrics]
    return replace(design, name="", path=None, instances=instances, requirements=requirements, metrics=metrics)


def test_each_field_reads_its_text_as_it_expects(tmp_path):
    design = load_design(
        write(
            tmp_path,
            """
            video: {size: 640X480, rate: 30000:1001, interlaced: off}
            clocks: {core: 148.5e6, a: 148.5 MHz, b: 148.5mhz}
            blocks:
              camera: {type: video_in, format: ycbcr444, depth: 010}
              halved: {type: chroma_resample, in: camera, to: 4:2:2, depth: 0x8}
              off:    {type: box, in: halved, size: 3X3}
              display: {type: video_out, in: off, video: {rate: 60:1}}
            """,
        )
    )
    camera, halved, box, display = design.instances.values()
    assert set(design.clocks.values()) == {148_500_000}
    assert (design.video.rate, design.video.interlaced, display.placement.video.rate) == (
        Fraction(30000, 1001),
        False,
        60,
    )
    assert (camera.placement.depth.amount, halved.placement.depth.amount) == (10, 8)
    assert (halved.params["to"], box.params["size"], display.inputs["in"]) == ("422", (3, 3), "off")


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("target: xc7a100t", "video: 720p60", 7, "given twice, first on line 6"),
        ("target:", "targte:", 7, "did you mean 'target'"),
        ("xc7a100t", "xc7a100", 7, "did you mean 'xc7a100t'"),
        ("1080p60", "1080p6", 6, "did you mean '1080p60'"),
        ("type: line_buffer", "type: line_bufer", 13, "did you mean 'line_buffer'"),
        ("type: line_buffer", "tpye: line_buffer", 13, "did you mean 'type'"),
        ("window: lines", "windw: lines", 14, "did you mean 'window'"),
        ("window: lines", "window: line", 14, "did you mean 'lines'"),
        ("window: lines", "window: camera", 14, "put a line_buffer before it"),
        ("window: lines, ", "", 14, "needs its port 'window'"),
        ("b: previous", "b: previous.cb", 16, "no output or component 'cb'"),
        ("memory: sdram", "depth:512", 15, "put a space after the colon: 'depth: 512'"),
        ("target: xc7a100t", "target:xc7a100t", 7, "put a space after the colon"),
        ("memory: sdram", "memory: sdrm", 15, "did you mean 'sdram'"),
        ("b: previous", "b: display", 16, "has no output"),
        ("b: previous", "b: mix", 16, "a loop has no delay in it: mix -> mix"),
        ("in: camera", "in: mix", 13, "a loop has no delay in it: lines -> spatial -> "),
        ("memory: sdram", "frames: 0", 15, "a loop has no delay"),
        ("core: 150 MHz", "core: 100", 8, "add its unit, as in '100 MHz'"),
        ("core: 150 MHz", "main: 150 MHz", 8, "name the main clock 'core'"),
        ("400 MHz", "900 MHz", 10, "rated for 800 MHz, not 900 MHz"),
        ("256 B", "250 B", 10, "no whole number of the 8-byte beats"),
        ("3 * $sigma", "3 * $sigm", 14, "did you mean 'sigma'"),
        ("3 * $sigma", "$sigma / 4", 14, "cannot read '2.5'"),
        ("weight: 0.75", "weight: 0.75, buffers: 3", 16, "'buffers' has no effect on 'mix'"),
        ("size: $window", "size: $window, memory: sdram", 13, "'memory' has no effect on 'lines'"),
        ("format: y8}", "format: y8", 12, "close the bracket"),
        ("  lines:", "\tlines:", 13, "spaces, not tabs"),
        ("format: y8", "format: y33", 12, "not a video format"),
        ("cost.bram", "cots.bram", 19, "did you mean 'cost'"),
        ("schema: 1", "schema: 2", 1, "upgrade archsim"),
        ("sigma: 10", "sigma: !!python/object:os.getcwd {}", 5, "has no meaning here"),
        ("  display:  {type: video_out, in: mix}\n", "", 12, "no video output"),
    ],
)
def test_a_slip_is_reported_with_its_line_and_fix(tmp_path, old, new, line, words):
    assert old in PLAIN
    path = write(tmp_path, PLAIN.replace(old, new))
    error = refusal(path)
    assert words in str(error)
    assert str(error.where) == f"{path}:{line}"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_how_a_file_was_saved_changes_nothing(tmp_path, encoding):
    text = PLAIN.replace("Recursive", "R\u00e9cursif")
    (folder := tmp_path / "mes d\u00e9bruiteurs").mkdir()
    (folder / "base.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    found = load_design(write(folder, "extends: base.yaml"))
    assert essence(found) == essence(load_design(write(tmp_path, text)))


def test_an_edited_file_is_read_again(tmp_path):
    assert load_design(write(tmp_path, PLAIN)).params["sigma"] == 10
    assert load_design(write(tmp_path, PLAIN.replace("sigma: 10", "sigma: 11"))).params["sigma"] == 11


def test_anchors_and_merge_keys(tmp_path):
    blocks = "<<: &blur {type: box, size: 5x5}, in: camera", "<<: *blur, in: b0, size: 1x3"
    instances = load_design(chain(tmp_path, *blocks)).instances
    assert [instances[name].params["size"] for name in ("b0", "b1")] == [(5, 5), (1, 3)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("- a", "takes keys and values"),
        ("a: 1\n---\nb: 2", "second YAML document"),
        ("a: \x01", "control character"),
        ("a: &a [*a]", "no finished anchor"),
        ("#" * (limits.FILE_BYTES + 1), "limit of 2,000,000 bytes"),
        ("a: " + "[" * 100_000, "limit of 40"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50)), "limit of 40"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)), "limit of 200,000"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", "limit of 1,000"),
        ("extends: design.yaml", "extend or import each other"),
        ("extends: missing.yaml", "no file or shipped design"),
        (PLAIN.replace("1080p60", "20000x1000p60"), "16,384"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_what_is_no_design_or_past_a_limit_is_refused(tmp_path, text, words):
    assert words in str(refusal(write(tmp_path, text)))


def test_sub_graphs_that_multiply_stop_at_the_limit(tmp_path):
    uses = ", ".join(f"b{index}: {{type: TYPE, in: in}}" for index in range(10))
    graphs = [
        f"g{n}: {{outputs: b0, blocks: {{{uses.replace('TYPE', f'g{n - 1}' if n else 'fifo')}}}}}" for n in range(9)
    ]
    path = chain(tmp_path, "type: g8, in: camera", top="graphs:\n" + textwrap.indent("\n".join(graphs), "  "))
    assert "limit of 5,000" in refusal(path).message


def test_a_long_chain_needs_no_deep_recursion(tmp_path):
    blocks = [f"type: fifo, in: {f'b{index - 1}' if index else 'camera'}" for index in range(2000)]
    assert len(elaborate(load_design(chain(tmp_path, *blocks))).connections) == 2001


@pytest.mark.parametrize("name", shipped_designs())
def test_a_design_written_out_is_the_same_design(tmp_path, name):
    first_param = next(iter(load_design(name).params.items()))
    settings = {"clocks.core": "123 MHz", "fifos.camera": 77, "video.rate": "25", first_param[0]: first_param[1]}
    path = write(tmp_path, design_text(name, settings, tmp_path))
    assert essence(load_design(path)) == essence(load_design(name, settings))
