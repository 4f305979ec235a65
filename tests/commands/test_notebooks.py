"""The Python API as a notebook uses it: dicts, blocks from the same cell, arrays, tables and wrong arguments."""

import re
import shlex
import sys
import threading
from pathlib import Path

import nbformat
import numpy as np
import pytest
import yaml
from nbclient import NotebookClient

import archsim
from archsim import ArchsimError, Source
from archsim.cli import execute

ROOT = Path(__file__).resolve().parents[2]
PICTURES = np.random.default_rng(0).integers(0, 200, (2, 16, 32), np.uint8)
LONG = Source(frames=9999, input_size="1920x1080")
CELL = """
from typing import NamedTuple
import archsim
from archsim import Stream, Window, block
STEP = 5

def stepped(stream):
    return stream + STEP

@block
def lift(in_: Stream, times: int = 1) -> Stream:
    for _ in range(times):
        in_ = stepped(in_)
    return in_.saturate(8)

class Slopes(NamedTuple):
    across: Stream
    down: Stream

@block
def slopes(window: Window) -> Slopes:
    return Slopes(window.taps[5] - window.taps[3], window.taps[7] - window.taps[1])
"""


@pytest.fixture
def cell():
    """The variables of a notebook, whose code is in no file."""
    names = {"__name__": "__main__"}
    exec(compile(CELL, "<cell 1>", "exec"), names)
    return names


def design(kind, **keys):
    blocks = {"camera": {"type": "video_in"}, "own": {"type": kind, "in": "camera", **keys}}
    mode = {"size": "32x16", "total": "48x24", "pixel_clock": "10 MHz"}
    return {"video": mode, "blocks": blocks | {"display": {"type": "video_out", "in": "own"}}}


def test_a_dict_gives_what_its_file_gives(tmp_path):
    given = {"name": "mine", "extends": "joint-nr", "video": design(None)["video"], "params": {"sigma": np.int64(7)}}
    result = archsim.run(given, keep_frames=True, output=tmp_path / "out.npy").to_json()
    (saved, *_) = result["reproduce"]["files"]
    (tmp_path / saved["name"]).write_text(saved["text"])
    from_file = archsim.run(tmp_path / "mine.yaml", keep_frames=True)
    assert result["reproduce"]["command"] == "archsim run mine.yaml"
    assert result | {"reproduce": None} == from_file.to_json() | {"reproduce": None}
    assert np.array_equal(from_file.frames, np.load(tmp_path / "out.npy"))


def test_every_command_takes_a_dict_with_a_block_of_the_same_cell(cell, tool, tmp_path):
    tool("verilator"), tool("yosys")
    given, source = design(cell["lift"], times=2), Source(PICTURES)
    assert np.array_equal(archsim.run(given, source=source, keep_frames=True).frames, PICTURES + 10)
    results = [archsim.check(given), archsim.size(given), archsim.synth(given), archsim.verify(given, source=source)]
    for result in (*results, archsim.export(given, tmp_path)):
        assert result.passed and re.search(r'class="good">PASS', result._repr_html_())
    both = archsim.compare(given, design(cell["lift"]), source=source, keep_frames=True)
    assert [point["varied.design"] for point in both.points] == ["pipeline", "pipeline_2"]
    assert np.array_equal(both.points[1].frames, PICTURES + 5)
    with pytest.raises(ArchsimError, match="cannot be saved as YAML"):
        archsim.size(given, tmp_path / "sized.yaml")
    archsim.size(design("gain"), tmp_path / "sized.yaml")
    assert "fifos" in yaml.safe_load((tmp_path / "sized.yaml").read_text())


def test_a_sweep_follows_the_cells_values_and_gives_a_dataframe(cell, tmp_path, monkeypatch):
    def swept():
        given = design(cell["lift"]) | {"metrics": {"rise": lambda output, clean: (output - clean).mean()}}
        vary = {"own.times": np.array([1, 2, -0.5])}
        return archsim.sweep(given, tmp_path, vary=vary, source=Source(PICTURES), only="pixels,cost", jobs=1)

    first = swept()
    frame = first.to_dataframe()
    assert frame["verdict"].tolist() == ["pass", "pass", "invalid"] and frame["quality.rise"][:2].tolist() == [5, 10]
    assert [*frame.columns] == (tmp_path / "results.csv").read_text().splitlines()[0].split(",")
    assert "2 of 3 points pass" in first._repr_html_() and "<svg" in first._repr_html_()
    assert "could not be evaluated" in [*first.points][2]._repr_html_()
    cell["unused"] = threading.Lock()
    assert swept().computed["pixels"] == 0
    cell["STEP"] = 7
    assert swept().to_dataframe()["quality.rise"][:2].tolist() == [7, 14]
    cell["STEP"] = cell["unused"]
    with pytest.raises(ArchsimError, match="cannot be sent to a sweep's workers"):
        swept()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ArchsimError, match="pip install pandas"):
        first.to_dataframe()


