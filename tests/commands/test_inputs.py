"""A clip for each source, a reference, a design's own metrics, and the stereo scene."""

import csv
import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from designing import chain, write

import archsim
from archsim import ArchsimError, Source
from archsim.cli import execute
from archsim.design import load_design
from archsim.pixels.feed import Feed
from archsim.video.files import save_clip
from archsim.video.metrics import WideComparer, ssim
from archsim.video.npy import array_clip
from archsim.video.scenes import stereo_scene

PAIR = """
    import: own.py
    params: {shift: 0}
    video: {width: 48, height: 32, rate: 60 Hz}
    metrics: {error: mean_error}
    blocks:
      left: {type: video_in}
      right: {type: video_in}
      apart: {type: apart, a: left, b: right, shift: $shift}
      display: {type: video_out, in: apart}
"""
OWN = """
    from archsim import Stream, block

    @block
    def apart(a: Stream, b: Stream, shift: int = 0) -> Stream:
        return abs(a - b) >> shift

    def mean_error(output, reference):
        return abs(output - reference).mean()

    def raises(output, reference):
        return 1 // 0

    def no_number(output, reference):
        return float("nan")

    def no_mean(output, reference):
        return output - reference

    def one_argument(output):
        return 0

    def blue(output, reference):
        return output[..., 2].max() + reference[..., 2].max()
"""
A, B = np.random.default_rng(0).integers(0, 256, (2, 4, 32, 48), np.uint8)
APART = abs(A.astype(int) - B).astype(np.uint8)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    write(tmp_path, PAIR, "pair.yaml")
    write(tmp_path, OWN, "own.py")
    for name, frames in {"a": A, "b": B, "apart": APART}.items():
        np.save(tmp_path / f"{name}.npy", frames)
    monkeypatch.chdir(tmp_path)


def pixels(design="pair.yaml", settings=None, **source):
    result = archsim.run(design, settings=settings, source=Source(**source), only="pixels", output="out.npy")
    return result, np.load("out.npy")


@pytest.mark.parametrize(
    "inputs", ["-i right=b.npy -i left=a.npy", "-i a.npy -i right=b.npy", "-i left=a.npy -i b.npy"]
)
def test_each_source_gets_its_clip_and_the_command_gives_the_result_again(inputs):
    assert execute(f"run pair.yaml {inputs} --reference a.npy --only pixels --output o.npy --json r.json".split()) == 0
    result = json.loads(Path("r.json").read_text())
    assert np.array_equal(np.load("o.npy"), APART)
    assert result["quality"]["by_frame"]["error"] == pytest.approx(abs(APART.astype(int) - A).mean(axis=(1, 2)))
    assert [each.get("use") for each in result["reproduce"]["inputs"]] == [None, "source right", "reference"]
    assert execute([*shlex.split(result["reproduce"]["command"])[1:], "--json", "again.json"]) == 0
    assert json.loads(Path("again.json").read_text()) == result


def test_a_file_under_the_whole_text_wins():
    np.save("right=b.npy", A)
    assert execute(["run", "pair.yaml", "-i", "right=b.npy", "--only", "pixels", "--output", "o.npy"]) == 0
    assert not np.load("o.npy").any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-i a.npy -i b.npy", "-i NAME=FILE"),
        ("-i left=a.npy -i left=b.npy", "'left' is given two clips"),
        ("-i left=a.npy -i rihgt=b.npy", "did you mean 'right'?"),
        ("-i left=", "name is missing"),
        ("-i left=a.npy -i right=b.npy -i apart.npy", "none gets this clip"),
        ("-i left=a.npy --scene stereo", "add -i right=FILE"),
        ("-i a.npy -i right=b.npy --output b.npy", "would replace"),
        ("-i a.npy --reference b.npy --output b.npy", "would replace"),
        ("-i a.npy --reference b.npy --json b.npy", "would replace"),
        ("--input-size 24x32 --reference b.npy", "the reference is 48x32, and the output is 24x32"),
        ("--reference b.npy", "has only 4 of the output's 6 frames"),
        ("--set metrics.error=raises", "own.py:11: on frame 0, the metric 'error' raised ZeroDivisionError"),
        ("--set metrics.error=no_number", "own.py:13: on frame 0, the metric 'error' returned nan"),
        ("--set metrics.error=no_mean", "returned an array of shape (32, 48)"),
        ("--set metrics.error=one_argument", "one_argument(output, reference)"),
        ("--set metrics.error=mean_eror", "did you mean 'mean_error'?"),
        ("--set metrics.psnr_out=mean_error", "quality.psnr_out is built in"),
        ("--require quality.eror<1", "did you mean 'error'?"),
    ],
)
def test_mistakes_are_refused(options, words, capsys):
    assert execute(f"run pair.yaml --only pixels {options}".split()) == 2
    assert words in capsys.readouterr().err
    assert np.array_equal(np.load("b.npy"), B)


