"""A newcomer's slips lose no file and no figure, and are answered with the fix."""

import re
from pathlib import Path

import pytest
from designing import chain, write
from exploring import ramp_clip, small_design

from archsim.cli import execute


@pytest.fixture
def archsim(tmp_path, monkeypatch, capsys):
    """Runs a command line beside small.yaml, and gives its status and all that it printed."""
    small_design(tmp_path)
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: (execute([*line.split(), *more]), "".join(capsys.readouterr()))


@pytest.mark.parametrize(
    "line",
    [
        "check small.yaml --html own.py",
        "check child.yaml --json small.yaml",
        "check child --json child.yaml",
        "run child.yaml --vcd own.py",
        "compare joint-nr child.yaml --json own.py",
        "sweep study.yaml -o out --json own.py",
        "size child.yaml -o small.yaml",
        "verify child.yaml --json own.py",
    ],
)
def test_no_output_replaces_a_source(archsim, tmp_path, line):
    write(tmp_path, "extends: small.yaml", "child.yaml")
    write(tmp_path, "design: child.yaml\nvary: {by: [1, 2]}", "study.yaml")
    target = Path(line.split()[-1])
    before = target.read_text()
    status, text = archsim(line)
    assert (status, target.read_text()) == (2, before)
    assert "would replace an input" in text


def test_a_probe_on_colour_is_shown_and_required_by_component(archsim, tmp_path):
    chain(tmp_path, "type: probe, in: camera", "type: fifo, in: camera", source="format: rgb24")
    line = "run design.yaml --input-size 16x16 --only pixels --require"
    status, text = archsim(line, "probes.b0.g.mean > 9999")
    assert status == 1
    assert re.findall(r"b0\.(\w) +\d", text) == ["r", "g", "b"]
    status, text = archsim(line, "probes.b0.mean > 9999")
    assert status == 2
    assert "b0.b, b0.g, b0.r" in text


def test_a_misspelt_figure_is_refused_only_in_a_part_that_ran(archsim):
    assert archsim("run small.yaml --only pixels --require", "quality.psnr > 99")[0] == 2
    assert archsim("run small.yaml --only cost --require", "probes.any.mean > 99")[0] == 0


def test_check_warns_of_a_depth_below_the_round_trip(archsim):
    status, text = archsim("check small.yaml --set fifos.display=2")
    assert status == 0
    assert "'display' has a depth of 2" in text
    assert "has a depth of" not in archsim("check small.yaml --set fifos.display=64")[1]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("sys.exit(0)", "raised SystemExit"),
        ("return window(in_, 3).at(2, 2)", "offset (2, 2)"),
        ("return np.clip(in_, 0, 255)", "clamp()"),
        ("return in_ << in_", "select(stream, options)"),
        ("return Feedback(in_).stream + in_", "not closed"),
    ],
)
def test_a_slip_in_a_block_is_placed_and_explained(archsim, tmp_path, body, words):
    head = "import sys, numpy as np\nfrom archsim import Feedback, Stream, block, window\n"
    write(tmp_path, f"{head}@block\ndef mine(in_: Stream) -> Stream:\n    {body}\n", "mine.py")
    chain(tmp_path, "type: mine, in: camera", top="import: mine.py")
    status, text = archsim("check design.yaml")
    assert status == 2
    assert "mine.py:5" in text and words in text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check small.yaml --set lift.by=by", "did you mean '$by'"),
        ("check bare.yaml", "did you mean 'own.py'"),
        ("compare small.yaml --vary windw=1,2", "--vary windw=1"),
        ("sweep small.yaml --vary by=1,2 -o own.py", "this is a file"),
        ("run small.yaml -i ramp.npy --frames 99 --only pixels", "only 3 of the 99 frames"),
    ],
)
def test_a_slip_in_a_call_is_explained(archsim, tmp_path, line, words):
    write(tmp_path, "import: own", "bare.yaml")
    ramp_clip(tmp_path)
    assert words in archsim(line)[1]
