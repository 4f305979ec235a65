import json
import re
from pathlib import Path

import pytest
from exploring import small_design, strict_json
from typer.main import get_command

from archsim.cli import execute
from archsim.cli.app import app

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.fixture
def archsim(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds small.yaml, and gives its status, output and errors."""
    small_design(tmp_path)
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        return execute([*line.split(), *more]), *capsys.readouterr()

    return call


def test_a_run_shows_its_figures_with_their_basis(archsim):
    status, output, errors = archsim("run small.yaml --json r.json")
    saved = strict_json(Path("r.json").read_text())
    assert (status, errors) == (0, "")
    assert re.search(rf"PSNR out +{saved['quality']['psnr_out']:.2f} dB +simulated", output)
    assert re.search(rf"LUTs +{saved['cost']['lut']:,} +[\d.]+% of 63,400 +estimated", output)
    assert re.search(r"Line memories +2 +calculated", output)
    assert all(words in output for words in ("bottleneck", "Stall cycles", "Over a line", "refresh", "PASS"))
    assert archsim("report r.json") == (0, output.replace("Wrote r.json\n", ""), "")


def test_a_failure_says_where_and_what_to_do(archsim):
    status, output, _ = archsim("run small.yaml --set clocks.core=3MHz --only timing")
    assert status == 1
    assert re.search(r"overflow at camera, frame 0, line \d+: .*\n  fix: ", output)
    assert "FAIL" in output


def test_json_on_standard_output_stands_alone(archsim):
    code = Path("own.py")
    code.write_text(code.read_text().replace("    return (in_", "    print('from a block')\n    return (in_"))
    status, output, errors = archsim("run small.yaml --noise 30 --only pixels --json -")
    assert (status, strict_json(output)["input"]["noise"]) == (0, 30)
    assert "from a block" in errors
    assert "warning: the design's sigma is 10" in errors


def test_a_comparison_shows_differences_from_the_first(archsim):
    status, output, _ = archsim("compare small.yaml --vary window=3x3,5x5")
    assert status == 0
    assert re.search(r"Line memories +2 +4 +\+2 \(\+100.0%\) +calculated", output)
    assert re.search(r"sdram read a frame +512 B +512 B += ", output)
    assert "Against 3x3, 5x5" in output
    assert "5x5 is 5 rows by 5 columns" in output
    many = archsim("compare small.yaml --vary window=3x3,5x5 --vary by=0,1 --only cost")[1]
    assert re.search(r"Line memories +2 +2 +4 +4 +calculated\n += +\+2 \(\+100.0%\) +\+2", many)
    assert archsim("compare small.yaml --vary bypass=auto,2 --only timing")[0] == 1
    status, output, _ = archsim("compare small.yaml joint-nr --only cost --json -")
    assert [point["design"] for point in strict_json(output)["points"]] == ["small", "joint-nr"]


def test_a_sweep_from_a_study_file_and_its_own_command_again(archsim):
    Path("study.yaml").write_text("design: small.yaml\nvary: {window: [3x3, 5x5, 4x4]}\nonly: cost\n")
    status, output, _ = archsim("sweep study.yaml -o out -j 1 --set by=3 --maximise cost.ff")
    assert status == 0
    assert "2 of 3 points pass (pixels and timing not run). The cheapest is window=3x3" in output
    saved = strict_json(Path("out/results.json").read_text())
    again = saved["reproduce"]["command"].removeprefix("archsim ").replace("DIR", "out")
    assert strict_json(archsim(again, "-j1", "--json", "-")[1]) == saved
    assert "The cheapest is window=3x3" in archsim("report out")[1]


def test_users_text_is_neither_markup_nor_a_control_code(archsim):
    hostile = '"[bold red]x[/nothing] :smile: \\e[2J"'
    Path("small.yaml").write_text(Path("small.yaml").read_text().replace("A small filter", hostile))
    assert "[bold red]x[/nothing] :smile: \\x1b[2J" in archsim("check small.yaml")[1]
    assert "'[b]no\\x1b.yaml'" in archsim("check", "[b]no\x1b.yaml")[2]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run nothing", "no file or shipped design"),
        ("run small.yaml --set window", "this is not KEY=VALUE"),
        ("run small.yaml --frames many", "--frames"),
        ("run small.yaml --frame 2", "--frames"),
        ("run small.yaml -i nothing.y4m", "there is no such file"),
        ("run small.yaml --json small.yaml", "this would replace an input"),
        ("run small.yaml --json .", "this is a folder"),
        ("run small.yaml --html small.yaml/page.html", "cannot write in"),
        ("run small.yaml --html -", "only --json can"),
        ("run small.yaml --json a --html a", "two outputs have this name"),
        ("run small.yaml --vcd a.vcd --vcd-span 1..2", "lacks its number or its unit"),
        ("run small.yaml --mpeg2 2", "is not a bit rate"),
        ("compare small.yaml --vary window=3x3,4x4", "not '4x4'"),
        ("sweep small.yaml --vary by=1,2", "--out"),
        ("sweep small.yaml --vary by=1,2 -o out -j 0", "cannot run 0 workers"),
        ("sweep small.yaml --vary by=1,2 -o small.yaml", "this is a file"),
        ("size small.yaml --margin 25", "as in --margin 25%"),
        ("report small.yaml", "small.yaml:1: this is not JSON"),
        ("list joint", "did you mean 'joint-nr'"),
        ("new design small", "is there already"),
    ],
)
def test_a_wrong_call_has_status_2_and_a_reason(archsim, line, words):
    status, output, errors = archsim(line)
    assert (status, output) == (2, "")
    assert words in errors


@pytest.mark.parametrize(
    ("saved", "words"),
    [([], "not a result"), ({"schema": 2, "kind": "run"}, "upgrade"), ({"schema": 1, "kind": "run"}, "incomplete")],
)
def test_a_file_that_is_no_result_is_refused(archsim, saved, words):
    Path("r.json").write_text(json.dumps(saved))
    status, _, errors = archsim("report r.json --html r.html")
    assert (status, words in errors, Path("r.html").exists()) == (2, True, False)


def test_list_shows_what_is_shipped(archsim):
    output = archsim("list")[1]
    assert all(words in output for words in ("5x5, 3x3, 7x7", "line_buffer", "148.5 MHz", "63,400", "3.2 GB/s"))
    assert re.search(r"anchor +parameter +one of centre, last +centre", archsim("list line_buffer")[1])
    assert strict_json(archsim("list small.yaml --json -")[1])["designs"]["small"]["params"]["by"]["default"] == 0
    assert "blocks" in strict_json(archsim("schema")[1])["properties"]


@pytest.mark.parametrize("line", ["new mine", "new design mine", "new block mine"])
def test_what_new_writes_passes(archsim, line):
    assert "Try: archsim run mine.yaml" in archsim(line)[1]
    assert archsim("check mine.yaml")[0] == 0


def test_size_and_export_list_what_they_made(archsim):
    status, output, _ = archsim("size small.yaml -o sized.yaml --margin 50%")
    assert (status, "The margin is 50%" in output, "Wrote sized.yaml" in output) == (0, True, True)
    status, output, _ = archsim("export sized.yaml -o made --block mean")
    assert status == 0
    assert re.search(rf"made/rtl +{len(list(Path('made/rtl').iterdir()))} ", output)


def test_the_manual_names_every_command_and_option():
    manual = (DOCS / "commands.md").read_text() + (DOCS / "sweeps.md").read_text()
    for name, command in get_command(app).commands.items():
        assert f"archsim {name}" in manual
        flags = [flag for param in command.params for flag in param.opts if flag.startswith("-")]
        assert [flag for flag in flags if not re.search(rf"(?<![\w-]){flag}(?![\w-])", manual)] == []


def test_the_manuals_examples_run(archsim):
    exec(
        "".join(re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text(), re.DOTALL)), {"__name__": "manual"}
    )
    assert "2 line memories" in Path("review.html").read_text()
    (study,) = re.findall(r"```yaml\n(.*?)```", (DOCS / "sweeps.md").read_text(), re.DOTALL)
    Path("study.yaml").write_text(study)
    assert archsim("sweep study.yaml -o out --input-size 320x180")[0] == 0


def test_the_pictures_that_were_written_are_named(archsim):
    command = "run joint-nr --only pixels --input-size 32x16 --output out.png --frames"
    for frames, written in ((1, "out.png"), (2, "out0000.png and on"), (1, "out.png")):
        assert archsim(f"{command} {frames}")[1].endswith(f"Wrote {written}\n")