def test_a_search_takes_a_dict_that_chooses_among_its_blocks(cell, tmp_path):
    given = design("$kind") | {"import": [cell["lift"]], "params": {"kind": "lift", "unused": 0}}
    vary = {"kind": ["lift", "gain"], "unused": "1..9"}
    found = archsim.sweep(given, tmp_path, vary=vary, budget=6, only="cost", jobs=1).to_dataframe()
    assert set(found["verdict"]) == {"pass"} and found.groupby("kind")["cost.lut"].mean().nunique() == 2


def test_a_sweeps_point_has_the_command_that_gives_it_again(tmp_path):
    options = {"settings": {"weight_bits": 5}, "source": Source(frames=2, input_size="32x16"), "only": "pixels,cost"}
    vary = {"noise": [4, 9], "temporal_window": ["1x8"]}
    point = [*archsim.sweep("joint-nr", tmp_path, vary=vary, require=["cost.lut < 9"], jobs=1, **options).points][1]
    assert execute([*shlex.split(point["command"])[1:], "--json", str(tmp_path / "one.json")]) == 1
    alone = yaml.safe_load((tmp_path / "one.json").read_text())
    assert [alone[key] for key in ("input", "params", "problems")] == [
        point[key] for key in ("input", "params", "problems")
    ]


def test_a_mistake_in_a_dict_or_a_cell_is_told_by_its_place(cell):
    endless = {}
    endless["blocks"] = endless
    for given, message in [
        (design(cell["lift"], time=2), r"pipeline\['blocks'\]\['own'\]\['time'\]: .*\n.*'times'"),
        (design(cell["stepped"]), "put @block above that function"),
        (design(cell["lift"], times={2}), "cannot hold a set"),
        (endless, "nest deeper"),
        (design("gain") | {"name": "../up"}, r"design\['name'\]"),
    ]:
        with pytest.raises(ArchsimError, match=message):
            archsim.check(given)
    cell["STEP"] = "five"
    with pytest.raises(ArchsimError, match=r"<cell 1>:8: "):
        archsim.check(design(cell["lift"]))


