"""Process blocks: what they see, the back-pressure that they cause, their mistakes, and the commands that run them."""

import textwrap

import numpy as np
import pytest
from designing import write
from random_socs import random_soc

import archsim
from archsim import ArchsimError, Source
from archsim.commands.back_ends import hardware
from archsim.commands.point import prepare
from archsim.commands.workload import with_workload
from archsim.timing.kernel.records import BURST
from archsim.timing.kernel.stepper import Stepper
from archsim.timing.simulation import simulate

DESIGN = """
    import: mine.py
    video: {size: 64x48, total: 80x50, pixel_clock: 4 MHz}
    clocks: {core: 100 MHz}
    memories: {ddr: {bandwidth: 400 MB/s}}
    blocks:
      camera:  {type: video_in}
      encoder: {type: process_out, in: camera, process: work, lut: 1234}
"""
DECODING = """
    import: mine.py
    video: {size: 64x48, total: 80x50, pixel_clock: 4 MHz}
    clocks: {core: 100 MHz}
    blocks:
      decoder: {type: process_in, process: work}
      display: {type: video_out, in: decoder}
"""
BY_DETAIL = """
    while True:
        rows = yield video.read(16)
        size = 1 + int(np.abs(np.diff(rows)).sum())
        yield bus.wait(size / 20e6)
        yield bus.write(size)
"""
FLAT = np.full((4, 48, 64), 100, np.uint8)
NOISY = np.random.default_rng(0).integers(80, 120, FLAT.shape).astype(np.uint8)


def design_with(folder, body, design=DESIGN):
    """The body's first line is line 3."""
    body = textwrap.indent(textwrap.dedent(body).strip(), "    ")
    write(folder, f"import numpy as np\ndef work(env, video, bus):\n{body}\n", "mine.py")
    return write(folder, design)


def test_one_design_passes_on_a_flat_clip_and_fails_on_a_noisy_one(tmp_path):
    path = design_with(tmp_path, BY_DETAIL)
    flat, noisy = (archsim.run(path, source=Source(clip)) for clip in (FLAT, NOISY))
    assert flat.passed and flat["timing.processes.encoder.bytes_per_frame"] == 3
    assert flat["timing.depends_on_clip"] == ["encoder"] and flat["timing.coverage.method"] == "limited"
    assert any("its verdict is for this clip" in note for note in flat["notes"])
    overflow, backlog = noisy["problems"]
    assert overflow["kind"] == "overflow" and "the process of 'encoder' had not yet read" in overflow["message"]
    assert (backlog["kind"], backlog["where"]) == ("backlog", "encoder")
    assert noisy["timing.bottleneck.name"] == "encoder"

    coded = np.abs(np.diff(NOISY.astype(int))).sum() / len(NOISY) + 3
    assert noisy["timing.processes.encoder.bytes_per_frame"] == pytest.approx(coded)
    assert 1 / noisy["timing.max_fps"] == pytest.approx(coded / 20e6 + coded / 400e6 + 64 * 48 / 100e6, rel=0.02)
    assert flat["cost.lut"] > 1234 and flat["cost.blocks.encoder.declared"]


def test_a_hard_picture_late_in_the_clip_fails_the_run_and_sets_the_depths(tmp_path):
    path, clip = design_with(tmp_path, BY_DETAIL), np.full((300, 48, 64), 100, np.uint8)
    clip[280, :16] = NOISY[0, :16]
    assert archsim.run(path, source=Source(clip), only="timing")["problems"][0]["frame"] in (280, 281)
    easy, hard = (archsim.size(path, source=Source(each)) for each in (FLAT, clip[270:290]))
    assert easy.passed and hard.passed
    # Its wait of 0.7 ms is 35 lines.
    assert easy["fifos.encoder.least"] < 64 and hard["fifos.encoder.least"] == pytest.approx(34 * 64, rel=0.06)


def test_it_reads_the_real_lines_when_they_have_arrived(tmp_path):
    body = f"""
        while True:
            frame, line = video.frame, video.line
            rows = yield video.read(20)
            if frame < 4:
                np.savez({str(tmp_path)!r} + f"/{{frame}}-{{line}}", rows=rows, now=bus.now)
    """
    archsim.run(design_with(tmp_path, body), source=Source(NOISY[:, :30, :40]), only="timing")
    tiled = np.pad(NOISY[:, :30, :40], ((0, 0), (0, 18), (0, 24)), "wrap")
    for frame, line in np.ndindex(4, 3):
        seen, end = np.load(tmp_path / f"{frame}-{20 * line}.npz"), min(20 * line + 20, 48)
        np.testing.assert_array_equal(seen["rows"], tiled[frame, 20 * line : end])
        last_pixel = (frame * 50 + 2 + end - 1) * 80 + 63
        assert 0 < seen["now"] - last_pixel / 4e6 < 0.2e-6


