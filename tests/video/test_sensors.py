"""Sensors' files: packed raw samples, DNG, and how a mosaic enters a design."""

import pickle

import imagecodecs
import numpy as np
import pytest
import tifffile

import archsim
from archsim import ArchsimError, Source
from archsim.video.clip import FrameLayout, clip_of
from archsim.video.files import open_clip, save_clip
from archsim.video.raw.names import format_of

ORANGE = {"r": 800, "g": 400, "b": 120}


def through(format, *stages, **source):
    blocks = {"camera": {"type": "video_in", "format": format}}
    for stage in (*stages, "video_out"):
        blocks[stage] = {"type": stage, "in": [*blocks][-1]}
    return archsim.run({"video": "input", "blocks": blocks}, source=Source(**source), only="pixels", keep_frames=True)


def orange(pattern, rows=8, columns=12):
    cell = np.array([ORANGE[colour] for colour in pattern], np.uint16).reshape(2, 2)
    return np.tile(cell, (rows // 2, columns // 2))


def noise(bits, shape=(16, 32)):
    return np.random.default_rng(bits).integers(0, 1 << bits, shape, np.uint16)


def only_plane(path, **options):
    ((plane,),) = pickle.loads(pickle.dumps(open_clip(path, **options))).frames()
    return plane


def write_dng(path, samples, pattern="rggb", tags=(), photometric="cfa", **options):
    """As a camera does: a thumbnail first, and the sensor's picture below it."""
    cfa = [(33421, "H", 2, (2, 2)), (33422, "B", len(pattern), bytes(map("rgb".index, pattern)))]
    with tifffile.TiffWriter(path) as file:
        version = (50706, "B", 4, bytes([1, 4, 0, 0]))
        file.write(np.zeros((4, 4, 3), np.uint8), subfiletype=1, subifds=1, extratags=[version], metadata=None)
        file.write(samples, photometric=photometric, extratags=[*cfa, *tags], metadata=None, **options)
    return path


@pytest.mark.parametrize(
    ("name", "stored", "samples"),
    [
        ("a_4x1_SRGGB10P.raw", [1, 2, 3, 255, 0b11_10_01_00], [4, 9, 14, 1023]),
        ("a_4x1_SBGGR12P.raw", [0xAB, 0x12, 0x3C, 0xFF, 0, 0x0F], [0xABC, 0x123, 0xFFF, 0]),
        ("a_4x1_raw14.raw", [1, 2, 3, 4, 0b01_000011, 0b1111_1000, 0b000101_10], [64 + 3, 128 + 33, 192 + 47, 256 + 5]),
        ("a_3x1_Y10P.raw", [1, 2, 3, 0, 0b00_10_01_00], [4, 9, 14]),
        ("a_2x1_SRGGB10_CSI2P.raw", [1, 2, 0, 0, 0b01_11], [7, 9]),
        ("a_2x1_bayer_grbg16le.raw", [1, 2, 3, 4], [513, 1027]),
    ],
)
def test_samples_are_unpacked_as_v4l2_lays_them_out(tmp_path, name, stored, samples):
    (tmp_path / name).write_bytes(bytes(stored))
    assert only_plane(tmp_path / name).tolist() == [samples]


@pytest.mark.parametrize(
    ("word", "layout"),
    [
        *((f"SGRBG{bits}P", FrameLayout(14, 6, "mono", bits, bayer="grbg")) for bits in (10, 12, 14)),
        ("p010", FrameLayout(14, 6, "420", 10)),
        ("p216", FrameLayout(14, 6, "422", 16)),
        ("v210", FrameLayout(50, 6, "422", 10)),
        ("bgra", FrameLayout(14, 6, "rgb", 8, alpha=True)),
    ],
)
def test_what_is_packed_is_read_back(tmp_path, word, layout):
    frame = tuple(noise(layout.bits, shape).astype(layout.dtype) for shape in layout.shapes)
    path = tmp_path / f"a_{layout.width}x6_{word}.raw"
    save_clip(clip_of([frame] * 2, layout), path)
    again = open_clip(path, alpha=True)
    assert (again.layout, again.count) == (layout, 2)
    assert all(map(np.array_equal, [*again.frames()][1], frame))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cam_bggr_12bit.raw", ("mono", 12, "low", "bggr")),
        ("cam_bayer_10b.raw", ("mono", 10, "low", "any")),
        ("cam_gbrg_mipi12.raw", ("mono", 12, "mipi", "gbrg")),
        ("cam_rgb.raw", ("rgb", 8, "low", None)),
        ("from_rgb_v2_take_p001_y14.yuv", ("420", 8, "low", None)),
        ("to_be_or_not.raw", ("mono", 8, "low", None)),
        ("bus_24bit.rgb", ("rgb", 8, "low", None)),
    ],
)
def test_a_name_gives_the_format(tmp_path, name, expected):
    found = format_of(tmp_path / name)
    assert (found.colour, found.bits, found.packing, found.bayer) == expected


