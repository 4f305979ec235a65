"""Netlists from YAML."""

from designing import write

from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design

BUFFERED = """
    video: 1080p60
    clocks: {core: 200 MHz}
    memories:
      sdram: {bandwidth: 3 GB/s, burst: 64 B}
    blocks:
      camera:  {type: video_in, format: y8}
      frames:  {type: frame_buffer, in: camera, buffers: 3, memory: sdram}
      display: {type: video_out, in: frames}
"""


def shipped(name, **settings):
    design = load_design(name, settings)
    return build_netlist(design, elaborate(design))


def netlist_of(folder, text, **settings):
    return shipped(write(folder, text), **settings)


def first(result):
    problems = result.to_json()["problems"]
    assert problems, "it passed"
    return problems[0]
