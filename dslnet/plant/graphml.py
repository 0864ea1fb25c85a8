"""The plant as GraphML, for graph editors and GIS tools."""

import json

import networkx as nx


def to_graphml(graph: nx.MultiDiGraph) -> str:
    """GraphML has no lists or mappings, so those attributes are written as JSON text."""
    flat = graph.copy()
    for attributes in (flat.graph, *(data for _, _, data in flat.edges(data=True))):
        attributes.update(
            {name: json.dumps(value) for name, value in attributes.items() if isinstance(value, list | dict)}
        )
    return '<?xml version="1.0" encoding="utf-8"?>\n' + "\n".join(nx.generate_graphml(flat)) + "\n"
