"""Formats beyond 8 to 16 bits in three equal components: from clips, through blocks and ports, to files."""

import itertools

import numpy as np
import pytest
from designing import chain, refusal
from PIL import Image

import archsim
from archsim import ArchsimError, Format, Source
from archsim.design import elaborate, known_blocks, load_design
from archsim.video.clip import FrameLayout, clip_of
from archsim.video.convert import change_depth
from archsim.video.files import open_clip, save_clip

RANDOM = np.random.default_rng(0)
RGBA = RANDOM.integers(0, 256, (2, 12, 16, 4), np.uint8)
RGB, LUMA = RGBA[..., :3], RGBA[..., 0]
NEW = ["y1", "y6", "y24", "y32", "rgb18", "rgb565", "rgba32", "ycbcr420", "ycbcr420p10"]
SMALL = "video: {width: 16, height: 12, rate: 60 Hz}"


@pytest.fixture
def through(tmp_path):
    """Runs blocks on a clip, and gives the result and what the output file holds."""

    def run(clip, format, *blocks, output="out.npy", display=None, **source):
        design = chain(tmp_path, *blocks, source=f"format: {format}", top=SMALL)
        settings, path = {"display.format": display} if display else {}, tmp_path / output
        options = {"only": "pixels", "output": path, "pictures": True}
        result = archsim.run(design, settings=settings, source=Source(clip, **source), **options)
        return result, np.load(path) if output.endswith(".npy") else path

    return run


def test_names():
    assert [str(Format.parse(name)).split()[0] for name in NEW] == NEW
    assert Format.parse("rgb24").but(bits=6) == Format.parse("rgb18") == Format.parse("rgb565").but(bits=6)
    assert [Format.parse("rgb565").peak_of(name) for name in "rgb"] == [31, 63, 31]
    for name in ("y0", "y33", "rgb16", "rgba30", "bayer4", "ycbcr420p6"):
        with pytest.raises(ArchsimError, match="not a video format"):
            Format.parse(name)


@pytest.mark.parametrize("bits", range(1, 8))
def test_few_bits_round_to_nearest_and_keep_white_white(through, bits):
    ramp, peak = np.arange(256, dtype=np.uint8).reshape(1, 16, 16), (1 << bits) - 1
    narrow = through(ramp, "y8", f"type: convert, in: camera, format: y{bits}")[1]
    assert np.array_equal(narrow, np.floor(ramp / 255 * peak + 0.5))
    wide = through(narrow, f"y{bits}", "type: convert, in: camera, format: y8")[1]
    assert abs(wide - narrow * (255 / peak)).max() < 1 and (wide.min(), wide.max()) == (0, 255)
    assert np.array_equal(change_depth(ramp, 8, bits), narrow) and np.array_equal(change_depth(narrow, bits, 8), wide)


@pytest.mark.parametrize("format", ["y1", "y6", "y17", "y24", "y32", "rgb18", "rgb565", "rgba32"])
def test_npy_holds_samples_as_they_are(through, format):
    parsed = Format.parse(format)
    planes = [RANDOM.integers(0, 1 << bits, (2, 12, 16)) for bits in parsed.port_widths]
    frames = np.stack(planes, -1).squeeze().astype(np.uint8 if parsed.bits <= 8 else np.uint32)
    for reference in (None, frames):
        result, out = through(frames, format, reference=reference)
        assert np.array_equal(out, frames) and out.dtype == frames.dtype
        assert (result["quality.psnr_out"], result["quality.ssim_out"]) == (None, pytest.approx(1))


def test_rgb565_rounds_each_component_to_its_own_depth(through):
    result, out = through(RGB, "rgb565")
    assert np.array_equal(out, np.floor(RGB / 255 * [31, 63, 31] + 0.5)) and 43 < result["quality.psnr_out"] < 48
    result, path = through(RGB[:1], "rgb565", output="out.png")
    assert abs(np.asarray(Image.open(path)) - out[0] * (255 / np.array([31, 63, 31]))).max() < 1
    assert "5-6-5-bit output is written with 8 bits" in result["notes"][-1]


@pytest.mark.parametrize(
    ("blocks", "display", "wanted", "dtype"),
    [
        (["type: multiply, a: camera, b: camera"], "y16", LUMA.astype(int) ** 2, np.uint16),
        (["type: multiply, a: camera, b: 16000000"], None, LUMA.astype(int) * 16000000, np.uint32),
        (["type: multiply, a: camera.y, b: 2"], None, LUMA.astype(int) * 2, np.uint16),
        (["type: multiply, a: camera.y, b: 2"], "y32", LUMA.astype(int) * 2, np.uint32),
        (["type: saturate, in: camera, bits: 6"], "y6", np.minimum(LUMA, 63), np.uint8),
        (["type: saturate, in: camera.y, bits: 6"], "y6", np.minimum(LUMA, 63), np.uint8),
    ],
)
def test_an_output_takes_a_stream_of_any_width(through, blocks, display, wanted, dtype):
    out = through(LUMA, "y8", *blocks, display=display)[1]
    assert np.array_equal(out, wanted) and out.dtype == dtype


@pytest.mark.parametrize(
    ("block", "display", "words"),
    [
        ("type: multiply, a: camera, b: camera", None, "give the output 'format: y16'"),
        ("type: multiply, a: camera, b: 20000000", None, "up to 32 bits, and gets 33"),
        ("type: subtract, a: camera.y, b: 1", None, "this can be -1..254"),
        ("type: saturate, in: camera.y, bits: 7", "y6", "holds 0..63"),
        ("type: fifo, in: camera", "y6", "it takes y6, and gets y8"),
    ],
)
def test_an_output_never_cuts_a_stream(tmp_path, block, display, words):
    assert words in str(refusal(chain(tmp_path, block), {"display.format": display} if display else {}))


