"""Every number in a result, once: its path, label, unit, basis and better direction.

Tables, requirements, Pareto fronts, the CSV, the pages and the JSON's `basis` all read this. A test holds it to the
fields of the records. The figures of a section are shown in the order in which they stand here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from archsim.results.figures import units as u
from archsim.results.figures.figure import LESS, MORE, Basis, Figure

CALCULATED: Basis = "calculated"
SIMULATED: Basis = "simulated"
ESTIMATED: Basis = "estimated"
SYNTHESISED: Basis = "synthesised"


class Section(NamedTuple):
    """A top-level key of a run's JSON that `--only` can leave out."""

    title: str
    part: str  # that makes it: pixels, timing, cost or power
    basis: Basis | None  # of its figures, but for those that state another


SECTIONS = {
    "input": Section("Input", "pixels", None),
    "quality": Section("Quality", "pixels", SIMULATED),
    "probes": Section("Probes", "pixels", SIMULATED),
    "timing": Section("Timing", "timing", SIMULATED),
    "memories": Section("Memory", "timing", SIMULATED),
    "fifos": Section("FIFOs", "timing", SIMULATED),
    "cost": Section("Cost", "cost", ESTIMATED),
    "power": Section("Power", "power", ESTIMATED),
}

_shown = partial(Figure, summary=True)
_main = partial(Figure, summary=True, promised=True)

# fmt: off
PSNR_IN = _main("quality.psnr_in", "PSNR in", u.decibels, SIMULATED)
PSNR_OUT = _main(
    "quality.psnr_out", "PSNR out", u.decibels, SIMULATED, MORE, infinite_beside="quality.ssim_out", quantity="PSNR")
SSIM_OUT = _main("quality.ssim_out", "SSIM out", u.ratio, SIMULATED, MORE)
NMSE = _main("quality.nmse", "NMSE", u.ratio, SIMULATED, LESS)
METRIC = Figure("quality.*", "Metric", u.number, SIMULATED)  # one of the design's own, labelled by its name
PROBE_MEAN = Figure("probes.*.mean", "Mean", u.number, SIMULATED)  # each probe gives its own label and unit
_PIXELS = (
    PSNR_IN,
    PSNR_OUT,
    _shown("quality.psnr_mpeg2", "PSNR after MPEG-2", u.decibels, SIMULATED, MORE),
    _shown("quality.mpeg2_bit_rate", "MPEG-2 bit rate", u.bit_rate, SIMULATED),
    SSIM_OUT,
    NMSE,
    METRIC,
    PROBE_MEAN,
)
QUALITY_KEYS = ("by_frame", *(each.key for each in _PIXELS if each.parent == "quality"))  # which no metric can have

