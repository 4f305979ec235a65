"""A study's Markdown and pictures. Nothing is written until all of it is known."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from archsim.storage import write_atomically
from reports.studies.measure import HEADINGS, Clips, Hardware
from reports.studies.words import listed, number


class Page:
    def __init__(self, name: str, title: str) -> None:
        self.name = name
        self._parts = [f"<!-- Written by `python -m reports.studies CLIPS {name}`. Do not edit. -->\n# {title}"]
        self._pictures: dict[str, bytes] = {}

    def heading(self, title: str) -> None:
        self._parts.append(f"## {title}")

    def text(self, paragraph: str) -> None:
        self._parts.append(_wrapped(paragraph))

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append("\n".join(_wrapped(item, "- ") for item in items))

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> None:
        """The first `words` columns are text, and the rest figures."""
        rule = ["---" if index < words else "--:" for index in range(len(headings))]
        self._parts.append("\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows)))

    def findings(self, rows: Iterable[Sequence[str]]) -> None:
        self.heading("What reproduces")
        self.table(("The paper", "Here", "Reproduces"), rows, words=3)

    def costs(self, variants: Mapping[str, tuple[float, Hardware]], figures: Sequence[str]) -> None:
        """A row for each variant, from its PSNR and its hardware."""
        rows = [
            (name, number(psnr), *(number(built[figure], _form(figure)) for figure in figures))
            for name, (psnr, built) in variants.items()
        ]
        self.table(("Variant", "PSNR, dB", *(HEADINGS[figure] for figure in figures)), rows)

    def picture(self, name: str, description: str, png: bytes) -> None:
        path = f"pictures/{self.name}-{name}.png"
        self._pictures[path] = png
        self._parts.append(f"![{description}]({path})")

    def method(self, clips: Clips, variants: Mapping[str, Hardware], choices: str) -> None:
        passing = {name: built.result.passed for name, built in variants.items()}
        fast = {name: built["fmax"] >= built.clock for name, built in variants.items()}
        platforms = listed(dict.fromkeys(built.platform for built in variants.values()))
        self.heading("Method")
        self.bullets([
            f"""Picture quality is simulated, bit-exact with the hardware, on the luma of {clips}, with noise seed 0.
            PSNR is measured against the clean clip, and averaged over frames. A figure for all clips is the mean over
            the clips. [The index](README.md#clips) credits the clips.""",
            f"""The hardware figures are for {platforms}. LUTs, slices, gates and Fmax are estimated, not synthesised
            ([accuracy](calibration.md)). Flip-flops, RAM, DSPs and DRAM bytes are calculated, and latency is simulated.
            RAM means all on-chip RAM, including FIFOs. Gates are NAND2 equivalents, and exclude RAM.""",
            f"""Of the {len(variants)} variants, {_those(passing)} keep up in simulation and fit the target, and
            {_those(fast)} have an estimated Fmax that meets the core clock.""",
            f"{choices} [The design's page](../docs/designs.md) has its parameters and our other choices.",
        ])  # fmt: skip

    def save(self, folder: Path) -> Path:
        (folder / "pictures").mkdir(parents=True, exist_ok=True)
        for name, png in self._pictures.items():
            write_atomically(folder / name, png)
        path = folder / f"{self.name}.md"
        write_atomically(path, "\n\n".join(self._parts) + "\n")
        return path


def _wrapped(text: str, lead: str = "") -> str:
    words = " ".join(text.split())
    return textwrap.fill(words, 120, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False)


def _form(figure: str) -> str:
    return ",.1f" if figure in ("traffic", "latency") else ",.0f"


def _those(holds: Mapping[str, bool]) -> str:
    others = [name for name, truth in holds.items() if not truth]
    if len(others) in (0, len(holds)):
        return "none" if others else "all"
    return f"all but {listed(f'({name})' for name in others)}" if len(others) <= 3 else str(len(holds) - len(others))
