"""A simulator and hardware-cost explorer for streaming video hardware.

`__all__` is every public name. Each is imported when first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from archsim.version import VERSION as __version__

if TYPE_CHECKING:
    from archsim.calibration.calibrate import calibrate
    from archsim.commands.catalogue import catalogue, design_schema, new
    from archsim.commands.check import check
    from archsim.commands.point import Source
    from archsim.commands.run import compare, run
    from archsim.commands.size import size
    from archsim.commands.trial import try_block
    from archsim.commands.verilog.export import export
    from archsim.commands.verilog.synth import synth
    from archsim.commands.verilog.verify import verify
    from archsim.errors import ArchsimError
    from archsim.lang import *  # noqa: F403
    from archsim.report.page import review
    from archsim.results.result import Comparison, Result
    from archsim.sweeps.sweep import Sweep, sweep

__all__ = [  # noqa: F405, RUF022
    # For writing blocks
    "Context", "Feedback", "Format", "Size", "Stream", "TableRam", "Video", "Window",
    "ahead", "argmin", "bit_count", "black_box", "block", "buffer", "convert", "crop", "delay", "divide", "gather",
    "hand_over", "histogram", "hold", "interleave", "isqrt", "lookup", "maximum", "median", "minimum", "pad",
    "pick", "probe", "rank", "reduce", "resample", "select", "tap", "total", "verilog_module", "where", "window",
    # The commands
    "calibrate", "catalogue", "check", "compare", "design_schema", "export", "new", "review", "run", "size", "sweep",
    "synth", "try_block", "verify",
    # What they take, return and raise
    "ArchsimError", "Comparison", "Result", "Source", "Sweep",
    "__version__",
]  # fmt: skip

_OUTSIDE_LANG = {
    "errors": ("ArchsimError",),
    "calibration.calibrate": ("calibrate",),
    "commands.catalogue": ("catalogue", "design_schema", "new"),
    "commands.verilog.export": ("export",),
    "commands.point": ("Source",),
    "results.result": ("Comparison", "Result"),
    "commands.check": ("check",),
    "commands.run": ("compare", "run"),
    "commands.size": ("size",),
    "commands.trial": ("try_block",),
    "sweeps.sweep": ("Sweep", "sweep"),
    "commands.verilog.synth": ("synth",),
    "commands.verilog.verify": ("verify",),
    "report.page": ("review",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'archsim' has no attribute '{name}'")
        home = next((module for module, names in _OUTSIDE_LANG.items() if name in names), "lang")
        return getattr(import_module(f"archsim.{home}"), name)

    def __dir__() -> list[str]:
        return __all__
