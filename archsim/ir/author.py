"""Finds the line of a block's author that is being run, so that errors and nodes can point to it."""

from __future__ import annotations

import os
import sys
from types import FrameType

import numpy as np

from archsim.errors import ArchsimError, Location

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_NOT_THE_AUTHOR = tuple(os.path.join(*folder, "") for folder in ((_PACKAGE, "ir"), (_PACKAGE, "lang"), np.__path__))


def author() -> Location | None:
    """The innermost line that is outside the language and NumPy."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_code.co_filename.startswith(_NOT_THE_AUTHOR):
        frame = frame.f_back
    return Location(frame.f_code.co_filename, frame.f_lineno) if frame else None


def mistake(message: str, fix: str | None = None) -> ArchsimError:
    """An error at the author's line."""
    return ArchsimError(message, author(), fix)
