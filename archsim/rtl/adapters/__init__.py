"""What the Verilog and its test bench have for each kind of component. A new kind needs one adapter in `RTL`."""

from typing import Any

from archsim.handlers import Handlers
from archsim.hw.components import (
    Component,
    Fifo,
    FrameStore,
    Island,
    MemorySink,
    MemorySource,
    RegisterFile,
    StreamBox,
    StreamSink,
    StreamSource,
    TagLookup,
    TileBuffer,
    TileStore,
)
from archsim.rtl.adapters.base import RtlAdapter
from archsim.rtl.adapters.box import BoxRtl
from archsim.rtl.adapters.endpoints import SinkRtl, SourceRtl
from archsim.rtl.adapters.fifo import FifoRtl
from archsim.rtl.adapters.frame_store import FrameStoreRtl
from archsim.rtl.adapters.island import IslandRtl
from archsim.rtl.adapters.memory_ends import MemorySinkRtl, MemorySourceRtl
from archsim.rtl.adapters.register_file import RegisterFileRtl
from archsim.rtl.adapters.tile_cache import TagLookupRtl, TileBufferRtl, TileStoreRtl

RTL: Handlers[RtlAdapter[Any]] = Handlers("Verilog", Component)
RTL.add(FifoRtl(), Fifo)
RTL.add(SourceRtl(), StreamSource)
RTL.add(IslandRtl(), Island)
RTL.add(BoxRtl(), StreamBox)
RTL.add(RegisterFileRtl(), RegisterFile)
RTL.add(FrameStoreRtl(), FrameStore)
RTL.add(MemorySourceRtl(), MemorySource)
RTL.add(MemorySinkRtl(), MemorySink)
RTL.add(TagLookupRtl(), TagLookup)
RTL.add(TileBufferRtl(), TileBuffer)
RTL.add(TileStoreRtl(), TileStore)
RTL.add(SinkRtl(), StreamSink)
