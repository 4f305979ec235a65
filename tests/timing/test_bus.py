"""Bus efficiency, arbitration, and other masters."""

import csv
import re
from pathlib import Path

import pytest
from designing import write
from timing.designs import first, netlist_of, shipped

from archsim import ArchsimError
from archsim.design.model import REORDER_WINDOW
from archsim.timing.simulation import simulate

ROOT = Path(__file__).parents[2]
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


@pytest.mark.parametrize(("policy", "mean", "worst"), [("inorder", 0.02, 0.02), ("reorder", 0.02, 0.05)])
def test_efficiency_matches_dramsim3(policy, mean, worst):
    with (ROOT / "reports" / "data" / "dram-efficiency.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == policy]
    assert len(rows) > 50
    differences = []
    for row in rows:
        memory = traffic(
            part={"DDR3-1600": "mt41k256m16", "DDR4-2400": "mt40a512m16"}[row["standard"]],
            order=row["stream_order"],
            burst=row["dma_burst_bytes"],
            placement=row["placement"].replace("single", "diff"),
            mapping=row["mapping"],
            bus_bits=row["bus_bits"],
            policy=policy,
        )
        differences.append(abs(memory["bus_busy"] - float(row["efficiency"])))
        assert differences[-1] <= worst, row["case"]
        assert memory["row_hit_rate"] == pytest.approx(float(row["row_hit_rate"]), abs=0.02), row["case"]
        assert memory["bus_busy"] + sum(memory["lost"].values()) == pytest.approx(1, abs=0.002), row["case"]
    assert sum(differences) / len(differences) <= mean


def test_reordering_hides_row_changes_and_turns_the_bus_once_a_batch():
    alone, mixed = traffic(order="R", policy="reorder"), traffic(order="RW", policy="reorder")
    assert alone["lost"]["rows"] < traffic(order="R")["lost"]["rows"] / 10
    assert alone["lost"]["refresh"] == pytest.approx(232 / 6240, rel=0.03)
    # A round has 32 writes and 32 reads, so 256 clocks of data; turning takes 2 to write, and tWTR + CL to read.
    assert mixed["lost"]["turnaround"] / mixed["bus_busy"] == pytest.approx(19 / 256, rel=0.03)
    assert alone["lost"]["idle"] < 0.001 and mixed["lost"]["idle"] < 0.001


@pytest.mark.parametrize(("greedy", "rare"), [("write", "read"), ("read", "write")])
def test_reordering_does_not_starve_a_rare_burst_in_the_other_direction(tmp_path, greedy, rare):
    """The rare bursts would never fill their queue, so only the window ends their wait."""
    text = f"""
        video: {SHORT_FRAMES}
        memories:
          sdram: {{part: mt41k256m16, policy: reorder}}
        masters:
          greedy: {{kind: stream, direction: {greedy}}}
          rare: {{kind: share, share: 0.05%, burst: 16, direction: {rare}}}
    """
    masters = simulate(netlist_of(tmp_path, text), 2).to_json()["memories"]["sdram"]["masters"]
    window = REORDER_WINDOW * 4 / 800e6  # an access has 4 clocks of data
    assert masters["greedy"]["bytes_per_s"] > 0.9 * 3200e6
    assert masters["rare"]["bytes_per_s"] == pytest.approx(0.0005 * 3200e6, rel=0.03)
    assert window / 2 < masters["rare"]["latency_max_s"] < 1.5 * window


@pytest.mark.parametrize(("policy", "clocks"), [("inorder", 0), ("batch", 0), ("reorder", 1)])
def test_a_master_s_latency_runs_from_its_request_to_its_last_data(tmp_path, policy, clocks):
    """On an idle memory a read takes a clock each to be granted and to arrive, CL, its data, a clock to return, and the
    read latency. The queues add a clock. The first read must open its row too."""
    write(tmp_path, "def cpu(env, bus):\n    for _ in range(4):\n        yield bus.read(64, address=0)\n", "cpu.py")
    text = f"""
        import: cpu.py
        video: {SHORT_FRAMES}
        memories:
          sdram: {{part: mt48lc16m16a2, clock: 100 MHz, read_latency: 50 ns, policy: {policy}}}
        masters:
          cpu: {{kind: process, process: cpu}}
          hog: {{kind: block, start: 100 us, duration: 1 us}}
    """
    masters = simulate(netlist_of(tmp_path, text), 2).to_json()["memories"]["sdram"]["masters"]
    hit, trcd = 2 + clocks + 2 + 32 + 1 + 5, 2
    assert masters["cpu"]["latency_max_s"] == pytest.approx((hit + trcd) * 10e-9)
    assert masters["cpu"]["latency_mean_s"] == pytest.approx((hit + trcd / 4) * 10e-9)
    assert masters["hog"]["latency_mean_s"] is masters["hog"]["latency_max_s"] is None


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


@pytest.mark.parametrize(("priority", "kind"), [(0, None), (2, "starvation")])
def test_priority_works_in_front_of_a_reordering_controller(tmp_path, priority, kind):
    settings = {"sdram.arbitration": "priority", "sdram.policy": "reorder", "blocks.before.priority": 1}
    timing = with_master(tmp_path, f"kind: stream, order: RRW, burst: 1024, priority: {priority}", **settings)
    assert (None if timing.passed else first(timing)["kind"]) == kind


def test_a_diagnosis_counts_the_wait_in_a_reordering_controller_s_queues(tmp_path):
    """The port wins every arbitration, so its wait for a grant explains little."""
    text = """
        video: {size: 720x8, total: 858x10, pixel_clock: 27 MHz}
        memories:
          sdram: {part: mt48lc16m16a2, policy: reorder, arbitration: urgency, burst: 64}
        blocks:
          camera:  {type: video_in, format: y8}
          frames:  {type: frame_buffer, in: camera, memory: sdram}
          display: {type: video_out, in: frames}
        fifos: {frames_write: 32}
        masters:
          cpu: {kind: stream, order: RRR, placement: same}
    """
    message = first(simulate(netlist_of(tmp_path, text), 3))["message"]
    waits = re.search(r"up to ([\d.]+) us for a grant and up to ([\d.]+) us for a whole burst", message)
    assert waits and float(waits[2]) > 2 * float(waits[1]), message


@pytest.mark.parametrize("policy", ["inorder", "reorder"])
def test_a_users_process_shares_the_bus(tmp_path, policy):
    code = """
        def cpu(env, bus):
            while True:
                start = bus.now
                yield bus.read(3000) & bus.write(1000, address=0x800000)
                assert bus.now - start > 4000 / 266e6
                yield bus.hold(1e-6)
                yield bus.wait(start + 1e-4 - bus.now)
    """
    timing = with_master(tmp_path, "kind: process, process: cpu", code, **{"memories.sdram.policy": policy})
    memory = timing.to_json()["memories"]["sdram"]
    assert memory["masters"]["cpu"]["bytes_per_s"] == pytest.approx(4000 / 1e-4, rel=0.01)
    assert memory["lost"]["held"] == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    ("body", "words", "line"),
    [
        ("yield bus.read(0)", "whole number of bytes", 2),
        ("yield bus.wait(-1)", "a time must be", 2),
        ("yield 1 / 0", "ZeroDivisionError", 2),
        ("yield 5", "yields 5, which is no event", 2),
        ("bus.read(64)", "never yields", None),
        ("while True: yield env.timeout(0)", "hardly lets time pass", 2),
        ("while True: yield env.timeout(1e-6)", "hardly lets time pass", 2),
    ],
)
def test_a_mistake_in_a_users_process_is_explained(tmp_path, body, words, line):
    with pytest.raises(ArchsimError, match=words) as caught:
        with_master(tmp_path, "kind: process, process: cpu", f"def cpu(env, bus):\n    {body}\n")
    assert caught.value.fix and caught.value.where
    assert line is None or (caught.value.where.file.endswith("cpu.py") and caught.value.where.line == line)


def test_the_manual_s_process_runs(tmp_path):
    page = (ROOT / "docs" / "timing.md").read_text(encoding="utf-8")
    code, design = (re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1] for language in ("python", "yaml"))
    write(tmp_path, code, "cpu.py")
    timing = simulate(netlist_of(tmp_path, design, video="{size: 1920x24, total: 2200x28, rate: 2400}"), 2)
    assert timing.passed and timing.to_json()["memories"]["sdram"]["masters"]["cpu"]["bytes_per_s"] > 1e8
