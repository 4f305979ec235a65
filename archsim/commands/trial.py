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
from archsim.video.clip import ANY_PATTERN, Clip, Plane
from archsim.video.npy import array_clip, is_one_picture


def try_block(
    block: Block[..., Any] | str,
    /,
    *pixels: Plane,
    source_format: str | None = None,
    window_size: str | tuple[int, int] | None = None,
    **keys: Any,
) -> Any:
    """The block's output for `pixels`, as an array of int64; a dict of them if it has several outputs.

    `pixels` go to its ports in order. The `keys` are those that a design would give it; a port takes an array.
    `source_format` is that of the arrays, if their type does not say. A port that takes a window gets one of
    `window_size`, by default 3x3.
    """
    block = _block_named(block)
    keys = {key.rstrip("_"): value for key, value in keys.items()}
    if len(pixels) > len(free := [name for name in block.ports if name not in keys]):
        raise WrongArgument(f"'{block.name}' is given too many arrays", fix=f"its ports are {', '.join(block.ports)}")
    keys = dict(zip(free, map(np.asarray, pixels), strict=False)) | keys
    if window_size and not any(port.kind is Window for port in block.ports.values()):
        fix = f"leave out window_size; its own parameters are {', '.join(block.params) or 'none'}"
        raise WrongArgument(f"'{block.name}' has no port that takes a window", fix=fix)
    blocks, arrays = _wired(block, keys, window_size or "3x3")
    if len(shapes := {_frames_and_size(array) for array in arrays.values()}) != 1:
        problem = "the arrays differ in size or length" if shapes else f"'{block.name}' is given no array"
        raise WrongArgument(problem, fix=f"give arrays of one shape, as in try_block({block.name!r}, picture)")
    clips = {}
    for name, array in arrays.items():
        is_signed = array.dtype.kind == "i" and array.size and array.min() < 0
        source = f"{name}_raised" if is_signed else name
        if is_signed:  # a source gives no negative value, so the array passes through it with an offset
            bits = max(int(array.max()), -1 - int(array.min())).bit_length() + 1
            blocks[name] = {"type": _lowered, "in": source, "by": 1 << bits - 1}
            array = array.astype(np.int64) + (1 << bits - 1)
        clips[source], stated = _clip(array, f"y{max(bits, 8)}" if is_signed else source_format)
        blocks = {source: {"type": "video_in", **stated}} | blocks
    blocks["unused_output"] = {"type": "video_out", "in": next(iter(clips))}  # a design must have one
    point = prepare({"name": "try_block", "video": "input", "blocks": blocks}, source=Source(input=clips))
    try:
        feed = Feed(point.design, point.clips)
    except ArchsimError as error:
        if source_format or not any(port.kind is Video for port in block.ports.values()):
            raise
        fix = f'{error.fix}; source_format gives the arrays\' format, as in source_format="bayer12"'
        raise ArchsimError(error.message, error.where, fix) from error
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


@Block
def _lowered(in_: Stream, by: int) -> Stream:
    return in_ - by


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


def _clip(array: Plane, stated: str | None) -> tuple[Clip, dict[str, str]]:
    """With its source's keys. A Bayer format may have its pattern after a space."""
    name, _, pattern = str(stated or "").partition(" ")
    format = Format.parse(name) if name else None
    clip = array_clip(array, format.bits if format and format.model != "rgb565" else None)
    layout = clip.layout
    if array.max() > layout.peak:
        message = f"it holds values up to {array.max()}, which do not fit in {layout.bits} bits"
        raise ArchsimError(message, Location("the array"), 'state its depth, as in source_format="y12"')
    if format and format.model == "bayer" and layout.colour == "mono":
        clip = replace(clip, layout=replace(layout, bayer=ANY_PATTERN))
    model = "y" if layout.colour == "mono" else "rgba" if layout.alpha else "rgb"
    keys = {"format": name or f"{model}{layout.bits * len(layout.shapes)}"}
    return clip, keys | ({"pattern": pattern} if pattern else {})


def _nodes(value: Any, output: str, block: Block[..., Any]) -> list[Node]:
    """One for each component, all of one size."""
    if isinstance(value, Video) and value.format.model == "ycbcr":
        value = to_444(value)
    parts = [*value.parts.values()] if isinstance(value, Bundle) else [value]
    if not all(isinstance(part, Stream) and part.picture == parts[0].picture for part in parts):
        message = f"the output '{output}' of '{block.name}' is no picture"
        raise ArchsimError(message, block.where, "try the block that reads it, which may call this one")
    return [part.placed() for part in parts]
