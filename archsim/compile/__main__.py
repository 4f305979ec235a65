"""Prints a design's graph or netlist as text, for whoever works on the compiler.

python -m archsim.compile graph|netlist DESIGN [KEY=VALUE ...]
"""

from __future__ import annotations

import argparse

from archsim.compile.build import build_netlist
from archsim.design import elaborate, load_design
from archsim.errors import ArchsimError
from archsim.hw.dump import netlist_text
from archsim.ir.dump import graph_text


def main() -> None:
    parser = argparse.ArgumentParser("python -m archsim.compile", description="Prints a design's graph or netlist.")
    parser.add_argument("form", choices=["graph", "netlist"])
    parser.add_argument("design", help="a design file, or a shipped design's name")
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE", help="as for --set")
    given = parser.parse_args()
    try:
        design = load_design(given.design, dict(setting.partition("=")[::2] for setting in given.settings))
        graph = elaborate(design)
        print(graph_text(graph) if given.form == "graph" else netlist_text(build_netlist(design, graph)), end="")
    except ArchsimError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