def test_a_decoder_that_is_too_slow_starves_its_display(tmp_path):
    body = "while True:\n    yield bus.wait(video.peek(8).std() * 20e-6)\n    yield video.write(8)"
    path = design_with(tmp_path, body, DECODING)
    assert archsim.run(path, source=Source(FLAT)).passed
    problem = archsim.run(path, source=Source(NOISY))["problems"][0]
    assert problem["kind"] == "underflow" and "'decoder' had not yet written" in problem["message"]


def test_a_decoder_s_bytes_are_counted_over_whole_frames(tmp_path):
    with_memory = DECODING + "    memories: {ddr: {bandwidth: 400 MB/s}}"
    path = design_with(tmp_path, "while True:\n    yield bus.read(1000)\n    yield video.write(16)", with_memory)
    assert archsim.run(path, source=Source(FLAT))["timing.processes.decoder.bytes_per_frame"] == 3000


def test_a_process_may_write_pictures_of_its_own(tmp_path):
    body = "while True:\n    yield video.write(np.full((1, video.width), video.line + 50 * (video.frame % 4)))"
    archsim.run(design_with(tmp_path, body, DECODING), source=Source(FLAT), output=tmp_path / "out.npy")
    expected = np.arange(48)[:, None] + 50 * np.arange(4)[:, None, None] + np.zeros(64)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), expected)


@pytest.mark.parametrize(
    ("body", "words", "line"),
    [
        ("rows = yield video.read(4)\nrows[99]", "IndexError", 4),
        ("yield video.read(0)", "number of lines", 3),
        ("yield video.read(4)", "ended at line 4 of frame 0", 2),
        ("yield video.read(4)\nwhile True:\n    yield env.timeout(0)", "hardly lets time pass", 5),
        ("yield video.read(4)\nwhile True:\n    yield bus.wait(1e-3)", "has moved no line", 5),
        ("yield video.read(4)\nyield env.event()", "has moved no line", 4),
        ("yield video.read(4)\nwhile True: sum(range(9))", "has not yielded for 0.2 s", 4),
    ],
)
def test_a_mistake_gets_an_error_at_its_own_line(tmp_path, monkeypatch, body, words, line):
    monkeypatch.setenv("ARCHSIM_PROCESS_SECONDS", "0.2" if "not yielded" in words else "20")
    with pytest.raises(ArchsimError, match=words) as caught:
        archsim.run(design_with(tmp_path, body), source=Source(FLAT))
    assert str(caught.value.where) == f"{tmp_path / 'mine.py'}:{line}" and caught.value.fix


def test_a_process_with_no_memory_has_no_bus(tmp_path):
    with pytest.raises(ArchsimError, match=r"mine.py:4: .*give the block a 'memory'"):
        archsim.run(design_with(tmp_path, "yield video.write(1)\nyield bus.read(64)", DECODING), source=Source(FLAT))


def test_a_process_that_another_master_starves_is_a_verdict(tmp_path):
    greedy = "arbitration: priority}}\n    masters: {cpu: {kind: stream, priority: 1}}"
    path = design_with(tmp_path, BY_DETAIL, DESIGN.replace("400 MB/s}}", f"400 MB/s, {greedy}"))
    problem = archsim.run(path, source=Source(FLAT))["problems"][0]
    assert (problem["kind"], problem["where"]) == ("starvation", "encoder")
    assert problem["fix_settings"] == {"masters.cpu.priority": -1}


def test_a_sweep_times_each_clip_and_noise_afresh(tmp_path):
    path = design_with(tmp_path, BY_DETAIL)

    def verdicts(name, source):
        swept = archsim.sweep(path, tmp_path / name, vary={"clocks.core": "100MHz,120MHz"}, source=source, jobs=1)
        return swept.summary["verdicts"]

    assert verdicts("flat", Source(FLAT)) == {"pass": 2}
    assert verdicts("noisy", Source(NOISY)) == {"fail": 2}
    assert verdicts("added", Source(FLAT, noise=12)) == {"fail": 2}


@pytest.mark.parametrize("seed", [1, 3, 5, 6, 7, 40])
def test_no_burst_is_granted_beyond_a_request_that_a_process_has_yet_to_make(tmp_path, monkeypatch, seed):
    request, leads = Stepper.request, []

    def checked(stepper, master, edge, wanted):
        log = stepper.whole_log()
        leads.append(log[log[:, 0] == BURST, 3].max(initial=0) - edge)
        request(stepper, master, edge, wanted)

    path, size = random_soc(tmp_path, seed)
    point = prepare(path, source=Source(input_size=size, noise=10))
    monkeypatch.setattr(Stepper, "request", checked)
    simulate(with_workload(hardware(point.design)[1], point), 2, trace=True, stalls=seed)
    assert len(leads) > 1 and max(leads) <= 0
