# The compact model in SCIP.
name: mip
formulation: strong   # or paper: no y on the right of the queue row
