import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from designing import chain

from archsim.design import load_design
from archsim.errors import ArchsimError
from archsim.pixels.displayed import write_displayed
from archsim.pixels.run import design_inputs, run_pixels
from archsim.results.records import to_json
from archsim.results.simulated import Band, Miss, Screen
from archsim.video.clip import FrameLayout, clip_of
from archsim.video.files import open_clip, save_clip
from archsim.video.metrics import psnr
from archsim.video.noise import Noise
from archsim.video.npy import array_clip
from archsim.video.scenes import natural_scene

FORMATS = ["y8", "y12", "rgb24", "rgb48", "ycbcr444", "ycbcr422, range: limited", "ycbcr422p10", "bayer12"]


@pytest.fixture
def wire(tmp_path):
    """A design whose output is its input."""
    return lambda format="y8", top="": load_design(chain(tmp_path, source=f"format: {format}", top=top))


def lumas(clip):
    return np.array([frame[0] for frame in clip.frames()])


def flat(layout, *values):
    return clip_of([tuple(np.full(s, v, layout.dtype) for s, v in zip(layout.shapes, values, strict=True))], layout)


@pytest.mark.parametrize("format", FORMATS)
def test_luma_passes_any_format_unchanged_and_is_written_as_luma(wire, tmp_path, format):
    frames = np.random.default_rng(0).integers(0, 256, (2, 5, 7), np.uint8)
    result = run_pixels(wire(format), array_clip(frames), output=tmp_path / "out.y4m")
    written = open_clip(tmp_path / "out.y4m")
    more = written.layout.bits - 8
    assert written.layout.colour == "mono" and np.array_equal(lumas(written), frames.astype(int) << more)
    assert result.quality.psnr_out is None and result.frames == 2
    assert any("8-bit samples are scaled" in note for note in result.notes) == bool(more)


@pytest.mark.parametrize("colour", ["420", "422", "411", "444", "rgb"])
@pytest.mark.parametrize("format", ["y8", "rgb24", "ycbcr422, matrix: bt709, range: limited"])
def test_colour_clips_of_odd_size_come_back_close(wire, tmp_path, colour, format):
    clip = natural_scene(37, 21, 2, colour=colour)
    result = run_pixels(wire(format), clip, output=tmp_path / "out.y4m", samples=1)
    assert min(figure or 99 for figure in result.quality.by_frame["psnr_out"]) > 45
    assert lumas(open_clip(tmp_path / "out.y4m")).shape == (2, 21, 37)
    [sample] = result.samples
    if format != "y8":
        assert np.abs(sample.output.astype(int) - sample.clean).mean() < (8 if colour in ("444", "rgb") else 2)


@pytest.mark.parametrize(("full_range", "grey"), [(True, 235), (False, 255), (None, 255)])
def test_a_files_range_is_honoured(wire, tmp_path, full_range, grey):
    save_clip(flat(FrameLayout(2, 2, "420", full_range=full_range), 235, 128, 128), tmp_path / "in.y4m")
    [inputs] = design_inputs(wire("rgb24"), open_clip(tmp_path / "in.y4m"))
    assert {port: plane[0, 0] for port, plane in inputs.items()} == {("camera", part): grey for part in "rgb"}


def test_a_deeper_clip_is_rounded_and_that_is_stated(wire):
    clip = flat(FrameLayout(2, 2, bits=10), 514)
    assert next(design_inputs(wire(), clip))["camera", "y"][0, 0] == 129
    result = run_pixels(wire(), clip)
    assert result.notes == ("frames: its 10-bit samples are rounded to the design's 8 bits",)
    assert result.quality.psnr_out == psnr(2**2, 1, 10)


def test_quality_belongs_to_its_own_frame_whatever_the_latency(tmp_path):
    clip, noise = natural_scene(600, 440, 4, colour="mono"), Noise(10, seed=5)  # large enough for the reading thread
    steps = []
    result = run_pixels(
        load_design("order-statistic", {"method": "wm7"}), clip,
        noise=noise, output=tmp_path / "out.npy", samples=2, progress=lambda *step: steps.append(step),
    )  # fmt: skip
    clean, output = lumas(clip).astype(int), np.load(tmp_path / "out.npy")
    noisy = np.array([noise.add_to(frame, index, 8)[0] for index, frame in enumerate(clip.frames())])
    before, after = (((frames - clean) ** 2).mean(axis=(1, 2)) for frames in (noisy, output))
    quality = json.loads(json.dumps(to_json(result.quality), allow_nan=False))
    assert quality["by_frame"]["psnr_in"] == pytest.approx(10 * np.log10(255**2 / before))
    assert quality["psnr_out"] == pytest.approx(np.mean(10 * np.log10(255**2 / after)))
    assert quality["nmse"] == pytest.approx(np.mean(after / before))
    assert steps == [(1, 4), (2, 4), (3, 4), (4, 4)] and [sample.index for sample in result.samples] == [1, 3]
    for sample in result.samples:
        assert np.array_equal(
            [sample.clean, sample.noisy, sample.output], np.array([clean, noisy, output])[:, sample.index]
        )


