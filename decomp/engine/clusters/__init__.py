"""Choosing the clusters of LagClus (Ribeiro and Lorena, 2008), for bounds and for solutions, on any model.

At fixed multipliers, putting some blocks into one cluster restores the rows that only they use. That lowers
the Lagrangean bound by an *improvement* of the cluster's own, whatever becomes of the other blocks.
"""