@pytest.mark.parametrize("mode", ["RGBA", "LA", "P"])
def test_a_picture_keeps_its_alpha_only_in_a_design_that_has_one(through, tmp_path, mode):
    picture = Image.fromarray(RGBA[0])
    (picture.quantize() if mode == "P" else picture.convert(mode)).save(path := tmp_path / "in.png")
    result, written = through(path, "rgba32", output="out.png")
    assert np.array_equal(Image.open(written), Image.open(path).convert("RGBA")) and not result["notes"]
    assert np.array_equal(through(path, "rgba32", noise=9)[1][0, ..., 3], Image.open(written).getchannel("A"))
    assert through(path, "rgb24")[0]["notes"] == ["in.png: its alpha plane is left out"]


def test_a_clip_without_alpha_is_opaque_at_any_depth(through):
    assert (through(RGB, "rgba32")[1][..., 3] == 255).all()
    assert (through(RGB, "rgba32", "type: convert, in: camera, format: rgba40")[1][..., 3] == 1023).all()


@pytest.mark.parametrize(("format", "bits"), [("ycbcr420", 8), ("ycbcr420p10", 10)])
def test_420_passes_through_untouched(through, tmp_path, format, bits):
    layout = FrameLayout(16, 11, "420", bits)
    frame = tuple(RANDOM.integers(0, 1 << bits, shape).astype(layout.dtype) for shape in layout.shapes)
    save_clip(clip_of([frame], layout), tmp_path / "in.y4m")
    written = open_clip(through(tmp_path / "in.y4m", format, "type: fifo, in: camera", output="out.y4m")[1])
    assert all(map(np.array_equal, next(written.frames()), frame))


def test_a_frame_store_moves_12_bits_of_420_and_16_of_rgb565(tmp_path):
    top = "video: 720p60\nmemories: {ram: {bandwidth: 2 GB/s}}"
    for format, bits in (("ycbcr420", 12), ("rgb565", 16)):
        design = chain(tmp_path, "type: frame_store, in: camera, memory: ram", source=f"format: {format}", top=top)
        assert archsim.check(design)["memories.ram.write_bytes_per_frame"] == 1280 * 720 * bits // 8


def test_every_conversion_keeps_a_flat_colour(through):
    flat = np.full((1, 4, 4, 3), (170, 85, 170), np.uint8)
    for first, second in itertools.permutations(["rgb18", "rgb565", "rgba32", "ycbcr420p10"], 2):
        steps = [f"type: convert, in: camera, format: {second}", "type: convert, in: b0, format: rgb24"]
        assert abs(through(flat, first, *steps)[1].astype(int) - flat).max() <= 5, (first, second)


@pytest.mark.parametrize("format", ["y1", "y32", "rgb565", "rgba32", "ycbcr420"])
@pytest.mark.parametrize("output", ["o.y4m", "o.png", "o.ppm", "o_16x12.rgb", "o.mkv"])
def test_every_kind_of_file_holds_white_and_black(through, format, output):
    frame = np.zeros((1, 12, 16, 3), np.uint8)
    frame[:, 6:] = 255
    written = open_clip(through(frame, format, output=output)[1])
    assert np.array_equal(change_depth(next(written.frames())[0], written.layout.bits, 8), frame[0, ..., 0])


def test_blocks_for_levels_leave_alpha_alone(through):
    for keys in ("type: gain, factor: 0.5", "type: black_level, level: 20", "type: sharpen"):
        with_alpha, without = (through(RGBA, format, f"{keys}, in: camera")[1] for format in ("rgba32", "rgb24"))
        assert np.array_equal(with_alpha[..., :3], without) and np.array_equal(with_alpha[..., 3], RGBA[..., 3])


@pytest.mark.parametrize("format", ["y1", "y32", "rgb18", "rgb565", "rgba32", "ycbcr420"])
def test_every_stock_block_with_one_input_builds_or_refuses(tmp_path, format):
    built = 0
    for name, block in known_blocks().items():
        if "in" in block.ports and "out" in block.outputs:
            try:
                elaborate(
                    load_design(chain(tmp_path, f"type: {name}, in: camera", source=f"format: {format}", top=SMALL))
                )
                built += 1
            except ArchsimError as error:
                assert error.where and error.fix, name
    assert built > 8


@pytest.mark.parametrize(
    ("given", "made", "lanes"), [("rgb565", "ycbcr420", 1), ("ycbcr420", "rgb565", 2), ("rgba32", "y1", 2)]
)
def test_verilator_agrees(tool, tmp_path, given, made, lanes):
    tool("verilator")
    top = f"pixels_per_clock: {lanes}"
    design = chain(tmp_path, f"type: convert, in: camera, format: {made}", source=f"format: {given}", top=top)
    result = archsim.verify(design, source=Source(RGBA))
    assert result.passed and result["pixels_compared"] == LUMA.size


def test_rgb565_is_packed_in_16_bits_on_its_port(tmp_path):
    design = chain(tmp_path, source="format: rgb565", top=SMALL)
    manifest = archsim.export(design, tmp_path / "out", source=Source(np.full((1, 12, 16, 3), (1, 2, 3), np.uint8)))
    assert manifest["streams.m_axis_display.component_bits"] == [5, 6, 5]
    assert set((tmp_path / "out/vectors/display.hex").read_text().split()) == {f"{1 | 2 << 5 | 3 << 11:04x}"}
