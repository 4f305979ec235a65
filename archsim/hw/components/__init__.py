"""The kinds of hardware that a netlist is made of, one to a file. Every back end has an adapter for each kind.

Each class's docstring states its behaviour to the clock edge, in these terms:

- A *beat* is one transfer on a stream: a pixel for each lane. A *word* is one transfer on a memory's AXI port.
- Edge n of a clock comes at n / frequency. Edges that coincide all see old values.
- `after(e)` is the first edge of the observer's clock that is strictly later than edge `e`, of that or another clock.
- `sync` is the number of synchroniser stages: 0 within a clock domain and 2 between two. Clocks of different names are
  unrelated, even at one frequency.
"""

from archsim.hw.components.base import Component
from archsim.hw.components.endpoint import Endpoint
from archsim.hw.components.fifo import Fifo, Gearbox
from archsim.hw.components.frame_store import AXI_PAGE, DmaPort, FrameStore
from archsim.hw.components.island import Island
from archsim.hw.components.port import Burst, PeriodicPattern, Port, flush_steps
from archsim.hw.components.sink import StreamSink
from archsim.hw.components.source import StreamSource

__all__ = [
    "AXI_PAGE",
    "Burst",
    "Component",
    "DmaPort",
    "Endpoint",
    "Fifo",
    "FrameStore",
    "Gearbox",
    "Island",
    "PeriodicPattern",
    "Port",
    "StreamSink",
    "StreamSource",
    "flush_steps",
]
