import pytest
from designing import chain, write
from random_designs import random_design

from archsim import ArchsimError
from archsim.commands.back_ends import hardware
from archsim.commands.point import prepare
from archsim.commands.workload import with_workload
from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design
from archsim.hw.cell_ops import FlipFlops, LineMemory, Multiplier, Rewiring
from archsim.timing.simulation import simulate


def built(design, **settings):
    loaded = load_design(design, settings)
    return build_netlist(loaded, elaborate(loaded))


def cells(netlist, kind):
    return [cell for island in netlist.islands for cell in island.logic.cells if isinstance(cell.op, kind)]


def line_bits(netlist):
    return sum(cell.bits for cell in cells(netlist, LineMemory))


@pytest.mark.parametrize(("window", "lines"), [("1x8", 2), ("3x3", 4)])
def test_joint_nr_holds_its_luma_lines_and_one_of_chroma(window, lines):
    netlist = built("joint-nr", temporal_window=window)
    assert sum(netlist.islands[0].logic.line_memories.values()) == lines
    assert line_bits(netlist) == 8 * (lines + 1)


def test_a_one_row_window_reads_its_frame_a_line_late():
    lags = {port.fifo: port.lag for port in built("joint-nr").islands[0].reads}
    assert 715 < lags["previous_read"] - lags["camera"] <= 722


def test_windows_on_one_stream_share_their_lines(tmp_path):
    blocks = (
        "type: box, in: camera, size: 5x5",
        "type: median_filter, in: camera",
        "type: blend, a: b0, b: b1, weight: 0.5",
    )
    assert line_bits(built(chain(tmp_path, *blocks))) == 4 * 8


def behind_wiring(cell):
    return [op for arg in cell.args for op in behind_wiring(arg)] if isinstance(cell.op, Rewiring) else [cell.op]


def test_a_product_of_several_dsp_blocks_is_registered_before_its_fifo(tmp_path):
    netlist = built(chain(tmp_path, "type: clahe, in: camera", top="video: 1080p60\ntarget: ecp5-85"))
    assert max(cell.bits for cell in cells(netlist, Multiplier)) > 36
    fields = [field for island in netlist.islands for write in island.logic.writes for field in write.fields]
    assert not any(isinstance(op, Multiplier) for field in fields for op in behind_wiring(field.cell))


def test_the_narrower_side_of_a_converter_waits():
    netlist = built("adaptive-mean", anchor="centre", chroma="onchip", history=0)
    assert sum(cell.bits for cell in cells(netlist, LineMemory) if cell.op.ram.depth > 1000) == 4 * 8 + 2 * 16


def test_a_causal_window_needs_no_drain_and_a_centred_one_does():
    drains = [
        max(i.flush_steps for i in built("adaptive-mean", anchor=anchor).islands) for anchor in ("last", "centre")
    ]
    assert drains[0] == 0
    assert 2 * 1366 + 2 <= drains[1] <= 2 * 1366 + 4


def test_delays_of_one_stream_share_a_writer():
    stores = {store.name: store for store in built("adaptive-mean").stores}
    assert [reader.frame_delay for reader in stores["luma_frame1"].readers] == [1, 2]


def test_a_faster_clock_takes_more_stages():
    slow, fast = (built("joint-nr", **{"clocks.core": hz}).islands[0].writes[0].latency for hz in ("30MHz", "200MHz"))
    assert fast > slow


def test_lanes_share_line_memories(tmp_path):
    path = chain(tmp_path, "type: median_filter, in: camera")
    (one,), (four,) = (cells(built(path, pixels_per_clock=lanes), LineMemory) for lanes in (1, 4))
    assert (four.bits, four.op.ram.depth) == (4 * one.bits, one.op.ram.depth // 4)


def test_register_values_change_no_hardware():
    assert built("joint-nr", sigma=5).timing_key == built("joint-nr", sigma=50).timing_key
    assert built("joint-nr").timing_key != built("joint-nr", **{"fifos.display": 64}).timing_key


@pytest.mark.parametrize("seed", range(20, 44))
def test_automatic_depths_and_buffers_are_safe(tmp_path, seed):
    path, size = random_design(tmp_path, seed, steps=4)
    point = prepare(path, {"video": f"{size}p20000"})
    assert simulate(with_workload(hardware(point.design)[1], point), 4, trace=True).to_json()["problems"] == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fifos.dispaly": 64}, "did you mean 'display'"),
        ({"fifos.previous_read": 4}, "for a whole burst"),
        ({"previous.stride": 100}, "a line is 352"),
        ({"previous.base": 1}, "not a multiple"),
        ({"pixels_per_clock": 8, "sdram.port_bits": 16}, "port_bits to 64"),
    ],
)
def test_a_mapping_that_cannot_be_built_is_refused(settings, message):
    with pytest.raises(ArchsimError, match=message):
        built("prefilter", **settings)


def test_tiles_that_straddle_beats_are_refused_by_name(tmp_path):
    path = chain(tmp_path, "type: tile_mean, in: camera, tile: 3x3", "type: saturate, in: b0")
    with pytest.raises(ArchsimError, match=r"design.yaml:3: block 'b0' cannot run at 2 pixels a clock"):
        built(path, pixels_per_clock=2)


def test_a_loop_cannot_look_ahead(tmp_path):
    path = write(
        tmp_path,
        """
        blocks:
          camera: {type: video_in}
          before: {type: frame_store, in: mix}
          after: {type: frame_ahead, in: before}
          mix: {type: blend, a: camera, b: after, weight: 0.5}
          display: {type: video_out, in: mix}
        """,
    )
    with pytest.raises(ArchsimError, match="'after' looks ahead inside a loop"):
        built(path)


def test_a_depth_that_sizes_nothing_is_refused(tmp_path):
    with pytest.raises(ArchsimError, match=r"design.yaml:3: 'depth' has no effect on 'b0'"):
        built(chain(tmp_path, "type: box, in: camera, depth: 64"))


def test_a_source_and_a_fifo_that_both_state_a_depth_both_get_it(tmp_path):
    netlist = built(chain(tmp_path, "type: fifo, in: camera, depth: 9", source="depth: 5"))
    assert {name: fifo.depth for name, fifo in netlist.fifos.items()} == {"camera": 5, "b0": 9}


def test_registers_grow_in_step_with_a_chain_of_filters(tmp_path):
    def register_bits(count):
        blocks = [f"type: box, in: {f'b{index - 1}' if index else 'camera'}" for index in range(count)]
        return sum(cell.bits for cell in cells(built(chain(tmp_path, *blocks)), FlipFlops))

    assert register_bits(40) <= 10 * register_bits(4)


def test_a_scaler_s_components_and_rows_cross_together(tmp_path):
    netlist = built(chain(tmp_path, "type: scale, in: camera, factor: 2/3", source="format: rgb24"))
    assert len(netlist.islands) == 3
    assert len(netlist.fifos) == 4


def test_a_frame_s_one_value_stays_out_of_the_block_s_memory(tmp_path):
    code = """
        from archsim import Stream, block, delay, maximum, reduce

        @block
        def floor(in_: Stream) -> Stream:
            return maximum(delay(in_), delay(reduce(in_, "min")))
    """
    write(tmp_path, code, "mine.py")
    top = "import: [mine.py]\nmemories: {sdram: {part: mt41k256m16}}"
    (store,) = built(chain(tmp_path, "type: floor, in: camera, memory: sdram", top=top)).stores
    assert store.rows == 1080
