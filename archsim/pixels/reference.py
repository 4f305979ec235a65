"""The graph's meaning, an operation at a time in NumPy. It is slow, and is what the kernels are tested against."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from archsim.errors import ArchsimError, Location, Terminated
from archsim.ir.graph import Graph, Node
from archsim.ir.ops import POINTWISE, tap_index
from archsim.video.clip import Plane

Inputs = Mapping[tuple[str, str], Plane]  # one picture of each input, by its name and component
_REDUCTIONS = {"sum": np.add, "min": np.minimum, "max": np.maximum}


def lane_bits(bits: int) -> int:
    """The narrowest machine integer of at least that many bits."""
    return max(8, 1 << (bits - 1).bit_length())


def dtype_of(node: Node) -> np.dtype[Any]:
    return np.dtype(f"{'i' if node.lo < 0 else 'u'}{lane_bits(node.bits) // 8}")


def shape_of(node: Node) -> tuple[int, int]:
    return (node.grid.height, node.grid.width) if node.grid else (1, 1)


def broken_promise(node: Node, picture: int, detail: str = "") -> ArchsimError:
    promised = f"{node.attrs['least']}..{node.attrs['most']}"
    message = f"'{node.block}' assumes a value in {promised}, but in frame {picture} it {detail or 'is outside that'}"
    return ArchsimError(message, node.where, "widen the range, or use clamp() or saturate() in place of assume()")


def endless_loop(node: Node) -> ArchsimError:
    return ArchsimError("a loop looks as far ahead as it delays", node.where, "delay it by more frames")


def interpret(graph: Graph, inputs: Sequence[Inputs], watch: Sequence[Node]) -> Iterator[list[Plane]]:
    known: dict[tuple[Node, int], Plane] = {}
    carried = {graph.resolve(node.args[0]) for node in graph.nodes if node.op in ("delay", "ahead")}

    def needs(node: Node, picture: int) -> list[tuple[Node, int]]:
        if node.op == "delay":
            picture -= node.attrs["frames"]
        elif node.op == "ahead":
            picture = min(picture + node.attrs["frames"], len(inputs) - 1)
        return [(graph.resolve(arg), picture) for arg in node.args if picture >= 0]

    for current in range(len(inputs)):
        pending, started = [(node, current) for node in watch], set()
        while pending:
            node, picture = key = pending.pop()
            if key in known:
                continue
            if missing := [need for need in needs(*key) if need not in known]:
                if key in started:
                    raise endless_loop(node)
                started.add(key)
                pending += [key, *reversed(missing)]
                continue
            values = [known[need].astype(np.int64) for need in needs(*key)]
            value = _value(graph, node, values, picture, inputs[picture])
            known[key] = np.broadcast_to(np.asarray(value).astype(dtype_of(node)), shape_of(node))
        yield [known[node, current] for node in watch]
        known = {key: value for key, value in known.items() if key[0] in carried}


def _value(graph: Graph, node: Node, args: list[Plane], picture: int, inputs: Inputs) -> Any:
    attrs = node.attrs
    rows, columns = map(np.arange, shape_of(node))
    if node.op == "assume" and len(outside := np.argwhere((args[0] < node.lo) | (args[0] > node.hi))):
        y, x = outside[0]
        raise broken_promise(node, picture, f"is {args[0][y, x]} at x {x}, y {y}")
    if node.op in POINTWISE:
        return POINTWISE[node.op].meaning(*args, **attrs)
    match node.op:
        case "input":
            return given_input(node, inputs)
        case "const":
            return node.lo
        case "register" | "field" | "age":
            return per_picture(graph, node, picture)
        case "x" | "y":
            return columns if node.op == "x" else rows[:, None]
        case "tap":
            ys = tap_index(rows, attrs["dy"], len(rows), attrs["border"])[:, None]
            xs = tap_index(columns, attrs["dx"], len(columns), attrs["border"], attrs["pitch"])
            return np.where((ys < 0) | (xs < 0), attrs["fill"], args[0][ys, xs])
        case "delay" | "ahead" | "buffer" | "hand_over":
            return args[0] if args else 0
        case "pick" | "hold":
            return args[0][attrs["down"].index(rows)[:, None], attrs["across"].index(columns)]
    return whole_picture(node, args, picture)


def given_input(node: Node, inputs: Inputs) -> Plane:
    plane = inputs[node.attrs["name"], node.attrs["component"]]
    if plane.shape != shape_of(node):
        raise ValueError(f"{node.attrs['name']} takes pictures of {shape_of(node)}, not {plane.shape}")
    return plane


def per_picture(graph: Graph, node: Node, picture: int) -> int:
    if node.op == "register":
        return graph.registers[node.attrs["name"]]
    return min(picture, node.hi) if node.op == "age" else (graph.first_field + picture) % 2


def whole_picture(node: Node, args: Sequence[Plane], picture: int) -> Plane:
    """A reduction, an interleave or a black box."""
    height, width = shape_of(node)
    if node.op == "blackbox":
        return _black_box(node, args, picture)
    if node.op == "interleave":
        return np.stack(
            args, axis=1 if node.attrs["axis"] == "rows" else 2, dtype=dtype_of(node), casting="unsafe"
        ).reshape(height, width)
    rows, columns, reduction = node.attrs["rows"], node.attrs["columns"], _REDUCTIONS[node.attrs["kind"]]
    tiled = args[0][: height * rows, : width * columns]
    across = reduction.reduceat(tiled, np.arange(width) * columns, axis=1, dtype=np.int64)
    return np.asarray(reduction.reduceat(across, np.arange(height) * rows, axis=0))


def _black_box(node: Node, args: Sequence[Plane], picture: int) -> Plane:
    function, box = node.attrs["function"], f"the black box in '{node.block}'"
    try:
        result = np.asarray(function(*(arg.astype(np.int64) for arg in args)))
    except Terminated:
        raise
    except (Exception, SystemExit) as error:
        where, trace = node.where, error.__traceback__
        while trace:
            if trace.tb_frame.f_code is getattr(function, "__code__", None):
                where = Location(trace.tb_frame.f_code.co_filename, trace.tb_lineno)
            trace = trace.tb_next
        message = f"{box} failed on frame {picture}: {type(error).__name__}: {error}"
        raise ArchsimError(message, where, "it gets one int64 array of (rows, columns) for each input") from error
    if result.shape != shape_of(node):
        raise ArchsimError(f"{box} returned the shape {result.shape}", node.where, f"return {shape_of(node)}")
    if result.dtype.kind not in "biu" and (result.dtype.kind != "f" or (result != np.rint(result)).any()):
        raise ArchsimError(f"{box} returned {result.dtype} values that are not whole", node.where, "round them")
    if result.min() < node.lo or result.max() > node.hi:
        message = f"{box} returned {result.min()}..{result.max()} in frame {picture}, and holds {node.lo}..{node.hi}"
        raise ArchsimError(message, node.where, "clip its result, or give it more bits")
    return result
