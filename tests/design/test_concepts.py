"""The figures, the terminal output and the timing diagram of docs/concepts.md are those of its designs."""

import math
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from vcd.reader import TokenKind, tokenize

import archsim

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "concepts.md").read_text("utf-8")
LABEL_WIDTH, COLUMN_WIDTH = 22, 4  # of the timing diagram, in characters
PERIOD_PS = 5000  # of its clock


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("concepts")
    for name, text in zip(("smooth", "handshake"), examples("yaml"), strict=True):
        (folder / f"{name}.yaml").write_text(text)
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return archsim.run(folder / "smooth.yaml")


def test_the_arithmetic_and_the_run_both_give_each_figure(result):
    rows = re.findall(r"^\|[^|]+\| `([\w.]+)` \| ([^|]+) \| ([\d,.]+) \|$", PAGE, re.MULTILINE)
    assert len(rows) == 12
    for key, arithmetic, stated in rows:
        by_hand = eval(arithmetic.replace("\N{MULTIPLICATION SIGN}", "*").replace(",", ""), {"log10": math.log10})
        decimals = len(stated.partition(".")[2])
        assert [f"{value:,.{decimals}f}" for value in (by_hand, result[key])] == [stated, stated], key


def test_the_latency_has_the_three_parts_that_are_stated(result):
    window, blanking = (1650 + 1) / 74.25, 370 / 74.25
    rest = result["timing.latency_s"] * 1e6 - window - blanking
    assert re.findall(r"([\d.]+) µs\.\*\*", PAGE) == [f"{part:.2f}" for part in (window, blanking, rest)]


def test_the_islands_fifos_and_clock_domains_are_those_drawn(result):
    listed = re.findall(r"^\| [A-E] \| `(\w+)` \| (\d+) x (\d+) bits", PAGE, re.MULTILINE)
    assert set(listed) == {(name, str(fifo["depth"]), str(fifo["bits"])) for name, fifo in result["fifos"].items()}
    drawing = examples("text")[0]
    assert re.findall(r"\b(?:blur|mix)\b", drawing) == ["mix", "blur"]
    assert {name: each["clock"] for name, each in result["timing.islands"].items()} == {"blur": "core", "mix": "slow"}
    for name, clock in result["cost.clocks"].items():
        assert name in drawing and f"{clock['clock_hz'] / 1e6:g} MHz" in drawing


@pytest.mark.parametrize("session", examples("console"), ids=lambda session: session.split()[2])
def test_the_quoted_lines_are_in_the_output(folder, session):
    prompt, *quoted = filter(None, session.splitlines())
    command = [sys.executable, "-m", "archsim", *shlex.split(prompt)[2:]]
    output = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=True).stdout
    printed = [line.split() for line in output.splitlines()]
    assert [line for line in quoted if line.split() not in printed] == []


def transfers(vcd, edges):
    """The edges on which each FIFO is written and popped, by (FIFO, signal)."""
    names, changes, scope, time = {}, {}, None, 0
    with vcd.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scope = token.scope.ident
            elif token.kind is TokenKind.VAR:
                names[token.var.id_code] = scope, token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                time = token.time_change
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                changes.setdefault(names[token.data.id_code], {})[time // PERIOD_PS] = int(token.data.value)

    def value(signal, edge):
        return changes[signal][max(at for at in changes[signal] if at <= edge)]

    moved = {signal: [edge for edge in edges if value(signal, edge)] for signal in changes if signal[1] != "level"}
    for fifo, _ in list(moved):
        if value((fifo, "level"), 0):  # a write on the first edge of the file shows only in the level
            moved[fifo, "write"] = sorted({0, *moved[fifo, "write"]})
    return moved


def test_the_timing_diagram_is_true_to_the_edge(folder):
    rows = {
        line[:LABEL_WIDTH].strip(): re.findall("." * COLUMN_WIDTH, line[LABEL_WIDTH:])
        for line in examples("waves")[0].splitlines()
    }
    edges = [int(cell) for cell in rows["clock edge"]]
    vcd = folder / "handshake.vcd"
    archsim.run(
        folder / "handshake.yaml", only="timing", source=archsim.Source(frames=1), vcd=vcd, vcd_span=(0, 150e-9)
    )
    moved = transfers(vcd, edges)
    accepted, stepped = moved["camera", "write"], moved["camera", "pop"]
    written, delivered = moved["display", "write"], moved["display", "pop"]
    for label, when in {"accepted": accepted, "stepped": stepped, "written": written, "delivered": delivered}.items():
        drawn = [(int(cell), edge) for edge, cell in enumerate(rows[f"beat {label}"]) if cell.strip()]
        assert drawn == list(enumerate(when)), label

    def before(when, edge):
        return sum(each < edge for each in when)

    # By the page's two rules, one side of a FIFO sees the other's transfer two edges later.
    rules = {
        "camera tvalid": lambda edge: True,
        "camera tready": lambda edge: before(accepted, edge) - before(stepped, edge - 1) < 4,
        "input FIFO valid": lambda edge: before(accepted, edge - 1) > before(stepped, edge),
        "output FIFO ready": lambda edge: before(stepped, edge) - before(delivered, edge - 1) < 5,
        "display tvalid": lambda edge: before(written, edge - 1) > before(delivered, edge),
        "display tready": lambda edge: not any(edge - 3 < each < edge for each in delivered),
    }
    for label, is_high in rules.items():
        assert ["_" not in cell for cell in rows[label]] == [is_high(edge) for edge in edges], label
