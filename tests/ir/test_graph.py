"""Merging, the verifier and the text dump."""

import dataclasses

import pytest
from random_graphs import source_stream

from archsim import lang
from archsim.errors import InvariantError
from archsim.ir import primitives as p
from archsim.ir.dump import graph_text
from archsim.ir.types import Grid, Rate
from archsim.ir.verify import verify_graph


def in_block(source, name, rate):
    source.graph.block, source.graph.rate = name, rate
    return lang.tap(source, 0, 1), lang.tap(source, 0, 1) + source


@pytest.mark.parametrize("other", [Rate("fast", 1), Rate("core", 2)])
def test_logic_merges_only_at_one_rate_and_remembers_its_owners(other):
    source = source_stream(4, 4)
    (tap, a), (_, b), (same_tap, c) = (
        in_block(source, *each) for each in zip("abc", [Rate(), Rate(), other], strict=True)
    )
    assert a.same_as(b) and not a.same_as(c)
    assert (a.node.owners, c.node.owners) == (["a", "b"], ["c"])
    assert tap.same_as(same_tap) and tap.node.owners == ["a", "b", "c"]
    verify_graph(source.graph)


def test_the_dump_shows_each_node_with_its_type_and_owners():
    source = source_stream(4, 2)
    _, total = in_block(source, "blur", Rate("fast", 2))
    lang.lookup(range(0, 80, 2), total % 8 + 32)
    lines = graph_text(source.graph).splitlines()
    assert lines[1] == "%1 = Tap(%0, dy=0, dx=1, border=replicate, fill=0, pitch=1): 0..255, 4x2  # blur"
    assert lines[2] == "%2 = Sum(%0, %1, weights=[1, 1], bias=0): 0..510, 4x2 at 2/fast  # blur"
    assert lines[-1].endswith("60, 62, ... 40 in all]): 64..78, 4x2 at 2/fast  # blur")


def changed(**fields):
    def change(graph, node):
        for name, value in fields.items():
            setattr(node, name, value(graph, node) if callable(value) else value)

    return change


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (changed(hi=511), "its range is not what its primitive gives"),
        (changed(grid=Grid(3, 3)), "its size is not"),
        (changed(rate=None), "must have a rate"),
        (changed(args=lambda graph, node: (node.args[0], node.args[0])), "distinct arguments"),
        (changed(args=lambda graph, node: (node.args[0], node)), "an argument comes after it"),
        (changed(op=p.Abs()), "it has 2 arguments"),
        (changed(op=p.Select()), "can lie outside its options"),
        (lambda graph, node: graph.nodes.append(dataclasses.replace(node, id=3)), "it repeats %2"),
    ],
)
def test_the_verifier_finds_a_broken_graph(damage, message):
    source = source_stream(4, 4)
    _, total = in_block(source, "blur", Rate())
    verify_graph(source.graph)
    damage(source.graph, total.node)
    with pytest.raises(InvariantError, match=message):
        verify_graph(source.graph)
