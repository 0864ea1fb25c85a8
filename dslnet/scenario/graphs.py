"""A networkx graph as a topology."""

from typing import Any

import networkx as nx

from dslnet.errors import InputError, Place

_PLACE = Place("the topology's graph")


def topology_from_graph(graph: nx.Graph) -> dict[str, Any]:
    """Nodes may have a `kind`. Edges have `length_m` or `length`, and may have `cable` and `name`.

    `graph.graph` holds the other keys of a topology, `lines` above all. An undirected graph is directed away
    from its `co` nodes.
    """
    kinds = {node: kind for node, kind in graph.nodes(data="kind") if kind not in (None, "splice")}
    depth: dict[Any, int] = {}
    if not graph.is_directed():
        for exchange in (node for node, kind in kinds.items() if kind == "co"):
            depth |= nx.single_source_shortest_path_length(graph, exchange)
    binders = []
    for start, end, data in graph.edges(data=True):
        if not graph.is_directed() and start not in depth:
            raise InputError(f"node {start!r} is not connected to a node whose kind is 'co'", _PLACE)
        if "length_m" not in data and "length" not in data:
            raise InputError(f"the edge from {start!r} to {end!r} has no `length_m`", _PLACE)
        start, end = (end, start) if depth and depth[start] > depth[end] else (start, end)
        length = f"{data['length_m']} m" if "length_m" in data else data["length"]
        binder = {"from": str(start), "to": str(end), "length": length}
        binders.append(binder | {name: data[name] for name in ("name", "cable") if data.get(name)})
    rest = {name: graph.graph[name] for name in ("cable", "crosstalk", "lines") if name in graph.graph}
    return {"nodes": {str(node): kind for node, kind in kinds.items()}, "binders": binders, **rest}
