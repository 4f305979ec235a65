"""What `--vary` spans: lists and ranges of values, and every combination of them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from archsim.commands.arguments import SOURCE_KEYS, refuse_python_object
from archsim.commands.clips import OTHERS
from archsim.commands.point import Source
from archsim.commands.provenance import as_text
from archsim.design.in_python import DesignLike, named_design
from archsim.design.source import Varied, read_source
from archsim.errors import ArchsimError, Location
from archsim.frozen import record
from archsim.syntax.document import brief
from archsim.syntax.units import NUMBER, UNIT, Quantity, parse_quantity
from archsim.syntax.values import show

MOST_POINTS = 1_000_000
Vary = Mapping[str, str | Iterable[Any]]
_END = rf"([-+]?(?:{NUMBER}))\s*({UNIT})?"
_RANGE = re.compile(rf"{_END}\s*\.\.\s*{_END}(?:\s*:\s*([x*])?\s*{_END})?", re.ASCII)


@record
class Variant:
    """One combination. `varied` holds the values that tell it from the others."""

    design: str
    settings: Mapping[str, Any]
    source: Source
    varied: Mapping[str, Any]

    @property
    def label(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.varied.items())


class DesignSpace:
    """Every combination of the values, with the last key changing fastest."""

    def __init__(
        self, designs: Iterable[DesignLike], vary: Vary | None, settings: Mapping[str, Any] | None, source: Source
    ) -> None:
        self.designs: list[str] = []
        for design in designs:
            self.designs.append(named_design(design, self.designs))
        self.settings, self.source = dict(settings or {}), source
        self.axes = {key.strip(): values_of(key, values) for key, values in (vary or {}).items()}
        params = {name for design in self.designs for name in read_source(design).root.section("params").entries}
        # A design's own parameter wins the short name; `source.noise` always means the input's.
        own = params | {key for key in self.axes if key.startswith("input.") and self._has_part_named_input()}
        self.input_keys = [key for key in self.axes if source_key(key) and key not in own]
        self.size = len(self.designs) * math.prod(len(values) for values in self.axes.values())
        for key in self.axes:
            if key in self.settings:
                raise ArchsimError(f"'{key}' is both set and varied", fix="keep one of the two")
        for key in self.input_keys:
            for value in self.axes[key]:
                with_input(source, key, value)

    def _has_part_named_input(self) -> bool:
        """If so, `input.KEY` is a key of that block, memory or master."""
        roots = [read_source(design).root for design in self.designs]
        sections = [root.section(name).entries for root in roots for name in ("blocks", "memories", "masters")]
        return any("input" in names for names in sections)

    def __iter__(self) -> Iterator[Variant]:
        for design, *values in itertools.product(self.designs, *self.axes.values()):
            yield self.variant(design, dict(zip(self.axes, values, strict=True)))

    def variant(self, design: str, values: Mapping[str, str]) -> Variant:
        chosen, source = {key: values[key] for key in self.axes}, self.source
        for key in self.input_keys:
            source = with_input(source, key, chosen[key])
        settings = self.settings | {key: Varied(value) for key, value in chosen.items() if key not in self.input_keys}
        named = {"design": str(design)} if len(self.designs) > 1 else {}
        return Variant(design, settings, source, named | {key: _plain(value) for key, value in chosen.items()})

    def baseline_key(self, variant: Variant) -> tuple[object, ...]:
        """Equal for variants that have the same baseline: their design on their input, with nothing else varied."""
        return variant.design, *(variant.varied[key] for key in self.input_keys)

    def to_json(self) -> dict[str, list[Any]]:
        named = {"design": [*map(str, self.designs)]} if len(self.designs) > 1 else {}
        return named | {key: [_plain(value) for value in values] for key, values in self.axes.items()}


def source_key(key: str) -> str | None:
    """The field of Source that a varied key sets, if any. `input.left` sets `input`, for the source `left`."""
    name = key.removeprefix("source.")
    return "input" if name.startswith("input.") else name if name in SOURCE_KEYS else None


def with_input(source: Source, key: str, text: str, where: Location | None = None) -> Source:
    name = key.removeprefix("source.")
    if source_key(key) == "input":
        inputs = {**source.inputs, name.partition(".")[2] or OTHERS: text}
        return replace(source, input=text if [*inputs] == [OTHERS] else inputs)
    try:
        return replace(source, **{name: SOURCE_KEYS[name](text)})
    except ValueError:
        kind = "a whole number" if SOURCE_KEYS[name] is int else "a number"
        raise ArchsimError(f"'{name}' cannot be '{brief(text)}'", where, f"give {kind}") from None


def values_of(key: str, given: str | Iterable[Any], where: Location | None = None) -> list[str]:
    """The values of `A,B,C` or of a list, as text, with each range spelt out."""
    where = where or Location(brief(f"--vary {key}"))
    listed = _split(given) if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    values: list[str] = []
    for item in listed:
        refuse_python_object(item, where)
        if not (text := as_text(item).strip()):
            raise ArchsimError("one of the values is empty", where, "remove the spare comma, or write 'null'")
        values += itertools.islice(_expanded(text, where), MOST_POINTS + 1)
        if len(values) > MOST_POINTS:
            raise ArchsimError(f"more values than the limit of {MOST_POINTS:,}", where, "take coarser steps")
    if not values:
        raise ArchsimError(f"'{key}' has no values", where, "list them, as in 3x3,5x5, or give a range, as in 1..8")
    return values


def _split(text: str) -> list[str]:
    """Splits at the commas that are not within brackets or quotes."""
    pieces, depth = [""], 0
    for token in re.findall(r"\"[^\"]*\"|(?<!\w)'[^']*'|.", text, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth <= 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return pieces


def _expanded(text: str, where: Location) -> Iterator[str]:
    """`A..B` steps by 1 of B's unit, `A..B:S` by S, and `A..B:xF` by a factor. B is included if a step lands on it."""
    fix = "write as in 1..8, 100..200MHz:25 or 64..1024:x2"
    match = _RANGE.fullmatch(text.replace("..", " .. "))
    if not match:
        if re.match(rf"{_END}\s*\.\.", text) and not re.search(r"[/\\]", text):
            raise ArchsimError(f"'{brief(text)}' is not a range", where, fix)
        yield text
        return
    first, first_unit, last, last_unit, times, step, step_unit = match.groups()
    unit = last_unit or first_unit or step_unit or ""
    texts = (first + (first_unit or unit), last + unit, (step or "1") + (step_unit or unit), "1" + unit)
    read = [parse_quantity(each) for each in texts]
    if None in read or len({getattr(each, "dimension", None) for each in read}) > 1 or (times and step_unit):
        raise ArchsimError(f"the units of '{brief(text)}' are unknown or do not agree", where, fix)
    amounts = [each.amount if isinstance(each, Quantity) else Fraction(each or 0) for each in read]
    value, end, stride = (amount / amounts[-1] for amount in amounts[:-1])
    if end < value or stride <= (1 if times else 0) or (times and value <= 0):
        raise ArchsimError(f"the range '{brief(text)}' does not rise to its end", where, fix)
    if (math.log(end / value, stride) if times else (end - value) / stride) >= (1000 if times else MOST_POINTS):
        limit = f"{1000 if times else MOST_POINTS:,}"
        raise ArchsimError(f"the range '{brief(text)}' has more values than the limit of {limit}", where, "take fewer")
    while value <= end:
        yield show(value) + unit
        value = value * stride if times else value + stride


def _plain(text: str) -> str | int | float:
    """A plain number as a number, so that a table sorts by it."""
    if re.fullmatch(r"-?[0-9]{1,15}", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?[0-9]{0,15}\.[0-9]{1,15}", text) else text
