"""From a model's file, gzipped or not, to what it lists."""

import gzip
import io
import re
import zlib
from pathlib import Path

from decomp.errors import InputError
from decomp.files.disk import MAX_BYTES, decode, read_bytes, refuse_too_large
from decomp.files.formats import model_format
from decomp.generic.readers.listing import Listing
from decomp.generic.readers.lp import read_lp
from decomp.generic.readers.mps import read_mps


def read_listing(path: Path) -> Listing:
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is not a whole gzip file: {error}") from None
        refuse_too_large(path, len(data), "unpacks")
    declared = "latin-1" if re.search(rb"ENCODING=ISO-8859-1\b", data[:200]) else None  # as CPLEX does
    text = re.sub(r"\r\n?", "\n", decode(path, data, declared)).replace("\xa0", " ")
    listing = (read_lp if model_format(path) == "lp" else read_mps)(path, text)
    if not listing.variables:
        raise InputError(f"{path} is not a model: it has no variables")
    return listing
