"""The simplex method for small masters, on an explicit inverse of the basis.

A master of a few hundred rows is solved thousands of times, a few pivots each, and a library spends longer on
taking the call than on the pivots. No bound rests on these answers: they only say where to price next.
"""
