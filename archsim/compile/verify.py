"""Checks the compiler's own forms, between the graph and the netlist. A failure is a fault in archsim."""

from __future__ import annotations

from archsim.compile.align import Alignment, lead
from archsim.compile.crossings import Crossings
from archsim.compile.partition import Partition
from archsim.compile.rates import lanes_of
from archsim.errors import InvariantError


def verify_partition(crossings: Crossings, partition: Partition) -> None:
    faults = []
    for node, island in partition.island_of.items():
        entry = crossings.entry_of.get(node)
        if node.rate and not entry and node.rate.clock != island.type.rate.clock:
            faults.append(f"{node} is mapped to '{node.rate.clock}', and is in an island of {island.type}")
        if island.type.grid != (partition.sparse[node].grid if node in partition.sparse else node.grid):
            faults.append(f"{node} is in an island of {island.type}, which steps over another size")
        if island.type.rate.lanes != (partition.sparse[node].lanes if node in partition.sparse else lanes_of(node)):
            faults.append(f"{node} is in an island of {island.type}, which has other lanes")
        for arg in crossings.producers(node):
            home = partition.island_of[arg]
            if home is not island and not (arg in island.imports and arg in home.shared and home.level < island.level):
                faults.append(f"{node} uses {arg}, which no earlier island sends it")
        for export in entry.awaited if entry else ():
            if partition.island_of[export].level >= island.level:
                faults.append(f"{node} waits within one picture for an island that is not before its own")
    if faults:
        raise InvariantError("partition", faults)


def verify_alignment(alignment: Alignment) -> None:
    lag = alignment.lag
    faults = [
        f"{node} at lag {lag[node]} needs {arg} before its lag of {lag[arg]}"
        for node, args in alignment.args.items()
        for arg in args
        if lag[arg] + lead(alignment.steps_ahead, node, arg) > lag[node]
    ]
    faults += [f"{node} has a negative lag" for node, steps in lag.items() if steps < 0]
    if faults:
        raise InvariantError("alignment", faults)
