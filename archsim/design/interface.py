"""A design's `interface`, and the `changes` that a host makes to its registers and tables."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from archsim import limits
from archsim.design.model import Change, Interface
from archsim.errors import ArchsimError, suggest
from archsim.syntax import fields
from archsim.syntax.document import Table, YamlNode, as_table, brief
from archsim.syntax.fields import KeySpec
from archsim.syntax.values import Scope

INTERFACE_FIELDS = {
    "registers": KeySpec(
        fields.choice("ports", "axi_lite"), "how a host reaches registers and tables; as plain `ports` by default"
    ),
    "clock": KeySpec(fields.WORD, "the clock of the AXI4-Lite port; `core` by default"),
    "resync": KeySpec(fields.FLAG, "each input follows its frame and line marks, and mends bad frames"),
    "video": KeySpec(
        fields.choice("padded", "amd"), "how pixels lie in a beat; by default each is `padded` to whole bytes"
    ),
}
_ENTRIES = fields.list_of(fields.integer())
NEW_VALUE = fields.either(fields.integer(), _ENTRIES, fields.list_of(_ENTRIES))


def read_interface(node: YamlNode | None, scope: Scope, clocks: Collection[str]) -> Interface | None:
    if node is None:
        return None
    given = fields.read_fields(node, INTERFACE_FIELDS, scope, "the interface")
    interface = Interface(**given, where=node.where)
    if "clock" in given:
        where = as_table(node, "the interface").place("clock")
        if interface.clock not in clocks:
            raise ArchsimError(f"there is no clock '{brief(interface.clock)}'", where, suggest(interface.clock, clocks))
        if not interface.has_bus:
            raise ArchsimError("there is no bus to have this clock", where, "add 'registers: axi_lite', or remove it")
    return interface


def read_changes(table: Table, scope: Scope) -> tuple[Change, ...]:
    """Whether the design has such registers is known only once its blocks have run."""
    changes = [change for name, node in table.present() for change in _changes_of(name, node, scope)]
    if len(changes) > limits.CHANGES:
        raise ArchsimError(f"more changes than the limit of {limits.CHANGES:,}", table.where, "list fewer")
    return tuple(sorted(changes, key=lambda change: change.frame))


def _changes_of(name: str, node: YamlNode, scope: Scope) -> Iterator[Change]:
    if not isinstance(node, Table):
        fix = f"write as in '{brief(name)}: {{3: 20}}', which makes it 20 from frame 3 on"
        raise ArchsimError(f"the changes of '{brief(name)}' need frames and values", node.where, fix)
    for frame, given in node.present():
        is_number = frame.isascii() and frame.isdigit() and not frame.startswith("0") and len(frame) < 10
        if not is_number or int(frame) > limits.LAST_CHANGED_FRAME:
            fix = f"give a frame from 1 to {limits.LAST_CHANGED_FRAME:,}; frame 0 has the block's own value"
            raise ArchsimError(f"'{brief(name)}' cannot change at frame '{brief(frame)}'", node.place(frame), fix)
        value = NEW_VALUE.read(given, scope, f"{name}.{frame}")
        if value and isinstance(value, tuple) and isinstance(value[0], tuple):
            value = tuple(entry for row in value for entry in row)
        yield Change(name, int(frame), value, given.where)
