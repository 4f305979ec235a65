"""The cell simulator: its clock edges, its toggle counts, and that it notices faulty logic."""

import numpy as np
import pytest
from designing import chain, write

from archsim import ArchsimError
from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design
from archsim.hw import cell_ops as c
from archsim.hw.simulator.run import DeadlockError, simulate_cells
from archsim.timing.simulation import simulate

WIDTH, HEIGHT = 24, 6
NOISE = np.random.default_rng(0).integers(0, 256, (3, HEIGHT, WIDTH))


def built(path, **settings):
    design = load_design(path, {"video": f"{WIDTH}x{HEIGHT}p1000", **settings})
    return build_netlist(design, elaborate(design))


def run(netlist, pictures=NOISE, **options):
    return simulate_cells(netlist, [{("camera", "y"): picture} for picture in pictures], **options)


def cells(netlist, kind):
    return [cell for island in netlist.islands for cell in island.logic.cells if isinstance(cell.op, kind)]


@pytest.mark.parametrize(("depth", "pace"), [(1, 1), (2, 1), (5, 3), (64, 2)])
def test_each_beat_moves_on_the_edge_that_the_timing_model_gives(tmp_path, depth, pace):
    blocks = "type: box, in: camera", f"type: fifo, in: b0, depth: {depth}", "type: median_filter, in: b1, clock: slow"
    path = chain(tmp_path, *blocks, source="pace: 1", top="clocks: {core: 150 MHz, slow: 97 MHz}")
    netlist = built(path, **{"display.pace": pace})
    timed, edges = simulate(netlist, len(NOISE), trace=True).trace.endpoints, run(netlist).edges
    for name in ("camera", "display"):
        assert edges[name] == timed[name].moved[: NOISE.size].tolist()


def test_a_pipeline_register_that_is_left_out_changes_the_pixels(tmp_path):
    netlist = built(chain(tmp_path, "type: box, in: camera", top="clocks: {core: 400 MHz}"))
    right = run(netlist).pictures["display"]["y"]
    adder = next(cell for cell in cells(netlist, c.Adder) if cell.block == "b0" and len(cell.args[0].args) == 1)
    adder.args = (adder.args[0].args[0], adder.args[1])
    assert (run(netlist).pictures["display"]["y"] != right).any()


def test_a_counter_without_its_reset_is_noticed(tmp_path):
    netlist = built(chain(tmp_path, "type: box, in: camera"))
    right = run(netlist).pictures["display"]["y"]
    next(cell for cell in cells(netlist, c.FlipFlops) if cell.role == "x").op = c.FlipFlops()
    assert (run(netlist).pictures["display"]["y"] != right).any()


def test_a_fifo_that_is_too_shallow_is_a_deadlock_and_no_hang(tmp_path):
    blocks = "type: box, in: camera", "type: fifo, in: b0", "type: blend, a: b1, b: camera"
    netlist = built(chain(tmp_path, *blocks), **{"fifos.camera_to_b2": 2})
    with pytest.raises(DeadlockError, match="'display' has 0 of 432"):
        run(netlist)


def test_toggles_are_the_bits_that_change(tmp_path):
    code = """
        from archsim import Stream, block

        @block
        def scramble(in_: Stream) -> Stream:
            return in_ ^ 0x5A
    """
    write(tmp_path, code, "mine.py")
    netlist = built(chain(tmp_path, "type: scramble, in: camera", source="pace: 1", top="import: [mine.py]"))
    (register,) = (cell for cell in cells(netlist, c.FlipFlops) if cell.bits == 8)
    samples = np.concatenate([[0], NOISE.ravel(), [0]])  # an empty FIFO shows 0
    expected = int(np.bitwise_count(samples[1:] ^ samples[:-1]).sum())
    (toggles,) = run(netlist, count_toggles=True).toggles.values()
    assert toggles[register] == expected
    (toggles,) = run(netlist, NOISE * 0, count_toggles=True).toggles.values()
    assert toggles[register] == 0


def test_a_black_box_is_refused_by_name(tmp_path):
    code = """
        from archsim import Stream, black_box, block

        @block
        def unknown(in_: Stream) -> Stream:
            return black_box(lambda picture: picture, [in_])
    """
    write(tmp_path, code, "mine.py")
    with pytest.raises(ArchsimError, match="'b0' is a black box"):
        run(built(chain(tmp_path, "type: unknown, in: camera", top="import: [mine.py]")))