@pytest.mark.parametrize(
    "word",
    ["y210", "gray16be", "yuv440p", "rgb565", "SRGGB10DPCM8", "raw20", "nv61", "argb", "RG10", "20bit", "float32",
     "10bit_packed", "12bit_msb", "BayerRG12", "Mono12p"],
)  # fmt: skip
def test_a_format_that_is_not_known_is_refused(tmp_path, word):
    (path := tmp_path / f"a_4x4_{word}.raw").write_bytes(bytes(96))
    with pytest.raises(ArchsimError, match="is no pixel format that is known"):
        open_clip(path)
    assert open_clip(path, pixel_format="gray").count == 6


def test_a_name_that_is_used_for_packed_and_for_unpacked_samples(tmp_path):
    for name, message in {"a_32x16_raw12.raw": "16-bit words", "a_32x16.raw12": "no pixel format"}.items():
        noise(12, (3, 16, 32)).tofile(tmp_path / name)
        with pytest.raises(ArchsimError, match=message):
            open_clip(tmp_path / name)
        assert open_clip(tmp_path / name, pixel_format="bayer12").count == 3
    (tmp_path / "a_32x16_12bit.raw").write_bytes(bytes(768))
    with pytest.raises(ArchsimError, match="try --input-format raw12"):
        open_clip(tmp_path / "a_32x16_12bit.raw")


def test_p010_with_its_samples_in_the_low_bits_is_refused(tmp_path):
    noise(10, 12).tofile(path := tmp_path / "a_4x2_p010.yuv")
    with pytest.raises(ArchsimError, match="low bits"):
        next(open_clip(path).frames())


@pytest.mark.parametrize(
    "options", [{}, {"tile": (16, 16), "compression": "zlib"}, {"rowsperstrip": 5, "compression": "lzw"}], ids=str
)
def test_a_dng_gives_the_sensors_own_values(tmp_path, options):
    path = write_dng(tmp_path / "a.dng", noise(12), "gbrg", [(50717, "H", 1, 4095)], **options)
    assert str(open_clip(path).layout) == "32x16 12-bit Bayer GBRG"
    assert np.array_equal(only_plane(path), noise(12))
    assert np.array_equal(only_plane(path.rename(tmp_path / "a.tif")), noise(12))


def test_a_dng_of_packed_samples_or_of_lossless_jpeg(tmp_path):
    samples = noise(12)
    packed = np.packbits(np.unpackbits(samples.astype(">u2").view(np.uint8)).reshape(-1, 16)[:, 4:])
    # Cameras code a tile as two components of half its width.
    halves = (np.ascontiguousarray(half).reshape(16, 8, 2) for half in np.hsplit(samples, 2))
    tiles = [imagecodecs.jpeg8_encode(half, lossless=True, bitspersample=12) for half in halves]
    for pieces, changes in (([packed.tobytes()], {"Compression": 1}), (tiles, {"Compression": 7})):
        tile = (16, 16) if len(pieces) > 1 else None
        options = {"shape": (16, 32), "dtype": np.uint16, "tile": tile, "compression": "zlib"}
        path = write_dng(tmp_path / "a.dng", iter(pieces), **options)
        with tifffile.TiffFile(path, mode="r+") as file:
            for tag, value in (changes | {"BitsPerSample": 12}).items():
                file.pages.first.pages[0].tags[tag].overwrite(value)
        assert np.array_equal(only_plane(path), samples)


def test_what_a_dng_states_is_honoured_or_named(tmp_path):
    tags = [
        (50712, "H", 256, tuple(range(0, 4096, 16))),
        (50829, "H", 4, (1, 3, 15, 29)),
        (50714, "2I", 1, (513, 2)),
        (50728, "2I", 3, (1, 2, 1, 1, 2, 3)),
        (274, "H", 1, 6),
        (51044, "2i", 1, (24000, 1001)),
    ]
    for number in (1, 2):
        write_dng(tmp_path / f"{number}.dng", noise(8).astype(np.uint8), tags=tags)
    clip = open_clip(tmp_path)
    assert (clip.count, str(clip.rate), str(clip.layout)) == (2, "24000/1001", "26x14 12-bit Bayer RGGB")
    assert np.array_equal(next(clip.frames())[0], noise(8)[1:15, 3:29] * 16)
    left = "black level of 256.5; white level of 4080; white balance (red gain 2, blue gain 1.5); orientation"
    assert clip.notes[-1].endswith(left)