LATENCY = _main("timing.latency_s", "Latency", u.seconds, SIMULATED, LESS, quantity="latency")
LEAST_LATENCY = Figure("timing.latency_min_s", "Least latency", u.seconds, SIMULATED, LESS)
MAX_FPS = _main("timing.max_fps", "Highest frame rate", u.frame_rate, SIMULATED, MORE, quantity="top rate")
HEADROOM = _shown("timing.headroom", "Headroom", u.share, SIMULATED, MORE)
NEEDED_FPS = Figure("timing.fps", "Frame rate needed", u.frame_rate, CALCULATED)
_TIMING = (
    _main("timing.frames", "Frames timed", u.count, SIMULATED),
    _main("timing.cycles_per_frame", "Cycles a frame", u.count, CALCULATED, LESS),
    LATENCY,
    LEAST_LATENCY,
    MAX_FPS,
    HEADROOM,
    NEEDED_FPS,
    Figure("timing.coverage.alignments", "Alignments simulated", u.count, SIMULATED),
    Figure("timing.coverage.frames", "Frames at all alignments", u.count, SIMULATED),
    Figure("timing.bottleneck.load", "Utilisation", u.share, SIMULATED, LESS),
    Figure("timing.latency_stages.*.seconds", "Time", u.seconds, SIMULATED, LESS),
    Figure("timing.islands.*.clock_hz", "Clock", u.hertz, CALCULATED),
    Figure("timing.islands.*.clocks_per_pixel", "Clocks a pixel", u.count, CALCULATED),
    Figure("timing.islands.*.steps_per_frame", "Steps a frame", u.count, CALCULATED, LESS),
    Figure("timing.islands.*.load", "Over a frame", u.share, CALCULATED, LESS),
    Figure("timing.islands.*.line_load", "Over a line", u.share, CALCULATED, LESS),
    Figure("timing.islands.*.stalls.*.cycles", "Stall cycles", u.count, SIMULATED, LESS),
    Figure("timing.displays.*.offset_s", "Offset", u.seconds, SIMULATED, LESS),
    Figure("timing.displays.*.frames", "Frames", u.number, SIMULATED),
    Figure("timing.displays.*.repeated", "Repeated", u.number, SIMULATED, LESS),
    Figure("timing.displays.*.dropped", "Dropped", u.number, SIMULATED, LESS),
    Figure("timing.displays.*.torn", "Torn", u.number, SIMULATED, LESS),
    Figure("timing.displays.*.missed_pixels", "Pixels missed", u.number, SIMULATED, LESS),
    Figure("timing.displays.*.repeats_per_s", "Repeats a second", u.number, CALCULATED, LESS),
    Figure("timing.displays.*.drops_per_s", "Drops a second", u.number, CALCULATED, LESS),
    Figure("timing.displays.*.frames_per_repeat", "Frames between repeats", u.number, CALCULATED, MORE),
    Figure("timing.caches.*.size_bytes", "Size", u.byte_count, CALCULATED, LESS),
    Figure("timing.caches.*.ways", "Ways", u.count, CALCULATED),
    _shown("timing.caches.*.hit_rate", "cache hits", u.share, SIMULATED, MORE),
    _shown("timing.caches.*.read_over_used", "bytes read over used", u.ratio, SIMULATED, LESS),
    Figure("timing.caches.*.fetches_per_tile", "Fetches a tile", u.ratio, SIMULATED, LESS),
    _shown("timing.caches.*.row_hit_rate", "row hits of its reads", u.share, SIMULATED, MORE),
    _shown("timing.processes.*.bytes_per_frame", "moves a frame", u.byte_count, SIMULATED, LESS),
    _shown("timing.processes.*.busy", "busy", u.share, SIMULATED, LESS),
    _shown("timing.processes.*.worst_busy", "busy at worst", u.share, SIMULATED, LESS),
    Figure("fifos.*.bits", "Bits", u.count, CALCULATED, LESS),
    Figure("fifos.*.depth", "Depth", u.count, CALCULATED, LESS, promised=True),
    Figure("fifos.*.peak", "Peak", u.count, SIMULATED, LESS, promised=True, whole="fifos.*.depth"),
)

