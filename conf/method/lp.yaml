# The linear relaxation of the compact model.
name: lp
formulation: strong   # or paper: no y on the right of the queue row