def test_own_clips_get_independent_noise_and_a_shared_one_does_not():
    grey = np.full_like(A, 128)
    assert not pixels(input=grey, noise=5)[1].any()
    apart = pixels(input={"left": grey, "right": grey}, noise=5)[1]
    assert np.sqrt((apart.astype(float) ** 2).mean()) == pytest.approx(5 * np.sqrt(2), rel=0.05)


def test_clips_are_fitted_to_one_another():
    result, out = pixels(input={"left": A, "right": B[:3]})
    assert np.array_equal(out, APART[:3]) and "the 3 frames" in result["notes"][0]
    for still, moving in (("left", "right"), ("right", "left")):
        assert np.array_equal(pixels(input={still: A[0], moving: B})[1], abs(A[0].astype(int) - B))
    result, out = pixels(input={"left": A, "right": B[:, ::2, ::2].astype(np.uint16) << 8})
    assert np.array_equal(out, abs(A.astype(int) - B[:, ::2, ::2].repeat(2, 1).repeat(2, 2)))
    assert "resampled from 24x16" in result["notes"][-1]
    result, out = pixels(input={"right": B})
    assert out.shape == B.shape and "'left' was given no clip" in result["notes"][0]


def test_the_mode_named_input_is_the_first_sources():
    source = Source({"right": B, "left": A[:, :16]})
    assert archsim.check("pair.yaml", settings={"video": "input"}, source=source)["video.height"] == 16


