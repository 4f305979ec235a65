"""A simulator and hardware-cost explorer for streaming video hardware.

`__all__` is every public name. Each is imported when first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from archsim.version import VERSION as __version__

if TYPE_CHECKING:
    from archsim.errors import ArchsimError
    from archsim.explore.calibrate import calibrate
    from archsim.explore.catalogue import catalogue, design_schema, new
    from archsim.explore.export import export
    from archsim.explore.point import Source
    from archsim.explore.result import Comparison, Result
    from archsim.explore.run import check, compare, run
    from archsim.explore.size import size
    from archsim.explore.sweep import Sweep, sweep
    from archsim.explore.synth import synth
    from archsim.explore.verify import verify
    from archsim.lang import *  # noqa: F403
    from archsim.report.page import review

__all__ = [  # noqa: F405, RUF022
    # For writing blocks
    "Context", "Feedback", "Format", "Size", "Stream", "Video", "Window",
    "ahead", "argmin", "black_box", "block", "buffer", "convert", "crop", "delay", "divide", "hand_over", "hold",
    "interleave", "isqrt", "lookup", "maximum", "median", "minimum", "pick", "probe", "rank", "reduce", "resample",
    "select", "tap", "total", "where", "window",
    # The commands
    "calibrate", "catalogue", "check", "compare", "design_schema", "export", "new", "review", "run", "size", "sweep",
    "synth", "verify",
    # What they take, return and raise
    "ArchsimError", "Comparison", "Result", "Source", "Sweep",
    "__version__",
]  # fmt: skip

_OUTSIDE_LANG = {
    "errors": ("ArchsimError",),
    "explore.calibrate": ("calibrate",),
    "explore.catalogue": ("catalogue", "design_schema", "new"),
    "explore.export": ("export",),
    "explore.point": ("Source",),
    "explore.result": ("Comparison", "Result"),
    "explore.run": ("check", "compare", "run"),
    "explore.size": ("size",),
    "explore.sweep": ("Sweep", "sweep"),
    "explore.synth": ("synth",),
    "explore.verify": ("verify",),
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
