"""Branch-and-price inside one cluster, which prices it far sooner than a call of SCIP does.

A column is a site with a *filling*: some points in its reach that fit. With a profit π_i for each point
and a price ρ_j for each site, the cluster is a prize-collecting set covering problem:

    maximise  Σ π_i (1 − s_i) − Σ ρ_j θ_jS      cover   s_i + Σ θ_jS over the fillings S that hold i  ≥ 1

Its relaxation is as strong as the sites' knapsacks. What it gets wrong is mostly the number of centres in
some district, so the tree branches on those numbers. Every bound is a Lagrangean one, from knapsacks: the
linear program only says where to take it.
"""
