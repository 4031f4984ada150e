"""A PMCLAP as an .lp model and a .dec file, for any other solver."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.covering.bounds.clusters import cut_sites
from decomp.covering.bounds.model import Coverage, build_model
from decomp.covering.instance.graphs import covering_graph
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import limits_of
from decomp.engine.structure.formulations import Clustering
from decomp.errors import InputError, require_integer
from decomp.files.disk import refuse_to_overwrite
from decomp.files.programs import write_binary_program, write_dec
from decomp.kind import ProblemOptions


def export(
    instance: Instance,
    path: str | PathLike[str],
    *,
    clusters: int | None = None,
    partition: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> tuple[Path, Path]:
    """Write a PMCLAP's strong model for another solver, and beside it a .dec file of the clusters.

    `y_j` opens the j-th site and `x_i_j` sends the i-th point there, counting from 1. With a target, the
    objective is minus the number of centres.

    Args:
        instance: The PMCLAP.
        path: Of the model. It must end in .lp.
        clusters: How many to cut the sites into.
        partition: Each site's cluster by its id, in place of that cut.
        seed: Of the cut.

    Returns:
        The paths of the .lp and the .dec file.

    Raises:
        InputError: If an argument is bad, or a file cannot be written or is one of the inputs.
    """
    lp = Path(path).expanduser()
    if not isinstance(instance, Instance) or lp.suffix != ".lp":
        raise InputError(f"export needs a PMCLAP instance and a file name that ends in .lp, not {path}")
    if not instance.is_pmclap:
        raise InputError(f"export writes the PMCLAP alone, and does not go with {instance.beyond_the_pmclap}")
    dec = lp.with_suffix(".dec")
    refuse_to_overwrite([lp, dec], instance.sources)
    clusters = None if clusters is None else require_integer("clusters", clusters, 1)
    options, seed = ProblemOptions(clusters, partition), require_integer("seed", seed, 0)
    graph = covering_graph(instance.reach, instance.sites_are_points)
    labels = cut_sites(instance, graph, options, Clustering().partitioner, seed)
    as_given = replace(instance, target=None, p=len(instance.sites)) if instance.target else instance
    model = build_model(Coverage.literal(as_given), pools=-1)
    variables = [
        f"x_{i + 1}_{j + 1}" if i >= 0 else f"y_{j + 1}" for i, j in zip(model.point, model.site, strict=True)
    ]
    names = [
        *(f"once_{i + 1}" for i in range(len(instance.points))),
        *limits_of(as_given)[0].names,
        *(f"open{name[1:]}" for name in variables[len(labels) :]),
        *(f"queue_{j + 1}" for j in model.queue_sites),
    ]
    program, filled = model.program, np.flatnonzero(np.diff(model.program.matrix.indptr))
    if instance.target:
        program = program.with_limits(csr_array(-program.objective[None]), np.array([-instance.needed]))
        program = replace(program, objective=-1.0 * (model.point < 0))
        filled = np.append(
            filled[filled != len(instance.points)], [len(names)] * bool(len(instance.reach))
        ).astype(int)
        names.append("target")
    program, rows = program.with_rows(filled), [names[row] for row in filled]
    write_binary_program(lp, program, variables, rows)
    write_dec(dec, rows, program.row_blocks(labels[model.site]))
    return lp, dec
