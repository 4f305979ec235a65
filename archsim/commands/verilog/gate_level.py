"""A design on a library's real cells: its area and Fmax, and its power from a simulation of the gates."""

from __future__ import annotations

import os
from pathlib import Path

from archsim.commands.back_ends import hardware
from archsim.commands.point import DesignPoint
from archsim.commands.power import toggle_sample
from archsim.commands.verilog.export import write_folder
from archsim.commands.verilog.resized import cropped_point
from archsim.commands.verilog.simulated import SimulatedDesign, simulated_design
from archsim.commands.workload import endless_inputs
from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.gatelevel import energy
from archsim.gatelevel.icarus import CountedSpan, simulate_gates
from archsim.gatelevel.liberty import CellLibrary
from archsim.gatelevel.mapping import MappedDesign, map_to_cells
from archsim.gatelevel.opensta import TimedDesign, time_design
from archsim.hw.components import Endpoint
from archsim.hw.netlist import Netlist
from archsim.platform.silicon import FittedCells
from archsim.power.chip import PICO
from archsim.power.sample import ToggleSample, sampled_picture
from archsim.results.power import Duty
from archsim.rtl.design import verilog_files
from archsim.rtl.pins import clock_pins
from archsim.storage import scratch_folder
from archsim.timing.spans import first_steady_period

LIBERTY_PATH = "ARCHSIM_LIBERTY"


@record
class SmallRun:
    """A design on a crop of its clip, with all that the estimate of its power needs."""

    simulated: SimulatedDesign
    duty: Duty
    sample: ToggleSample

    @property
    def netlist(self) -> Netlist:
        return self.simulated.netlist


@record
class GatePower:
    clock_w: float
    data_w: float
    glitching_data_w: float


def liberty_file(cells: FittedCells) -> Path | None:
    """Where the device says that it is, or else in one of the folders that the environment names."""
    stated, folders = Path(cells.liberty), filter(None, os.environ.get(LIBERTY_PATH, "").split(os.pathsep))
    return next(filter(os.path.isfile, [stated, *(Path(folder, stated.name) for folder in folders)]), None)


def mapped_design(netlist: Netlist, library: CellLibrary) -> MappedDesign:
    return map_to_cells(verilog_files(netlist), library, float(netlist.clocks[netlist.core_clock]))


def timed_design(netlist: Netlist, mapped: MappedDesign, ram_ns: float) -> TimedDesign:
    return time_design(mapped, list(_clock_hertz(netlist)), ram_ns)


def fmax_by_clock(netlist: Netlist, timed: TimedDesign) -> dict[str, float]:
    """By the design's names for its clocks."""
    return {clock: timed.fmax_hz[pin] for clock in netlist.clocks if (pin := clock_pins(clock)["clk"]) in timed.fmax_hz}


def _clock_hertz(netlist: Netlist) -> dict[str, float]:
    return {clock_pins(name)["clk"]: float(hertz) for name, hertz in netlist.clocks.items()}


def _counted_picture(netlist: Netlist) -> int:
    return max(sampled_picture(netlist), first_steady_period(netlist))


def small_run(point: DesignPoint) -> SmallRun:
    small = cropped_point(point, _counted_picture(hardware(point.design)[1]) + 2)
    simulated = simulated_design(small)
    if not simulated.finishes or simulated.duty is None:
        raise ArchsimError("the design stops, so its gates cannot be simulated", fix="mend what `archsim run` reports")
    return SmallRun(simulated, simulated.duty, toggle_sample(simulated.netlist, endless_inputs(small), simulated.duty))


def gate_power(run: SmallRun, library: CellLibrary) -> GatePower:
    """Toggles are counted from the first beat of one picture to that of the next, at the design's first port."""
    netlist, trace, picture = run.netlist, run.simulated.trace, _counted_picture(run.netlist)
    timed = timed_design(netlist, mapped_design(netlist, library), 0.0)
    end = next(iter((*netlist.sources, *netlist.outputs)))
    if isinstance(end, Endpoint):
        starts = trace.endpoints[end.name].moved[:: end.rows * end.columns]
    else:
        starts = trace.ports[end.fifo].beats[:: end.rows * end.gearbox.line_words]
    span = CountedSpan(clock_pins(end.clock)["clk"], int(starts[picture]), int(starts[picture + 1]))
    with scratch_folder() as folder:
        write_folder(run.simulated, folder)
        toggles = simulate_gates(timed, list(_clock_hertz(netlist)), folder, span)
    rate = PICO * run.duty.pictures_per_s[end.fifo]
    settled, every = (rate * energy.data_pj(timed, counts.astype(float)) for counts in toggles)
    return GatePower(energy.clock_w(timed, _clock_hertz(netlist)), settled, every)
