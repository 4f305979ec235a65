"""What an adapter of the Verilog back end provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Generic

from archsim.hw.netlist import AnyComponent, Netlist
from archsim.hw.trace import Trace
from archsim.rtl.checkers import BenchModule
from archsim.rtl.pins import ClockCrossing, PortGroup


class RtlAdapter(ABC, Generic[AnyComponent]):
    """The defaults suit a component that is made of library modules and has no pins on the top module."""

    section: int  # of the top module's body: FIFOs first, as they declare the wires, and then the way the video flows

    @abstractmethod
    def body(self, component: AnyComponent, netlist: Netlist) -> Iterable[str]:
        """Its lines in the top module."""

    def modules(self, component: AnyComponent, netlist: Netlist) -> Mapping[str, str]:
        """The modules that are generated for it, by file name."""
        return {}

    def ports(self, component: AnyComponent, netlist: Netlist) -> Iterable[PortGroup]:
        """Its pins on the top module."""
        return ()

    def crossings(self, component: AnyComponent, netlist: Netlist) -> Iterable[ClockCrossing]:
        """The pairs of clocks between which it has paths, for the timing constraints."""
        return ()

    def add_checkers(self, component: AnyComponent, netlist: Netlist, trace: Trace, bench: BenchModule) -> None:
        """Drives and checks those pins in the test bench."""

    def vectors(self, component: AnyComponent, netlist: Netlist, trace: Trace) -> Iterable[tuple[str, bytes]]:
        """The name and contents of each file of simulated edges that its checkers read."""
        return ()