def test_a_linear_dng_is_rgb(tmp_path):
    path = write_dng(tmp_path / "a.dng", noise(16, (4, 6, 3)), photometric="linear_raw", planarconfig="contig")
    assert np.array_equal(np.dstack(next(open_clip(path).frames())), noise(16, (4, 6, 3)))


def test_other_sensor_files_are_refused(tmp_path):
    whole = write_dng(tmp_path / "whole.dng", noise(12)).read_bytes()
    for name, content in {"cut.dng": whole[:-200], "text.dng": b"no picture", "a.NEF": whole}.items():
        (tmp_path / name).write_bytes(content)
    write_dng(tmp_path / "quad.dng", noise(12), "rrggrrggggbbggbb")
    write_dng(tmp_path / "float.dng", noise(12).astype(np.float32))
    tifffile.imwrite(tmp_path / "plain.dng", noise(12))
    expected = {
        "cut": "cut off",
        "text": "cannot read",
        "quad": "no 2x2",
        "float": "whole numbers",
        "plain": "no sensor",
    }
    for name, message in [*((f"{stem}.dng", text) for stem, text in expected.items()), ("a.NEF", "maker's own")]:
        with pytest.raises(ArchsimError, match=message):
            only_plane(tmp_path / name)


@pytest.mark.parametrize("pattern", ["rggb", "grbg", "gbrg", "bggr"])
def test_a_mosaic_of_any_pattern_comes_out_in_its_colours(tmp_path, pattern):
    path = write_dng(tmp_path / "a.dng", orange(pattern), pattern, [(50717, "H", 1, 1023)])
    result = through("bayer10", "demosaic", input=path)
    assert (result.frames == [800, 400, 120]).all()
    assert result["quality.psnr_out"] is None
    assert any(f"--set camera.pattern={pattern}" in note for note in result["notes"]) == (pattern != "rggb")
    mosaic = through("bayer10", input=path, noise=3)
    assert mosaic["quality.psnr_out"] == mosaic["quality.psnr_in"] == pytest.approx(50.6, abs=1.5)


@pytest.mark.parametrize("name", ["a_12x8_10bit.raw", "a.npy", "a.png", "a.pgm", "a.y4m", None])
def test_any_grey_file_or_array_can_be_stated_to_be_a_mosaic(tmp_path, name):
    given = tmp_path / name if name else orange("rggb")
    if name:
        save_clip(clip_of([(orange("rggb"),)], FrameLayout(12, 8, "mono", 10 if "raw" in name else 16)), given)
    stated = through("bayer10", "demosaic", input=given, input_format="bayer10")
    assert (stated.frames == [800, 400, 120]).all()
    assert not any("--input-format" in note for note in stated["notes"])
    assert any("--input-format bayer10" in note for note in through("bayer10", "demosaic", input=given)["notes"])


def test_a_mosaic_is_judged_against_a_reference_and_refused_where_it_would_be_misread():
    given, truth = {"input": orange("bggr"), "input_format": "sbggr10"}, np.full((8, 12, 3), [801, 401, 121], np.uint16)
    judged = through("bayer10", "demosaic", input=orange("rggb"), input_format="bayer10", reference=truth)
    assert judged["quality.psnr_out"] == pytest.approx(60.2, abs=0.1)
    assert np.array_equal(through("y10", **given).frames[0], orange("bggr"))
    with pytest.raises(ArchsimError, match=r"Bayer mosaic, and 'camera' takes rgb24\n.*demosaic"):
        through("rgb24", **given)
    with pytest.raises(ArchsimError, match=r"--set camera\.pattern=bggr"):
        through("bayer10", "demosaic", **given, reference=truth)


@pytest.mark.parametrize(
    ("name", "format", "frames", "start"),
    [
        ("cam_32x16_SRGGB10P.raw", "bayer10", 4, [174, 734, 487, 327]),
        ("cam_32x16_SRGGB10.raw", "bayer10", 1, [174, 734, 487, 327]),
        ("shot.dng", "bayer12", 1, [3401, 1813, 3618, 2447]),
        ("clip_32x16_p010.yuv", "y10", 1, [184, 81, 381]),
        ("sdi_32x16.v210", "y10", 1, [184, 81, 381]),
    ],
)
def test_files_that_others_made(shared, name, format, frames, start):
    found = through(format, input=shared / "cases" / "files" / name).frames
    assert (found.shape, found[0, 0, : len(start)].tolist()) == ((frames, 16, 32), start)
