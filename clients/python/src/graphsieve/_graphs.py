"""Turns other libraries' graphs into the service's, without needing those libraries."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, cast

from graphsieve._messages import AnyGraph, Graph, Label, NetworkxGraph, RdkitMolecule


def from_networkx(
    graph: NetworkxGraph, *, vertex_label: str = "label", edge_label: str = "label"
) -> Graph:
    """Vertices are numbered in the order of `graph.nodes`, which is what `mappings` refer to.

    A vertex without the attribute has the label "". In a query, an edge without it matches any
    edge, and an attribute may be None (any label) or a list (any of these).
    """
    numbers = {node: number for number, node in enumerate(graph.nodes)}
    vertices = [_label(value) for _, value in graph.nodes(data=vertex_label, default="")]
    edges: list[list[Label]] = []
    for source, target, attributes in graph.edges(data=True):
        label = [_label(attributes[edge_label])] if edge_label in attributes else []
        edges.append([numbers[source], numbers[target], *label])
    return {"vertices": vertices, "edges": edges}


def _label(value: object) -> Label:
    if isinstance(value, list | tuple | set | frozenset):
        return sorted(str(member) for member in value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    return None if value is None else str(value)


def from_rdkit(molecule: RdkitMolecule) -> Graph:
    """SMARTS for a query molecule. Otherwise SMILES, or a molfile if SMILES would reorder atoms."""
    from rdkit import Chem

    # Writing leaves properties on the molecule, so it is done on a copy.
    copy = Chem.Mol(molecule)
    if any(part.HasQuery() for part in (*copy.GetAtoms(), *copy.GetBonds())):
        return {"smarts": Chem.MolToSmarts(copy)}
    smiles = Chem.MolToSmiles(copy, canonical=False)
    order = list(copy.GetPropsAsDict(True, True).get("_smilesAtomOutputOrder", []))
    return {"smiles": smiles} if order == sorted(order) else {"molfile": Chem.MolToMolBlock(copy)}


def _to_graph(graph: AnyGraph) -> Graph:
    if isinstance(graph, Mapping):
        return cast(Graph, dict(graph))
    if hasattr(graph, "GetAtoms"):
        return from_rdkit(cast(RdkitMolecule, graph))
    if hasattr(graph, "nodes"):
        return from_networkx(graph)
    raise TypeError(
        'a graph is a dictionary such as {"smiles": "CCO"}, a networkx graph or an RDKit '
        f"molecule, not {type(graph).__name__}"
    )


def to_wire(message: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a query or an update that holds only what JSON can."""
    return {name: _to_graph(value) if name == "graph" else value for name, value in message.items()}
