"""The syntax of a Liberty file: nested groups of attributes, and the Boolean expressions in some of them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from archsim import limits
from archsim.errors import ArchsimError, Location
from archsim.syntax.document import brief

_TOKEN = re.compile(r'/\*.*?(?:\*/|\Z)|//[^\n]*|"(?:[^"\\]|\\.)*(?:"|\Z)|[(){}:;,]|[^\s(){}:;,"\\]+', re.DOTALL)
_MARKS = frozenset("(){}:;,")
_FIX = "give a whole Liberty (.lib) file, as text"


@dataclass
class LibertyGroup:
    """As in `cell (NAND2X1) { ... }`. An attribute has one value, or those in its brackets."""

    kind: str
    names: list[str]
    where: Location
    attributes: dict[str, list[str]] = field(default_factory=dict)
    groups: list[LibertyGroup] = field(default_factory=list)

    def each(self, kind: str) -> list[LibertyGroup]:
        return [group for group in self.groups if group.kind == kind]

    def text(self, key: str) -> str:
        return " ".join(self.attributes.get(key, ()))

    def numbers(self, key: str) -> list[float]:
        words = self.text(key).replace(",", " ").replace("\\", " ").split()
        try:
            found = [float(word) for word in words]
            if all(abs(number) < 1e30 for number in found):
                return found
        except ValueError:
            pass
        raise ArchsimError(f"'{key}' must hold numbers, not '{brief(self.text(key))}'", self.where, "mend this group")

    def number(self, key: str, default: float = 0.0) -> float:
        return next(iter(self.numbers(key)), default)


def parse_liberty(text: str, file: str) -> LibertyGroup:
    """The `library` group."""
    root = LibertyGroup("", [], Location(file))
    open_groups, tokens = [root], _Tokens(text, file)
    while (word := tokens.take()) is not None:
        if word == ";":
            continue
        if word == "}" and len(open_groups) > 1:
            open_groups.pop()
            continue
        where, mark = tokens.where(), tokens.take()
        if len(open_groups) == 1 and (word, mark) != ("library", "("):
            raise ArchsimError(f"a Liberty file starts with 'library (NAME)', not '{brief(word)}'", where, _FIX)
        if mark == ":":
            open_groups[-1].attributes[word] = tokens.rest_of_line()
        elif mark == "(":
            values = tokens.up_to_bracket()
            if tokens.skip("{"):
                open_groups.append(LibertyGroup(word, values, where))
                open_groups[-2].groups.append(open_groups[-1])
            else:
                open_groups[-1].attributes[word] = values
        elif mark is not None:
            raise ArchsimError(f"'{brief(word)}' is followed by neither ':' nor '('", where, "mend this line")
        if len(open_groups) > limits.NESTING:
            raise ArchsimError(f"groups are nested over {limits.NESTING} deep", where, "add the missing '}'")
    if len(open_groups) > 1:
        inner = open_groups[min(2, len(open_groups) - 1)]
        inside = f"{inner.kind} ({brief(' '.join(inner.names))}), which starts on line {inner.where.line}"
        raise ArchsimError(f"the file is cut off inside {inside}", tokens.where(), "copy or download it again")
    if not root.groups:
        raise ArchsimError("there is no library in this file", Location(file), _FIX)
    return root.groups[0]


class _Tokens:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file = text, file
        self._matches = (each for each in _TOKEN.finditer(text) if not each[0].startswith(("/*", "//")))
        self._next = next(self._matches, None)
        self._end = self._counted = 0  # of the latest token; of the text whose lines have been counted
        self._line = 1

    def take(self) -> str | None:
        if (match := self._next) is None:
            return None
        self._end, self._next = match.end(), next(self._matches, None)
        return match[0]

    def skip(self, mark: str) -> bool:
        return bool(self._next and self._next[0] == mark and self.take())

    def where(self) -> Location:
        self._line += self._text.count("\n", self._counted, self._end)
        self._counted = self._end
        return Location(self._file, self._line)

    def rest_of_line(self) -> list[str]:
        """A value may be several words, and some writers leave its semicolon out."""
        words: list[str] = []
        while self._next and self._next[0] not in (";", "}"):
            if words and "\n" in self._text[self._end : self._next.start()]:
                break
            words.append(str(self.take()).strip('"'))
        return words

    def up_to_bracket(self) -> list[str]:
        return [word.strip('"') for word in iter(lambda: self.take() or ")", ")") if word not in _MARKS]


def verilog_of(function: str, where: Location) -> str:
    """A cell's function, such as `(!(A B))`, as a template of Verilog: `~({A} & {B})`."""
    tokens = re.findall(r"\w+|[^\s\\]", function, re.ASCII)[::-1]
    unreadable = ArchsimError(f"cannot read the function '{brief(function)}'", where, "mend it, or remove the cell")

    def joined(symbol: str, terms: Iterator[str]) -> str:
        found = list(terms)
        return found[0] if len(found) == 1 else f"({f' {symbol} '.join(found)})"

    def terms(marks: str, depth: int) -> Iterator[str]:
        while True:
            if "+" in marks:
                yield joined("&", terms("*&", depth))
            else:
                yield joined("^", terms("^", depth)) if "*" in marks else operand(depth)
            if tokens and tokens[-1] in marks:
                tokens.pop()
            elif "*" not in marks or not tokens or tokens[-1] in "+|)":  # two operands side by side are ANDed
                return

    def operand(depth: int) -> str:
        word = tokens.pop() if tokens and depth < limits.NESTING else ""
        if word == "!":
            return f"~({operand(depth + 1)})"
        if word == "(":
            value = joined("|", terms("+|", depth + 1))
            if not tokens or tokens.pop() != ")":
                raise unreadable
        elif word in ("0", "1"):
            value = f"1'b{word}"
        elif word.isidentifier():
            value = f"{{{word}}}"
        else:
            raise unreadable
        while tokens and tokens[-1] == "'":
            value = f"~({value})"
            tokens.pop()
        return value

    whole = joined("|", terms("+|", 0))
    if tokens:
        raise unreadable
    return whole
