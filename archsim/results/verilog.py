"""The results of the commands that make Verilog or hand it to another program: export, verify, synth and calibrate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from typing import Any, Literal, NotRequired, TypedDict

from archsim.frozen import record
from archsim.results.problems import PLACE_FIRST, PLACE_FIRST_UNLESS_TIMING, DesignWarning, Problem
from archsim.results.records import INLINE, OMIT_IF_NONE
from archsim.version import SCHEMA, VERSION


class ExportInput(TypedDict):
    clip: str
    noise: float
    seed: int
    others: NotRequired[dict[str, str]]  # the clips of the sources that have their own


class RegisterPort(TypedDict):
    bits: int
    value: int


class TablePort(TypedDict):
    clock: str
    entries: int
    bits: int
    vector: str  # the file of the entries that the test bench writes


class MapWord(TypedDict):
    offset: int  # in bytes
    bits: int
    signed: bool
    access: str
    reset: NotRequired[int]
    flags: NotRequired[dict[str, int]]  # the number of each one's bit
    entries: NotRequired[int]  # of a table, with a word each
    vector: NotRequired[str]  # the file of the design's own entries


class RegisterMap(TypedDict):
    port: str
    clock: str
    address_bits: int
    header: str
    words: dict[str, MapWord]


class StreamPort(TypedDict):
    clock: str
    components: list[str]  # from bit 0 of a pixel up
    sample_bits: int  # of the widest component
    component_bits: list[int]
    pixels_per_clock: int
    pixel_bits: int  # from one lane to the next
    beat_bits: int


class AxiPort(TypedDict):
    memory: str
    clock: str
    base: int
    bytes: int
    stride: int
    priority: int


class VectorField(TypedDict):
    bits: int
    signed: bool


class VectorFile(TypedDict):
    width: int
    rows: int
    pictures: int
    lanes: int
    pixel_bits: int
    fields: list[VectorField]


@record
class Manifest:
    """Describes an exported folder: the top module's ports, and each file."""

    _: KW_ONLY
    schema: int = SCHEMA
    kind: str = "export"
    archsim: str = VERSION
    design: str
    params: Mapping[str, Any]
    video: str
    target: str
    input: ExportInput
    frames: int
    verdict: Literal["pass", "fail"]
    problems: Sequence[Problem]
    top: str = "top"
    clocks: Mapping[str, float]
    registers: Mapping[str, RegisterPort]
    tables: Mapping[str, TablePort]
    register_map: RegisterMap | None = field(default=None, metadata=OMIT_IF_NONE)
    streams: Mapping[str, StreamPort]
    memory_ports: Mapping[str, AxiPort]
    not_included: Sequence[str]
    vectors: Mapping[str, VectorFile]
    files: Sequence[str]
    folder: str | None = field(default=None, metadata=OMIT_IF_NONE)  # in the command's result, but not in the file


@record
class VerifyResult:
    _: KW_ONLY
    schema: int = SCHEMA
    kind: str = "verify"
    design: str
    params: Mapping[str, Any]
    verdict: Literal["pass", "fail"]
    problems: Sequence[Problem] = field(metadata=PLACE_FIRST_UNLESS_TIMING)
    warnings: Sequence[DesignWarning]
    video: str
    frames: int
    torn_frames: int
    pixels_compared: int
    pixels_by_output: Mapping[str, int]  # compared
    pixel_mismatches: int
    cycle_mismatches: int
    requests_compared: int
    host_writes: int | None = field(default=None, metadata=OMIT_IF_NONE)  # over AXI4-Lite
    bad_frames: int | None = field(default=None, metadata=OMIT_IF_NONE)  # the faults sent; no edge is then compared
    cycles_simulated: int | None  # this, the next and the last are None if the design deadlocks, as nothing is run
    cycles_rtl: int | None
    verilator: str
    verilator_s: float | None


@record
class SynthFigures:
    lut: float | None = None
    ff: float | None = None
    bram: float | None = None
    dsp: float | None = None
    gates: float | None = None
    logic_mm2: float | None = None
    fmax_hz: float | None = None


class ClockComparison(TypedDict):
    """Fmax in hertz."""

    estimated: float
    synthesised: float | None


@record
class SynthComparison:
    """The estimate beside what Yosys made."""

    _: KW_ONLY
    problems: Sequence[Problem] = field(metadata=PLACE_FIRST)
    device: str
    tool: str
    script: str
    estimated: SynthFigures
    synthesised: SynthFigures
    error: SynthFigures  # of the estimate, as a share of what was synthesised
    clocks: Mapping[str, ClockComparison]
    cells: Mapping[str, int]
    notes: Sequence[str]


@record
class SynthPowerFigures:
    clock_w: float | None
    data_w: float | None
    glitching_data_w: float | None  # the estimate's is the top of its range


@record
class PowerComparison:
    """The estimate beside a simulation of the gates. Both are of the design rebuilt for a crop of the clip."""

    video: str
    input: str
    estimated: SynthPowerFigures
    synthesised: SynthPowerFigures
    error: SynthPowerFigures


@record
class SynthResult:
    _: KW_ONLY
    schema: int = SCHEMA
    kind: str = "synth"
    design: str
    params: Mapping[str, Any]
    verdict: Literal["pass", "fail"]
    comparison: SynthComparison = field(metadata=INLINE)
    power: PowerComparison | None = field(default=None, metadata=OMIT_IF_NONE)


class FitErrors(TypedDict):
    circuits: int
    mean_error: float
    worst_error: float


class FittedTable(FitErrors):
    tool: str


@record
class CalibrationResult:
    _: KW_ONLY
    schema: int = SCHEMA
    kind: str = "calibrate"
    design: str
    params: Mapping[str, Any] = field(default_factory=dict)
    verdict: str = "pass"
    problems: Sequence[Problem] = ()
    device: str
    output: str
    fits: Mapping[str, FittedTable]
    notes: Sequence[str] = ()
