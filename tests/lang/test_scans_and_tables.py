"""Scans, histograms and tables as a block's author meets them: their values, their mistakes and their hardware."""

import numpy as np
import pytest
from designing import chain, refusal, write
from random_graphs import random_inputs, source_stream

import archsim
from archsim import Feedback, TableRam, histogram, tap
from archsim.commands.back_ends import hardware
from archsim.design import load_design
from archsim.hw.cell_ops import AddressedMemory
from archsim.hw.simulator.logic import LogicSimulator
from archsim.pixels.evaluate import evaluate

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])


def pictures(stream, inputs, engine):
    return [each[stream.node] for each in evaluate(stream.graph, inputs, [stream.node], engine)]


def design_of(folder, body, top=""):
    """The body's lines are lines 4 and on of `mine.py`."""
    lines = "".join(f"    {line.strip()}\n" for line in body.split(";"))
    write(
        folder, f"from archsim import *\n@block\ndef mine(context: Context, in_: Stream) -> Stream:\n{lines}", "mine.py"
    )
    return chain(folder, "type: mine, in: camera", top=f"import: mine.py\n{top}")


@ENGINES
@pytest.mark.parametrize(("offset", "axis"), [((0, -1), 1), ((-1, 0), 0)])
def test_a_scan_gives_the_running_maximum(engine, offset, axis):
    source = source_stream(37, 5)
    loop, inputs = Feedback(source), random_inputs(source, 2, 1)
    loop.close(highest := archsim.maximum(source, tap(loop.stream, *offset, "constant")))
    expected = [np.maximum.accumulate(each["in", "y"], axis) for each in inputs]
    np.testing.assert_array_equal(pictures(highest, inputs, engine), expected)


@ENGINES
def test_a_broken_promise_in_a_scan_is_reported_at_its_line(engine):
    source = source_stream(37, 5)
    loop = Feedback(source, (0, 999))
    loop.close(summed := (source + tap(loop.stream, 0, -1, "constant")).assume(0, 999))
    with pytest.raises(archsim.ArchsimError, match=r"assumes a value in 0\.\.999") as caught:
        pictures(summed, random_inputs(source, 1, 1), engine)
    assert caught.value.where.file == __file__


@ENGINES
def test_a_histogram_has_a_row_for_each_tile_and_a_table_reads_it(engine):
    source = source_stream(11, 7)
    counts, (inputs,) = histogram(source >> 5, tile=(4, 6)), random_inputs(source, 1, 2)
    bins = inputs["in", "y"] >> 5
    expected = np.array([np.bincount(bins[y : y + 4, x : x + 6].ravel(), minlength=8) for y in (0, 4) for x in (0, 6)])
    np.testing.assert_array_equal(pictures(counts, [inputs], engine)[0], expected)
    read = TableRam(counts, rows=[3, 1])[source & 1, source >> 5]
    np.testing.assert_array_equal(pictures(read, [inputs], engine)[0], expected[[3, 1]][inputs["in", "y"] & 1, bins])


LOOP = "loop = Feedback(in_)"


