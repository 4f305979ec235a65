"""Reads the files of a user's Verilog module. Their text is all that a tool is given, and what caches key on."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import field
from pathlib import Path

from archsim import limits
from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.syntax.reader import decode, read_bytes

COMPILED, INCLUDED = (".v", ".sv"), (".vh", ".svh")
COMMENT_OR_STRING = r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"'
_OWN_NAMES = re.compile(r"top|tb|bench|registers|(archsim|island|rom|declared|wrapped)_.*", re.IGNORECASE)


@record
class SourceFile:
    name: str
    text: str = field(repr=False)
    path: str = field(compare=False)  # for errors

    @property
    def is_compiled(self) -> bool:
        return self.name.endswith(COMPILED)

    def find(self, pattern: str) -> Iterator[tuple[re.Match[str], Location]]:
        """Outside comments."""

        def blanked(found: re.Match[str]) -> str:
            return found[0] if found[0].startswith('"') else " " + "\n" * found[0].count("\n")

        code = re.sub(COMMENT_OR_STRING, blanked, self.text, flags=re.DOTALL)
        for match in re.finditer(pattern, code):
            yield match, Location(self.path, code.count("\n", 0, match.start()) + 1)

    def modules(self) -> dict[str, Location]:
        """Those that it declares, with its packages and interfaces, as all share a project's names."""
        declaration = r"(?m)(?:^|(?<=[;)]))[ \t]*(?:module|package|interface)\s+(?:automatic\s+)?([A-Za-z_][\w$]*)"
        return {match[1]: where for match, where in self.find(declaration)}

    def macros(self) -> dict[str, str]:
        """Those that it defines, with their text."""
        return {match[1]: match[2].strip() for match, _ in self.find(r"`define\s+(\w+)((?:\\\n|.)*)")}


def read_sources(paths: Sequence[Path]) -> tuple[SourceFile, ...]:
    if not 1 <= len(paths) <= limits.MODULE_FILES:
        raise ArchsimError(f"a module has {len(paths):,} files", fix=f"list 1 to {limits.MODULE_FILES}")
    files: dict[str, SourceFile] = {}
    for path in dict.fromkeys(paths):
        _check_name(path, files)
        files[path.name] = SourceFile(path.name, decode(read_bytes(path)).replace("\r\n", "\n"), str(path))
    for file in files.values():
        _check_text(file, list(files))
    return tuple(files.values())


def _check_name(path: Path, earlier: dict[str, SourceFile]) -> None:
    where = Location(str(path))
    if path.suffix not in COMPILED + INCLUDED:
        raise ArchsimError("this is not a Verilog file", where, f"list only {', '.join(COMPILED + INCLUDED)} files")
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]*", path.name):
        raise ArchsimError("other tools cannot be given this name", where, "use letters, digits, '_', '-' and '.'")
    if path.name in earlier or _OWN_NAMES.fullmatch(path.stem):
        raise ArchsimError("the exported folder has another file of this name", where, "rename it")


def _check_text(file: SourceFile, names: Sequence[str]) -> None:
    for name, where in file.modules().items():
        if _OWN_NAMES.fullmatch(name):
            raise ArchsimError(f"the exported Verilog keeps the name '{name}' for itself", where, "rename the module")
    for match, where in file.find(r'`include\s+"([^"\n]*)"'):
        if match[1] not in names:
            fix = "list it under 'files' too, and include it by its name alone"
            raise ArchsimError(f"'{match[1]}' is not one of the module's files", where, fix)
    for match, where in file.find(r"\$(readmem[bh]|fopen|system)\b"):
        fix = "remove it, and write any table out in the Verilog"
        raise ArchsimError(f"a module may depend only on its own text, and this has {match[0]}", where, fix)


def place_of_module(files: Sequence[SourceFile], name: str) -> Location:
    declared = {each: where for file in files for each, where in file.modules().items()}
    if name not in declared:
        fix = suggest(name, declared) if declared else "list the file that declares it"
        raise ArchsimError(f"there is no module '{name}' in {', '.join(file.name for file in files)}", fix=fix)
    return declared[name]
