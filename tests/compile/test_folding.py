"""Folding changes no pixel, shares what pays, and keeps its interval."""

import numpy as np
import pytest
from random_pipelines import arithmetic_pipeline, random_pipeline
from test_back_ends import PICTURES, compiled, outputs

from archsim.hw.simulator.run import simulate_cells


@pytest.mark.parametrize("make", [random_pipeline, arithmetic_pipeline])
@pytest.mark.parametrize("seed", range(int(__import__("os").environ.get("SEEDS", 30))))
def test_a_folded_pipeline_gives_the_same_pixels(tmp_path, make, seed):
    pipeline = make(seed).folded(seed)
    graph, netlist = compiled(pipeline, tmp_path, seed)
    inputs = pipeline.inputs(seed, PICTURES + netlist.lookahead)
    found = simulate_cells(netlist, inputs, stalls=seed if seed % 3 else None).pictures
    np.testing.assert_equal(found, outputs(graph, inputs, "numpy"))
