"""Random pipelines give the same pixels in NumPy, in the compiled kernels and in the cell simulator."""

import numpy as np
import pytest
from random_pipelines import random_pipeline

import archsim
from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design
from archsim.handlers import kinds_of
from archsim.hw import cell_ops
from archsim.hw.components import Component, RegisterFile, StreamBox
from archsim.hw.simulator.run import simulate_cells
from archsim.ir import primitives
from archsim.pixels.evaluate import evaluate

SEEDS = range(300)
PICTURES = 3


def compiled(pipeline, folder, order_seed):
    design = load_design(pipeline.written(folder, order_seed))
    graph = elaborate(design)
    return graph, build_netlist(design, graph)


def outputs(graph, inputs, engine):
    """By sink and component, as the cell simulator gives them."""
    nodes = [node for sink in graph.sinks.values() for node in sink.nodes.values()]
    pictures = list(evaluate(graph, inputs, nodes, engine))[:PICTURES]
    return {
        name: {part: np.stack([picture[node] for picture in pictures]) for part, node in sink.nodes.items()}
        for name, sink in graph.sinks.items()
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_all_three_agree_with_the_blocks_in_any_order(tmp_path, seed):
    pipeline = random_pipeline(seed)
    in_flow_order = elaborate(load_design(pipeline.written(tmp_path)))
    graph, netlist = compiled(pipeline, tmp_path, seed)
    inputs = pipeline.inputs(seed, PICTURES + netlist.lookahead)
    expected = outputs(in_flow_order, inputs, "numpy")
    np.testing.assert_equal(outputs(graph, inputs, "compiled"), expected)
    np.testing.assert_equal(simulate_cells(netlist, inputs, stalls=seed if seed % 2 else None).pictures, expected)


def test_the_pipelines_use_every_kind_but_boxes_and_the_register_bus(tmp_path):
    used, most_clocks = set(), 0
    for seed in SEEDS[:160]:
        graph, netlist = compiled(random_pipeline(seed), tmp_path, seed)
        used |= {type(node.op) for node in graph.nodes} | set(map(type, netlist.components))
        used |= {type(cell.op) for island in netlist.islands for cell in island.logic.cells}
        most_clocks = max(most_clocks, len({island.clock for island in netlist.islands}))
    every = {kind for family in (primitives.Primitive, cell_ops.CellOp, Component) for kind in kinds_of(family)}
    boxes = {primitives.BlackBox, primitives.UserModule, cell_ops.Declared, StreamBox}
    on_a_bus = {RegisterFile, cell_ops.TakeOverPin}  # only Verilog has a bus, so tests/rtl covers these
    assert every - used == {*boxes, *on_a_bus, primitives.ScanTap}  # the last is part of a Scan
    assert most_clocks >= 3


def test_the_order_of_the_blocks_changes_no_verdict(tmp_path):
    verdicts = set()
    for seed in SEEDS[:24]:
        pipeline, found = random_pipeline(seed), set()
        for order_seed in (None, 1, 2):
            result = archsim.check(pipeline.written(tmp_path, order_seed), settings={"video": "640x480p360"})
            found.add((result.verdict, result["timing.max_fps"], len(result["fifos"]), result["cost.ram_bits"]))
        assert len(found) == 1, seed
        verdicts.add(result.verdict)
    assert verdicts == {"pass", "fail"}
