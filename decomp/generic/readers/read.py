"""From a model's file, gzipped or not, to what it lists."""

import re
from pathlib import Path

from decomp.errors import InputError
from decomp.files.disk import decode, gunzipped, read_bytes
from decomp.files.formats import model_format
from decomp.generic.readers.listing import Listing
from decomp.generic.readers.lp import read_lp
from decomp.generic.readers.mps import read_mps


def read_listing(path: Path) -> Listing:
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        data = gunzipped(path, data)
    declared = "latin-1" if re.search(rb"ENCODING=ISO-8859-1\b", data[:200]) else None  # as CPLEX does
    text = re.sub(r"\r\n?", "\n", decode(path, data, declared)).replace("\xa0", " ")
    listing = (read_lp if model_format(path) == "lp" else read_mps)(path, text)
    if not listing.variables:
        raise InputError(f"{path} is not a model: it has no variables")
    return listing
