"""Netlists from YAML."""

from designing import write

from archsim.design import elaborate, load_design
from archsim.netlist.build import build_netlist


def shipped(name, **settings):
    design = load_design(name, settings)
    return build_netlist(design, elaborate(design))


def netlist_of(folder, text, **settings):
    return shipped(write(folder, text), **settings)


def first(result):
    problems = result.to_json()["problems"]
    assert problems, "it passed"
    return problems[0]