def test_a_block_is_tried_on_arrays(cell):
    picture, wide = PICTURES[0], PICTURES[0].astype(int)
    assert np.array_equal(archsim.try_block(cell["lift"], PICTURES, times=3), PICTURES + 15)
    colour = np.dstack([picture, picture // 2, picture // 3])
    assert np.array_equal(archsim.try_block(cell["lift"], colour), colour + 5)
    found = archsim.try_block(cell["slopes"], picture)
    assert np.array_equal(found["across"][:, 1:-1], wide[:, 2:] - wide[:, :-2]) and found["down"].min() < 0
    assert np.array_equal(archsim.try_block("blend", a=picture, b=picture + 2, weight=0.5), picture + 1)
    assert np.array_equal(archsim.try_block("rotate", picture, degrees=90), np.rot90(picture, -1))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(picture, (1, 5)), axis=(2, 3))
    assert np.array_equal(archsim.try_block("median_filter", picture, size=(1, 5))[:, 2:-2], medians)
    assert np.array_equal(archsim.try_block(cell["slopes"], picture, window_size="1x9")["across"], found["across"])
    mosaic = np.tile([[800, 400], [400, 120]], (4, 4))
    assert (archsim.try_block("demosaic", mosaic, source_format="bayer10") == [800, 400, 120]).all()
    assert (archsim.try_block("demosaic", mosaic, source_format="bayer10 bggr") == [120, 400, 800]).all()
    assert np.array_equal(archsim.try_block("abs_difference", *found.values()), abs(found["across"] - found["down"]))


def test_a_second_output_is_kept_or_written_by_its_name(tmp_path):
    given, source = design("gain", factor=0.5), Source(PICTURES)
    given["blocks"]["copy"] = {"type": "video_out", "in": "camera"}
    result = archsim.run(given, source=source, only="pixels", keep_frames="copy", output=f"copy={tmp_path}/a.npy")
    assert np.array_equal(result.frames, PICTURES) and np.array_equal(np.load(tmp_path / "a.npy"), PICTURES)
    with pytest.raises(ArchsimError, match="no output 'own'"):
        archsim.run(given, source=source, only="pixels", output=f"own={tmp_path}/a.npy")


def test_a_comparison_that_cannot_judge_its_pictures_says_so():
    source = Source(PICTURES, input_format="bayer8")
    given = design("demosaic")
    given["blocks"]["camera"]["format"] = "bayer8"
    for kind, is_judged in (("demosaic", False), ("gain", True)):
        both = archsim.compare(given, vary={"camera.pattern": "rggb,bggr"}, settings={"own.type": kind}, source=source)
        assert ("Picture quality is not measured" in both._repr_html_()) != is_judged


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: archsim.run("joint-nr", source="a.y4m"), r"source=archsim.Source\(input='a.y4m'\)"),
        (lambda: archsim.run("joint-nr", source=PICTURES), "takes a Source, not this ndarray"),
        (lambda: archsim.run("joint-nr", noise=10), r"Source\(noise=...\)"),
        (lambda: archsim.run("joint-nr", {"sigma": 3}), "by keyword"),
        (lambda: archsim.run("joint-nr", settings=["sigma=3"]), "a dict of keys"),
        (lambda: archsim.run("joint-nr", settings={"blocks.a.type": len}), "under the key 'import'"),
        (lambda: archsim.run("joint-nr", mpeg2="2Mbit/s"), "mpeg2=2e6"),
        (lambda: archsim.run("joint-nr", only="cost", keep_frames=True), "needs the pixels part"),
        (lambda: archsim.run("joint-nr", source=Source(frames=2.5)), "a whole number"),
        (lambda: archsim.run("joint-nr", source=LONG, only="pixels", keep_frames=True), "4 GiB"),
        (lambda: archsim.try_block("median_filter", PICTURES, window_size="5x5"), "its own parameters are size"),
        (lambda: archsim.run(None), "takes a file's or a shipped design's name, or a dict"),
        (lambda: archsim.compare(["joint-nr", "deinterlace"]), r"\*designs"),
        (lambda: archsim.compare("joint-nr", vary="sigma=1,2"), "a dict of keys"),
        (lambda: archsim.sweep("joint-nr"), "'folder'"),
        (lambda: archsim.sweep("joint-nr", "x", minimize="cost.lut"), "'minimise'"),
        (lambda: archsim.export("joint-nr", "x", blocks="spatial"), "a list of blocks"),
        (lambda: archsim.size("joint-nr", margin="25%"), "margin=0.25"),
        (lambda: archsim.review(3, "x.html"), "not a result"),
        (lambda: archsim.check("joint-nr").frames, "keep_frames=True"),
        (lambda: Source(clip="a.y4m"), "'input'"),
        (lambda: archsim.try_block(len, PICTURES), "@block"),
        (lambda: archsim.try_block("gain", PICTURES, PICTURES), "its ports are in"),
        (lambda: archsim.try_block("demosaic", PICTURES), "source_format"),
        (lambda: archsim.try_block("gain"), "no array"),
        (lambda: archsim.try_block("gain", PICTURES / 2), "not integers"),
        (lambda: archsim.try_block("gain", PICTURES.astype(int) * 9), "source_format"),
        (lambda: archsim.try_block("blend", a=PICTURES, b=PICTURES[0]), "differ"),
    ],
)  # fmt: skip
def test_a_wrong_argument_is_told_with_its_fix(call, message):
    with pytest.raises(ArchsimError, match=message) as caught:
        call()
    assert caught.value.fix


def test_a_result_says_which_figures_it_has_and_shows_its_text_as_text():
    given = design("gain") | {"description": "<img src=x onerror=alert(1)>"}
    result = archsim.run(given, only="pixels,cost", keep_frames=True)
    assert "cost.lut" in result and "cost.luts" not in result and "timing.latency_s" not in result and 3 not in result
    html = result._repr_html_()
    assert html.count("<img") == 1 and "&lt;img src=x" in html and f">{result['cost.lut']}<" in html


def test_the_example_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", as_version=4)
    nbformat.validate(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for each in notebook.cells for output in each.get("outputs", ())]
    shown = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert shown.count("PASS ") == 3 and "data:image/png" in shown and "dataframe" in shown
    assert not [output for output in outputs if output.get("name") == "stderr"]
