import pickle
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from archsim.errors import ArchsimError
from archsim.video.clip import FrameLayout, clip_of
from archsim.video.convert import convert
from archsim.video.files import open_clip, save_clip, writing_clip
from archsim.video.scenes import natural_scene


def random_clip(layout, frames=3):
    random = np.random.default_rng(1)
    planes = [
        [random.integers(0, layout.peak + 1, shape, layout.dtype) for shape in layout.shapes] for _ in range(frames)
    ]
    return clip_of(list(map(tuple, planes)), layout)


def samples(clip):
    return [[plane.tolist() for plane in frame] for frame in clip.frames()]


@pytest.mark.parametrize(
    ("name", "colour", "bits"),
    [
        *(("a.y4m", colour, bits) for colour in ("mono", "420", "422", "444") for bits in (8, 10, 16)),
        *(
            (name, colour, bits)
            for name in ("a.npy", "a%d.png", "a%02d.tif")
            for colour in ("mono", "rgb")
            for bits in (8, 16)
        ),
        *(("a.mkv", colour, bits) for colour in ("mono", "420", "rgb") for bits in (8, 10)),
        ("a%d.pgm", "mono", 12),
        ("a%d.ppm", "rgb", 10),
        ("a_14x9.yuv", "420", 8),
        ("a_14x9_yuv422p10le.yuv", "422", 10),
        ("a_14x9.nv12", "420", 8),
        ("a_14x9.uyvy", "422", 8),
        ("a_14x9.rgb", "rgb", 8),
        ("a_14x9_gray12.raw", "mono", 12),
    ],
)
def test_what_is_written_is_read_back(tmp_path, name, colour, bits):
    clip = random_clip(FrameLayout(14, 9, colour, bits))
    save_clip(clip, tmp_path / "é 100%" / name)
    again = pickle.loads(pickle.dumps(open_clip(tmp_path / "é 100%" / name)))
    assert str(again.layout) == str(clip.layout)
    assert samples(again) == samples(clip)


@pytest.mark.parametrize("name", ["a.mp4", "a.webm"])
@pytest.mark.parametrize("width", [64, 65])
def test_lossy_video_is_close(tmp_path, name, width):
    clip = natural_scene(width, 48, 4)
    save_clip(clip, tmp_path / name)
    pairs = list(zip(clip.frames(), open_clip(tmp_path / name).frames(), strict=True))
    assert max(np.abs(a[0].astype(int) - b[0]).mean() for a, b in pairs) < 4
    assert open_clip(tmp_path / name, frames=9).count == 4


def test_other_programs_read_our_files(tmp_path):
    clip = random_clip(FrameLayout(5, 4, "rgb"), frames=1)
    save_clip(clip, tmp_path / "a.png")
    save_clip(clip, tmp_path / "a.npy")
    expected = np.stack(next(clip.frames()), axis=-1)
    assert np.array_equal(Image.open(tmp_path / "a.png"), expected)
    assert np.array_equal(np.load(tmp_path / "a.npy"), expected[None])


@pytest.mark.parametrize(
    ("pixel_format", "stored"),
    [
        ("yv12", [0, 1, 2, 3, 4, 5, 6, 7, 30, 31, 20, 21]),
        ("nv12", [0, 1, 2, 3, 4, 5, 6, 7, 20, 30, 21, 31]),
        ("nv21", [0, 1, 2, 3, 4, 5, 6, 7, 30, 20, 31, 21]),
        ("yuyv422", [0, 20, 1, 30, 2, 21, 3, 31, 4, 9, 5, 9, 6, 9, 7, 9]),
    ],
)
def test_raw_sample_orders(tmp_path, pixel_format, stored):
    (tmp_path / "a.bin").write_bytes(bytes(stored))
    [[y, cb, cr]] = samples(open_clip(tmp_path / "a.bin", size="4X2", pixel_format=pixel_format))
    assert (y, cb[0], cr[0]) == ([[0, 1, 2, 3], [4, 5, 6, 7]], [20, 21], [30, 31])


@pytest.mark.parametrize(
    ("name", "size", "layout", "rate"),
    [
        ("bus_qcif_15fps.yuv", 38016, "176x144 8-bit YCbCr 4:2:0", 15),
        ("Static_16_10.yuv", 240, "16x10 8-bit YCbCr 4:2:0", 30),
        ("a_4x2_10bit_444.yuv", 48, "4x2 10-bit YCbCr 4:4:4", 30),
    ],
)
def test_a_raw_file_is_described_by_its_name(tmp_path, name, size, layout, rate):
    (tmp_path / name).write_bytes(bytes(size))
    clip = open_clip(tmp_path / name)
    assert (str(clip.layout), clip.rate, clip.count) == (layout, rate, 1)


@pytest.mark.parametrize("pattern", ["", "frame*.png", "frame%d.png"])
def test_pictures_sort_by_number(tmp_path, pattern):
    for number in (10, 9, 100):
        Image.new("L", (3, 2), number).save(tmp_path / f"frame{number}.png")
    assert [frame[0][0, 0] for frame in open_clip(tmp_path / pattern).frames()] == [9, 10, 100]


