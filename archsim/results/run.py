"""The result of `run` or `check`, and the parts that it is put together from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict

from archsim.frozen import record
from archsim.results.power import Power
from archsim.results.problems import PLACE_FIRST, DesignWarning, Problem
from archsim.results.records import NOT_IN_JSON, OMIT_IF_NONE
from archsim.results.result import KeptFrames
from archsim.results.video import VideoTiming
from archsim.version import SCHEMA

if TYPE_CHECKING:
    from archsim.results.cost import Cost
    from archsim.results.quality import ProbeReading, Quality
    from archsim.results.requirements import RequirementCheck
    from archsim.results.simulated import TimeSeries
    from archsim.results.timing import FifoFigures, MemoryFigures, TimingFigures


@record
class Stimulus:
    """The first source's clip, and the noise that was added. Any other clips are given by name."""

    name: str
    width: int
    height: int
    layout: str
    frames: int | None
    noise: float
    noise_kind: str
    seed: int
    others: Mapping[str, str] | None = field(default=None, metadata=OMIT_IF_NONE)  # by source
    reference: str | None = field(default=None, metadata=OMIT_IF_NONE)


class DiagramBlock(TypedDict):
    name: str
    type: str
    clock: str
    memory: str | None
    delays: bool  # so that a loop can be drawn as closing here
    within: list[list[str]]  # the name and type of each sub-graph that it is in, from the outermost


DiagramEdge = TypedDict("DiagramEdge", {"from": str, "to": str, "bits": str})


class Diagram(TypedDict):
    blocks: list[DiagramBlock]
    edges: list[DiagramEdge]
    clocks: dict[str, float]
    owners: dict[str, str]  # the block of each FIFO and store


class ReviewPictures(TypedDict):
    """One frame, each picture of it a PNG file in base64."""

    frame: int
    cropped: bool
    clean: str
    noisy: str
    output: str
    reference: NotRequired[str]
    gain: NotRequired[int]  # by which the output and the reference were brightened


class Review(TypedDict, total=False):
    """What only the review page shows."""

    diagram: Diagram
    series: TimeSeries
    pictures: ReviewPictures


class FileHash(TypedDict, total=False):
    name: str
    sha256: str
    text: str  # of a YAML file
    from_dict: bool  # so no file has this name, unless the text is saved


class InputHash(TypedDict, total=False):
    name: str
    layout: str
    frames: int | None
    sha256: str  # a built-in scene has none, as archsim's version fixes it
    of: str  # what was hashed
    use: str  # "reference", or "source NAME"; the first source's clip has none


class Reproduce(TypedDict):
    version: str
    command: str
    files: list[FileHash]
    inputs: list[InputHash]


@record
class PixelFindings:
    quality: Quality
    probes: Mapping[str, ProbeReading]
    notes: Sequence[str]
    pictures: ReviewPictures | None
    warnings: Sequence[DesignWarning] = ()  # about the algorithm; the hardware's findings have them too
    frames: KeptFrames | None = field(default=None, compare=False)


@record
class HardwareFindings:
    """What can be read off the netlist with no simulation. None of it depends on a register's value."""

    diagram: Diagram
    cost: Cost | None = None
    problems: Sequence[Problem] = ()
    warnings: Sequence[DesignWarning] = ()
    automatic_fifos: Sequence[str] = ()  # whose depth the design leaves to the compiler
    timing_key: str = ""  # for a sweep: netlists that share it have the same timing
    timing_follows_pixels: bool = False  # so they must also get the same pixels
    modules: Sequence[str] = ()  # the blocks that are a user's Verilog, whose timing is declared


@record
class RunResult:
    """docs/results.md describes each field. A section is None if its part was not run."""

    _: KW_ONLY
    schema: int = SCHEMA
    kind: Literal["run", "check"]
    design: str
    description: str
    params: Mapping[str, Any]
    verdict: Literal["pass", "fail"]
    problems: Sequence[Problem] = field(metadata=PLACE_FIRST)
    warnings: Sequence[DesignWarning]
    notes: Sequence[str]
    evaluated: Sequence[str]
    video: VideoTiming | None
    target: str
    clocks: Mapping[str, float]
    pixels_per_clock: int
    clocks_per_pixel: int | Literal["auto"] | None = field(default=None, metadata=OMIT_IF_NONE)  # if it is stated
    input: Stimulus | None = field(metadata=OMIT_IF_NONE)
    quality: Quality | None = field(metadata=OMIT_IF_NONE)
    probes: Mapping[str, ProbeReading] | None = field(metadata=OMIT_IF_NONE)
    timing: TimingFigures | None = field(metadata=OMIT_IF_NONE)
    memories: Mapping[str, MemoryFigures] | None = field(metadata=OMIT_IF_NONE)
    fifos: Mapping[str, FifoFigures] | None = field(metadata=OMIT_IF_NONE)
    cost: Cost | None = field(metadata=OMIT_IF_NONE)
    power: Power | None = field(default=None, metadata=OMIT_IF_NONE)
    basis: Mapping[str, str] = field(default_factory=dict)
    baseline: Mapping[str, Any] | None = field(default=None, metadata=OMIT_IF_NONE)  # the figures that `require` names
    # These are added last, so that a requirement cannot name them.
    requirements: Sequence[RequirementCheck] | None = field(default=None, metadata=OMIT_IF_NONE)
    review: Review | None = field(default=None, metadata=OMIT_IF_NONE)
    reproduce: Reproduce | None = field(default=None, metadata=OMIT_IF_NONE)
    frames: KeptFrames | None = field(default=None, compare=False, metadata=NOT_IN_JSON)
