"""From a YAML design to a checked Design, and from that to its graph."""

from archsim.design.elaborate import elaborate
from archsim.design.library import known_blocks
from archsim.design.load import load_design
from archsim.design.model import Design, VideoMode
from archsim.design.modes import mode_for
from archsim.design.requirements import Outcome, check_requirements
from archsim.design.source import shipped_designs

__all__ = [
    "Design", "Outcome", "VideoMode",
    "check_requirements", "elaborate", "known_blocks", "load_design", "mode_for", "shipped_designs",
]  # fmt: skip
