"""Decision diagrams (Bergman et al., 2016): an integer block is compiled once, and priced as a longest path.

`layers` turns blocks into sequences of 0-1 decisions, in an order from `orders`. `construction` builds the
diagrams, `paths` searches them, and `solver` prices all such blocks in one call.
"""