READ_BYTES = _main("memories.*.read_bytes_per_frame", "read a frame", u.byte_count, CALCULATED, LESS)
WRITE_BYTES = _main("memories.*.write_bytes_per_frame", "written a frame", u.byte_count, CALCULATED, LESS)
BUS_BYTES = _shown("memories.*.bus_bytes_per_frame", "on the bus a frame", u.byte_count, CALCULATED, LESS)
BUS_BUSY = _main("memories.*.bus_busy", "bus busy", u.share, SIMULATED)
ROW_HITS = _main("memories.*.row_hit_rate", "row hits", u.share, SIMULATED, MORE)
_MEMORIES = (
    READ_BYTES,
    WRITE_BYTES,
    BUS_BYTES,
    _shown("memories.*.load", "load over a frame", u.share, CALCULATED, LESS),
    _shown("memories.*.line_load", "load over a line", u.share, CALCULATED, LESS),
    BUS_BUSY,
    ROW_HITS,
    _main("memories.*.footprint_bytes", "footprint", u.byte_count, CALCULATED, LESS),
    Figure("memories.*.peak_bytes_per_s", "Peak bandwidth", u.bandwidth, CALCULATED, MORE),
    Figure("memories.*.lost.idle", "idle", u.share, SIMULATED),
    Figure("memories.*.lost.refresh", "refresh", u.share, SIMULATED, LESS),
    Figure("memories.*.lost.rows", "rows", u.share, SIMULATED, LESS),
    Figure("memories.*.lost.turnaround", "turnaround", u.share, SIMULATED, LESS),
    Figure("memories.*.lost.bank_group", "bank group", u.share, SIMULATED, LESS),
    Figure("memories.*.lost.port", "port", u.share, SIMULATED, LESS),
    Figure("memories.*.lost.held", "held", u.share, SIMULATED, LESS),
    Figure("memories.*.masters.*.bytes_per_s", "Bandwidth", u.bandwidth, SIMULATED, MORE),
    Figure("memories.*.masters.*.latency_mean_s", "Mean latency", u.seconds, SIMULATED, LESS),
    Figure("memories.*.masters.*.latency_max_s", "Longest latency", u.seconds, SIMULATED, LESS),
    Figure("memories.*.ports.*.bytes_per_frame", "Payload a frame", u.byte_count, CALCULATED, LESS),
    Figure("memories.*.ports.*.bus_bytes_per_frame", "On the bus a frame", u.byte_count, CALCULATED, LESS),
    Figure("memories.*.ports.*.frame_bytes_per_s", "Over a frame", u.bandwidth, CALCULATED, LESS),
    Figure("memories.*.ports.*.line_bytes_per_s", "Over a line", u.bandwidth, CALCULATED, LESS),
    Figure("memories.*.ports.*.longest_wait_s", "Longest wait", u.seconds, SIMULATED, LESS),
    Figure("memories.*.stores.*.base", "Base address", u.byte_count, CALCULATED),
    Figure("memories.*.stores.*.stride", "Stride", u.byte_count, CALCULATED),
    Figure("memories.*.stores.*.frame_bytes", "Buffer size", u.byte_count, CALCULATED, LESS),
    Figure("memories.*.stores.*.buffers", "Buffers", u.count, CALCULATED, LESS),
)

_resource = partial(Figure, unit=u.count, better=LESS, summary=True, promised=True)
LINE_MEMORIES = _resource("cost.line_memories", "Line memories", basis=CALCULATED,
                          short="Lines", singular="line memory", plural="line memories")
LUTS = _resource("cost.lut", "LUTs", basis=ESTIMATED, whole="cost.capacity.lut",
                 short="LUT", singular="LUT", plural="LUTs")
FLIP_FLOPS = _resource("cost.ff", "Flip-flops", basis=CALCULATED, whole="cost.capacity.ff",
                       short="FF", singular="flip-flop", plural="flip-flops")
SLICES = _resource("cost.slices", "Slices", basis=ESTIMATED, whole="cost.capacity.slices", plural="slices")
BLOCK_RAMS = _resource("cost.bram", "Block RAMs", basis=CALCULATED, whole="cost.capacity.bram",
                       short="BRAM", singular="block RAM", plural="block RAMs")
DSP_BLOCKS = _resource("cost.dsp", "DSP blocks", basis=CALCULATED, whole="cost.capacity.dsp",
                       short="DSP", singular="DSP block", plural="DSP blocks")
GATES = _resource("cost.gates", "Gates", basis=ESTIMATED, short="Gates", singular="gate", plural="gates")
RAM_BITS = _resource("cost.ram_bits", "RAM bits on chip", basis=CALCULATED, promised=False)
_area = partial(_resource, unit=u.square_millimetres, basis=ESTIMATED)
LOGIC_AREA = _area("cost.logic_mm2", "Logic area", short="Logic", quantity="logic")
SRAM_AREA = _area("cost.sram_mm2", "SRAM area", short="SRAM", quantity="SRAM")
AREA = _area("cost.area_mm2", "Area", short="Area", quantity="area")
FMAX = _main("cost.fmax_hz", "Fmax", u.hertz, ESTIMATED, MORE)
# fmt: on

