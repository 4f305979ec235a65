"""Small designs, and their pixels, for tests."""

import textwrap

import numpy as np
import pytest

from archsim import ArchsimError
from archsim.design import elaborate, load_design
from archsim.pixels.evaluate import evaluate


def write(folder, text, name="design.yaml"):
    path = folder / name
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def chain(folder, *blocks, source="format: y8", top=""):
    """A design whose blocks, b0, b1 and so on, follow its camera. The last feeds the display."""
    lines = [f"  camera: {{type: video_in, {source}}}"]
    lines += [f"  b{index}: {{{keys}}}" for index, keys in enumerate(blocks)]
    lines += [f"  display: {{type: video_out, in: {f'b{len(blocks) - 1}' if blocks else 'camera'}}}"]
    return write(folder, "\n".join(["blocks:", *lines, textwrap.dedent(top)]))


def outputs(design, clip, watch=None, engine="numpy", first_field=0):
    """By component, the frames of the design's output; or those of the block output `watch`.

    `clip` is (frames, rows, columns), for every component, or a dict of those by component.
    """
    first = next(iter(clip.values())) if isinstance(clip, dict) else clip
    graph = elaborate(design, size=np.shape(first)[:0:-1], first_field=first_field)
    (source,) = graph.sources.values()
    planes = {part: np.asarray(clip[part] if isinstance(clip, dict) else clip, np.int64) for part in source.nodes}
    step = 2 if design.video.interlaced else 1
    inputs = [
        {(source.name, part): frames[t][(first_field + t) % step :: step] for part, frames in planes.items()}
        for t in range(len(first))
    ]
    if watch:
        value = graph.outputs[watch[0]][watch[1]]
        nodes = {part: stream.node for part, stream in getattr(value, "parts", {"y": value}).items()}
    else:
        nodes = next(iter(graph.sinks.values())).nodes
    pictures = list(evaluate(graph, inputs, nodes.values(), engine))
    return {part: np.stack([picture[node] for picture in pictures]) for part, node in nodes.items()}


def refusal(path, settings=None):
    """The error with which a design is refused."""
    with pytest.raises(ArchsimError) as caught:
        elaborate(load_design(path, settings))
    assert caught.value.fix
    return caught.value
