"""Point-label placement: label as many points as possible, each at one of four corners, with no overlap.

A vertex of the conflict graph is a position for a label, and an edge joins two that cannot both be
used. LagClus cuts the graph into clusters and relaxes the conflicts between them.
"""

from itertools import combinations, product

import networkx as nx
import numpy as np
import pyscipopt

import decomp

WIDTH, HEIGHT = 14, 6


def conflict_graph(points: int = 90, seed: int = 2) -> nx.Graph:
    places = np.random.default_rng(seed).uniform(0, 100, (points, 2))
    corners = list(product((-WIDTH, 0), (-HEIGHT, 0)))
    boxes = {(point, k): places[point] + corners[k] for point in range(points) for k in range(4)}
    return nx.Graph(
        (a, b)
        for a, b in combinations(boxes, 2)
        if a[0] == b[0] or (abs(boxes[a] - boxes[b]) < (WIDTH, HEIGHT)).all()
    )


def build() -> tuple[pyscipopt.Model, list[decomp.Block]]:
    graph, model = conflict_graph(), pyscipopt.Model("labels")
    model.setMaximize()
    used = {(point, k): model.addVar(f"label_{point}_{k}", vtype="B", obj=1) for point, k in sorted(graph)}
    clusters = nx.community.louvain_communities(graph, seed=0)
    inside: list[list[pyscipopt.Constraint]] = [[] for _ in clusters]
    for clique in nx.find_cliques(graph):
        for cluster, rows in zip(clusters, inside, strict=True):
            if len(part := sorted(cluster.intersection(clique))) > 1:
                rows.append(model.addCons(sum(used[position] for position in part) <= 1))
        if not any(cluster.issuperset(clique) for cluster in clusters):  # in no block, so it is relaxed
            model.addCons(sum(used[position] for position in clique) <= 1)
    return model, [decomp.Block(constraints=rows) for rows in inside]


if __name__ == "__main__":
    model, blocks = build()
    labels = decomp.BlockModel.from_scip(model, blocks=blocks)
    print(decomp.solve(labels, decomp.LagClus(max_iterations=30)).summary())
