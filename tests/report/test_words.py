import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archsim.report import sentence, tables
from archsim.report.diagram.layout import lay_out
from archsim.results.figures import units
from archsim.results.figures.figure import look_up


def point(name, psnr=33.0, lut=1000, lines=4, latency=40e-6, traffic=100, fault=None):
    return {
        "design": "d",
        "varied": {"window": name},
        "evaluated": ["pixels", "timing", "cost"],
        "video": {"name": "720p60"},
        "verdict": "fail" if fault else "pass",
        "problems": [{"message": fault}] if fault else [],
        "quality": {"psnr_out": psnr},
        "cost": {"lut": lut, "line_memories": lines},
        "timing": {"latency_s": latency},
        "memories": {"sdram": {"read_bytes_per_frame": traffic}},
    }


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (
            {"psnr": 32.88, "lut": 900, "lines": 2},
            "Both pass. Against a, b saves 2 line memories and 100 LUTs (10%), and costs 0.12 dB of PSNR,"
            " with the same frame traffic.",
        ),
        (
            {"psnr": 34, "lines": 5, "latency": 1.04e-3, "traffic": 150},
            "Both pass. Against a, b gains 1.00 dB of PSNR, and costs 1 line memory, 1 ms of latency and 50 B of"
            " traffic a frame.",
        ),
        (
            {"latency": None, "lut": 1003, "fault": "it runs dry"},
            "b fails: it runs dry. Against a, b makes no notable difference.",
        ),
    ],
)
def test_the_trade_off_is_made_from_the_figures(other, words):
    assert sentence.of_comparison([point("a"), point("b", **other)]) == words


def test_unknown_is_not_zero():
    rows = tables.side_by_side([point("a", lines=0), point("b", latency=None, lines=0)]).rows
    texts = {row[0].text: [cell.text for cell in row[1:4]] for row in rows}
    assert texts["Latency"] == ["40 \N{MICRO SIGN}s", "unknown", ""]
    assert texts["Line memories"] == ["0", "0", "="]


def test_units_are_scaled():
    assert [units.seconds(value) for value in (0.0166667, 0.999999, 5e-9, 0)] == ["16.67 ms", "1 s", "5 ns", "0 ns"]
    assert (units.hertz(1.2e9), units.bandwidth(331.776e6)) == ("1,200 MHz", "331.8 MB/s")


@given(st.sets(st.tuples(st.sampled_from("abcdefg"), st.sampled_from("abcdefg")), max_size=14))
def test_no_box_overlaps_another_or_a_wire(edges):
    widths = {name: 60 + 15 * index for index, name in enumerate("abcdefg")}
    layout = lay_out(widths, sorted(edges), ["c"])
    rows, centres = layout.rows, layout.centres
    for a, b in itertools.combinations(widths, 2):
        assert rows[a] != rows[b] or abs(centres[a] - centres[b]) > (widths[a] + widths[b]) / 2
    for edge, route in layout.routes.items():
        top, bottom = sorted(rows[end] for end in edge)
        for row, x in zip(range(top + 1, bottom), route, strict=True):
            assert all(abs(x - centres[name]) > widths[name] / 2 for name in widths if rows[name] == row)


def test_a_name_that_begins_with_another_is_found():
    assert look_up({"probes": {"p": {"mean": 1}, "p.2": {"mean": 2}}}, "probes.p.2.mean") == 2
