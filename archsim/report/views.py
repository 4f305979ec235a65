"""Each kind of result as lines and tables, for the terminal and for notebooks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from archsim.report import listings, sentence, tables
from archsim.report.details import all_details
from archsim.report.headline import headline_of
from archsim.report.sweep_view import SweepView
from archsim.report.text_table import Piece, TextCell, TextTable
from archsim.results.figures.figure import Document

View = Callable[[Document], Iterable[Piece]]


def pieces_of(document: Document) -> list[Piece]:
    """A verdict comes last."""
    return [piece for piece in _VIEWS[document["kind"]](document) if isinstance(piece, TextCell) or piece.rows]


def _verdict(passed: bool, words: str) -> TextCell:
    return TextCell(f"PASS  {words}", "good") if passed else TextCell(f"FAIL  {words}", "bad")


def _heading(result: Document, *others: Document) -> Iterator[TextCell]:
    yield TextCell(": ".join(filter(None, [result["design"], result.get("description")])), "heading")
    facts = (
        sentence.parameters(result),
        sentence.windows([result, *others]),
        sentence.setting(result),
        sentence.stimulus(result),
    )
    yield from (TextCell(text, "quiet") for text in facts if text)


def _run(result: Document) -> Iterator[Piece]:
    yield from _heading(result)
    if "evaluated" not in result:  # a sweep's point that could not be built
        yield from (*sentence.remarks([result]), _verdict(False, "The point could not be evaluated."))
        return
    yield from all_details(result)
    yield tables.summary(result)
    yield from (TextCell(""), *sentence.remarks([result]))
    yield _verdict(result["verdict"] == "pass", headline_of([result]))


def _comparison(document: Document) -> Iterator[Piece]:
    results = document["points"]
    yield from _heading(*results)
    yield tables.side_by_side(results)
    yield from (TextCell(""), *sentence.remarks(results))
    yield _verdict(all(each["verdict"] == "pass" for each in results), headline_of(results))


def _sweep(document: Document) -> Iterator[Piece]:
    view = SweepView(document, document["points"])
    yield TextCell(": ".join(filter(None, [document["design"], document["description"]])), "heading")
    yield view.faults()
    yield view.best()
    yield TextCell("")
    yield from (TextCell(f"warning {text}", "warning") for text in view.warnings.values())
    if computed := document.get("computed"):
        counts = sentence.listed(f"{times:,} {kind}" for kind, times in computed.items())
        yield TextCell(f"Computed {counts} results; the rest were shared or reused.", "quiet")
    yield _verdict("pass" in document["verdicts"], view.headline)


def _one_table(make: Callable[[Document], TextTable], passing: str = "", failing: str = "") -> View:
    def view(result: Document) -> Iterator[Piece]:
        if "design" in result:
            yield from (TextCell(result["design"], "heading"), TextCell(sentence.parameters(result), "quiet"))
        yield make(result)
        yield from (TextCell(""), *sentence.remarks([result]))
        if passing:
            passed = result["verdict"] == "pass"
            yield _verdict(passed, passing if passed else failing)

    return view


def _verification(result: Document) -> Iterable[Piece]:
    does = "does what was simulated, to the bit and the cycle,"
    does = "mends and counts the bad frames, and is right to the bit" if result.get("bad_frames") else does
    passing = f"The Verilog {does} in all {result['pixels_compared']:,} pixels."
    failing = "The two differ." if result["cycles_rtl"] is not None else "The design stops, so nothing was compared."
    if any(problem["kind"] == "module_timing" for problem in result["problems"]):
        failing = "A module does not keep to its declared timing, so nothing was compared."
    return _one_table(listings.verified, passing, failing)(result)


_VIEWS: dict[str, View] = {
    "run": _run,
    "check": _run,
    "compare": _comparison,
    "sweep": _sweep,
    "size": _one_table(
        listings.sizes, "The design keeps up with these depths.", "No FIFO depths make the design pass."
    ),
    "export": _one_table(listings.exported, "The design keeps up.", "It is written, but the design does not keep up."),
    "verify": _verification,
    "synth": _one_table(listings.synthesised, "The design fits the device.", "The design does not fit the device."),
    "calibrate": _one_table(listings.fitted),
    "list": listings.catalogue,
}
