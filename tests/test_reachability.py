import networkx as nx
import pytest

from archsim.reachability import connected_groups, reached_from


@pytest.mark.parametrize("seed", range(10))
def test_both_agree_with_networkx(seed):
    graph = nx.gnm_random_graph(30, 8 + 4 * seed, seed, directed=True)
    groups = connected_groups(graph, graph.edges)
    for start in graph:
        assert reached_from([start], graph.edges) - {start} == nx.descendants(graph, start)
        assert sorted(groups[start]) == sorted(nx.node_connected_component(graph.to_undirected(), start))
