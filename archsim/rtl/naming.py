"""Gives an export's modules names of their own, so that several exports can share a project."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from archsim.errors import ArchsimError, Location
from archsim.ip.sources import COMMENT_OR_STRING, INCLUDED, SourceFile
from archsim.syntax.document import brief

TOP = "top"
_LONGEST_TOP = 40
# Of Verilog and SystemVerilog (IEEE 1800-2017).
KEYWORDS = frozenset(
    """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin bind bins
    binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config const
    constraint context continue cover covergroup coverpoint cross deassign default defparam design disable dist do edge
    else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface endmodule
    endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually expect
    export extends extern final first_match for force foreach forever fork forkjoin function generate genvar global
    highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input
    inside instance int integer interconnect interface intersect join join_any join_none large let liblist library local
    localparam logic longint macromodule matches medium modport module nand negedge nettype new nexttime nmos nor
    noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive priority program
    property protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase
    randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
    rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled
    signed small soft solve specify specparam static string strong strong0 strong1 struct super supply0 supply1
    sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri
    tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var
    vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
    """.split()  # noqa: SIM905
)


def check_top(name: str) -> None:
    where = Location("--top")
    if not isinstance(name, str) or not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{_LONGEST_TOP - 1}}}", name):
        fix = f"use up to {_LONGEST_TOP} letters, digits and underscores, with a letter first"
        raise ArchsimError(f"'{brief(str(name))}' cannot name a module", where, fix)
    if name in KEYWORDS or re.fullmatch(r"(tb|bench|block|archsim_bench)(_.*)?|std", name):
        raise ArchsimError(f"Verilog or the test bench keeps the name '{name}' for itself", where, "choose another")


def prefixed(name: str, top: str) -> str:
    """Of a module or its file."""
    stem, dot, suffix = name.partition(".")
    if top == TOP or name.endswith(INCLUDED):
        return name
    return top + dot + suffix if stem == TOP else f"{top}_{name}"


class ModuleNames:
    """Renames the modules that `design` declares. `users` names those of its files that are the user's own."""

    def __init__(self, design: Mapping[str, str], users: Collection[str], top: str) -> None:
        declared = {name: SourceFile(name, text, "").modules() for name, text in design.items() if top != TOP}
        self._top, self._users_files = top, users
        self._own = {module for name, each in declared.items() if name not in users for module in each}
        self._users = {module for name, each in declared.items() if name in users for module in each}

    def renamed(self, file: str, text: str) -> str:
        """A user may name a module in a macro, so every such word of theirs is renamed, and so of their wrappers."""
        if file in self._users_files or file.startswith("wrapped_"):
            text = self._replaced(text, self._users, r"()(?<![\w$`'])([A-Za-z_][\w$]*)")
        if file in self._users_files:
            return text
        return self._replaced(text, self._own, r"^([ \t]*(?:module )?)(\w+)(?= [#(\w])")

    def _replaced(self, text: str, names: Collection[str], lead_and_name: str) -> str:
        def replacement(found: re.Match[str]) -> str:
            return found[1] + prefixed(found[2], self._top) if found[2] in names else found[0]

        pattern = re.compile(f"{COMMENT_OR_STRING}|{lead_and_name}", re.DOTALL | re.MULTILINE)
        return pattern.sub(replacement, text) if names else text