def test_an_interlaced_clip_gives_two_fields_for_each_frame_of_a_progressive_one():
    fields, settings = replace(array_clip(A[:2]), first_field=1), {"video.interlaced": True}
    out = pixels(settings=settings, input={"left": fields, "right": B})[1]
    assert np.array_equal(out, [abs(A[t // 2].astype(int) - B[t])[1 - t % 2 :: 2] for t in range(4)])
    with pytest.raises(ArchsimError, match="its top field comes first"):
        pixels(settings=settings, input={"left": fields, "right": replace(fields, first_field=0)})


def test_an_output_of_another_size_is_judged_against_its_reference(tmp_path):
    top = "import: own.py\nmetrics: {error: mean_error}"
    design = chain(tmp_path, "type: crop, in: camera, width: 24, height: 16", top=top)
    assert pixels(design, input=A)[0]["quality.error"] is None
    wanted = B[:, :16, :24]
    result, out = pixels(design, input=A, reference=wanted, noise=3)
    errors = ((out.astype(int) - wanted) ** 2).mean(axis=(1, 2))
    assert result["quality.psnr_out"] == pytest.approx(np.mean(10 * np.log10(255**2 / errors)))
    assert result["quality.ssim_out"] == pytest.approx(
        np.mean([ssim(a, b, 8) for a, b in zip(wanted, out, strict=True)])
    )
    assert result["quality.psnr_in"] == pytest.approx(38.6, abs=0.3) and result["quality.nmse"] is None


def test_the_clean_clip_as_a_reference_changes_no_figure(tmp_path):
    design = chain(tmp_path, source="format: ycbcr422")
    save_clip(Source(frames=2).make_scene(48, 32), "clip.y4m")
    with_it, without = (pixels(design, input="clip.y4m", noise=4, reference=each)[0] for each in ("clip.y4m", None))
    assert with_it["quality"] == without["quality"]


@pytest.mark.parametrize("format", ["y10", "rgb30", "ycbcr422"])
def test_a_saved_output_is_its_own_perfect_reference(tmp_path, format):
    design = chain(tmp_path, source=f"format: {format}", top="import: own.py\nmetrics: {error: mean_error}")
    clip = np.stack([A, B, APART], axis=-1)
    np.save("saved.npy", pixels(design, input=clip)[1])
    assert pixels(design, input=clip, reference="saved.npy")[0]["quality.error"] == 0
    assert pixels(design, input=clip)[0]["quality.error"] == 0


def test_a_metric_gets_colour_in_the_outputs_own_values(tmp_path):
    design = chain(tmp_path, source="format: rgb30", top="import: own.py\nmetrics: {blue: blue}")
    assert pixels(design, input=np.full((1, 8, 8, 3), (1, 2, 3), np.uint8))[0]["quality.blue"] == 24


def test_the_comparer_of_wide_samples_agrees_with_the_kernels():
    errors, similarity = WideComparer(8).measure(A[0], [APART[0]])
    assert errors == [((A[0].astype(int) - APART[0]) ** 2).sum()]
    assert similarity == pytest.approx(ssim(A[0], APART[0], 8))


def test_a_metric_is_required_compared_and_shown(capsys):
    line = "compare pair.yaml --vary shift=0,1 -i a.npy -i right=b.npy --reference apart.npy --html page.html"
    assert execute([*line.split(), "--require", "quality.error < 1"]) == 1
    assert "quality.error < 1 does not hold" in capsys.readouterr().out
    page = Path("page.html").read_text()
    assert all(words in page for words in ('alt="reference"', "<h3>error</h3>", "judged against apart.npy"))


def test_a_study_sweeps_a_metric_and_reruns_only_what_changed(tmp_path):
    study = """
        design: pair.yaml
        input: {left: a.npy, right: b.npy}
        reference: apart.npy
        vary: {shift: 0..1}
        only: pixels
        minimise: quality.error
    """
    write(tmp_path, study, "study.yaml")

    def errors(computed, **options):
        swept = archsim.sweep("study.yaml", "swept", jobs=1, **options)
        assert swept.computed["pixels"] == computed
        with open("swept/results.csv") as file:
            return [(float(row["quality.error"]), row["pareto"]) for row in csv.DictReader(file)]

    assert errors(2) == [(0, "True"), (pytest.approx((APART - APART // 2).mean()), "False")]
    assert errors(2, vary={"input.right": "b.npy,a.npy"})[1][0] == pytest.approx(APART.mean())
    np.save("apart.npy", APART // 2)
    assert errors(2)[1] == (0, "True")
    assert errors(2, settings={"metrics.error": "blue"})[0][0] > 255


@pytest.mark.parametrize("size", [(352, 288), (1280, 90), (7, 5), (1, 1)])
def test_the_stereo_views_match_at_the_true_disparity(size):
    left, right, truth = (np.stack([frame[0] for frame in view.frames()]) for view in stereo_scene(*size, 3))
    there = np.arange(size[0]) - truth.astype(int)
    matches = np.take_along_axis(right, np.maximum(there, 0), axis=2) == left
    assert truth.max() < 64 and left.min() > 0 and right.min() > 0
    if size[0] > 100:
        assert matches.mean() > 0.88 and len(np.unique(truth)) > 12 and (truth[0] != truth[2]).any()
        assert matches[truth == truth.max()].all()  # nothing hides the nearest surface


def test_a_design_can_ask_for_the_stereo_scene():
    left, right, truth = (np.stack([frame[0] for frame in view.frames()]) for view in stereo_scene(48, 32, 6))
    result, out = pixels(settings={"scene": "stereo"}, noise=0)
    assert np.array_equal(out, abs(left.astype(int) - right))
    assert result["quality.error"] == pytest.approx(abs(out.astype(int) - truth).mean())
    assert pixels(settings={"scene": "stereo"})[0]["input.noise"] == 2
    assert pixels(settings={"scene": "stereo"}, input={"left": A, "right": B})[0]["quality.error"] is None


def test_each_source_plays_its_own_clip_in_the_test_bench():
    manifest = archsim.export("pair.yaml", "rtl", source=Source({"left": A, "right": B}))
    for name, frames in (("left", A), ("right", B)):
        (file,) = (each for each in manifest["vectors"] if name in each)
        assert bytes.fromhex(Path("rtl", file).read_text()) == frames.tobytes()


def test_verilator_agrees_with_two_clips(tool):
    tool("verilator")
    result = archsim.verify("pair.yaml", source=Source({"left": A[:, :16], "right": B}))
    assert result.passed and result["pixels_compared"] == A[:, :16].size


def test_the_first_output_in_the_file_is_judged_however_long_its_path(tmp_path):
    text = """
        video: 32x16p60
        blocks:
          camera: {type: video_in}
          black: {type: gain, in: camera, factor: 0}
          main: {type: video_out, in: black}
          monitor: {type: video_out, in: camera}
    """
    assert archsim.run(write(tmp_path, text), only="pixels")["quality.psnr_out"] < 10


@pytest.mark.parametrize("format", ["rgba32", "ycbcr422", "y12"])
def test_blocks_see_the_formats_range_whatever_the_clip_has(tmp_path, format):
    mine = "from archsim import *\n@block\ndef peak(in_: Stream) -> Stream:\n    return in_.constant(in_.hi - in_.lo)"
    write(tmp_path, mine, "mine.py")
    design = load_design(chain(tmp_path, "type: peak, in: camera", source=f"format: {format}", top="import: mine.py"))
    feed = Feed(design, array_clip(np.zeros((1, 4, 8), np.uint8)))
    assert {node.lo for node in feed.sink.nodes.values()} == {feed.sink.format.peak}
