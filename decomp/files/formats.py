"""The version of the files that a run writes, and what a file's name says of its format."""

import os
import re

FORMAT_VERSION = 1


def model_format(source: object) -> str | None:
    match = isinstance(source, str | os.PathLike) and re.search(r"(?i)\.(lp|mps)(\.gz)?$", str(source))
    return match[1].lower() if match else None
