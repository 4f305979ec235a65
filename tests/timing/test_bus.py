"""Bus efficiency, arbitration, and other masters."""

import csv
import re
from pathlib import Path

import pytest
from designing import write
from timing.designs import first, netlist_of, shipped

from archsim import ArchsimError
from archsim.timing.simulation import simulate

SHORT_FRAMES = "{size: 64x64, rate: 2000}"  # 64 refresh intervals
SHARED = """
    video: 480p60
    clocks: {core: 100 MHz}
    memories:
      sdram: {part: mt48lc16m16a2}
    blocks:
      camera:  {type: video_in, format: y8}
      before:  {type: frame_store, in: camera, memory: sdram}
      mix:     {type: blend, a: camera, b: before, weight: 0.5}
      display: {type: video_out, in: mix}
    masters:
"""


def traffic(**settings):
    return simulate(shipped("memory-traffic", video=SHORT_FRAMES, **settings), 2).to_json()["memories"]["sdram"]


def with_master(folder, keys, code=None, **settings):
    text = SHARED + f"      cpu: {{{keys}}}\n"
    if code:
        write(folder, code, "cpu.py")
        text += "    import: cpu.py\n"
    return simulate(netlist_of(folder, text, **settings), 3)


def test_efficiency_matches_dramsim3(shared):
    with (shared / "facts" / "dram-efficiency.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "inorder"]
    assert len(rows) > 50
    for row in rows:
        memory = traffic(
            part={"DDR3-1600": "mt41k256m16", "DDR4-2400": "mt40a512m16"}[row["standard"]],
            order=row["stream_order"],
            burst=row["dma_burst_bytes"],
            placement=row["placement"].replace("single", "diff"),
            mapping=row["mapping"],
            bus_bits=row["bus_bits"],
        )
        assert memory["bus_busy"] == pytest.approx(float(row["efficiency"]), abs=0.02), row["case"]
        assert memory["row_hit_rate"] == pytest.approx(float(row["row_hit_rate"]), abs=0.02), row["case"]


def test_lost_cycles_go_to_the_right_cause():
    # Of 6,240 clocks a refresh takes tRTP + tRP + tRFC + tRCD - 4.
    alone = traffic(order="R")
    assert alone["lost"]["refresh"] == pytest.approx(232 / 6240, rel=0.03)
    assert alone["lost"]["turnaround"] == alone["lost"]["bank_group"] == 0
    # A round has 128 clocks of data; turning takes 2 to write, and tWTR + CL to read.
    mixed = traffic(order="RW")
    assert mixed["lost"]["turnaround"] / mixed["bus_busy"] == pytest.approx(19 / 128, rel=0.01)
    # In one bank group, tCCD_L leaves 2 clocks after each 4 of data.
    grouped = traffic(order="R", part="mt40a512m16", mapping="rbc")
    assert grouped["lost"]["bank_group"] / grouped["bus_busy"] == pytest.approx(0.5, rel=0.02)
    assert traffic(order="RR", placement="same")["lost"]["rows"] > 0.2
    for memory in (alone, mixed, grouped):
        assert memory["bus_busy"] + sum(memory["lost"].values()) == pytest.approx(1, abs=0.002)


def test_batching_turns_the_bus_less_and_starves_nobody():
    plain, batched = (traffic(order="RWRW", burst=64, policy=policy) for policy in ("inorder", "batch"))
    assert batched["lost"]["turnaround"] < plain["lost"]["turnaround"] / 4
    assert batched["bus_busy"] > plain["bus_busy"] + 0.2
    shares = [master["bytes_per_s"] for master in batched["masters"].values()]
    assert min(shares) > 0.99 * max(shares)


def test_a_share_gets_its_share(tmp_path):
    timing = with_master(tmp_path, "kind: share, share: 30%")
    assert timing.passed
    assert timing.to_json()["memories"]["sdram"]["masters"]["cpu"]["bytes_per_s"] == pytest.approx(
        0.3 * 266e6, rel=1e-3
    )


@pytest.mark.parametrize(
    ("arbitration", "priority", "kind"),
    [("round_robin", 0, "underflow"), ("urgency", 0, None), ("priority", -1, None), ("priority", 1, "starvation")],
)
def test_arbitration_decides_whether_video_survives_greedy_masters(tmp_path, arbitration, priority, kind):
    settings = {"memories.sdram.arbitration": arbitration, "blocks.before.priority": 1}
    timing = with_master(tmp_path, f"kind: stream, order: RRRRRR, burst: 1024, priority: {priority + 1}", **settings)
    assert (None if timing.passed else first(timing)["kind"]) == kind
    if kind == "underflow":
        assert "other masters took" in first(timing)["message"] and "no FIFO depth works" in str(timing.to_json())


def test_a_users_process_shares_the_bus(tmp_path):
    code = """
        def cpu(env, bus):
            while True:
                start = bus.now
                yield bus.read(3000) & bus.write(1000, address=0x800000)
                assert bus.now - start > 4000 / 266e6
                yield bus.hold(1e-6)
                yield bus.wait(start + 1e-4 - bus.now)
    """
    memory = with_master(tmp_path, "kind: process, process: cpu", code).to_json()["memories"]["sdram"]
    assert memory["masters"]["cpu"]["bytes_per_s"] == pytest.approx(4000 / 1e-4, rel=0.01)
    assert memory["lost"]["held"] == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    ("body", "words", "line"),
    [
        ("yield bus.read(0)", "whole number of bytes", 2),
        ("yield bus.wait(-1)", "a time must be", 2),
        ("yield 1 / 0", "ZeroDivisionError", 2),
        ("yield 5", "failed", None),
        ("bus.read(64)", "never yields", None),
        ("while True: yield env.timeout(0)", "hardly lets time pass", None),
        ("while True: yield env.timeout(1e-6)", "hardly lets time pass", None),
    ],
)
def test_a_mistake_in_a_users_process_is_explained(tmp_path, body, words, line):
    with pytest.raises(ArchsimError, match=words) as caught:
        with_master(tmp_path, "kind: process, process: cpu", f"def cpu(env, bus):\n    {body}\n")
    assert caught.value.fix and caught.value.where
    assert line is None or (caught.value.where.file.endswith("cpu.py") and caught.value.where.line == line)


def test_the_manual_s_process_runs(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "timing.md").read_text(encoding="utf-8")
    code, design = (re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1] for language in ("python", "yaml"))
    write(tmp_path, code, "cpu.py")
    timing = simulate(netlist_of(tmp_path, design, video="{size: 1920x24, total: 2200x28, rate: 2400}"), 2)
    assert timing.passed and timing.to_json()["memories"]["sdram"]["masters"]["cpu"]["bytes_per_s"] > 1e8
