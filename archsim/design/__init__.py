"""From a YAML design to a checked Design, and from that to its graph."""

from archsim.design.describe import describe
from archsim.design.elaborate import elaborate
from archsim.design.library import known_blocks
from archsim.design.load import load_design
from archsim.design.model import Design
from archsim.design.saving import design_text
from archsim.design.schema import json_schema
from archsim.design.source import shipped_designs
from archsim.design.templates import template
from archsim.platform.modes import VideoMode, mode_for

__all__ = [
    "Design", "VideoMode",
    "describe", "design_text", "elaborate", "json_schema", "known_blocks", "load_design",
    "mode_for", "shipped_designs", "template",
]  # fmt: skip
