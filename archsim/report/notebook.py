"""A result as a notebook shows it: its verdict, its pictures and its tables, with no script."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from PIL import Image

from archsim.report import charts
from archsim.report.pictures import data_url, pictures_of
from archsim.report.sweep_view import SweepView
from archsim.report.tables import short_labels
from archsim.report.templating import template
from archsim.report.text_table import TextCell, TextTable
from archsim.report.views import pieces_of
from archsim.results.figures.figure import Document
from archsim.results.result import KeptFrames

_WIDEST, _ROOM = 960, 2_000_000  # pixels and characters; a notebook is saved with all that it shows


def html_of(document: Document, frames: Sequence[KeptFrames | None]) -> str:
    chart = None
    if document["kind"] == "sweep":
        document = {**document, "points": [*document["points"]]}
        chart = charts.front(SweepView(document, document["points"], keep_all=True))
    pieces = pieces_of(document)
    lines = [piece for piece in pieces if isinstance(piece, TextCell) and piece.text]
    found = [piece for piece in pieces if isinstance(piece, TextTable)]
    results = {"run": [document], "compare": document.get("points")}.get(document["kind"]) or []
    return template(
        "notebook.html.j2"
    ).render(
        lines=[lines[-1], *lines[:-1]] if lines else [],  # the verdict first
        pictures=[*_pictures(results, frames)],
        chart=chart,
        main=found[-1:],
        details=found[:-1],
    )


def _pictures(results: Sequence[Document], frames: Sequence[KeptFrames | None]) -> Iterator[tuple[str, str]]:
    """Each with its caption: those kept for the review page, or else the last of each point's frames."""
    labels = short_labels(results)
    if kept := pictures_of(results, labels, _ROOM):
        yield from ((f"{each.name}, frame {kept['frame']}", each.whole) for each in kept["images"])
        return
    for label, own in zip(labels, frames, strict=False):
        if own is not None:
            peaks = (1 << np.array(own.bits[:3], np.int64)) - 1
            last = own.samples[-1][..., :3] if own.samples.ndim == 4 else own.samples[-1]
            image = Image.fromarray((last * (255 / peaks)).round().astype(np.uint8))
            image.thumbnail((_WIDEST, _WIDEST))
            yield f"output of {label}, frame {len(own.samples) - 1}", data_url(image, "PNG")