def test_probes_and_mpeg2_are_reported(tmp_path):
    path = chain(tmp_path, "type: probe, in: camera.y, scale: 0.5", "type: fifo, in: camera")
    clip = natural_scene(37, 21, 3, colour="mono")
    result = run_pixels(load_design(path), clip, mpeg2=1e6)
    assert result.probes["b0"].by_frame == pytest.approx(lumas(clip).mean(axis=(1, 2)) / 2)
    assert 30 < to_json(result.quality)["psnr_mpeg2"] < 70


def test_an_output_of_another_size_has_no_quality(tmp_path):
    design = load_design(chain(tmp_path, "type: crop, in: camera, width: 8, height: 8"))
    result = run_pixels(design, natural_scene(20, 20, 1), noise=Noise(10))
    assert result.quality.psnr_out is None and result.quality.psnr_in > 25
    assert "the output is 8x8" in result.notes[0]


@pytest.mark.parametrize("first_field", [0, 1])
def test_fields_come_in_the_clips_own_order(tmp_path, first_field):
    frames = np.zeros((2, 6, 16), np.uint8)
    for field in range(4):
        frames[field // 2, (first_field + field) % 2 :: 2, 4 * field] = 200
    clip = replace(array_clip(frames), first_field=first_field)
    result = run_pixels(load_design("deinterlace", {"method": "double"}), clip, output=tmp_path / "out.y4m")
    written = open_clip(tmp_path / "out.y4m")
    assert lumas(written).argmax(axis=2).tolist() == [[place] * 6 for place in (0, 4, 8, 12)]
    assert written.rate == 2 * clip.rate and result.quality.psnr_out is None


@pytest.mark.parametrize(("first_field", "rows"), [(None, [[0, 1, 2, 3]]), (1, [[1, 1, 3, 3], [0, 0, 2, 2]])])
def test_each_field_of_420_gets_its_own_chroma(wire, first_field, rows):
    chroma = np.arange(4, dtype=np.uint8)[:, None]
    clip = replace(
        clip_of([(np.zeros((8, 2), np.uint8), chroma, chroma)], FrameLayout(2, 8, "420")), first_field=first_field
    )
    fields = design_inputs(wire("ycbcr444", "video: 480i59.94"), clip)
    assert [field["camera", "cb"][:, 0].tolist() for field in fields] == rows


def test_memory_does_not_grow_with_the_clip(tmp_path):
    def peak(frames):
        tracemalloc.start()
        run_pixels(design, natural_scene(320, 240, frames), noise=Noise(10), output=tmp_path / "out.y4m")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    design = load_design("prefilter")
    assert max(peak(2), peak(10)) * 1.2 > peak(100)


def test_the_input_is_never_overwritten(wire, tmp_path):
    save_clip(natural_scene(8, 8, 1), tmp_path / "clip.y4m")
    with pytest.raises(ArchsimError, match="would replace the input"):
        run_pixels(wire(), open_clip(tmp_path / "clip.y4m"), output=tmp_path / "clip.y4m")


def test_a_display_shows_repeats_tears_and_misses(wire, tmp_path):
    design = wire(top="video: {width: 4, height: 2, rate: 50}")
    clip = array_clip(np.uint8([10, 20, 30]).repeat(8).reshape(3, 2, 4))
    screens = [
        Screen((Band(0, 0),)),
        Screen((Band(0, 0),), (Miss(1, 1, 3),)),
        Screen((Band(0, 2), Band(1, 0))),
        Screen((Band(0, 7),)),
    ]
    write_displayed(design, clip, {"display": screens}, tmp_path / "shown.npy")
    expected = [[[10] * 4] * 2, [[10] * 4, [10, 0, 0, 10]], [[30] * 4, [10] * 4], [[30] * 4] * 2]
    assert np.load(tmp_path / "shown.npy").tolist() == expected
    with pytest.raises(ArchsimError, match="needs a clip of the mode's size, 4x2"):
        write_displayed(design, natural_scene(8, 8), {"display": screens}, tmp_path / "shown.npy")


def test_every_file_from_other_projects_runs(shared):
    design = load_design("joint-nr")
    for path in sorted((shared / "clips/formats").iterdir()):
        clip = open_clip(path, frames=2)
        result = run_pixels(design, clip, noise=Noise(10 << (clip.layout.bits - 8)))
        assert result.frames == clip.count and result.quality.psnr_out > 24, path.name


def test_what_the_way_through_rgb_loses_is_noted(wire):
    clip = flat(FrameLayout(8, 8, "444", full_range=False), 250, 128, 128)  # above white
    result = run_pixels(wire("rgb24"), clip, noise=Noise(2))
    assert result.quality.psnr_out < result.quality.psnr_in - 10
    assert f"a plain wire would have a PSNR out of {result.quality.psnr_out:.2f} dB" in result.notes[-1]
    assert not run_pixels(wire("y8"), clip, noise=Noise(2)).notes
