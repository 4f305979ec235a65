"""Video modes, memories and masters."""

import csv
from fractions import Fraction
from pathlib import Path

import pytest
from designing import chain, refusal

from archsim.design import load_design, mode_for
from archsim.platform.catalogue import shipped


def mode(video, design="prefilter", **keys):
    return load_design(design, {"video": video}, **keys).video


def memory(**keys):
    return load_design("memory-traffic", {"memories.sdram": keys}).memories["sdram"]


def test_the_standard_modes_are_those_of_the_table(shared):
    rows = [line.split("|")[1:] for line in (shared / "facts/video-timings.md").read_text().splitlines()[4:21]]
    assert len(rows) == 17
    for name, _, scan, active, total, clock, *_, rate, also, _ in rows:
        found = mode(name)
        assert f" {found.width} x {found.height} " == active
        assert f" {found.total_width} x {found.total_height} " == total
        assert (found.pixel_clock, found.interlaced) == (Fraction(clock.strip()) * 10**6, "interlaced" in scan)
        assert float(found.rate) == pytest.approx(float(rate), abs=0.001)
        if "yes" in also:
            slower = mode(name.strip()[:-2] + {"24": "23.976", "30": "29.97", "60": "59.94"}[name.strip()[-2:]])
            assert slower.pixel_clock == found.pixel_clock / Fraction("1.001")


@pytest.mark.parametrize(
    ("video", "total", "rate"),
    [
        ("{width: 1000, height: 1000, rate: 59.94}", (1200, 1050), Fraction(60000, 1001)),
        ("64x48p25", (96, 68), 25),
        ("1920x1080p60", (2200, 1125), 60),
        ("{size: 100x100, blanking: 10x0, pixel_clock: 1.1 MHz}", (110, 100), 100),
        ("{like: 1080p60, rate: 50}", (2200, 1125), 50),
    ],
)
def test_a_mode_spelt_out(video, total, rate):
    found = mode(video)
    assert ((found.total_width, found.total_height), found.rate) == (total, rate)


def test_a_design_s_own_modes_and_parts(tmp_path):
    top = """
        video: panel
        modes: {panel: {like: 720p60, total: 1300x730}}
        parts: {hot: {like: mt41k256m16, tREFI: 3.9 us}}
        memories: {sdram: {part: hot}}
    """
    design = load_design(chain(tmp_path, top=top))
    assert (design.video.name, design.clocks["core"]) == ("panel", 1300 * 730 * 60)
    assert (design.memories["sdram"].part.tREFI, design.memories["sdram"].part.tRFC) == (3120, 208)


def test_the_input_mode_keeps_the_design_s_scan():
    progressive, interlaced = mode_for(352, 288, Fraction(30)), mode_for(720, 480, Fraction(30), True, 1)
    assert mode("input", input_mode=progressive) == progressive
    assert (progressive.total_width, progressive.total_height) == (423, 308)
    as_fields = load_design("deinterlace", {"video": "input"}, input_mode=progressive)
    assert (as_fields.video.interlaced, as_fields.video.rate) == (True, 30)
    display = as_fields.instances["display"].placement.video
    assert (display.interlaced, display.rate, display.height) == (False, 30, 288)
    assert mode("input", "deinterlace", input_mode=interlaced) == interlaced
    as_frames = mode("input", input_mode=interlaced)
    assert (as_frames.interlaced, as_frames.rate) == (False, 30)


def test_the_parts_have_the_timings_of_the_outside_simulation():
    with (Path(__file__).parents[2] / "reports/data/dram-efficiency.csv").open() as file:
        rows = {row["standard"]: row for row in csv.DictReader(file)}
    for standard, name in (("DDR3-1600", "mt41k256m16"), ("DDR4-2400", "MT40A512M16")):
        row = rows[standard]
        found = load_design("memory-traffic", {"part": name, "bus_bits": row["bus_bits"]}).memories["sdram"]
        keys = [key for key in row if hasattr(found.part, key)]
        assert len(keys) == 19
        assert {key: getattr(found.part, key) for key in keys} == {key: int(row[key]) for key in keys}
        assert found.bandwidth == int(row["peak_MBps"]) * 10**6


def test_a_slower_clock_gives_fewer_clocks():
    part = memory(part="MT41K256M16-125", clock="400 MHz").part
    assert (part.CL, part.CWL, part.tRCD, part.tRRD_S, part.tREFI) == (6, 5, 6, 4, 3120)


