"""Where blocks come from: installed packages, and Python files beside a design."""

from __future__ import annotations

import hashlib
import sys
import traceback
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from archsim.design.in_python import DictDesign
from archsim.design.own_modules import forget_if_edited, note_imported
from archsim.errors import ArchsimError, Location, Terminated, suggest
from archsim.frozen import record
from archsim.lang.block import Block
from archsim.syntax.reader import read_bytes

ENTRY_POINTS = "archsim.blocks"
AnyBlock = Block[..., Any]


def _blocks_in(provider: object) -> dict[str, AnyBlock]:
    members = [provider] if isinstance(provider, Block) else vars(provider).values()
    return {member.name: member for member in members if isinstance(member, Block)}


@cache
def _installed() -> dict[str, AnyBlock]:
    from importlib.metadata import entry_points

    blocks: dict[str, AnyBlock] = {}
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            found = _blocks_in(entry.load())
        except (ArchsimError, Terminated):
            raise
        except (Exception, SystemExit) as error:
            message = f"the installed blocks of '{entry.value}' fail to load: {type(error).__name__}: {error}"
            raise ArchsimError(message, None, "repair or uninstall that package") from error
        _add(blocks, found)
    return dict(sorted(blocks.items()))


def _add(blocks: dict[str, AnyBlock], more: Mapping[str, AnyBlock]) -> None:
    for name, block in more.items():
        if blocks.setdefault(name, block).where != block.where:
            raise ArchsimError(f"the block '{name}' is also defined at {blocks[name].where}", block.where, "rename one")


def known_blocks() -> dict[str, AnyBlock]:
    """The stock blocks and those of installed packages, by name."""
    return dict(_installed())


@record
class _Loaded:
    module: ModuleType
    contents: Mapping[Path, bytes]  # of the file, and of the modules beside it that it imports


_loaded: dict[Path, _Loaded] = {}


class Library:
    """What one design can name. Its own blocks hide installed ones."""

    def __init__(self, files: Mapping[Path, Location], from_dict: DictDesign | None = None) -> None:
        if files and forget_if_edited():
            _loaded.clear()
        loaded = [_load(path, where) for path, where in files.items()]
        self.modules = [each.module for each in loaded]
        self.files = tuple(path for each in loaded for path in each.contents)
        installed = _installed()
        own: dict[str, AnyBlock] = {}
        for module in self.modules:
            _add(own, {name: block for name, block in _blocks_in(module).items() if installed.get(name) is not block})
        if from_dict:
            _add(own, {name: each for name, each in from_dict.members.items() if isinstance(each, Block)})
            self.modules.append(from_dict.objects)
        self.blocks = installed | own
        self.key = (*self.modules, *self.blocks.values())  # an edited file is loaded as a new module

    def functions(self) -> dict[str, Any]:
        return {
            name: member
            for module in self.modules
            for name, member in vars(module).items()
            if callable(member) and not isinstance(member, Block | type) and not name.startswith("_")
        }

    def function(self, name: str, where: Location) -> Any:
        functions = self.functions()
        if name not in functions:
            fix = suggest(name, functions) if functions else "name its Python file under 'import'"
            raise ArchsimError(f"no imported Python file has a function '{name}'", where, fix)
        return functions[name]


def _load(path: Path, named_at: Location) -> _Loaded:
    known = _loaded.get(path)
    if known is None or any(read_bytes(file, named_at) != content for file, content in known.contents.items()):
        known = _loaded[path] = _execute(path, read_bytes(path, named_at))
    return known


def _execute(path: Path, content: bytes) -> _Loaded:
    module = ModuleType(f"archsim_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and annotations look it up
    before, cached = set(sys.modules), sys.dont_write_bytecode
    sys.path.append(str(path.parent))
    sys.dont_write_bytecode = True
    try:
        utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        exec(compile(content.decode("utf-16") if utf16 else content, path, "exec", dont_inherit=True), vars(module))
    except (ArchsimError, MemoryError, Terminated):
        raise
    except SyntaxError as error:
        where = Location(str(error.filename or path), error.lineno)
        raise ArchsimError(f"this is not valid Python: {error.msg}", where, "correct that line") from error
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        where = Location(str(path), lines[-1] if lines else None)
        raise ArchsimError(f"the file raised {type(error).__name__}: {error}", where, "correct that line") from error
    finally:
        sys.path.remove(str(path.parent))
        sys.dont_write_bytecode = cached
        neighbours = _forget_neighbours(set(sys.modules) - before, path.parent)
        note_imported(set(sys.modules) - before)
    return _Loaded(module, {path: content, **{file: read_bytes(file) for file in neighbours}})


def _forget_neighbours(names: set[str], folder: Path) -> list[Path]:
    """Another design may have a `helpers.py` of its own, so modules from beside the file do not stay imported."""
    files = []
    for name in sorted(names):
        file, top = Path(getattr(sys.modules[name], "__file__", None) or ""), name.split(".")[0]
        if top != "archsim" and (file == folder / f"{top}.py" or file.is_relative_to(folder / top)):
            del sys.modules[name]
            files.append(file)
    return files
