"""Runs a design's blocks, in order, to build its graph."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from archsim import limits
from archsim.design.elaboration.changes import host_writes
from archsim.design.elaboration.loops import Loop, Shape, first_guess, shape_of, size_hints
from archsim.design.elaboration.mapping_keys import check_mapping
from archsim.design.elaboration.ordering import block_of, fed_back, feedback_port, run_order
from archsim.design.elaboration.wiring import carried, connections_of
from archsim.design.model import Design, Instance
from archsim.errors import ArchsimError, PortError
from archsim.ir.graph import Graph
from archsim.ir.primitives import Assume
from archsim.ir.types import Grid
from archsim.lang.context import Context, SourceMaker
from archsim.recent import Recent

_MOST_ROUNDS = 40
_graphs: Recent[Graph] = Recent(8, room=30_000, size_of=lambda graph: len(graph.nodes))


def elaborate(
    design: Design,
    *,
    size: tuple[int, int] | None = None,
    first_field: int | None = None,
    feed: SourceMaker | None = None,
) -> Graph:
    """The design's algorithm on frames of `size`, width then height; by default those of its video mode.

    A loop's size and width are found by trial, so `feed` may be called again with a new graph.
    """
    order, looped = run_order(design.instances)
    errors = []
    for hints in size_hints([design.instances[name] for name in sorted(looped)]):
        try:
            return _with_reaches_placed(design, _elaborate(design, order, hints, size, first_field, feed))
        except ArchsimError as error:
            errors.append(error)
    raise errors[0]


def _with_reaches_placed(design: Design, graph: Graph) -> Graph:
    """A reach is the design's promise, and not its block's, so a pixel that breaks one is an error at that line."""
    for node in graph.nodes:
        if type(node.op) is Assume and node.op.is_reach:
            node.where = design.instances[node.block].where
    return graph


def shared_graph(design: Design) -> Graph:
    """`elaborate(design)`, or the graph of an earlier design that ran the same stock blocks in the same way.

    A user's code may depend on files or on any state, so a design that has some is always elaborated again.
    """
    if any(
        not _is_stock(each) or each.files or any(map(callable, each.params.values()))
        for each in design.instances.values()
    ):
        return elaborate(design)
    blocks = [
        (name, each.block, repr((each.inputs, each.params)), design.rate_of(name), each.placement.video)
        for name, each in design.instances.items()
    ]
    graph = _graphs.get((design.video, design.changes, *blocks), lambda: elaborate(design))
    check_mapping(design, graph)
    return graph


def _is_stock(instance: Instance) -> bool:
    return instance.block.function.__module__.startswith("archsim.")


def _elaborate(
    design: Design,
    order: list[Instance],
    hints: Mapping[str, str],
    size: tuple[int, int] | None,
    first_field: int | None,
    feed: SourceMaker | None,
) -> Graph:
    shapes: dict[str, Shape] = {}
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        graph = Graph(first_field=design.video.first_field if first_field is None else first_field)
        graph.boxes_have_streams = design.interface is not None
        loops, failure = _run_all(design, order, graph, size, feed, {**hints, **shapes})
        closing = [design.instances[name] for name in loops]
        fed = {
            each.name: carried(graph, each, fed_back(each))
            for each in closing
            if block_of(fed_back(each)) in graph.outputs
        }
        shapes = {name: shape_of(value) for name, value in fed.items()}
        settled = all(shape == loops[name].shape for name, shape in shapes.items())
        if settled or not rounds_left or any(shape.runs_away for shape in shapes.values()):
            break
    for name, value in fed.items():
        _enter(design, design.instances[name], graph)
        loops[name].close(value, design.instances[name])
    if failure:
        raise _blamed_on_size(failure, design, size) if size else failure
    graph.outputs = {name: graph.outputs[name] for name in design.instances}
    graph.connections = connections_of(design, graph)
    _check_ends(design, graph)
    graph.host_writes = host_writes(design.changes, graph)
    if size is None and feed is None:  # a clip can make a stream constant, and so take a block's storage away
        check_mapping(design, graph)
    return graph


def _blamed_on_size(error: ArchsimError, design: Design, size: tuple[int, int]) -> ArchsimError:
    """Says so if only the clip's size is at fault."""
    mode = design.video
    if size == (mode.width, mode.height):
        return error
    try:
        elaborate(design)
    except ArchsimError:
        return error
    fix = f"pixels run at the clip's {size[0]}x{size[1]}, and the design works at its own {mode.width}x{mode.height}"
    return ArchsimError(error.message, error.where, f"{error.fix}; {fix}" if error.fix else fix)