@pytest.mark.parametrize("part", shipped("dram.yaml", "parts").entries)
@pytest.mark.parametrize(
    "keys", [{}, {"bus_bits": 64}, {"port_bits": 32}, {"port_clock": "150 MHz"}, {"burst": 8}], ids=str
)
def test_the_default_port_carries_the_peak_bandwidth(part, keys):
    found = memory(part=part, **keys)
    assert found.port_clock * found.port_bits / 8 >= found.bandwidth
    assert found.burst % (found.port_bits // 8) == 0


def test_an_ideal_memory():
    found = memory(bandwidth="340 MB/s", allowance={"lut": 5000})
    assert (found.part, found.bandwidth, found.read_latency, found.allowance) == (None, 340_000_000, 0, {"lut": 5000})


@pytest.mark.parametrize(("placement", "offsets"), [("diff", [0, 1, 2]), ("same", [0, 0, 0])])
def test_an_order_makes_one_stream_for_each_letter(placement, offsets):
    masters = load_design("memory-traffic", {"order": "rrw", "placement": placement}).masters
    assert [(each.direction, each.bank_offset) for each in masters] == list(
        zip(["read", "read", "write"], offsets, strict=True)
    )


def test_masters_that_share_or_block_the_bus():
    settings = {
        "masters.cpu": "{kind: share, share: 20%}",
        "masters.away": "{kind: block, duration: 2 us, period: 1 ms}",
    }
    cpu, away = load_design("joint-nr", settings).masters
    assert (cpu.memory, cpu.share, away.duration, away.period) == (
        "sdram",
        Fraction(1, 5),
        Fraction(2, 10**6),
        Fraction(1, 1000),
    )


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("order", "RX", "each R or W"),
        ("part", "mt41k256m1", "did you mean 'mt41k256m16'"),
        ("bus_bits", "8", "narrower than one"),
        ("sdram.part.tRCD", "11", "'11 ns' or '11 ck'"),
        ("sdram.part.tREFI", "100 ns", "no time for data"),
        ("sdram.bandwidth", "340", "add its unit"),
        ("masters.cpu", "{kind: share}", "needs 'share'"),
        ("masters.cpu", "{kind: block, duration: 2 us, share: 1}", "has no key 'share'"),
        ("masters.cpu", "{kind: block, duration: 2 us, period: 1 us}", "never frees the bus"),
        ("masters.cpu", "{kind: process, process: cpu}", "name its Python file under 'import'"),
        ("video", "{size: 8x7, rate: 50, interlaced: true}", "make the height even"),
        ("video", "{size: 8x8, total: 4x4, rate: 50}", "does not suit"),
        ("parts.a", "{like: a}", "does not come to an end: a -> a"),
        ("modes.a", "{like: a}", "does not come to an end: a -> a"),
        ("video", "{size: 8x8}", "has no rate"),
    ],
)
def test_what_cannot_be_built_is_refused(key, value, words):
    assert words in str(refusal("memory-traffic", {key: value}))


@pytest.mark.parametrize(
    ("name", "megahertz", "clocks"),
    [
        ("mt48lc16m16a2-7E", 133, (2, 0, 2, 2, 5)),
        ("mt48lc16m16a2-75", 133, (3, 0, 3, 3, 6)),
        ("MT41K256M16-107", 933, (13, 9, 13, 13, 32)),
        ({"like": "mt41k256m16-107", "clock": "800 MHz"}, 800, (12, 8, 12, 12, 28)),
    ],
    ids=str,
)
def test_a_speed_grade_has_its_own_timings(name, megahertz, clocks):
    part = memory(part=name).part
    assert (part.clock, (part.CL, part.CWL, part.tRCD, part.tRP, part.tRAS)) == (megahertz * 10**6, clocks)


@pytest.mark.parametrize(
    ("name", "fix"),
    [
        ("mt48lc16m16a2-6a", "use mt48lc16m16a2-7E or mt48lc16m16a2-75;"),
        ("mt40a512m16-062e", "leave the grade out"),
        ("mt41k256m16-107", "leave the grade out"),  # the design's own part of that name has no grades
    ],
)
def test_an_unknown_speed_grade_is_refused(name, fix):
    error = refusal("joint-nr", {"parts.mt41k256m16": {"like": "mt47h64m16"}, "sdram.part": name})
    assert "speed grade" in error.message
    assert fix in error.fix