RESOURCES = (LINE_MEMORIES, LUTS, FLIP_FLOPS, SLICES, BLOCK_RAMS, DSP_BLOCKS, GATES, RAM_BITS)
AREAS = (LOGIC_AREA, SRAM_AREA, AREA)
DEVICE_LIMITS = (LUTS, FLIP_FLOPS, SLICES, BLOCK_RAMS, DSP_BLOCKS, GATES)  # a device states how many it holds
SYNTHESIS_COUNTS = (LUTS, FLIP_FLOPS, BLOCK_RAMS, DSP_BLOCKS, GATES)  # Yosys gives these, and a black box declares them


def _under(parent: str, figures: Sequence[Figure]) -> list[Figure]:
    """The same kinds of figure at another place, such as in each block."""
    return [
        Figure(f"{parent}.{each.key}", each.label, each.unit, each.basis, each.better, whole=each.whole)
        for each in figures
    ]


_COST = (
    *RESOURCES,
    *AREAS,
    FMAX,
    *_under("cost.blocks.*", (*RESOURCES, *AREAS, FMAX)),
    *(replace(each, basis=CALCULATED, better=MORE) for each in _under("cost.capacity", DEVICE_LIMITS)),
    *_under("cost.clocks.*", [FMAX]),
    Figure("cost.clocks.*.clock_hz", "Clock", u.hertz, CALCULATED),
)
_watts = partial(_resource, unit=u.watts, basis=ESTIMATED)
TOTAL_POWER = _watts("power.total_w", "Total power", short="Total", quantity="power")
CHIP_POWER = _watts("power.chip_w", "Power on chip", quantity="power on chip")
CLOCK_POWER = _watts("power.clock_w", "Clock power", short="Clock")
DATA_POWER = _watts("power.data_w", "Data power", short="Data")
DRAM_POWER = _watts("power.dram_w", "DRAM power", short="DRAM")
POWER_PARTS = (
    CLOCK_POWER,
    DATA_POWER,
    _watts("power.sram_w", "SRAM power", short="SRAM"),
    _watts("power.static_w", "Static power", short="Static"),
    DRAM_POWER,
)
GATED_POWER = _watts("power.gated_total_w", "Total, with ideal gating")
GATED_CLOCK_POWER = _watts("power.gated_clock_w", "Clock, with ideal gating")
PIXEL_ENERGY = _watts("power.energy_per_pixel_j", "Energy a pixel", unit=u.joules)
POWER_TOTALS = (CHIP_POWER, TOTAL_POWER, GATED_POWER, PIXEL_ENERGY)  # these add up the parts that are known
_DRAM_PARTS = {
    "background_w": "Background", "refresh_w": "Refresh", "activate_w": "Activate", "read_w": "Read",
    "write_w": "Write", "total_w": "Total",
}  # fmt: skip
_POWER = (
    *POWER_PARTS,
    CHIP_POWER,
    TOTAL_POWER,
    PIXEL_ENERGY,
    GATED_CLOCK_POWER,
    GATED_POWER,
    Figure("power.fps", "At a frame rate of", u.frame_rate, SIMULATED),
    *_under("power.blocks.*", (*POWER_PARTS, TOTAL_POWER)),
    Figure("power.islands.*.duty", "Duty", u.share, SIMULATED),
    *_under("power.islands.*", (CLOCK_POWER, GATED_CLOCK_POWER)),
    Figure("power.memories.*.devices", "Devices", u.count, CALCULATED),
    *(Figure(f"power.memories.*.{key}", label, u.watts, ESTIMATED, LESS) for key, label in _DRAM_PARTS.items()),
    *(
        Figure(f"power.memories.*.{command}_per_s", f"{command.capitalize()} a second", u.count, SIMULATED)
        for command in ("activates", "reads", "writes", "refreshes")
    ),
    Figure("power.memories.*.bank_open", "A bank is open", u.share, SIMULATED),
)

