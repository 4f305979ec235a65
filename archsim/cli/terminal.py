"""Results on the terminal."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable

from archsim.cli.layout import laid_out
from archsim.cli.streams import emit
from archsim.report.text_table import TextCell
from archsim.report.views import pieces_of
from archsim.results.figures.figure import Document

_PIPE_WIDTH = 200


def show(document: Document, written: Iterable[str | None] = ()) -> None:
    piped, pieces = not (sys.stdout and sys.stdout.isatty()), pieces_of(document)
    if files := [file for file in written if file]:
        pieces.append(TextCell(f"Wrote {', '.join(files)}", "quiet"))
    emit(laid_out(pieces, _PIPE_WIDTH if piped else shutil.get_terminal_size().columns, piped=piped))