@pytest.mark.parametrize(
    ("body", "line", "words"),
    [
        (f"{LOOP}; tap(loop.stream, 0, 1, 'constant')", 5, "(0, 1) is not causal"),
        (f"{LOOP}; tap(loop.stream, 1, -1, 'constant')", 5, "(1, -1) is not causal"),
        (f"{LOOP}; tap(loop.stream, 0, -1)", 5, "border 'replicate' is not causal"),
        (f"{LOOP}; window(loop.stream, 3, border='constant')", 5, "(0, 1) is not causal"),
        (
            f"{LOOP}; a = tap(loop.stream, 0, -1, 'constant'); b = tap(a, 0, 2); loop.close(b)",
            6,
            "pointwise",
        ),
        (f"{LOOP}; a = tap(loop.stream, 0, -1, 'constant'); b = reduce(a, 'max'); loop.close(b & in_)", 6, "pointwise"),
        (f"{LOOP}; a = tap(loop.stream, 0, -1, 'constant'); b = a + in_; loop.close(b)", 6, "overflow"),
        ("histogram(in_, 16)", 4, "0..255, but there are 16 bins"),
        ("histogram(in_ - 1)", 4, "-1..254"),
        ("histogram(in_, tile=4)", 4, "256 bins for each of"),
        ("TableRam(in_)", 4, "entries"),
        ("TableRam([1, 2])", 4, "not from a list"),
        ("TableRam(histogram(in_), rows=[1])", 4, "the rows [1]"),
        ("TableRam(histogram(in_))[in_ + 1]", 4, "1..256, but there are 256 entries"),
        ("TableRam(histogram(in_))[0, 3]", 4, "table[row, column]"),
        ("context.table('t', [[1, 2], [3]], 8)", 4, "no regular shape"),
        ("context.table('t', [0.5], 8)", 4, "whole numbers"),
        ("context.table('t', [1], 8); context.table('t', [2], 8)", 5, "two different tables"),
        ("tap(in_, 0, 257)", 4, "257 pixels away"),
        ("pad(in_, 1, 0, in_.width, in_.height)", 4, "is not within"),
    ],
)
def test_a_mistake_is_reported_at_the_authors_line(tmp_path, body, line, words):
    error = refusal(design_of(tmp_path, f"{body}; return in_"))
    assert words in error.message
    assert (error.where.file, error.where.line) == (str(tmp_path / "mine.py"), line)


def test_a_scan_that_is_never_closed_is_refused(tmp_path):
    with pytest.raises(archsim.ArchsimError, match="never closed"):
        archsim.check(design_of(tmp_path, f"{LOOP}; return tap(loop.stream, 0, -1, 'constant')"))


def recursive_mean(offset):
    return f"{LOOP}; v = (tap(loop.stream, {offset}, 'constant') + in_) // (in_ + 1) & 255; loop.close(v); return v"


def test_a_loop_along_the_line_lowers_fmax_and_says_so(tmp_path):
    result = archsim.check(design_of(tmp_path, recursive_mean("0, -1"), "video: 1080p60")).to_json()
    (problem,) = result["problems"]
    assert (problem["kind"], problem["where"]) == ("fmax", "b0")
    assert "a loop from pixel to pixel" in problem["message"]


def test_a_loop_through_the_row_above_is_pipelined(tmp_path):
    result = archsim.check(design_of(tmp_path, recursive_mean("-1, 1"), "video: 1080p60"))
    assert result["cost.fmax_hz"] > 148.5e6
    assert result["cost.line_memories"] == 1


@pytest.mark.parametrize("lanes", [1, 4])
def test_each_lane_has_a_bank_of_a_histogram_and_a_copy_of_a_table(tmp_path, lanes):
    path = design_of(tmp_path, "return TableRam(delay(histogram(in_)) & 255)[in_]", f"pixels_per_clock: {lanes}")
    cells = [cell for island in hardware(load_design(path))[1].islands for cell in island.logic.cells]
    assert sum(isinstance(cell.op, AddressedMemory) for cell in cells) == 2 * lanes


def test_the_host_can_rewrite_a_table_while_a_picture_passes_without_tearing_it(tmp_path):
    path = design_of(tmp_path, "return context.table('t', [10, 11, 12, 13], 8)[in_ & 3]", "video: 8x2p1000")
    netlist = hardware(load_design(path))[1]
    simulator, results = LogicSimulator(netlist.islands[0].logic, {}), []
    simulator.load_tables(netlist.tables)
    for edge in range(40):
        pins = {"write": int(2 <= edge < 6), "address": (edge - 2) % 4, "data": 48 + edge, "bank": int(edge >= 6)}
        simulator.host_pins.update((("b0_t", signal), value) for signal, value in pins.items())
        _, ((_, write, beat),) = simulator.edge([1, 1], [edge])
        results += [beat] * write
    assert results[:32] == [10, 11, 12, 13] * 4 + [50, 51, 52, 53] * 4
