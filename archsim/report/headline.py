"""The headline of a run or a comparison: its verdict in words, and any doubt that a clock's speed casts on a pass."""

from __future__ import annotations

from collections.abc import Sequence

from archsim.report import sentence
from archsim.results.figures import units
from archsim.results.figures.figure import Document, look_up


def doubtful_clocks(result: Document) -> str:
    """The clocks of a passing result that are above their estimated Fmax; empty if there are none."""
    clocks = look_up(result, "cost.clocks") if result["verdict"] == "pass" else None
    return sentence.listed(
        f"'{name}' at {units.hertz(clock['clock_hz'])} is above its estimated Fmax of {units.hertz(clock['fmax_hz'])}"
        for name, clock in (clocks or {}).items()
        if clock["clock_hz"] > clock["fmax_hz"]
    )


def headline_of(results: Sequence[Document]) -> str:
    return sentence.of_comparison(results) + doubts_of(results, sentence.spoken_labels(results))


def doubts_of(results: Sequence[Document], labels: Sequence[str]) -> str:
    places = [f" in {label}" for label in labels] if len(results) > 1 else [""]
    doubts = [clocks + place for each, place in zip(results, places, strict=True) if (clocks := doubtful_clocks(each))]
    return f" It may not close timing: {'; '.join(doubts)}." if doubts else ""


def sweep_doubt(doubtful: int, cheapest: str) -> str:
    """`doubtful` counts a sweep's points that have doubtful clocks. `cheapest` names those of its cheapest point."""
    if not doubtful:
        return ""
    count = f" A clock is above its estimated Fmax in {doubtful:,} of those that pass"
    return f"{count}; in the cheapest, {cheapest}." if cheapest else f"{count}."
