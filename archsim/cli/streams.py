"""Standard output and error, which may be closed, full or unable to show every character."""

from __future__ import annotations

import errno
import io
import os
import re
import sys
from contextlib import suppress
from typing import TextIO

from archsim.errors import ArchsimError

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PLAIN = str.maketrans("\N{MICRO SIGN}\N{BOX DRAWINGS LIGHT HORIZONTAL}\N{SUPERSCRIPT TWO}", "u-2")


def printable(text: str) -> str:
    """Escapes control characters, so that text from a user's file cannot send commands to the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def emit(text: str) -> None:
    """Writes to standard output. A reader that has closed the pipe, as `head` does, is no error."""
    try:
        _write(sys.stdout, text)
    except OSError as error:
        _silence(sys.stdout)
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second for a closed pipe
            raise ArchsimError(f"cannot write to standard output: {error.strerror}", fix="free some space") from error


def complain(text: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, printable(text) + "\n")


def buffer_output() -> None:
    """Unbuffered, as under PYTHONUNBUFFERED, Python drops the rest of a write that only partly fits on the disk."""
    if isinstance(raw := getattr(sys.stdout, "buffer", None), io.FileIO):
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(raw), sys.stdout.encoding, sys.stdout.errors)


def drop_unwritable() -> None:
    """Python would try again to write what is buffered as it exits, and change the exit status when that fails."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            _silence(stream)


def _silence(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _write(stream: TextIO | None, text: str) -> None:
    if stream:
        encoding = stream.encoding or "utf-8"
        fitted = text if encoding.lower().startswith("utf") else text.translate(_PLAIN)
        stream.write(fitted.encode(encoding, "replace").decode(encoding))
        stream.flush()
