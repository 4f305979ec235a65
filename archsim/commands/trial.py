"""`try_block`: one block on arrays, with no design round it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from archsim.commands.arguments import WrongArgument
from archsim.commands.point import Source, prepare
from archsim.design import known_blocks
from archsim.errors import ArchsimError, Location, suggest
from archsim.ir.graph import Node
from archsim.lang import Format, Stream, Video, Window
from archsim.lang.block import Block
from archsim.lang.colour import to_444
from archsim.lang.video import Bundle
from archsim.pixels.feed import Feed
from archsim.pixels.program import Program
from archsim.video.clip import Clip, Plane
from archsim.video.npy import array_clip, is_one_picture


def try_block(
    block: Block[..., Any] | str,
    pixels: Plane | None = None,
    /,
    *,
    source_format: str | None = None,
    window_size: str | tuple[int, int] | None = None,
    **keys: Any,
) -> Any:
    """The block's output for `pixels`, as an array of int64; a dict of them if it has several outputs.

    `pixels` go to its first port. The `keys` are those that a design would give it, with arrays for other ports.
    `source_format` is that of the arrays, if their type does not say. A port that takes a window gets one of
    `window_size`, by default 3x3.
    """
    block = _block_named(block)
    keys = {key.rstrip("_"): value for key, value in keys.items()}
    if pixels is not None:
        keys = {next((name for name in block.ports if name not in keys), "in"): np.asarray(pixels), **keys}
    if window_size and not any(port.kind is Window for port in block.ports.values()):
        fix = f"leave out window_size; its own parameters are {', '.join(block.params) or 'none'}"
        raise WrongArgument(f"'{block.name}' has no port that takes a window", fix=fix)
    blocks, arrays = _wired(block, keys, window_size or "3x3")
    if len(shapes := {_frames_and_size(array) for array in arrays.values()}) != 1:
        problem = "the arrays differ in size or length" if shapes else f"'{block.name}' is given no array"
        raise WrongArgument(problem, fix=f"give arrays of one shape, as in try_block({block.name!r}, picture)")
    clips = {}
    for name, array in arrays.items():
        clips[name], format = _clip(array, source_format)
        blocks = {name: {"type": "video_in", "format": format}} | blocks
    blocks["unused_output"] = {"type": "video_out", "in": next(iter(arrays))}  # a design must have one
    point = prepare({"name": "try_block", "video": "input", "blocks": blocks}, source=Source(input=clips))
    feed = Feed(point.design, point.clips)
    outputs = {name: _nodes(value, name, block) for name, value in feed.graph.outputs[block.name].items()}
    watch = [node for nodes in outputs.values() for node in nodes]
    program, frames = Program(feed.graph, watch, fed_ahead=True), {name: list[Plane]() for name in outputs}
    for planes in program.run(picture.inputs for picture in feed.pictures(point.noise, program)):
        by_node = dict(zip(watch, planes, strict=True))
        for name, nodes in outputs.items():
            parts = [by_node[node].astype(np.int64) for node in nodes]
            frames[name].append(np.stack(parts, axis=-1) if len(parts) > 1 else parts[0])
    is_still = all(is_one_picture(array.shape) for array in arrays.values())
    results = {name: each[0] if is_still else np.stack(each) for name, each in frames.items()}
    return results if len(results) > 1 else results.popitem()[1]


def _block_named(block: object) -> Block[..., Any]:
    if isinstance(block, str):
        if block not in (known := known_blocks()):
            raise ArchsimError(f"there is no block type '{block}'", fix=suggest(block, known))
        block = known[block]
    if not isinstance(block, Block):
        fix = "put @block above that function" if callable(block) else "give a block, or a stock block's name"
        raise WrongArgument(f"a {type(block).__name__} is not a block", fix=fix)
    if not (block.ports and block.outputs):
        raise ArchsimError(f"'{block.name}' has no {'output' if block.ports else 'port'}", fix="run it in a design")
    return block


def _wired(
    block: Block[..., Any], keys: Mapping[str, Any], window_size: object
) -> tuple[dict[str, Any], dict[str, Plane]]:
    """The block with any line buffers before it, and the array of each source that they read."""
    blocks: dict[str, Any] = {}
    arrays: dict[str, Plane] = {}

    def connected(port: str, value: Any) -> Any:
        if isinstance(value, list | tuple) and block.ports[port].many:
            return [connected(port, each) for each in value]
        if not isinstance(value, np.ndarray):
            return value
        arrays[source := f"array_{len(arrays)}"] = value
        if block.ports[port].kind is not Window:
            return source
        blocks[f"{source}_lines"] = {"type": "line_buffer", "in": source, "size": window_size}
        return f"{source}_lines"

    own = {key: connected(key, value) if key in block.ports else value for key, value in keys.items()}
    return blocks | {block.name: {"type": block, **own}}, arrays


def _frames_and_size(array: Plane) -> tuple[int, ...]:
    return (1, *array.shape[:2]) if is_one_picture(array.shape) else array.shape[:3]


def _clip(array: Plane, stated: str | None) -> tuple[Clip, str]:
    """With its source's format."""
    format = Format.parse(stated) if stated else None
    clip = array_clip(array, format.bits if format and format.model != "rgb565" else None)
    layout = clip.layout
    if stated and format:
        is_mosaic = format.model == "bayer" and layout.colour == "mono"
        return replace(clip, layout=replace(layout, bayer=format.pattern if is_mosaic else None)), stated
    if not 0 <= array.min() <= array.max() <= layout.peak:
        message = f"it holds {array.min()} to {array.max()}, which does not fit in {layout.bits} bits"
        raise ArchsimError(message, Location("the array"), 'give no negative value, and add source_format="y12", say')
    model = "y" if layout.colour == "mono" else "rgba" if layout.alpha else "rgb"
    return clip, f"{model}{layout.bits * len(layout.shapes)}"


def _nodes(value: Any, output: str, block: Block[..., Any]) -> list[Node]:
    """One for each component, all of one size."""
    if isinstance(value, Video) and value.format.model == "ycbcr":
        value = to_444(value)
    parts = [*value.parts.values()] if isinstance(value, Bundle) else [value]
    if not all(isinstance(part, Stream) and part.picture == parts[0].picture for part in parts):
        message = f"the output '{output}' of '{block.name}' is no picture"
        raise ArchsimError(message, block.where, "try the block that reads it, which may call this one")
    return [part.placed() for part in parts]
