"""The order in which a design's blocks run, and where its loops are opened for that."""

from __future__ import annotations

import graphlib
import itertools
from collections.abc import Mapping

from archsim.design.model import Instance
from archsim.errors import ArchsimError


def references(instance: Instance) -> list[tuple[str, str]]:
    """Each port with what it reads."""
    listed = {port: (fed,) if isinstance(fed, str) else fed for port, fed in instance.inputs.items()}
    return [(port, reference) for port, several in listed.items() for reference in several]


def block_of(reference: str) -> str:
    return reference.partition(".")[0]


def feedback_port(instance: Instance) -> str:
    return (instance.block.marks.feedback or "").rstrip("_")


def fed_back(instance: Instance) -> str:
    """What the feedback port reads, or "" if there is none."""
    reference = instance.inputs.get(feedback_port(instance))
    return reference if isinstance(reference, str) else ""


def run_order(instances: Mapping[str, Instance]) -> tuple[list[Instance], set[str]]:
    """The instances, each after what it reads; and those whose feedback port had to be left open for that.

    An opened one runs as late as it can, and upstream loops first, so that what enters its loop is known by then.
    """
    reads = {name: [block_of(reference) for _, reference in references(each)] for name, each in instances.items()}
    sorter, opened = _open_loops(instances, {name: list(sources) for name, sources in reads.items()})
    upstream = {name: _count_upstream(name, reads) for name in opened}
    order: list[str] = []
    waiting: list[str] = []
    while sorter.is_active():
        ready = sorter.get_ready()
        waiting = sorted([*waiting, *(name for name in ready if name in opened)], key=upstream.__getitem__)
        running = [name for name in ready if name not in opened] or [waiting.pop(0)]
        order += running
        sorter.done(*running)
    return [instances[name] for name in order], opened


def _open_loops(
    instances: Mapping[str, Instance], reads: dict[str, list[str]]
) -> tuple[graphlib.TopologicalSorter[str], set[str]]:
    opened: set[str] = set()
    while True:
        sorter = graphlib.TopologicalSorter(reads)
        try:
            sorter.prepare()
            return sorter, opened
        except graphlib.CycleError as cycle:
            ring = cycle.args[1]
        for source, name in itertools.pairwise(ring):
            if name not in opened and block_of(fed_back(instances[name])) == source:
                reads[name].remove(source)
                opened.add(name)
                break
        else:
            fix = "put a frame_store in the loop, so that it uses the frame before"
            raise ArchsimError(f"a loop has no delay in it: {' -> '.join(ring)}", instances[ring[0]].where, fix)


def _count_upstream(name: str, reads: Mapping[str, list[str]]) -> int:
    seen, pending = {name}, [name]
    while pending:
        fresh = set(reads[pending.pop()]) - seen
        seen |= fresh
        pending += fresh
    return len(seen)
