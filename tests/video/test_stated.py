"""Whatever a file says about itself is honoured, or named in a note."""

from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image, ImageOps

import archsim
from archsim import Source
from archsim.video.clip import FrameLayout, clip_of
from archsim.video.files import open_clip, save_clip, writing_clip
from archsim.video.tags import DisplayTags

PICTURE = np.random.default_rng(0).integers(0, 256, (2, 3, 3), np.uint8).repeat(16, 0).repeat(16, 1)


def wire(format, given, output=None, video="input", **source):
    blocks = {"camera": {"type": "video_in", "format": format}, "display": {"type": "video_out", "in": "camera"}}
    design, source = {"video": video, "blocks": blocks}, Source(input=given, **source)
    return archsim.run(design, source=source, only="pixels", output=output, keep_frames=True)


def encode(path, codec, pictures, prepare=lambda stream: None, pixel_format="yuv420p"):
    with av.open(str(path), "w") as file:
        stream = file.add_stream(codec, 25)
        stream.width, stream.height, stream.pix_fmt = pictures[0].width, pictures[0].height, pixel_format
        prepare(stream)
        for picture in (*pictures, None):
            file.mux(stream.encode(picture))
    return path


def first_picture(path):
    with av.open(str(path)) as file:
        return next(file.decode(video=0)), file.streams.video[0].sample_aspect_ratio


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_upright_as_pillow_turns_it(tmp_path, suffix, orientation):
    exif, path = Image.Exif(), tmp_path / f"a.{suffix}"
    exif[274] = orientation
    Image.fromarray(PICTURE[..., 0]).convert("RGB").save(
        path, exif=exif, icc_profile=b"x" * 200, lossless=True, subsampling=1
    )
    clip, expected = open_clip(path), np.asarray(ImageOps.exif_transpose(Image.open(path)).convert("L"))
    (frame,) = clip.frames()
    assert [plane.shape for plane in frame] == [*clip.layout.shapes]
    assert np.abs(frame[0].astype(int) - expected).max() <= 2
    assert any("as the file asks" in note for note in clip.notes) == (orientation > 1)
    assert "its ICC profile is not applied" in clip.notes


@pytest.mark.parametrize(("order", "first_field"), [("tff", 0), ("bff", 1), ("prog", None)])
def test_a_field_order_that_only_the_frames_state(tmp_path, order, first_field):
    graph = av.filter.Graph()
    source = graph.add_buffer(width=48, height=32, format="yuv420p", time_base=Fraction(1, 25))
    graph.link_nodes(source, graph.add("setfield", order), graph.add("buffersink")).configure()
    graph.push(av.VideoFrame.from_ndarray(PICTURE, format="rgb24").reformat(format="yuv420p"))
    flags = {"flags": "+ildct+ilme"} if order != "prog" else {}
    path = encode(tmp_path / "a.avi", "mpeg4", [graph.pull()], lambda stream: setattr(stream, "options", flags))
    assert open_clip(path).first_field == first_field


@pytest.mark.parametrize(("format", "rows"), [("ycbcr422", [60, 200, 60, 200, 70, 210]), ("ycbcr420", [60, 200, 70])])
def test_each_field_keeps_its_own_chroma_in_a_progressive_design(tmp_path, format, rows):
    chroma = np.array([60, 200, 70, 210], np.uint8)[:, None].repeat(4, 1)
    with writing_clip(tmp_path / "a.y4m", FrameLayout(8, 8, "420"), first_field=0) as write:
        write((np.zeros((8, 8), np.uint8), chroma, chroma))
    wire(format, tmp_path / "a.y4m", tmp_path / "b.y4m", "1080p60")
    assert next(open_clip(tmp_path / "b.y4m").frames())[1][: len(rows), 0].tolist() == rows


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_colour_tags_and_the_pixels_shape_pass_through_a_design(tmp_path, suffix):
    layout, tags = FrameLayout(32, 16, "444", 10, False, "bt2020"), DisplayTags(16, 9, Fraction(4, 3))
    with writing_clip(tmp_path / "a.mp4", layout, tags=tags) as write:
        write((np.full((16, 32), 512, np.uint16),) * 3)
    notes = wire("rgb30", tmp_path / "a.mp4", tmp_path / f"b.{suffix}")["notes"]
    picture, aspect = first_picture(tmp_path / f"b.{suffix}")
    assert (picture.color_trc, picture.color_primaries) == (16, 9)
    assert (aspect == Fraction(4, 3)) != any("pixel aspect ratio of 4/3" in note for note in notes)
    assert any("PQ transfer and BT.2020 primaries" in note for note in notes)
    notes = wire("rgb30", tmp_path / "a.mp4", tmp_path / "b.y4m")["notes"]
    assert any("cannot state the output's PQ transfer and BT.2020 primaries or bt2020 matrix" in n for n in notes)
    assert open_clip(tmp_path / "b.y4m").tags.aspect == Fraction(4, 3)


