"""Reading a saved result, and writing one."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from archsim.errors import ArchsimError, Location
from archsim.version import SCHEMA

_FIX = "give a file that --json wrote, or a sweep's results.json"


def to_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def load(path: str | Path) -> dict[str, Any]:
    """`path` may be a sweep's folder."""
    file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    try:
        if not file.is_file() and file.with_name("cache.sqlite").exists():
            raise ArchsimError("this sweep has not finished", Location(str(path)), "run it again; its work is kept")
        if not file.is_file():
            raise ArchsimError("there is no such file", Location(str(file)), _FIX)
        document = json.loads(file.read_bytes(), parse_constant=lambda _: None)
    except OSError as error:
        raise ArchsimError(f"cannot read the file: {error.strerror}", Location(str(file)), _FIX) from error
    except (ValueError, RecursionError) as error:
        where = Location(str(file), getattr(error, "lineno", None))
        raise ArchsimError(f"this is not JSON: {getattr(error, 'msg', error)}", where, _FIX) from error
    if not isinstance(document, dict) or not {"schema", "kind"} <= set(document):
        raise ArchsimError("this is not a result of archsim", Location(str(file)), _FIX)
    if document["schema"] != SCHEMA:
        message = f"the file is in format {document['schema']}, and this archsim reads format {SCHEMA}"
        raise ArchsimError(message, Location(str(file)), "upgrade archsim")
    return document


@contextmanager
def showing(path: str | Path) -> Iterator[dict[str, Any]]:
    """Yields a saved result. If showing it then goes wrong, the file was edited or damaged."""
    document = load(path)
    try:
        yield document
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        message = f"the result is incomplete or damaged ({type(error).__name__}: {error})"
        raise ArchsimError(message, Location(str(path)), "save it again") from error