def _run_all(
    design: Design,
    order: list[Instance],
    graph: Graph,
    size: tuple[int, int] | None,
    feed: SourceMaker | None,
    shapes: Mapping[str, Shape | str],
) -> tuple[dict[str, Loop], ArchsimError | None]:
    """`shapes` has each loop's shape from the round before, or a connection to guess it from.

    It stops at the first error and returns it, as the error may only come from a wrong guess.
    """
    loops: dict[str, Loop] = {}
    try:
        for instance in order:
            _enter(design, instance, graph)
            if instance.name in shapes:
                known = shapes[instance.name]
                shape = first_guess(design, instance, graph, known) if isinstance(known, str) else known
                loops[instance.name] = Loop(graph, shape)
            grid = _grid(design, instance, graph, size)
            context = Context(graph, instance.name, grid, design.mode_of(instance.name), feed)
            _run(design, instance, context, loops.get(instance.name))
    except ArchsimError as error:
        return loops, error
    return loops, None


def _enter(design: Design, instance: Instance, graph: Graph) -> None:
    """New nodes belong to this instance, and have the rate that it is mapped to."""
    graph.block = instance.name
    graph.rate = design.rate_of(instance.name)


def _grid(design: Design, instance: Instance, graph: Graph, size: tuple[int, int] | None) -> Grid:
    """The first source has `size`, and the others keep their proportion to it."""
    mode = design.mode_of(instance.name)
    width, height = size or (mode.width, mode.height)
    first = design.mode_of(next(iter(graph.sources), instance.name))
    if size and (first.width, first.height) != (mode.width, mode.height):
        lines = 2 if mode.interlaced else 1
        width = max(1, width * mode.width // first.width)
        height = max(1, height * mode.height // first.height // lines) * lines
    if not (0 < width <= limits.FRAME_SIDE and 0 < height <= limits.FRAME_SIDE):
        fix = f"keep each side within the limits of 1 and {limits.FRAME_SIDE:,}"
        raise ArchsimError(f"a frame cannot be {width}x{height}", None, fix)
    if mode.interlaced and height % 2:
        message = f"'{instance.name}' takes fields, and a frame of {height} lines has no two equal ones"
        raise ArchsimError(message, instance.where, "use a clip whose height is even")
    return Grid(width, height // 2 if mode.interlaced else height, mode.interlaced)


def _run(design: Design, instance: Instance, context: Context, loop: Loop | None) -> None:
    block, graph = instance.block, context.graph
    inputs: dict[str, Any] = {port: value for port, value in instance.params.items() if port in block.ports}
    for port, fed in instance.inputs.items():
        if loop and port == feedback_port(instance):
            inputs[port] = loop.placeholder
        else:
            many = not isinstance(fed, str)
            inputs[port] = (
                [carried(graph, instance, each) for each in fed] if many else carried(graph, instance, str(fed))
            )
    params = {name: _own_copy(value) for name, value in instance.params.items() if name in block.params}
    try:
        graph.outputs[instance.name] = block.apply(context, inputs, params)
    except ArchsimError as error:
        raise _placed(error, instance, design) from error


def _own_copy(value: Any) -> Any:
    """A block may change a list that it is given, and other design points share the instance."""
    if type(value) is dict:
        return {name: _own_copy(member) for name, member in value.items()}
    return type(value)(map(_own_copy, value)) if type(value) in (list, tuple) else value


def _placed(error: ArchsimError, instance: Instance, design: Design) -> ArchsimError:
    """A mistake in the user's own code points there; any other at the block's line in the design."""
    own_files = {*design.own_places, *(() if _is_stock(instance) else (instance.block.where.file,))}
    if error.where and error.where.file in own_files:
        return ArchsimError(f"{error.message} (in '{instance.name}', {instance.where})", error.where, error.fix)
    named = isinstance(error, PortError)
    message = error.message if named else f"in '{instance.name}' ({instance.block.name}): {error.message}"
    return ArchsimError(message, instance.where, error.fix)


def _check_ends(design: Design, graph: Graph) -> None:
    for ends, noun, type_name in ((graph.sources, "input", "video_in"), (graph.sinks, "output", "video_out")):
        if design.instances and not ends:
            where = next(iter(design.instances.values())).where
            raise ArchsimError(f"the design has no video {noun}", where, f"add a block of type '{type_name}'")
