"""Which of a design's blocks are its sources."""

from __future__ import annotations

from archsim.design.elaboration.ordering import run_order
from archsim.design.elaboration.run import shared_graph
from archsim.design.model import Design, Instance


def source_names(design: Design) -> list[str]:
    """In the order in which they run.

    Only the graph knows for sure, and building it for each point would slow a sweep's planning. So that is done only
    if a block of the user's own could be a source.
    """
    candidates = [each for each in run_order(design.instances)[0] if _could_be_source(each)]
    if all(each.block.function.__module__.startswith("archsim.") for each in candidates):
        return [each.name for each in candidates]
    return list(shared_graph(design).sources)


def _could_be_source(instance: Instance) -> bool:
    """A stock block is one if it calls `Context.source`. Any other with a Context could call it from anywhere."""
    function = instance.block.function
    if function.__module__.startswith("archsim."):
        return "source" in function.__code__.co_names
    return instance.block.takes_context
