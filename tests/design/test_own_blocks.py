"""A user's blocks: beside the design, or installed."""

import numpy as np
import pytest
from designing import chain, outputs, refusal, write

from archsim import ArchsimError
from archsim.design import known_blocks, library, load_design
from archsim.design.authoring.saving import design_text
from archsim.design.authoring.templates import template

HEAD = "from archsim import Stream, Video, block, crop\n@block\n"


def own(folder, code, keys="type: mine, in: camera"):
    write(folder, code, "mine.py")
    return chain(folder, keys, top="import: mine.py")


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_the_block_template_is_an_unsharp_mask(tmp_path, engine):
    for name, text in template("block", "un-sharp").items():
        write(tmp_path, text, name)
    rows = [[50, 50, 50, 200, 200, 200], [100, 100, 100, 104, 104, 104]]
    found = outputs(load_design(tmp_path / "un-sharp.yaml"), [[row] * 3 for row in rows], engine=engine)["y"]
    assert found[:, 1].tolist() == [[50, 50, 0, 255, 200, 200], [100, 100, 99, 106, 104, 104]]


@pytest.mark.parametrize("name", ["2fast", "a b", "class", "window", "../up"])
def test_a_template_refuses_a_name_that_would_not_run(name):
    with pytest.raises(ArchsimError):
        template("block", name)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return in_ if in_ > 9 else in_ + 1", "cannot decide an 'if'"),
        ("return in_ * 0.5", "whole numbers"),
        ("return in_ + crop(in_, 0, 0, 4, 4)", "different sizes"),
        ("return in_ ** 9", "overflow"),
        ("return in_ + 1", "overflow"),
        ("return in_ + undefined", "NameError"),
        ("return in_ +", "not valid Python"),
    ],
)
def test_a_mistake_points_at_the_author_s_line(tmp_path, body, words):
    error = refusal(own(tmp_path, f"{HEAD}def mine(in_: Stream) -> Stream:\n    {body}"))
    assert words in error.message
    assert str(error.where) == f"{tmp_path / 'mine.py'}:4"


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import missing_module", "mine.py:1: the file raised ModuleNotFoundError"),
        ("raise SystemExit", "mine.py:1: the file raised SystemExit"),
        ("def mine(in_): ...", "put @block above that function"),
        (f"{HEAD}def mine(in_: Stream, table: dict = {{}}): ...", "mine.py:2: a design file cannot give 'table'"),
    ],
)
def test_a_file_that_gives_no_block_says_why(tmp_path, code, words):
    assert words in str(refusal(own(tmp_path, code)))


def test_parameters_arrive_as_their_annotations_say(tmp_path):
    code = """
        import enum
        from fractions import Fraction
        from typing import Annotated
        from archsim import Size, Stream, block

        class Side(enum.Enum):
            LEFT = 1

        @block
        def mine(in_: Stream, offset: Annotated[int, range(9)], a: float, b: Fraction, c: bool, d: str, e: list[Size],
                 f: Side, g: tuple[int, int] | None = None) -> Stream:
            assert (a, b, c, d, e, f, g) == (0.5, Fraction(1, 3), False, "010", [(1, 8), (3, 3)], Side.LEFT, (8, 10))
            return in_.constant(offset)
    """
    keys = "type: mine, in: camera, offset: 7, a: 50%, b: 1/3, c: off, d: 010, e: [1x8, 3], f: left, g: [0x8, 010]"
    path = own(tmp_path, code, keys)
    assert outputs(load_design(path), [[[0]]])["y"].item() == 7
    assert "a whole number from 0 to 8" in refusal(path, {"b0.offset": 9}).message


def test_edited_code_and_its_neighbours_are_read_again(tmp_path):
    path = own(tmp_path, f"from levels import LEVEL\n{HEAD}def mine(in_: Stream) -> Stream: return in_.constant(LEVEL)")
    for level in (1, 2):
        write(tmp_path, f"LEVEL = {level}", "levels.py")
        assert outputs(design := load_design(path), [[[0]]])["y"].item() == level
    assert [source.name for source in design.sources] == ["design.yaml", "mine.py", "levels.py"]


def test_a_design_written_elsewhere_still_finds_its_blocks(tmp_path):
    path = own(tmp_path, f"{HEAD}def box(in_: Stream) -> Stream: return 255 - in_", "type: box, in: camera")
    (folder := tmp_path / "out").mkdir()
    assert outputs(load_design(write(folder, design_text(path, {}, folder))), [[[5]]])["y"].item() == 250


def test_a_black_box_runs_its_function(tmp_path):
    keys = "type: black_box, in: camera, function: flip, lines: 1, latency: 40, lut: 900"
    path = own(tmp_path, "def flip(picture): return picture[:, ::-1]", keys)
    clip = np.arange(12).reshape(2, 2, 3)
    np.testing.assert_array_equal(outputs(load_design(path), clip)["y"], clip[:, :, ::-1])


def test_an_installed_package_adds_blocks(tmp_path, monkeypatch):
    write(tmp_path, f"{HEAD}def negative(in_: Stream) -> Stream: return 255 - in_", "their_blocks.py")
    (record := tmp_path / "their_blocks-1.dist-info").mkdir()
    write(record, "Name: their-blocks\nVersion: 1", "METADATA")
    write(record, "[archsim.blocks]\ntheirs = their_blocks", "entry_points.txt")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(library, "_installed", library._installed.__wrapped__)
    assert {"negative", "box"} <= set(known_blocks())
    assert outputs(load_design(chain(tmp_path, "type: negative, in: camera")), [[[5]]])["y"].item() == 250


def test_a_master_s_process_comes_from_an_imported_file(tmp_path):
    write(tmp_path, "def cpu(env, bus):\n    yield bus.read(4096)", "traffic.py")
    path = write(tmp_path, "extends: joint-nr\nimport: traffic.py\nmasters: {cpu: {kind: process, process: cpu}}")
    assert load_design(path).masters[0].process.__name__ == "cpu"
    assert "did you mean 'cpu'" in refusal(path, {"cpu.process": "cpus"}).fix
