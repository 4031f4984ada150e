# A centre serves everyone in its reach: the classic maximal covering problem.
kind: none
