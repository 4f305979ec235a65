"""What `archsim new` writes: a design or a block that runs as it is."""

from __future__ import annotations

import keyword
import re

from archsim.errors import ArchsimError, suggest

_DESIGN = """\
schema: 1
description: Recursive noise reducer with one frame of history
params:
  window: {default: 3x3, choices: [3x3, 5x5]}
  sigma: 10
video: 1080p60
target: xc7a100t
clocks: {core: 150 MHz, mem: 400 MHz}
memories:
  sdram: {part: mt41k256m16, clock: mem, burst: 256 B}
blocks:  # `archsim list` shows every type
  camera:   {type: video_in, format: y8}
  lines:    {type: line_buffer, in: camera, size: $window}
  spatial:  {type: adaptive_mean, window: lines, threshold: 3 * $sigma}
  previous: {type: frame_store, in: mix, start: spatial, memory: sdram}
  mix:      {type: blend, a: spatial, b: previous, weight: 0.75}
  display:  {type: video_out, in: mix}
require:
  - cost.bram <= 80%
"""
_BLOCK = '''\
from archsim import Stream, block, window


@block
def FUNCTION(in_: Stream, amount: int = 24) -> Stream:
    """An unsharp mask: adds `amount` sixteenths of the pixel's difference from a 1-2-1 blur."""
    taps = window(in_, (3, 3))
    blur = taps.dot([[1, 2, 1], [2, 4, 2], [1, 2, 1]]).round(4)
    detail = taps.centre - blur
    return (taps.centre + (amount * detail).round(4)).saturate(8)
'''
_BLOCK_DESIGN = """\
schema: 1
description: The block FUNCTION between a camera and a display
import: FUNCTION.py
params:
  amount: 24
video: 1080p60
target: xc7a100t
clocks: {core: 150 MHz}
blocks:
  camera:  {type: video_in, format: y8}
  filter:  {type: FUNCTION, in: camera, amount: $amount}
  display: {type: video_out, in: filter}
"""


def template(kind: str, name: str) -> dict[str, str]:
    """The text of each file, by its name. A block comes with a design that uses it."""
    if kind not in ("design", "block"):
        raise ArchsimError(f"there is no template '{kind}'", None, suggest(kind, ("design", "block")))
    stem = re.sub(r"\.(ya?ml|py)$", "", name)
    if not re.fullmatch(r"[A-Za-z][\w-]{0,79}", stem, re.ASCII):
        raise ArchsimError(f"'{name}' cannot name a {kind}", None, "use a letter, then letters, digits, '-' and '_'")
    if kind == "design":
        return {f"{stem}.yaml": _DESIGN}
    function = stem.replace("-", "_")
    if (
        keyword.iskeyword(function)
        or function in ("Stream", "archsim", "block", "int", "window")
        or function.lower() == "null"
    ):
        raise ArchsimError(f"'{function}' already means something in the block's files", None, f"try 'my_{function}'")
    texts = {f"{function}.py": _BLOCK, f"{stem}.yaml": _BLOCK_DESIGN}
    return {file: text.replace("FUNCTION", function) for file, text in texts.items()}
