"""GCG's .dec format: which constraints make up which block."""

import re
import warnings
from pathlib import Path

import numpy as np

from decomp.engine.control.clock import Clock
from decomp.engine.solvers.scip import ScipModel
from decomp.errors import InputError, InputWarning, hint
from decomp.files.disk import decode, read_bytes
from decomp.generic.blocks.complete import completed
from decomp.generic.model import Block, BlockModel

ALIASES = {
    "BLOCKCONS": "BLOCK",
    "BLOCKCONSS": "BLOCK",
    "BLOCKVAR": "BLOCKVARS",
    "MASTERCONS": "MASTERCONSS",
    **dict.fromkeys(("MASTERVAR", "STATICVAR", "STATICVARS", "LINKINGVAR", "LINKINGVARS"), "MASTERVARS"),
}
NUMBERED = "PRESOLVED", "NBLOCKS", "BLOCK", "BLOCKVARS"
FLAGS = {"INCOMPLETE": False, "CONSDEFAULTMASTER": True}  # otherwise, the rows that are not listed stay open
KEYWORDS = (*NUMBERED, *FLAGS, "MASTERCONSS", "MASTERVARS")


def read_dec(path: Path, model: BlockModel) -> BlockModel:
    """The model with the file's blocks. The constraints tell which variables are shared."""
    known = {"constraint": set(model.constraint_names), "variable": set(model.variable_names)}
    sections = _sections(path, known["constraint"] | known["variable"])
    presolved = any(keyword == "PRESOLVED" and number for keyword, number, _ in sections)
    if presolved:
        _refuse_presolved(path, model, {name for *_, names in sections for _, name in names})
    count = next((number for keyword, number, _ in sections if keyword == "NBLOCKS"), None)
    numbers = {number for keyword, number, _ in sections if keyword.startswith("BLOCK")}
    if count is None:
        raise InputError(f"{path} is not a .dec file: it has no NBLOCKS")
    if len(numbers) != count:  # GCG counts empty blocks, which need no heading
        listed = f"{len(numbers)} blocks, from {min(numbers)} to {max(numbers)}" if numbers else "no block"
        note = f"{path}: NBLOCKS is {count}, but the file has {listed}"
        if len(numbers) > count or max(numbers, default=0) > count:
            raise InputError(note)
        warnings.warn(f"{note}; the others were taken to be empty", InputWarning, stacklevel=2)
    rank = {number: k for k, number in enumerate(sorted(numbers), 1)}  # GCG counts from 1, and SCIP from 0

    place: dict[str, int] = {}
    blocks: list[dict[str, list[str]]] = [{"constraint": [], "variable": []} for _ in range(len(rank) + 1)]
    for keyword, number, names in sections:
        kind = "variable" if keyword.endswith("VARS") else "constraint"
        block = rank[number] if keyword.startswith("BLOCK") else 0  # 0 stands for the master
        for line, name in names:
            if keyword in ("PRESOLVED", "NBLOCKS", *FLAGS):
                raise InputError(
                    f"{path}, line {line}: a keyword such as BLOCK should stand here, not {name!r}"
                )
            if name not in known[kind]:
                raise InputError(
                    f"{path}, line {line}: the model has no {kind} {name!r}{hint(name, known[kind])}"
                )
            if kind == "constraint" and place.setdefault(name, block) != block:
                both = " and ".join(
                    f"block {sorted(numbers)[k - 1]}" if k else "the master" for k in (place[name], block)
                )
                raise InputError(f"{path}, line {line}: constraint {name!r} is in two blocks: {both}")
            blocks[block][kind].append(name)
    model = model.with_blocks(Block(constraints=b["constraint"], variables=b["variable"]) for b in blocks[1:])
    if any(keyword in FLAGS and bool(number) != FLAGS[keyword] for keyword, number, _ in sections):
        return completed(model, np.array([name not in place for name in model.constraint_names], bool))
    return model


def _sections(path: Path, names: set[str]) -> list[tuple[str, int, list[tuple[int, str]]]]:
    """Each keyword with its number, and the words that follow it with their lines."""
    lines = decode(path, read_bytes(path)).splitlines()
    words = [(line, word) for line, text in enumerate(lines, 1) for word in text.split("\\")[0].split()][::-1]
    sections: list[tuple[str, int, list[tuple[int, str]]]] = []
    while words:
        line, word = words.pop()
        keyword = ALIASES.get(word.upper(), word.upper())
        counted = bool(words and words[-1][1].isdecimal() and re.fullmatch(r"[0-9]{1,9}", words[-1][1]))
        # Text before the first keyword is a title, in which such a word as `block` means nothing.
        in_title = not sections and not (
            keyword in FLAGS or (keyword in ("PRESOLVED", "NBLOCKS") and counted)
        )
        in_title &= word != word.upper() or (keyword in NUMBERED and not counted)
        if keyword in KEYWORDS and not in_title and (word not in names or (keyword in NUMBERED and counted)):
            if keyword in NUMBERED and not counted:
                raise InputError(f"{path}, line {line}: {word} must be followed by a whole number")
            number = int(words.pop()[1]) if counted and keyword in (*NUMBERED, *FLAGS) else None
            number = int(FLAGS.get(keyword, 0)) if number is None else number
            sections.append((keyword, number, []))
        elif sections:
            sections[-1][2].append((line, word))
    return sections


def _refuse_presolved(path: Path, model: BlockModel, listed: set[str]) -> None:
    """Let the file pass only where the presolved model is, as far as can be seen, the model itself."""
    if listed == set(model.constraint_names) and not ScipModel(model.program, Clock()).presolve_shrinks():
        note = f"{path} says PRESOLVED 1, but it lists exactly the model's constraints"
        warnings.warn(f"{note} and presolving removes nothing, so it was used", InputWarning, stacklevel=3)
    else:
        raise InputError(
            f"{path}: PRESOLVED 1 describes GCG's own presolved model, which no other program has; "
            "write the decomposition of the original model, or leave out dec= to have one found"
        )