@pytest.mark.parametrize(("mode", "colour"), [("P", "rgb"), ("RGBA", "rgb"), ("LA", "mono"), ("1", "mono")])
def test_every_kind_of_png_agrees_with_pillow(tmp_path, mode, colour):
    picture = Image.fromarray(np.random.default_rng(0).integers(0, 256, (9, 14, 3), np.uint8)).convert(mode)
    picture.save(tmp_path / "a%d.png")
    expected = picture.convert("RGB" if colour == "rgb" else "L").split()
    assert samples(open_clip(tmp_path / "a%d.png")) == [[np.asarray(plane).tolist() for plane in expected]]


def test_pictures_of_two_sizes_are_refused(tmp_path):
    Image.new("L", (3, 2)).save(tmp_path / "1.png")
    Image.new("L", (4, 2)).save(tmp_path / "2.png")
    with pytest.raises(ArchsimError, match=r"2\.png: frame 1 is 4x2"):
        samples(open_clip(tmp_path))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a_4x2.yuv", bytes(12 * 2 + 5), "frame 2 is cut off: 7 of its 12 bytes are missing"),
        ("a.yuv", bytes(12), "does not say its frame size"),
        ("a_99999x99999.yuv", bytes(12), "too large"),
        ("a_2x1_gray10.raw", b"\xff" * 4, "65535, which does not fit in 10 bits"),
        ("a.pgm", b"P5 4 4 255\n123", "13 of its 16 bytes"),
        ("a.npy", b"not numpy", "not a NumPy array"),
        ("a.mp4", b"not a video", "cannot decode"),
        ("a.png", b"not a picture", "cannot decode"),
        ("a.y4m", b"", "empty"),
    ],
)
def test_bad_files_are_explained(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ArchsimError, match=message) as caught:
        samples(open_clip(tmp_path / name))
    assert name in str(caught.value.where) and caught.value.fix


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((1, 2, 2)), "float64, not integers"),
        (np.zeros((1, 2, 2, 5), np.uint8), "is not a clip"),
        (np.zeros((0, 2, 2), np.uint8), "no frames"),
        (np.full((1, 2, 2), -1), "holds -1 to -1"),
        (np.array([[[None]]]), "object, not integers"),
    ],
)
def test_bad_arrays_are_explained(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ArchsimError, match=message):
        samples(open_clip(tmp_path / "a.npy"))


def test_a_cut_off_video_or_jpeg_is_not_taken_for_a_whole_one(tmp_path):
    clip = random_clip(FrameLayout(64, 48), frames=10)
    save_clip(clip, tmp_path / "a.mkv")
    Image.fromarray(next(clip.frames())[0]).save(tmp_path / "a.jpg")
    for name, message in (("a.mkv", "frame 6 is cut off"), ("a.jpg", "cannot decode")):
        content = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(content[: len(content) * 2 // 3])
        with pytest.raises(ArchsimError, match=message):
            samples(open_clip(tmp_path / name))


def test_arrays_of_any_order_and_integer_type(tmp_path):
    array = np.asfortranarray(np.arange(24, dtype=">i4").reshape(2, 3, 4))
    np.save(tmp_path / "a.npy", array)
    assert samples(open_clip(tmp_path / "a.npy")) == array[:, None].tolist()


@pytest.mark.parametrize("name", ["a.y4m", "a.png", "a.mkv"])
def test_a_failed_run_leaves_no_file(tmp_path, name):
    clip = random_clip(FrameLayout(16, 16))
    with pytest.raises(KeyboardInterrupt), writing_clip(tmp_path / name, clip.layout, Fraction(25)) as write:
        for frame in clip.frames():
            write(frame)
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("matrix", "full_range", "expected"),
    [("bt601", False, [81, 90, 240]), ("bt709", False, [63, 102, 240]), ("bt601", True, [76, 85, 255])],
)
def test_red_in_each_matrix(matrix, full_range, expected):
    rgb, ycbcr = FrameLayout(1, 1, "rgb"), FrameLayout(1, 1, "444", 8, full_range, matrix)
    there = convert(tuple(np.uint8([[[255]], [[0]], [[0]]])), rgb, ycbcr)
    assert np.ravel(there).tolist() == expected
    assert np.ravel(convert(there, ycbcr, rgb)).tolist() == pytest.approx([255, 0, 0], abs=1)


@pytest.mark.parametrize("colour", ["mono", "rgb", "420", "422", "444"])
def test_a_frame_that_is_already_in_the_layout_is_not_copied(colour):
    layout = FrameLayout(8, 6, colour)
    frame = tuple(np.zeros(shape, np.uint8) for shape in layout.shapes)
    assert all(after is before for before, after in zip(frame, convert(frame, layout, layout), strict=True))


def test_files_from_other_projects(shared):
    counts = {path.name: sum(1 for _ in open_clip(path).frames()) for path in (shared / "clips/formats").iterdir()}
    assert min(counts.values()) >= 1
    assert (counts["tennis_sif.mp4"], counts["Static_152_100.yuv"]) == (150, 10)
    for name in ("hopper_16bit.pgm", "i_trns.png"):
        path = shared / "clips/formats" / name
        assert samples(open_clip(path)) == [[np.asarray(Image.open(path)).tolist()]]