_CONDITIONS = (
    Figure("video.width", "Width", u.count, CALCULATED),
    Figure("video.height", "Height", u.count, CALCULATED),
    Figure("video.total_width", "Width with blanking", u.count, CALCULATED),
    Figure("video.total_height", "Height with blanking", u.count, CALCULATED),
    Figure("video.rate_hz", "Pictures a second", u.hertz, CALCULATED),
    Figure("video.pixel_clock_hz", "Pixel clock", u.hertz, CALCULATED),
    Figure("clocks.*", "Clock", u.hertz, CALCULATED),
    Figure("pixels_per_clock", "Pixels a clock", u.count, CALCULATED),
    Figure("clocks_per_pixel", "Clocks a pixel", u.count, CALCULATED),
    Figure("input.width", "Width", u.count, CALCULATED),
    Figure("input.height", "Height", u.count, CALCULATED),
    Figure("input.frames", "Frames", u.count, CALCULATED),
    Figure("input.noise", "Noise added", u.number, CALCULATED),
    Figure("input.seed", "Seed", u.count, CALCULATED),
)
FIGURES = (*_PIXELS, *_TIMING, *_MEMORIES, *_COST, *_POWER, *_CONDITIONS)  # of `run` and `check`

SIZE_FIGURES = (
    Figure("margin", "Margin", u.share, CALCULATED),
    Figure("phases", "Phases tried", u.count, SIMULATED),
    Figure("frames", "Frames timed", u.count, SIMULATED),
    _shown("fifos.*.bits", "Bits", u.count, CALCULATED, LESS),
    _shown("fifos.*.was", "Was", u.count, CALCULATED, LESS),
    _shown("fifos.*.least", "Least", u.count, SIMULATED, LESS),
    _shown("fifos.*.depth", "With margin", u.count, SIMULATED, LESS),
)
_MANIFEST_COUNTS = {
    "input.seed": "Seed", "frames": "Frames", "registers.*.bits": "Bits", "registers.*.value": "Value",
    "streams.*.sample_bits": "Bits a sample", "streams.*.pixels_per_clock": "Pixels a clock",
    "streams.*.component_bits.*": "Bits", "tables.*.entries": "Entries", "tables.*.bits": "Bits",
    "memory_ports.*.priority": "Priority", "vectors.*.width": "Width", "vectors.*.rows": "Rows",
    "vectors.*.pictures": "Pictures", "vectors.*.lanes": "Pixels a clock", "vectors.*.pixel_bits": "Bits a pixel",
    "vectors.*.fields.*.bits": "Bits", "streams.*.pixel_bits": "Bits a pixel", "streams.*.beat_bits": "Bits a beat",
    "register_map.address_bits": "Address bits", "register_map.words.*.offset": "Offset",
    "register_map.words.*.bits": "Bits", "register_map.words.*.reset": "Value after reset",
    "register_map.words.*.flags.*": "Bit", "register_map.words.*.entries": "Entries",
}  # fmt: skip
EXPORT_FIGURES = (
    *(Figure(path, label, u.count, CALCULATED) for path, label in _MANIFEST_COUNTS.items()),
    Figure("input.noise", "Noise added", u.number, CALCULATED),
    Figure("clocks.*", "Clock", u.hertz, CALCULATED),
    Figure("memory_ports.*.base", "Base address", u.byte_count, CALCULATED),
    Figure("memory_ports.*.bytes", "Size", u.byte_count, CALCULATED),
    Figure("memory_ports.*.stride", "Stride", u.byte_count, CALCULATED),
)
VERIFY_FIGURES = (
    _shown("frames", "Frames", u.count, SIMULATED),
    _shown("pixels_compared", "Pixels compared", u.count, SIMULATED),
    Figure("pixels_by_output.*", "Pixels compared", u.count, SIMULATED),
    _shown("pixel_mismatches", "Pixels that differ", u.count, SIMULATED, LESS),
    _shown("requests_compared", "Memory requests compared", u.count, SIMULATED),
    _shown("host_writes", "Words written over AXI4-Lite", u.count, SIMULATED),
    _shown("bad_frames", "Bad lines and frames sent", u.count, SIMULATED),
    _shown("cycle_mismatches", "Outputs and requests on another cycle", u.count, SIMULATED, LESS),
    _shown("cycles_simulated", "Core cycles in archsim", u.count, SIMULATED),
    _shown("cycles_rtl", "Core cycles in Verilator", u.count, SIMULATED),
    Figure("torn_frames", "Torn frames", u.count, SIMULATED, LESS),
    Figure("verilator_s", "Time in Verilator", u.seconds, SIMULATED, LESS),
)
_COMPARED = (*SYNTHESIS_COUNTS, LOGIC_AREA, FMAX)
_POWER_COMPARED = (CLOCK_POWER, DATA_POWER, replace(DATA_POWER, path="power.glitching_data_w", label="With glitches"))


