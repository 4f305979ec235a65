"""The compiled toggle counter against the cell simulator, and its sample against the pixels."""

import random
from dataclasses import replace

import numpy as np
import pytest
from designing import chain
from random_pipelines import random_pipeline

import archsim
from archsim import Source
from archsim.commands.back_ends import hardware
from archsim.commands.point import prepare
from archsim.commands.power import toggle_sample
from archsim.commands.workload import endless_inputs
from archsim.design import load_design
from archsim.hw import cell_ops as c
from archsim.hw.simulator import logic as reference
from archsim.hw.simulator.toggles import ToggleCounter
from archsim.power import sample
from archsim.results.power import StepPace
from archsim.timing.simulation import simulate

EDGES = 300
ASIC = "target: asic-130nm\nclocks: {core: 100 MHz}"


class Zeros(random.Random):
    """The compiled form starts all its state at 0."""

    def getrandbits(self, bits):
        return 0

    def randint(self, low, high):
        return 0


@pytest.mark.parametrize("seed", range(12))
def test_every_cell_toggles_as_in_the_cell_simulator(tmp_path, monkeypatch, seed):
    netlist = hardware(load_design(random_pipeline(seed).written(tmp_path)))[1]
    monkeypatch.setattr(reference.random, "Random", Zeros)
    chance = np.random.default_rng(seed)
    # The two differ on a word that is read while it is written, which is undefined.
    islands = [each for each in netlist.islands if not any(type(x.op) is c.AddressedMemory for x in each.logic.cells)]
    for island in islands:
        sizes = [-(-netlist.fifos[port.fifo].beat_bits // 8) for port in island.reads]
        ready = chance.random((EDGES, len(island.reads) + len(island.writes))) < 0.9
        beats = [chance.integers(0, 256, (EDGES, size), np.uint8) for size in sizes]
        slow = reference.LogicSimulator(island.logic, netlist.registers, count_toggles=True)
        slow.load_tables(netlist.tables)
        for edge in range(EDGES):
            slow.edge(ready[edge].astype(int).tolist(), [int.from_bytes(each[edge], "little") for each in beats])
        fast = ToggleCounter(island.logic, sizes, netlist.registers, netlist.tables, aged=False)
        fast.run(ready, beats)
        assert {cell: fast.toggles().value[cell] for cell in slow.toggles()} == slow.toggles()
        assert sum(slow.toggles().values()) > 0


def sampled(path, clip, pace=None):
    point = prepare(path, {"video": "input"}, Source(clip))
    netlist = hardware(point.design)[1]
    duty = simulate(netlist, 3).report.duty
    duty = replace(duty, paces=dict.fromkeys(duty.paces, pace)) if pace else duty
    return netlist, toggle_sample(netlist, endless_inputs(point), duty)


@pytest.mark.parametrize(
    ("blocks", "top"),
    [
        (["type: gaussian, in: camera, size: 5x5"], "pixels_per_clock: 2"),
        (["type: frame_store, in: camera", "type: blend, a: camera, b: b0, weight: 0.5"], ""),
        (["type: equalise, in: camera"], ""),
    ],
)
def test_an_island_that_is_run_on_the_sample_gives_the_pixels_that_the_design_does(tmp_path, blocks, top):
    clip = np.random.default_rng(1).integers(60, 90, (4, 160, 128), np.uint8)
    netlist, found = sampled(chain(tmp_path, *blocks, top=f"{ASIC}\n{top}"), clip, StepPace(0, None))
    island = next(each for each in netlist.islands if "display" in each.output_fifos)
    fields = island.logic.writes[island.output_fifos.index("display")].fields
    toggles, steps = found.islands[island.name]
    assert steps == sample.BANDS * sample.BAND_LINES * island.columns
    assert sum(toggles.value[field.cell] for field in fields) / steps == pytest.approx(
        found.fifos["display"].beat, 0.08
    )


def test_the_sample_spans_the_picture(tmp_path):
    """Only one quarter of the picture has any detail, and it is not the top one."""
    path, noise = chain(tmp_path, "type: gaussian, in: camera", top=ASIC), np.random.default_rng(0)
    busy = noise.integers(0, 256, (3, 256, 64), np.uint8)
    quarter = np.where(np.arange(256)[:, None] // 64 == 2, busy, 0).astype(np.uint8)
    watts = [
        archsim.run(path, settings={"video": "input"}, source=Source(clip), only="timing", power=True)["power.data_w"]
        for clip in (busy * 0, quarter, busy)
    ]
    assert (watts[1] - watts[0]) / (watts[2] - watts[0]) == pytest.approx(0.25, abs=0.04)


@pytest.mark.parametrize(("core", "idle_share"), [("27 MHz", 0), ("36 MHz", 0.333), ("100 MHz", 1)])
def test_steps_are_spaced_as_the_camera_s_pixels_are(tmp_path, core, idle_share):
    path = chain(tmp_path, "type: gaussian, in: camera", top=f"video: 480p59.94\nclocks: {{core: {core}}}")
    (pace,) = simulate(hardware(load_design(path))[1], 2).report.duty.paces.values()
    assert pace.idle_share == idle_share


@pytest.mark.parametrize("pace", [StepPace(0.0, None), StepPace(0.4, "camera")])
def test_the_sample_of_a_folded_island_takes_the_same_steps_on_the_same_pixels(tmp_path, pace):
    def delayed_toggles(clocks):
        top = f"{ASIC}\nvideo: 40x12p1000\nclocks_per_pixel: {clocks}"
        point = prepare(chain(tmp_path, "type: box, in: camera", top=top), source=Source(noise=20))
        netlist = hardware(point.design)[1]
        (island,) = netlist.islands
        duty = replace(simulate(netlist, 2).report.duty, paces={island.name: pace})
        toggles = toggle_sample(netlist, endless_inputs(point), duty).islands[island.name].toggles
        lines = [cell for cell in island.logic.cells if type(cell.op) is c.LineMemory]
        return [sum(table[cell] for cell in lines) for table in (toggles.writes, toggles.value)]

    assert delayed_toggles(3) == pytest.approx(delayed_toggles(1), rel=0.01)