def test_rgb_that_is_written_as_ycbcr_states_its_matrix(tmp_path):
    wire("rgb24", PICTURE, tmp_path / "a.mp4")
    picture, _ = first_picture(tmp_path / "a.mp4")
    assert (picture.colorspace, picture.color_range) == (6, 1)
    assert np.abs(picture.to_ndarray(format="rgb24")[8::16, 8::16].astype(int) - PICTURE[::16, ::16]).max() <= 4


@pytest.mark.parametrize(("white", "bits"), [(1, 8), (11, 8), (255, 8), (1000, 10), (1023, 10)])
def test_netpbms_white_is_white(tmp_path, white, bits):
    samples = np.array([0, white], ">u2" if white > 255 else np.uint8)
    (tmp_path / "a.pgm").write_bytes(b"P5 2 1 %d\n" % white + samples.tobytes())
    clip = open_clip(tmp_path / "a.pgm")
    assert next(clip.frames())[0].tolist() == [[0, (1 << bits) - 1]]
    assert bool(clip.notes) == (white not in (255, 1023))


@pytest.mark.parametrize("colour", ["mono", "420"])
@pytest.mark.parametrize("bits", range(9, 17))
def test_ffmpeg_reads_a_y4m_of_any_depth(tmp_path, colour, bits):
    layout = FrameLayout(4, 2, colour, bits)
    save_clip(
        clip_of([tuple(np.full(shape, 1 << bits - 1, np.uint16) for shape in layout.shapes)], layout),
        tmp_path / "a.y4m",
    )
    picture, _ = first_picture(tmp_path / "a.y4m")
    depth = picture.format.components[0].bits
    assert depth >= bits and np.frombuffer(picture.planes[0], "<u2")[0] == 1 << depth - 1


def test_an_array_of_rows_columns_and_colours_is_one_picture(tmp_path):
    np.save(tmp_path / "a.npy", PICTURE)
    for given in (PICTURE, tmp_path / "a.npy"):
        result = wire("rgb24", given)
        assert np.array_equal(result.frames, PICTURE[None])
        assert "is read as one RGB picture" in result["notes"][0]
    assert wire("y8", PICTURE[..., :1]).frames.shape == (1, 32, 48)
    assert np.array_equal(wire("y8", PICTURE[..., 0] > 99).frames[0], PICTURE[..., 0] > 99)
    assert wire("y8", PICTURE[..., None]).frames.shape == (32, 48, 3)


def test_a_title_that_is_not_utf_8_is_no_obstacle(tmp_path):
    picture = av.VideoFrame.from_ndarray(PICTURE, format="rgb24")
    path = encode(tmp_path / "a.avi", "ffv1", [picture], lambda stream: stream.container.metadata.update(title="cafe"))
    path.write_bytes(path.read_bytes().replace(b"cafe", b"caf\xe9"))
    assert open_clip(path).layout.size == (48, 32)


def test_what_cannot_be_honoured_is_named(tmp_path):
    grey = Image.fromarray(PICTURE[..., 0])
    grey.save(tmp_path / "pages.tif", save_all=True, append_images=[grey])
    picture = av.VideoFrame.from_ndarray(PICTURE, format="rgb24")
    encode(tmp_path / "thin.mkv", "ffv1", [picture], pixel_format="yuv410p")
    odd = picture.reformat(format="yuv420p")
    odd.colorspace = 8
    encode(tmp_path / "ycgco.mkv", "ffv1", [odd], lambda stream: setattr(stream.codec_context, "colorspace", 8))
    expected = {"pages.tif": "several pictures", "thin.mkv": "yuv410p", "ycgco.mkv": "YCgCo"}
    for name, words in expected.items():
        assert words in " ".join(open_clip(tmp_path / name).notes)
    assert "not by --input-format" in open_clip(tmp_path / "thin.mkv", pixel_format="nv12").notes[-1]


def test_files_that_others_made(shared, tmp_path):
    files = shared / "cases" / "files"
    woven = archsim.run(
        "deinterlace", source=Source(input=files / "move.dv", frames=2), only="pixels", keep_frames=True
    )
    edges = [
        int(np.argmax(np.abs(np.diff(frame.reshape(576, 720, -1)[100 + (n + 1) % 2, :, 0].astype(int))))) + 1
        for n, frame in enumerate(woven.frames)
    ]
    assert edges == [100, 104, 108, 112]
    assert open_clip(files / "bff.avi").first_field == 1
    assert wire("y8", files / "phone.mp4").frames.shape[1:] == (32, 16)
    assert wire("y8", files / "max11.pgm").frames.max() == 255
    wire("ycbcr444p10", files / "pq.mkv", tmp_path / "a.mkv")
    assert open_clip(tmp_path / "a.mkv").tags == DisplayTags(16, 9)
