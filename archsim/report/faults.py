"""Where a result's problems lie, for the page to mark."""

from __future__ import annotations

from archsim.results.figures.figure import Document, look_up

_AT_A_FIFO = ("overflow", "underflow", "deadlock", "starvation")
TOO_SLOW = "too slow"


def failing_fifos(result: Document) -> dict[str, str]:
    """The kind of each one's first problem."""
    problems = (each for each in reversed(result["problems"]) if each["kind"] in _AT_A_FIFO)
    return {each["where"]: each["kind"] for each in problems if each["where"] in result.get("fifos", ())}


def failing_blocks(result: Document) -> dict[str, str]:
    """A word for each one's first problem. An island that is too slow is all of its blocks' fault."""
    owners, islands = look_up(result, "review.diagram.owners") or {}, look_up(result, "timing.islands") or {}
    found: dict[str, str] = {}
    slow: dict[str, str] = {}
    for problem in result["problems"]:
        kind, where = problem["kind"], problem["where"]
        if kind == "backlog" and where in islands:
            slow |= dict.fromkeys(islands[where]["blocks"], TOO_SLOW)
        elif kind in (*_AT_A_FIFO, "tearing"):
            found.setdefault(owners.get(where, where), kind)
        elif kind in ("backlog", "thrashing", "fmax"):
            found.setdefault(where, kind)
    return found | {name: word for name, word in slow.items() if name not in found}


def misses_timing(result: Document) -> bool:
    """If so, the hardware would not give the pixels that were computed."""
    return any("time_s" in each or each["kind"] == "fmax" for each in result["problems"] if each["kind"] != "capacity")
