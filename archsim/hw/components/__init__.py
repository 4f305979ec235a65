"""The kinds of hardware that a netlist is made of, one to a file. Every back end has an adapter for each kind.

Each class's docstring states its behaviour to the clock edge, in these terms:

- A *beat* is one transfer on a stream: a pixel for each lane. A *word* is one transfer on a memory's AXI port.
- Edge n of a clock comes at n / frequency. Edges that coincide all see old values.
- `after(e)` is the first edge of the observer's clock that is strictly later than edge `e`, of that or another clock.
- `sync` is the number of synchroniser stages: 0 within a clock domain and 2 between two. Clocks of different names are
  unrelated, even at one frequency.
"""

from archsim.hw.components.base import Component
from archsim.hw.components.box import StreamBox
from archsim.hw.components.dma import AXI_PAGE, DmaPort, DmaStore
from archsim.hw.components.endpoint import Endpoint
from archsim.hw.components.fifo import Fifo, Gearbox
from archsim.hw.components.frame_store import FrameStore
from archsim.hw.components.island import Island, SteppedLogic
from archsim.hw.components.memory_end import MemoryEnd, MemorySink, MemorySource
from archsim.hw.components.port import Burst, PeriodicPattern, Port, flush_steps
from archsim.hw.components.register_file import RegisterFile
from archsim.hw.components.sink import StreamSink
from archsim.hw.components.source import StreamSource
from archsim.hw.components.tile_cache import TagLookup, TileBuffer, TileStore

__all__ = [
    "AXI_PAGE",
    "Burst",
    "Component",
    "DmaPort",
    "DmaStore",
    "Endpoint",
    "Fifo",
    "FrameStore",
    "Gearbox",
    "Island",
    "MemoryEnd",
    "MemorySink",
    "MemorySource",
    "PeriodicPattern",
    "Port",
    "RegisterFile",
    "SteppedLogic",
    "StreamBox",
    "StreamSink",
    "StreamSource",
    "TagLookup",
    "TileBuffer",
    "TileStore",
    "flush_steps",
]
