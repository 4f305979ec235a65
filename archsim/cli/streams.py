"""Standard output and error, which may be closed, full or unable to show every character."""

from __future__ import annotations

import os
import re
import sys
from contextlib import suppress
from typing import TextIO

from archsim.errors import ArchsimError

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PLAIN = str.maketrans("\N{MICRO SIGN}\N{BOX DRAWINGS LIGHT HORIZONTAL}", "u-")


def printable(text: str) -> str:
    """Escapes control characters, so that text from a user's file cannot send commands to the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def emit(text: str) -> None:
    """Writes to standard output. A reader that has closed the pipe, as `head` does, is no error."""
    try:
        _write(sys.stdout, text)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise ArchsimError(f"cannot write to standard output: {error.strerror}", fix="free some space") from error


def complain(text: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, printable(text) + "\n")


def _write(stream: TextIO | None, text: str) -> None:
    if stream:
        encoding = stream.encoding or "utf-8"
        fitted = text if encoding.lower().startswith("utf") else text.translate(_PLAIN)
        stream.write(fitted.encode(encoding, "replace").decode(encoding))
        stream.flush()