def _side_by_side(prefix: str, figures: Sequence[Figure]) -> list[Figure]:
    return [
        *_under(f"{prefix}estimated", figures),
        *(replace(each, basis=SYNTHESISED) for each in _under(f"{prefix}synthesised", figures)),
        *(Figure(f"{prefix}error.{each.key}", each.label, u.signed_share, SYNTHESISED) for each in figures),
    ]


SYNTH_FIGURES = (
    *_side_by_side("", _COMPARED),
    *_side_by_side("power.", _POWER_COMPARED),
    Figure("clocks.*.estimated", FMAX.label, u.hertz, ESTIMATED, MORE),
    Figure("clocks.*.synthesised", FMAX.label, u.hertz, SYNTHESISED, MORE),
    Figure("cells.*", "Cells", u.count, SYNTHESISED, LESS),
)
CALIBRATE_FIGURES = (
    _shown("fits.*.circuits", "Circuits", u.count, SYNTHESISED),
    _shown("fits.*.mean_error", "Mean error", u.share, SYNTHESISED, LESS),
    _shown("fits.*.worst_error", "Worst error", u.share, SYNTHESISED, LESS),
)


def entry_for(path: str, figures: Sequence[Figure] = FIGURES) -> Figure | None:
    """The registry's entry for a path that has names in the place of its stars."""
    keys = path.split(".")
    fitting = [each for each in figures if each.section == keys[0] and _fits(each.path.split("."), keys)]
    return max(fitting, key=lambda each: each.path.count("."), default=None)


def _fits(pattern: list[str], keys: list[str]) -> bool:
    """A star may stand for several keys, as the name of a probe can hold dots."""
    if not pattern or not keys:
        return pattern == keys
    if pattern[0] != "*":
        return pattern[0] == keys[0] and _fits(pattern[1:], keys[1:])
    return any(_fits(pattern[1:], keys[taken:]) for taken in range(1, len(keys) + 1))


@lru_cache(maxsize=4096)
def figure_at(path: str) -> Figure:
    """The figure at any path of a run, labelled so that it can stand alone, as in `sdram bus busy`."""
    entry = entry_for(path)
    if entry is None:  # a design's parameter, say
        return Figure(path, path, u.number, CALCULATED)
    if entry.path == path and entry.summary:
        return entry
    if entry is METRIC:
        return replace(entry, path=path, label=path.partition(".")[2].replace("_", " "))
    # The label of a detail heads a column of its own table, and means little elsewhere.
    label = f"{path.split('.')[-2]} {entry.label}" if entry.summary or entry.section in ("cost", "power") else path
    return replace(entry, path=path, label=label)


def figures_under(parent: str, figures: Sequence[Figure] = FIGURES) -> dict[str, Figure]:
    """The figures of one record, such as `fifos.*`, by key."""
    return {each.key: each for each in figures if each.parent == parent}
