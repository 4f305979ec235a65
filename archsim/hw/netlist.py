"""A design as hardware: components joined by FIFOs. Timing, cost and Verilog are all derived from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeVar

from numpy.typing import NDArray

from archsim.design.model import Interface, Master, Memory
from archsim.digest import digest
from archsim.frozen import record
from archsim.hw.components import (
    Component,
    DmaStore,
    Endpoint,
    Fifo,
    FrameStore,
    Island,
    MemorySink,
    MemorySource,
    RegisterFile,
    SteppedLogic,
    StreamBox,
    StreamSink,
    StreamSource,
    TagLookup,
    TileBuffer,
    TileStore,
)
from archsim.hw.contents import FifoContents
from archsim.ir.primitives import BlackBox, UserModule
from archsim.platform.devices import Device
from archsim.platform.modes import VideoMode

AnyComponent = TypeVar("AnyComponent", bound=Component)


@record
class LatencyTerm:
    """One term of the latency along the slowest path, by the static schedule."""

    name: str  # of an island or FIFO
    kind: Literal["lines", "pipeline", "wait"]
    seconds: float


@record
class Netlist:
    name: str
    device: Device = field(repr=False)
    mode: VideoMode
    clocks: Mapping[str, Fraction]  # hertz of every clock in use: the design's, the rasters' and the memory ports'
    core_clock: str
    components: tuple[Component, ...]  # reports and the top module's ports list them in this order
    memories: Mapping[str, Memory]
    masters: tuple[Master, ...]
    history: int  # pictures until every frame delay is filled
    lookahead: int  # pictures that the sources must give beyond those wanted at the sinks
    blocks: tuple[str, ...] = field(repr=False)
    registers: Mapping[str, int] = field(repr=False)
    tables: Mapping[str, tuple[int, ...]] = field(default_factory=dict, repr=False)  # what the host writes first
    # By the FIFO of each sink, and of each frame buffer's writer: the way there from a source or a frame buffer.
    latency: Mapping[str, tuple[LatencyTerm, ...]] = field(default_factory=dict, repr=False)
    contents: FifoContents | None = field(default=None, repr=False, compare=False)
    # By process block: from a picture's number to its planes. They come from the clip, so the compiler leaves them out.
    lines: Mapping[str, Callable[[int], Sequence[NDArray[Any]]]] = field(default_factory=dict, repr=False)
    interface: Interface | None = field(default=None, repr=False)

    def of_kind(self, kind: type[AnyComponent]) -> tuple[AnyComponent, ...]:
        return tuple(component for component in self.components if isinstance(component, kind))

    @cached_property
    def fifos(self) -> Mapping[str, Fifo]:
        return {fifo.name: fifo for fifo in self.of_kind(Fifo)}

    @cached_property
    def writer_of(self) -> Mapping[str, Component]:
        """By FIFO, as is `reader_of`."""
        return {fifo: component for component in self.components for fifo in component.output_fifos}

    @cached_property
    def reader_of(self) -> Mapping[str, Component]:
        return {fifo: component for component in self.components for fifo in component.input_fifos}

    @cached_property
    def sources(self) -> tuple[StreamSource, ...]:
        return self.of_kind(StreamSource)

    @cached_property
    def sinks(self) -> tuple[StreamSink, ...]:
        return self.of_kind(StreamSink)

    @cached_property
    def endpoints(self) -> tuple[Endpoint, ...]:
        return self.sources + self.sinks

    @cached_property
    def rasters(self) -> tuple[Endpoint, ...]:
        return tuple(end for end in self.endpoints if end.mode)

    @cached_property
    def islands(self) -> tuple[Island, ...]:
        return self.of_kind(Island)

    @cached_property
    def stepped(self) -> tuple[SteppedLogic, ...]:
        """The islands, the boxes, and the two stages of each cache."""
        return self.of_kind(SteppedLogic)

    @cached_property
    def boxes(self) -> tuple[StreamBox, ...]:
        return self.of_kind(StreamBox)

    @cached_property
    def black_boxes(self) -> list[str]:
        """The blocks whose Verilog has only ports."""
        in_islands = (block for island in self.islands for block, _ in island.logic.black_boxes)
        return [*in_islands, *(box.block for box in self.boxes if isinstance(box.op, BlackBox))]

    @cached_property
    def user_modules(self) -> list[str]:
        """The blocks that are a user's own Verilog."""
        return list(dict.fromkeys(box.block for box in self.boxes if isinstance(box.op, UserModule)))

    @cached_property
    def register_file(self) -> RegisterFile | None:
        return next(iter(self.of_kind(RegisterFile)), None)

    @cached_property
    def stores(self) -> tuple[DmaStore, ...]:
        return self.of_kind(DmaStore)  # type: ignore[type-abstract]

    @cached_property
    def frame_buffers(self) -> tuple[FrameStore, ...]:
        return tuple(store for store in self.of_kind(FrameStore) if store.hand_over)

    @cached_property
    def caches(self) -> tuple[TileStore, ...]:
        return self.of_kind(TileStore)

    def store_of(self, stage: TagLookup | TileBuffer) -> TileStore:
        fifos = (*stage.input_fifos, *stage.output_fifos)
        return next(store for store in self.caches if store.lookups_fifo in fifos)

    @cached_property
    def inputs(self) -> tuple[StreamSource | MemorySource, ...]:
        return self.sources + self.of_kind(MemorySource)

    @cached_property
    def outputs(self) -> tuple[StreamSink | MemorySink, ...]:
        return self.sinks + self.of_kind(MemorySink)

    @cached_property
    def counted_ends(self) -> tuple[Endpoint | MemorySink, ...]:
        """Those that a run gives a number of pictures to move. A source in a memory is read for as long as wanted."""
        return (*self.sources, *self.outputs)

    @cached_property
    def process_ends(self) -> tuple[Endpoint, ...]:
        """The sources and sinks behind which a user's process stands."""
        return tuple(end for end in self.endpoints if end.process)

    @cached_property
    def clip_dependent(self) -> tuple[str, ...]:
        """The blocks whose timing may follow the pixels."""
        gathers = (store.block for store in self.caches if store.follows_pixels)
        return tuple(dict.fromkeys([*gathers, *(end.name for end in self.process_ends)]))

    @property
    def clock_periods(self) -> dict[str, int]:
        """The clocks' periods, as the smallest whole numbers in the same ratio."""
        scale = math.lcm(*(hertz.numerator for hertz in self.clocks.values()))
        periods = {name: int(scale / hertz) for name, hertz in self.clocks.items()}
        common = math.gcd(*periods.values())
        return {name: period // common for name, period in periods.items()}

    def with_changed(self, *changed: Component) -> Netlist:
        """A copy in which each of these takes the place of the component that has its kind and name."""
        new = {component.key: component for component in changed}
        return replace(self, components=tuple(new.get(old.key, old) for old in self.components))

    @cached_property
    def timing_key(self) -> str:
        """Equal for two netlists that behave the same to the cycle. Logic, device and registers do not count."""
        components = [(type(component).__name__, component.timed_fields()) for component in self.components]
        platform = self.mode, self.clocks, self.core_clock, self.memories, self.masters
        return digest(self.name, platform, components, self.history, self.lookahead, other=_process_identity)


def _process_identity(process: object) -> object:
    """A user's bus process may depend on any state, so it equals only itself."""
    if not callable(process):
        raise TypeError(f"a {type(process).__name__} cannot be part of the timing's cache key")
    return getattr(process, "__qualname__", None), id(process)
