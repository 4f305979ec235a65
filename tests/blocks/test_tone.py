"""The blocks that are made of scans, histograms and tables, against OpenCV and their definitions."""

import cv2
import numpy as np
import pytest
from designing import chain, outputs, refusal, write
from PIL import Image
from scipy.interpolate import RegularGridInterpolator

import archsim
from archsim.design import load_design
from archsim.video.scenes import natural_scene


def scene(width, height, frames=2):
    return np.stack([frame[0] for frame in natural_scene(width, height, frames).frames()])


def through(folder, keys, clip, source="format: y8", engine="compiled", **more):
    design = load_design(chain(folder, f"in: camera, {keys}", source=source))
    result = outputs(design, clip, engine=engine, **more)
    return result if len(result) > 1 else next(iter(result.values()))


def varied_clips(width, height):
    chance = np.random.default_rng(5)
    noise, two_levels = chance.integers(0, 256, (height, width)), chance.choice([40, 41], (height, width))
    return np.stack([*scene(width, height), scene(width, height)[0] // 6 + 90, noise, two_levels, noise * 0 + 77])


def test_the_integral_is_exact(tmp_path):
    clip = varied_clips(53, 20)
    design = load_design(chain(tmp_path, "type: integral, in: camera"))
    expected = [cv2.integral(frame.astype(np.uint8))[1:, 1:] for frame in clip]
    for engine in ("numpy", "compiled"):
        np.testing.assert_array_equal(outputs(design, clip, engine=engine)["y"], expected)


@pytest.mark.parametrize(
    ("format", "shape"),
    [("y8", (2, 4, 5)), ("y8", (1, 300, 400)), ("rgb24", (1, 30, 40, 3)), ("rgba32", (1, 30, 40, 4))],
)
def test_the_integral_is_written_as_it_is(tmp_path, format, shape):
    clip = np.random.default_rng(6).integers(0, 256, shape, np.uint8)
    path = chain(tmp_path, "type: integral, in: camera", source=f"format: {format}")
    archsim.run(path, source=archsim.Source(clip), output=tmp_path / "out.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), clip.cumsum(1).cumsum(2))


def test_the_integral_of_ycbcr_is_written_with_no_conversion(tmp_path):
    path = chain(tmp_path, "type: integral, in: camera", source="format: ycbcr422")
    archsim.run(path, source=archsim.Source(np.full((1, 30, 40, 3), 50, np.uint8)), output=tmp_path / "out.npy")
    assert np.load(tmp_path / "out.npy")[0, -1, -1].tolist() == [50 * 1200, 128 * 600, 128 * 600]


def test_a_sweep_over_a_tables_entries_runs_the_pixels_again(tmp_path):
    path, source = chain(tmp_path, "type: tone_curve, in: camera"), archsim.Source(input_size="32x16", noise=0)
    swept = archsim.sweep(path, folder=tmp_path / "out", vary={"b0.gamma": [1.1, 2]}, source=source, only="pixels")
    slight, strong = (point["quality"]["psnr_out"] for point in swept.to_json()["points"])
    assert slight > strong + 10


def floyd_steinberg(picture, bits, peak=255):
    dropped, (height, width) = peak.bit_length() - bits, picture.shape
    error, out = np.zeros((height + 1, width + 2), int), np.zeros_like(picture)
    for y, x in np.ndindex(height, width):
        spread = 7 * error[y + 1, x] + 3 * error[y, x + 2] + 5 * error[y, x + 1] + error[y, x]
        wanted = min(max((16 * picture[y, x] + spread + 8) >> 4, 0), peak)
        out[y, x] = min((wanted + (1 << dropped - 1)) >> dropped, (1 << bits) - 1)
        error[y + 1, x + 1] = wanted - (out[y, x] << dropped)
    return out


@pytest.mark.parametrize("bits", [1, 2, 6, 7])
def test_error_diffusion_is_exact(tmp_path, bits):
    clip = np.concatenate([varied_clips(31, 9), np.full((1, 9, 31), 255)])
    expected = [floyd_steinberg(frame, bits) for frame in clip]
    np.testing.assert_array_equal(through(tmp_path, f"type: dither, method: diffusion, bits: {bits}", clip), expected)


@pytest.mark.parametrize("bits", [1, 3, 6])
def test_ordered_dither_keeps_the_mean_of_every_level(tmp_path, bits):
    step = 256 >> bits
    levels = np.arange(256 - step + 1)
    out = through(
        tmp_path, f"type: dither, bits: {bits}", np.broadcast_to(levels[:, None, None], (len(levels), 16, 16))
    )
    np.testing.assert_array_equal(out.mean(axis=(1, 2)) * step, levels)
    assert np.ptp(out, axis=(1, 2)).max() == 1


def test_equalise_is_within_one_of_opencv(tmp_path):
    clip = varied_clips(96, 64)
    expected = np.array([cv2.equalizeHist(frame.astype(np.uint8)) for frame in clip], int)
    assert abs(through(tmp_path, "type: equalise, statistics: current", clip) - expected).max() <= 1


@pytest.mark.parametrize(
    ("size", "grid", "clip_limit"),
    [
        ((352, 288), (8, 8), 2),
        ((96, 60), (5, 3), 4),
        ((64, 48), (1, 1), 1.5),
        ((40, 48), (2, 1), 0),
        ((32, 32), (16, 16), 40),
    ],
)
def test_clahe_is_within_one_of_opencv(tmp_path, size, grid, clip_limit):
    clip, reference = varied_clips(*size), cv2.createCLAHE(clip_limit, grid[::-1])
    out = through(tmp_path, f"type: clahe, statistics: current, grid: {grid[0]}x{grid[1]}, clip: {clip_limit}", clip)
    assert abs(out - np.array([reference.apply(frame.astype(np.uint8)) for frame in clip], int)).max() <= 1


@pytest.mark.parametrize("block", ["equalise", "clahe"])
def test_previous_statistics_pass_the_first_frame_and_are_one_frame_late(tmp_path, block):
    first, second = scene(75, 50)[0] // 2, scene(75, 50)[0] // 2 + 100
    late = through(tmp_path, f"type: {block}", np.stack([first, first, second, second]))
    prompt = through(tmp_path, f"type: {block}, statistics: current", np.stack([first, second]))
    np.testing.assert_array_equal(late[[0, 1, 3]], [first, *prompt])
    assert (late[2] != late[3]).any()


def test_clahe_leaves_chroma_alone(tmp_path):
    clip = scene(64, 32)
    out = through(tmp_path, "type: clahe, statistics: current", {"y": clip, "c": 255 - clip}, "format: ycbcr422")
    np.testing.assert_array_equal(out["c"], 255 - clip)
    np.testing.assert_array_equal(out["y"], through(tmp_path, "type: clahe, statistics: current", clip))


@pytest.mark.parametrize("lanes", [1, 2])
def test_an_8x8_clahe_of_256_bins_is_small_and_keeps_up(tmp_path, lanes):
    top = f"video: 1080p60\nclocks: {{core: 150 MHz}}\npixels_per_clock: {lanes}"
    result = archsim.run(chain(tmp_path, "type: clahe, in: camera", top=top), only="timing,cost")
    assert result.verdict == "pass"
    assert result["cost.lut"] < 5_000


def test_lens_shading_interpolates_each_colours_mesh(tmp_path):
    chance = np.random.default_rng(2)
    meshes = {colour: chance.integers(8, 40, (4, 6)) / 16 for colour in "rgb"}
    clip = chance.integers(0, 1600, (1, 30, 50))
    keys = (
        f"type: lens_shading, mesh: {meshes['g'].tolist()}, red: {meshes['r'].tolist()}, blue: {meshes['b'].tolist()}"
    )
    out = through(tmp_path, keys, clip, "format: bayer12, pattern: grbg")[0]
    places = np.moveaxis(np.mgrid[:30, :50], 0, -1)
    for site, colour in enumerate("grbg"):
        gain = RegularGridInterpolator((np.linspace(0, 29, 4), np.linspace(0, 49, 6)), meshes[colour])(places)
        assert abs(out - clip[0] * gain)[site // 2 :: 2, site % 2 :: 2].max() < 4


def test_a_tone_curve_is_the_gamma_block_in_a_table(tmp_path):
    clip = np.arange(1024).reshape(1, 32, 32)
    curve, rom = (
        through(tmp_path, f"type: {kind}, gamma: 2.2, bits: 8", clip, "format: y10") for kind in ("tone_curve", "gamma")
    )
    np.testing.assert_array_equal(curve, rom)


@pytest.mark.parametrize("light", [0.1, 0.45, 1.0])
def test_auto_exposure_brings_the_median_to_its_target_and_rests(tmp_path, light):
    out = through(tmp_path, "type: auto_exposure", [scene(64, 48)[0] * (16 * light)] * 16, "format: y12")
    assert np.median(out[-1]) / 4096 == pytest.approx(0.4, abs=2 / 256)
    np.testing.assert_array_equal(out[-1], out[-4])


@pytest.mark.parametrize(
    ("keys", "source", "words"),
    [
        ("type: dither, bits: 9", "y8", "gets only 8"),
        ("type: dither", "bayer10", "Bayer"),
        ("type: clahe, grid: 40x8", "y8", "grid is 40x8"),
        ("type: clahe, clip: -1", "y8", "clip is -1"),
        ("type: clahe, grid: 16x16", "y12", "4,096 bins for each of 256 tiles"),
        ("type: equalise", "y16", "65,536 bins"),
        ("type: lens_shading, mesh: [[1, 1], [1]]", "y8", "no regular shape"),
        ("type: lens_shading, mesh: []", "y8", "no regular shape"),
        ("type: lens_shading, corner_gain: 9", "y8", "a gain is 9"),
        ("type: tone_curve, entries: [0, 1]", "y8", "2 entries"),
        (f"type: tone_curve, entries: {list(range(1, 257))}", "y8", "the entry 256"),
        ("type: auto_exposure, target: 2", "y8", "target is 2"),
        ("type: auto_exposure", "ycbcr422", "gets ycbcr422"),
    ],
)
def test_mistakes_are_refused(tmp_path, keys, source, words):
    assert words in refusal(chain(tmp_path, f"in: camera, {keys}", source=f"format: {source}")).message


@pytest.mark.parametrize("block", ["equalise", "clahe, clip: 0"])
def test_limited_range_luma_is_spread_from_its_black_to_its_white(tmp_path, block):
    out = through(tmp_path, f"type: {block}, statistics: current", scene(64, 64), "format: ycbcr422, range: limited")
    assert 16 <= out["y"].min() <= 20
    assert out["y"].max() == 235


def test_with_current_statistics_the_chroma_waits_in_memory_too(tmp_path):
    top = "video: 1080p60\nmemories: {sdram: {part: mt41k256m16}}"
    block = "type: equalise, in: camera, statistics: current, memory: sdram"
    result = archsim.run(chain(tmp_path, block, source="format: ycbcr422", top=top), only="timing,cost")
    assert result.verdict == "pass"
    assert result["cost.bram"] < 20


def test_an_overlay_lies_at_its_place_with_its_alpha(tmp_path):
    text = """
        video: 21x8p1000
        pixels_per_clock: 4
        blocks:
          camera: {type: video_in, format: rgb24}
          menu: {type: video_in, format: rgba32, video: 9x4p1000}
          both: {type: overlay, in: camera, picture: menu, left: 14, top: 3}
          display: {type: video_out, in: both}
    """
    chance = np.random.default_rng(4)
    under, over = chance.integers(0, 256, (8, 21, 3), np.uint8), chance.integers(0, 256, (4, 9, 4), np.uint8)
    source = archsim.Source({"camera": under[None], "menu": over[None]})
    archsim.run(write(tmp_path, text), source=source, only="pixels", output=tmp_path / "out.npy")
    expected = Image.fromarray(under)
    expected.paste(Image.fromarray(over), (14, 3), Image.fromarray(over))
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy")[0], expected)
