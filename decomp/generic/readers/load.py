"""From a model's files to a `BlockModel`."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from decomp.errors import InputError
from decomp.files.formats import model_format
from decomp.generic.model import BlockModel, build_model
from decomp.generic.readers.dec import read_dec
from decomp.generic.readers.read import read_listing
from decomp.installation import no_collecting


@no_collecting()
def load_model(path: str | PathLike[str], *, dec: str | PathLike[str] | None = None) -> BlockModel:
    """Read a mixed-integer linear program and its blocks.

    Args:
        path: An .lp or .mps file, gzipped or not.
        dec: A file in GCG's .dec format. Without one, the blocks are found when the model is solved.

    Returns:
        The model.

    Raises:
        InputError: If a file is missing or malformed, or the model is not linear.
    """
    if not model_format(path):
        raise InputError(f"{path} is not a model: its name must end in .lp, .mps, .lp.gz or .mps.gz")
    files = [Path(each).expanduser() for each in (path, dec) if each is not None]
    listing = read_listing(files[0])
    model = build_model(
        str(path),
        listing.sense,
        listing.constant,
        [(v.name, v.cost, v.lower, v.upper, v.integer) for v in listing.variables.values()],
        [(row.name, list(row.terms), list(row.terms.values()), row.lower, row.upper) for row in listing.rows],
    )
    sources = tuple(file.absolute() for file in files)
    model = replace(model, sources=sources, origin={"instance": sources[0], "digest": listing.digest()})
    return model if dec is None else read_dec(files[1], model)
