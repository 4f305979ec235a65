from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archsim.errors import ArchsimError
from archsim.video.files import open_clip, save_clip


def y4m(folder, tags, *frames, marker=b"FRAME\n"):
    path = folder / "clip.y4m"
    path.write_bytes(b"YUV4MPEG2 " + tags.encode() + b"\n" + b"".join(marker + frame for frame in frames))
    return path


@pytest.mark.parametrize(
    ("tags", "size", "chroma"),
    [
        *((tags, 59, (3, 4)) for tags in ("", "C420", "C420jpeg", "C420mpeg2", "C420paldv", "A0:0 X" + "y" * 5000)),
        ("C422", 75, (5, 4)),
        ("C411", 55, (5, 2)),
        ("C444", 105, (5, 7)),
        ("C444alpha", 140, (5, 7)),
        ("Cmono", 35, (5, 7)),
        ("C420p10", 118, (3, 4)),
        ("XYSCSS=420P10", 118, (3, 4)),
    ],
    ids=lambda value: str(value)[:12],
)
def test_every_form_at_an_odd_size(tmp_path, tags, size, chroma):
    clip = open_clip(y4m(tmp_path, f"W7 H5 {tags}", bytes(size), b"\1" * size, marker=b"FRAME Ip Xa=b\n"))
    first, second = clip.frames()
    assert (first[0].shape, first[-1].shape) == ((5, 7), chroma)
    assert not any(plane.any() for plane in first) and all(plane.all() for plane in second)


def test_rate_range_and_field_order_survive_writing(tmp_path):
    save_clip(open_clip(y4m(tmp_path, "W2 H2 F30000:1001 Ib XCOLORRANGE=FULL", bytes(6))), tmp_path / "copy.y4m")
    clip = open_clip(tmp_path / "copy.y4m")
    assert (clip.rate, clip.first_field, clip.layout.full_range) == (Fraction(30000, 1001), 1, True)


def test_a_cut_off_file_names_the_frame_and_still_gives_the_whole_ones(tmp_path):
    path = y4m(tmp_path, "W7 H5", bytes(59), bytes(50))
    with pytest.raises(ArchsimError, match=r"frame 1 is cut off: 9 of its 59 bytes are missing\n.*--frames 1"):
        open_clip(path)
    assert len(list(open_clip(path, frames=1).frames())) == 1


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ("H5", "no valid width"),
        ("W7 H-5", "no valid height"),
        ("W0 H5", "empty"),
        ("W100000 H100000", "too large"),
        ("W7 H5 C421", "unknown colour format 'C421'"),
        ("W7 H5 Ffast", "not a ratio"),
        ("W7 H5 Cmono", "frame 1 does not start with a FRAME line"),
    ],
)
def test_bad_headers(tmp_path, tags, message):
    with pytest.raises(ArchsimError, match=message):
        open_clip(y4m(tmp_path, tags, bytes(59)))


TAG = st.builds(str.__add__, st.sampled_from("WHFIACX"), st.text("0123456789:-=pmonb²\xff \r", max_size=5))


@settings(max_examples=300)
@given(st.lists(TAG, max_size=3), st.integers(0, 60), st.integers(0, 3), st.binary(max_size=3))
def test_any_damage_gives_whole_frames_or_a_clear_error(tmp_path_factory, tags, place, removed, added):
    path = y4m(tmp_path_factory.getbasetemp(), " ".join(["W2 H2", *tags]), bytes(6), bytes(6))
    content = path.read_bytes()
    path.write_bytes(content[:place] + added + content[place + removed :])
    try:
        clip = open_clip(path)
        shapes = [tuple(plane.shape for plane in frame) for frame in clip.frames()]
    except ArchsimError as error:
        assert error.where.file == str(path) and error.fix
    else:
        assert shapes == [clip.layout.shapes] * clip.count and clip.rate > 0
