"""Boxes that cannot share a container, and large groups of them."""

import numpy as np

from sleighpack.models.bounds.kinds import Kinds
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.runtime.budget import Budget

#: The search is exact on this many of the most conflicting boxes.
_EXACT_NODES = 60
#: The most kinds in a graph of conflicts.
MOST_IN_GRAPH = 400


def conflicts(kinds: Kinds, axes: int = 3) -> Bools:
    """Pairs that fit side by side along none of the first `axes`, or are too heavy together."""
    shortest, room = kinds.shortest[:, :axes], kinds.room[:axes]
    clash = (shortest[:, None] + shortest > room).all(axis=2)
    heavy = kinds.weight[:, None] + kinds.weight > 1
    return np.asarray(clash | heavy | ~kinds.fits[:, None] | ~kinds.fits)


def heavy_clique(conflict: Bools, weight: Floats, budget: Budget) -> list[int]:
    """A clique of much weight: exact on the likeliest nodes, then extended greedily."""
    order = np.argsort(-((conflict | np.eye(len(weight), dtype=bool)) @ weight), kind="stable")
    options: list[list[int]] = [[]]
    if weight.any() and not budget.spent:
        import networkx as nx

        core = order[:_EXACT_NODES]
        graph = nx.from_numpy_array(np.triu(conflict[np.ix_(core, core)], 1))
        whole = np.ceil(weight[core] / weight.max() * 1e6).astype(int).tolist()
        nx.set_node_attributes(graph, dict(enumerate(whole)), "weight")
        options.append(core[nx.max_weight_clique(graph)[0]].tolist())
    for clique in options:
        for node in order.tolist():
            if node not in clique and conflict[node, clique].all():
                clique.append(node)
    return max(options, key=lambda clique: weight[clique].sum())


def clique_weight(conflict: Bools, each: Floats, quantity: Ints, budget: Budget) -> float:
    """The weight of a heavy set of boxes of which no two can share a container."""
    weight = each * np.where(conflict.diagonal(), quantity, 1)
    return float(weight[heavy_clique(conflict, weight, budget)].sum())
