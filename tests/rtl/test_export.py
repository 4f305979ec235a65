import json
import subprocess
import sys

import numpy as np
import pytest
from designing import chain, write

from archsim import ArchsimError
from archsim.commands.point import Source
from archsim.commands.verilog.export import export
from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design, shipped_designs
from archsim.rtl.design import verilog_files
from archsim.rtl.text import comment, identifier
from archsim.rtl.vectors import BeatFormat

SMALL = {"video": "20x6p2000"}
MEAN = """
module block_mix (
    input wire clk, rst,
    input wire [7:0] s_axis_a_tdata, s_axis_b_tdata,
    input wire s_axis_a_tvalid, s_axis_a_tuser, s_axis_a_tlast, s_axis_b_tvalid, s_axis_b_tuser, s_axis_b_tlast,
    output wire s_axis_a_tready, s_axis_b_tready,
    output wire [7:0] m_axis_out_tdata,
    output wire m_axis_out_tvalid, m_axis_out_tuser, m_axis_out_tlast,
    input wire m_axis_out_tready);
  wire [8:0] sum = s_axis_a_tdata + s_axis_b_tdata + ROUNDING;
  assign m_axis_out_tdata = sum[8:1];
  assign m_axis_out_tvalid = s_axis_a_tvalid && s_axis_b_tvalid;
  assign {m_axis_out_tuser, m_axis_out_tlast} = {s_axis_a_tuser, s_axis_a_tlast};
  assign {s_axis_a_tready, s_axis_b_tready} = {2{m_axis_out_tvalid && m_axis_out_tready}};
endmodule
"""


def lint(verilator, folder, design):
    for name, text in verilog_files(build_netlist(design, elaborate(design))).items():
        (folder / name).write_text(text)
    command = [verilator, "--lint-only", "-Wall", "--top-module", "top", *sorted(map(str, folder.glob("*.v")))]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("name", sorted(set(shipped_designs()) - {"memory-traffic"}))
def test_shipped_designs_pass_the_strictest_lint(tool, tmp_path, name):
    done = lint(tool("verilator"), tmp_path, load_design(name, {}))
    assert (done.returncode, done.stderr) == (0, "")


def test_a_folded_design_passes_the_strictest_lint(tool, tmp_path):
    done = lint(tool("verilator"), tmp_path, load_design("joint-nr", {"clocks_per_pixel": 3, "divider": "pipelined"}))
    assert (done.returncode, done.stderr) == (0, "")


def test_a_black_box_is_exported_as_ports_only(tool, tmp_path):
    write(tmp_path, "def flip(picture):\n    return 255 - picture\n", "mine.py")
    path = chain(tmp_path, "type: black_box, in: [camera], function: flip, latency: 5", top="import: [mine.py]")
    assert lint(tool("verilator"), tmp_path, load_design(path, {})).returncode == 0
    (stub,) = tmp_path.glob("declared_b0*.v")
    assert "(* blackbox *)" in stub.read_text()
    assert "assign" not in stub.read_text()


def test_the_benches_run_without_archsim_and_judge_a_team_s_own_block(tool, tmp_path):
    tool("verilator")
    path = write(
        tmp_path,
        """
        clocks: {core: 9 MHz}
        blocks:
          camera: {type: video_in}
          previous: {type: frame_store, in: camera}
          mix: {type: blend, a: camera, b: previous, weight: 0.5}
          display: {type: video_out, in: mix}
        """,
    )
    folder = tmp_path / "out"
    assert export(path, folder, settings=SMALL, blocks=["mix"]).passed

    def make(*arguments):
        return subprocess.run(["make", "-j2", *arguments], cwd=folder, capture_output=True, text=True)

    whole = make()
    assert whole.returncode == 0
    assert "PASS pixels_compared=360 " in whole.stdout
    for rounding, verdict in (("1", "PASS"), ("0", "MISMATCH pixel mix__out frame=0")):
        (folder / "mine.v").write_text(MEAN.replace("ROUNDING", rounding))
        done = make("block", "BLOCK=mix", "SOURCES=mine.v")
        assert verdict in done.stdout
        assert (done.returncode == 0) == (verdict == "PASS")


def test_vectors_hold_the_pixels_and_a_new_export_removes_only_its_own_old_files(tmp_path):
    clip = np.arange(2 * 6 * 20, dtype=np.uint8).reshape(2, 6, 20)
    folder = tmp_path / "out"
    export(chain(tmp_path, "type: box, in: camera"), folder, settings=SMALL, source=Source(clip))
    (folder / "rtl" / "mine.v").write_text("// kept")
    assert list(folder.glob("rtl/island_*.v"))
    export(chain(tmp_path), folder, settings=SMALL, source=Source(clip))
    assert not list(folder.glob("rtl/island_*.v"))
    assert (folder / "rtl" / "mine.v").exists()
    assert [int(line, 16) for line in (folder / "vectors" / "display.hex").read_text().split()] == list(range(240))
    assert all((folder / name).exists() for name in json.loads((folder / "manifest.json").read_text())["files"])


def test_beats_put_lane_0_and_the_first_field_lowest():
    beats = BeatFormat("t", width=3, rows=1, widths=(4, 6), pixel_bits=12, lanes=2)
    assert beats.lines([np.array([[1, 2, 3]]), np.array([[-1, 0, 2]])]) == b"0023f1\n000023\n"


def test_a_clip_of_another_size_is_refused(tmp_path):
    with pytest.raises(ArchsimError, match="video=input"):
        export("prefilter", tmp_path, source=Source(np.zeros((1, 4, 4), np.uint8)))


def test_users_text_stays_text():
    hostile = 'x */ `include "/etc/passwd"\nendmodule // verilator lint_off'
    assert identifier(hostile).isidentifier()
    assert identifier("a-b") != identifier("a b") != identifier("a_b")
    assert not set("\n`*") & set(comment(hostile))


def test_vectors_mix_the_frames_that_met(tmp_path):
    path = write(
        tmp_path,
        """
        video: {size: 8x200, rate: 1000}
        memories: {ram: {part: mt41k256m16}}
        blocks:
          live:    {type: video_in}
          slow:    {type: video_in, video: {rate: 500}}
          frames:  {type: frame_buffer, in: slow, memory: ram}
          sum:     {type: weighted_sum, in: [live, frames], weights: [10, 1]}
          pixel:   {type: saturate, in: sum}
          display: {type: video_out, in: pixel}
        """,
    )
    export(
        path, tmp_path, source=Source(np.arange(1, 7, dtype=np.uint8).repeat(1600).reshape(6, 200, 8)), blocks=["sum"]
    )

    def frames(name):
        pixels = np.array([int(line, 16) for line in (tmp_path / "vectors" / f"{name}.hex").read_text().split()])
        return [np.unique(frame).item() for frame in pixels.reshape(-1, 1600)]

    live, buffered = np.divmod(frames("display"), 10)
    assert live.tolist() == [1, 2, 3, 4, 5, 6]
    assert buffered.tolist() == [1, 1, 1, 2, 2, 3]  # the reader fetches ahead, and so just misses each new frame
    assert frames("sum__out") == [11, 22, 33, 44, 55, 66]


def test_vectors_that_cannot_be_written_are_an_error_and_leave_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    command = [sys.executable, "-m", "archsim", "export", chain(tmp_path, top="video: 64x32p2000"), "-o", "out"]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert done.returncode == 2
    assert "camera.hex: cannot write the file" in done.stderr
    assert not [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
