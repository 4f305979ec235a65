"""Gives an export's modules names of their own, so that several exports can share a project."""

from __future__ import annotations

import re
from collections.abc import Mapping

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
    """Renames the modules that `design` declares, the user's too, wherever a text declares or instantiates them."""

    def __init__(self, design: Mapping[str, str], top: str) -> None:
        self._top = top
        files = [] if top == TOP else [SourceFile(name, text, "") for name, text in design.items()]
        self._declared = {name for file in files for name in file.modules()}

    def renamed(self, text: str) -> str:
        def replacement(found: re.Match[str]) -> str:
            lead, name = found["declares"] or "", found["declared"] or found["used"]
            return lead + prefixed(name, self._top) if name in self._declared else found[0]

        gap = r"(?:\s|//[^\n]*\n|/\*(?:(?!\*/).)*\*/)"
        declaration = r"(?P<declares>\b(?:module\s+|endmodule\s*:\s*))(?P<declared>[\w$]+)"
        use = rf"(?<![\w$`.'])(?P<used>[A-Za-z_][\w$]*+)(?={gap}*+#|{gap}++(?!or\b)[A-Za-z_\\][\w$]*{gap}*+[(\[])"
        pattern = f"{COMMENT_OR_STRING}|{declaration}|{use}"
        return re.sub(pattern, replacement, text, flags=re.DOTALL) if self._declared else text
