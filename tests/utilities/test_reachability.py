import random

import networkx as nx
import pytest

from archsim.reachability import connected_groups, on_cycles_through, reached_from, source_side


@pytest.mark.parametrize("seed", range(10))
def test_both_agree_with_networkx(seed):
    graph = nx.gnm_random_graph(30, 8 + 4 * seed, seed, directed=True)
    groups = connected_groups(graph, graph.edges)
    for start in graph:
        assert reached_from([start], graph.edges) - {start} == nx.descendants(graph, start)
        assert sorted(groups[start]) == sorted(nx.node_connected_component(graph.to_undirected(), start))


@pytest.mark.parametrize("seed", range(10))
def test_the_cycles_through_a_vertex_are_its_strongly_connected_component(seed):
    graph = nx.gnm_random_graph(30, 30 + 4 * seed, seed, directed=True)
    for component in nx.strongly_connected_components(graph):
        for start in component:
            assert on_cycles_through([start], graph.edges) == (component if len(component) > 1 else set())


@pytest.mark.parametrize("seed", range(20))
def test_the_cut_is_networkx_s(seed):
    graph, chance = nx.gnm_random_graph(20, 70, seed, directed=True), random.Random(seed)
    capacities = {edge: chance.randint(1, 9) for edge in graph.edges}
    nx.set_edge_attributes(graph, capacities, "capacity")
    # networkx gives the smallest set that stays with the sink, so the graph is reversed.
    assert source_side(capacities, 0, 1) == nx.minimum_cut(graph.reverse(), 1, 0)[1][1]
