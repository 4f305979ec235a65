"""The files of a design's Verilog modules. Each module's model is compiled alone, and an export's all together."""

from __future__ import annotations

import itertools

from archsim.errors import ArchsimError, Location
from archsim.hw.netlist import Netlist
from archsim.ip.module import VerilogModule
from archsim.ip.sources import SourceFile
from archsim.ir.primitives import UserModule


def users_files(netlist: Netlist) -> dict[str, str]:
    """Text by name. Modules may share a file, but may not change one another's meaning."""
    modules = [box.op.module for box in netlist.boxes if isinstance(box.op, UserModule)]
    files: dict[str, SourceFile] = {}
    declared: dict[str, SourceFile] = {}
    for file in (file for module in modules for file in module.files):
        for name, known in ((file.name, files), *((each, declared) for each in file.modules())):
            if (other := known.setdefault(name, file)) != file:
                message = f"another block has a different '{name}', from {other.path}"
                raise ArchsimError(message, Location(file.path), "rename one, as they must share one project")
    for module, other_module in itertools.permutations(modules, 2):
        _check_macros(module, [file for file in other_module.files if file not in module.files])
    return {name: file.text for name, file in files.items()}


def _check_macros(module: VerilogModule, others: list[SourceFile]) -> None:
    own = {name: text for file in module.files for name, text in file.macros().items()}
    for other in others:
        for name in (name for name, text in other.macros().items() if own.get(name) != text):
            for _, where in (found for file in module.files for found in file.find(rf"`(\w+\s+)?{name}\b")):
                message = f"{other.name}, of another block, gives the macro '{name}' another meaning"
                raise ArchsimError(message, where, "rename the macro in one of them, or make it a parameter")
